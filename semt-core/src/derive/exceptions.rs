//! Exceptions as values: `raise` builds a record, and each call that can return one tests for it.
//!
//! ```text
//! (raise v)                  {Raised v}
//! (let x (f a)) rest         (match (f a) ({Raised v} {Raised v}) (x rest))
//! (try body branch...)       (match body ({Raised v} (match v branch... (w {Raised w}))) (x x))
//! ```
//!
//! A `reset` and a continuation give such a record as a call does.
//!
//! If a raised value can leave the body of a `try` in one place only, the branches go there.

use super::mixing::Functions;
use super::raising::raising;
use crate::collections::Set;
use crate::ir::anf::{Body, Code, Command, Kind};
use crate::ir::names::Namespace;
use crate::ir::*;
use crate::semantics::analysis::Flow;
use crate::source::limits::MAX_NESTING;
use crate::source::{Diagnostic, Diagnostics};

/// The program without `raise` and `try`, if it has any.
pub(super) fn translate(
    program: &Program<Body>,
    flow: &Flow,
) -> Result<Option<Program<Body>>, Diagnostics> {
    let mut symbols = program.symbols.clone();
    if !symbols.features.contains(Feature::RAISE) && !symbols.features.contains(Feature::Try) {
        return Ok(None);
    }
    let (marker, raising) = (declare_marker(program, &mut symbols), raising(program, flow));
    let mut pass = Exceptions { symbols, flow, marker, raising, depth: 0, too_deep: None };
    let functions = program.definitions.values().map(|it| pass.function(&it.function)).collect();
    if let Some(label) = pass.too_deep {
        let message = format!(
            "testing for exceptions would nest brackets deeper than the limit of {MAX_NESTING}"
        );
        let problem = Diagnostic::error(message).at(pass.symbols.span(label), "");
        return Err(problem
            .help("each call that can raise nests the rest of its body; split the function")
            .into());
    }
    let mut result = program.with_functions(Symbols::default(), functions);
    let main = &program.definitions[program.main].function;
    if pass.raising.contains(&main.label)
        || (!program.is_main_recursive() && pass.needs_frame(&Functions::new(program), &main.body))
    {
        pass.wrap_main(&mut result);
    }
    let after_types =
        result.items.iter().take_while(|item| !matches!(item, Item::Definition(_))).count();
    result.items.insert(after_types, Item::Struct(marker));
    Ok(Some(Program { symbols: pass.symbols, ..result }))
}

fn declare_marker(program: &Program<Body>, symbols: &mut Symbols) -> RecordId {
    let lambdas = program.lambdas();
    let functions = program
        .definitions
        .values()
        .map(|it| &it.function)
        .chain(lambdas.values().map(|it| &it.function));
    let taken = (symbols.records.values().map(|record| &record.name))
        .chain(symbols.data.values().map(|data| &data.name))
        .chain(functions.filter_map(|function| function.annotations.name.as_ref()))
        .chain(&symbols.reserved);
    let name = Namespace::from_iter(taken.cloned()).fresh("Raised");
    let fields = vec![Field { name: Some("value".into()), ty: None }];
    symbols.records.push(Record { name, fields, role: RecordRole::Raised })
}

/// Whether the test holds of a command that the body itself may run.
fn may_run(body: &Body, test: &impl Fn(&Command) -> bool) -> bool {
    body.code().commands().any(|it| test(it) || it.bodies().any(|inner| may_run(inner, test)))
}

struct Exceptions<'p> {
    symbols: Symbols,
    flow: &'p Flow,
    marker: RecordId,
    raising: Set<Label>,
    /// How deep the brackets of the result nest here.
    depth: usize,
    too_deep: Option<Label>,
}

impl Exceptions<'_> {
    fn function(&mut self, function: &Function<Body>) -> Function<Body> {
        function.with_body(self.body(function.body.code()))
    }

    fn body(&mut self, code: Code<'_>) -> Body {
        if self.depth > MAX_NESTING.get() {
            self.too_deep.get_or_insert(code.result.label);
            return Command { label: code.result.label, kind: Kind::Error("".into()) }.into();
        }
        let mut lets = Vec::new();
        self.depth += 2;
        let result = self.code(code, &mut lets);
        self.depth -= 2;
        Body { lets, result }
    }

    fn code(&mut self, mut code: Code<'_>, lets: &mut Vec<Let<Command>>) -> Command {
        while let Some((binding, rest)) = code.split() {
            let bound = self.command(&binding.bound, lets);
            if matches!(binding.bound.primitive(), Some((Primitive::Raise, _))) {
                return bound;
            }
            if self.raising.contains(&binding.bound.label) {
                let normal = self.go_on(binding, rest);
                return self.test(bound, Self::raise_again, normal, lets);
            }
            lets.push(binding.with_bound(bound));
            code = rest;
        }
        self.command(code.result, lets)
    }

    /// The branch that does what is left of a `let` once its term has given a value.
    fn go_on(&mut self, binding: &Let<Command>, rest: Code<'_>) -> Branch<Body> {
        let (label, mut body) = (self.symbols.label_like(binding.label), self.body(rest));
        if binding.pattern.is_irrefutable() {
            return Branch::new(label, binding.pattern.clone(), body);
        }
        let value = self.symbols.generate("val", VarRole::Temporary);
        body.lets.insert(0, binding.with_bound(self.like(label, Kind::Atom(Atom::Var(value)))));
        Branch::new(label, Pattern::Var(value), body)
    }

    fn command(&mut self, command: &Command, lets: &mut Vec<Let<Command>>) -> Command {
        let kind = match &command.kind {
            _ if let Some((Primitive::Raise, value)) = command.primitive() => {
                Kind::Record(self.marker, value.to_vec())
            }
            Kind::Fun(lambda) => {
                let function = self.function(&lambda.function);
                Kind::lambda(&self.symbols, function)
            }
            Kind::Match(cases) => {
                Kind::Match(cases.map(cases.subject.clone(), |body| self.body(body.code())))
            }
            Kind::Reset(body) => Kind::Reset(Box::new(self.body(body.code()))),
            Kind::Shift(var, body) => Kind::Shift(*var, Box::new(self.body(body.code()))),
            Kind::Try(cases) => return self.attempt(command.label, cases, lets),
            other => other.clone(),
        };
        Command { label: command.label, kind }
    }

    fn attempt(
        &mut self,
        label: Label,
        cases: &Match<Box<Body>, Body>,
        lets: &mut Vec<Let<Command>>,
    ) -> Command {
        let mut tried = self.code(cases.subject.code(), lets);
        if !self.can_raise(&cases.subject) {
            return tried;
        }
        let handle = |this: &mut Self, origin: Label, raised: Atom| {
            let mut cases = cases.map(raised, |body| this.body(body.code()));
            if this.flow.may_fail(label) {
                let other = this.symbols.generate("other", VarRole::Temporary);
                let again = this.raise_again(origin, other);
                cases.branches.push(Branch::new(
                    this.symbols.label_like(label),
                    Pattern::Var(other),
                    again,
                ));
            }
            Command { label, kind: Kind::Match(Match { spelling: Spelling::Match, ..cases }) }
        };
        if self.exits(&tried) > 1 {
            return self.handled(tried, &handle, lets);
        }
        self.handle_exits(&mut tried, &handle, lets);
        tried
    }

    /// In how many places a translated command can give a raised value.
    fn exits(&self, command: &Command) -> usize {
        match &command.kind {
            Kind::Match(cases) => cases.branches.iter().map(|it| self.exits(&it.body.result)).sum(),
            Kind::Record(record, _) => usize::from(*record == self.marker),
            Kind::Call(..) | Kind::Reset(_) => usize::from(self.raising.contains(&command.label)),
            _ => 0,
        }
    }

    /// Puts a handler in each of those places.
    fn handle_exits(
        &mut self,
        command: &mut Command,
        handle: &impl Fn(&mut Self, Label, Atom) -> Command,
        lets: &mut Vec<Let<Command>>,
    ) {
        match &mut command.kind {
            Kind::Match(cases) => {
                self.depth += 2;
                for Branch { body, .. } in &mut cases.branches {
                    self.handle_exits(&mut body.result, handle, &mut body.lets);
                }
                self.depth -= 2;
            }
            Kind::Record(record, value) if *record == self.marker => {
                *command = handle(self, command.label, value[0].clone())
            }
            Kind::Call(..) | Kind::Reset(_) if self.raising.contains(&command.label) => {
                *command = self.handled(command.clone(), handle, lets)
            }
            _ => {}
        }
    }

    /// The value of `command`, or of the handler if it was raised.
    fn handled(
        &mut self,
        command: Command,
        handle: &impl Fn(&mut Self, Label, Atom) -> Command,
        lets: &mut Vec<Let<Command>>,
    ) -> Command {
        let normal = self.identity(command.label);
        let handle =
            |this: &mut Self, origin, raised| handle(this, origin, Atom::Var(raised)).into();
        self.test(command, handle, normal, lets)
    }

    fn can_raise(&self, body: &Body) -> bool {
        body.code().commands().any(|command| self.raising.contains(&command.label))
    }

    /// Matches the result of `command`, which `handle` gets if it was raised.
    fn test(
        &mut self,
        command: Command,
        handle: impl FnOnce(&mut Self, Label, Var) -> Body,
        normal: Branch<Body>,
        lets: &mut Vec<Let<Command>>,
    ) -> Command {
        let origin = command.label;
        let [result, raised] =
            ["val", "raised"].map(|name| self.symbols.generate(name, VarRole::Temporary));
        lets.push(Let::new(self.symbols.label_like(origin), Pattern::Var(result), command));
        let pattern = Pattern::Record(self.marker, vec![Pattern::Var(raised)]);
        let branches = vec![
            Branch::new(self.symbols.label_like(origin), pattern, handle(self, origin, raised)),
            normal,
        ];
        self.like(
            origin,
            Kind::Match(Match { spelling: Spelling::Match, subject: Atom::Var(result), branches }),
        )
    }

    /// Returning the record itself would tell the analysis that ordinary results come this way too.
    fn raise_again(&mut self, origin: Label, raised: Var) -> Body {
        self.like(origin, Kind::Record(self.marker, vec![Atom::Var(raised)])).into()
    }

    fn identity(&mut self, origin: Label) -> Branch<Body> {
        let value = self.symbols.generate("result", VarRole::Temporary);
        let body = self.like(origin, Kind::Atom(Atom::Var(value))).into();
        Branch::new(self.symbols.label_like(origin), Pattern::Var(value), body)
    }

    fn like(&mut self, origin: Label, kind: Kind) -> Command {
        Command { label: self.symbols.label_like(origin), kind }
    }

    /// Whether the body has a `try` that waits for a call that is not atomic.
    fn needs_frame(&self, functions: &Functions<'_>, body: &Body) -> bool {
        let is_serious = |command: &Command| match command.kind {
            Kind::Call(Atom::Global(callee), _) => !functions.is_atomic(Callable::Global(callee)),
            Kind::Call(Atom::Var(operator), _) => {
                self.flow.functions(self.flow.of(operator)).any(|it| !functions.is_atomic(it))
            }
            _ => false,
        };
        may_run(body, &|command| match &command.kind {
            Kind::Try(cases) => {
                self.can_raise(&cases.subject) && may_run(&cases.subject, &is_serious)
            }
            _ => false,
        })
    }

    fn uncaught(&mut self, origin: Label, subject: Atom) -> Command {
        let cases = Match { spelling: Spelling::Uncaught, subject, branches: Vec::new() };
        self.like(origin, Kind::Match(cases))
    }

    /// Makes what nothing catches a fault. The old `main` gets another name, and a new one calls
    /// it. The old one then need not be atomic, so its tests for raised values go in frames.
    fn wrap_main(&mut self, program: &mut Program<Body>) {
        // Its other callers expect an atomic function, and may catch what it raises.
        let is_recursive = program.is_main_recursive();
        std::mem::swap(&mut program.symbols, &mut self.symbols);
        let old = program.call_from_new_main(is_recursive);
        std::mem::swap(&mut program.symbols, &mut self.symbols);

        let catcher = if is_recursive { program.main } else { old };
        let body = &mut program.definitions[catcher].function.body;
        self.raising.extend(is_recursive.then_some(body.result.label));
        self.handle_exits(&mut body.result, &Self::uncaught, &mut body.lets);
    }
}

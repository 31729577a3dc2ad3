//! Selective CPS: every function that is not atomic gets a continuation as its last parameter.
//!
//! `serious` and `direct` are the paper's two translations. The result is still in ANF.

use crate::derive::mixing::{Functions, Mixed};
use crate::ir::anf::{Body, Code, Command, Kind};
use crate::ir::*;
use crate::semantics::analysis::{Flow, SetId};
use crate::source::limits::MAX_NESTING;
use crate::source::{Diagnostic, Diagnostics};
use crate::{Map, Set};

pub(crate) fn transform(
    program: &Program<Body>,
    flow: &Flow,
) -> Result<Program<Body>, Diagnostics> {
    let serious_calls = serious_calls(program, flow)?;
    let mut cps = Cps { symbols: program.symbols.clone(), serious_calls, depth: 0, too_deep: None };
    let translate = |(id, definition): (_, &Definition<Body>)| {
        cps.function(&definition.function, program.is_atomic(id))
    };
    let functions = program.definitions.iter().map(translate).collect();
    match cps.too_deep {
        None => Ok(program.with_functions(cps.symbols, functions)),
        Some(label) => Err(Diagnostic::error(format!(
            "in CPS this would nest brackets deeper than the limit of {MAX_NESTING}"
        ))
        .at(cps.symbols.span(label), "")
        .help("each call that is not atomic nests the rest of its body; split the function")
        .into()),
    }
}

/// The calls that must pass a continuation. One that no function reaches stays as it is.
fn serious_calls(program: &Program<Body>, flow: &Flow) -> Result<Set<Label>, Diagnostics> {
    let functions = Functions::new(program);
    let mut kinds = Map::<SetId, (Option<Callable>, Option<Callable>)>::default();
    let (mut serious, mut problems) = (Set::default(), Diagnostics::default());
    program.walk(|command| {
        let (atomic, other) = match command.kind {
            Kind::Call(Atom::Global(global), _)
                if !functions.is_atomic(Callable::Global(global)) =>
            {
                (None, Some(Callable::Global(global)))
            }
            Kind::Call(Atom::Var(var), _) => *kinds.entry(flow.of(var)).or_insert_with(|| {
                let first = |atomic| {
                    flow.functions(flow.of(var))
                        .filter(|&callee| functions.is_atomic(callee) == atomic)
                        .min()
                };
                (first(true), first(false))
            }),
            _ => return,
        };
        match (atomic, other) {
            (Some(marked), Some(unmarked)) if flow.reaches(command.label) => {
                problems.push(functions.mixed(Mixed::Atomic, command.label, marked, unmarked));
            }
            (_, Some(_)) => serious.extend([command.label]),
            (_, None) => {}
        }
    });
    problems.or(serious)
}

struct Cps {
    symbols: Symbols,
    serious_calls: Set<Label>,
    /// How deep the brackets of the result nest here.
    depth: usize,
    too_deep: Option<Label>,
}

impl Cps {
    fn function(&mut self, function: &Function<Body>, atomic: bool) -> Function<Body> {
        if atomic {
            return function.with_body(self.direct_body(&function.body));
        }
        let cont = self.symbols.generate("cont", VarRole::Continuation);
        let mut function = function.with_body(self.serious_body(function.body.code(), cont));
        function.parameters.push(Parameter { var: cont, ty: None });
        function
    }

    /// Whether the command calls only atomic functions.
    fn is_trivial(&self, command: &Command) -> bool {
        match &command.kind {
            Kind::Match(cases) => cases
                .branches
                .iter()
                .flat_map(|branch| branch.body.code().commands())
                .all(|inner| self.is_trivial(inner)),
            _ => !self.serious_calls.contains(&command.label),
        }
    }

    fn nested(
        &mut self,
        code: Code<'_>,
        translate: impl FnOnce(&mut Self, &mut Vec<Let<Command>>) -> Command,
    ) -> Body {
        // A level is two brackets, and the innermost may add a few more.
        if self.depth + 8 > MAX_NESTING.get() {
            self.too_deep.get_or_insert(code.result.label);
            return Command { label: code.result.label, kind: Kind::Error("".into()) }.into();
        }
        let mut lets = Vec::new();
        self.depth += 2;
        let result = translate(self, &mut lets);
        self.depth -= 2;
        Body { lets, result }
    }

    fn serious_body(&mut self, mut code: Code<'_>, cont: Var) -> Body {
        self.nested(code, |cps, lets| {
            while let Some((binding, rest)) = code.split() {
                if !cps.is_trivial(&binding.bound) {
                    let cont = cps.frame(binding, rest, cont, lets);
                    return cps.serious(&binding.bound, cont, lets);
                }
                let bound = cps.direct(&binding.bound, lets);
                lets.push(binding.with_bound(bound));
                code = rest;
            }
            cps.serious(code.result, cont, lets)
        })
    }

    fn serious(&mut self, command: &Command, cont: Var, lets: &mut Vec<Let<Command>>) -> Command {
        let label = command.label;
        match &command.kind {
            Kind::Error(_) => command.clone(),
            Kind::Call(Atom::Global(Global::Primitive(Primitive::Error)), _) => command.clone(),
            Kind::Try(_) => unreachable!("exceptions have been translated"),
            Kind::Atom(atom) => self.resume(label, cont, atom.clone()),
            Kind::Match(cases) => {
                let cases =
                    cases.map_apart(cases.subject.clone(), |body, is_guard| match is_guard {
                        true => self.direct_body(body),
                        false => self.serious_body(body.code(), cont),
                    });
                Command { label, kind: Kind::Match(cases) }
            }
            Kind::Call(operator, operands) if self.serious_calls.contains(&label) => {
                call_with(label, operator, operands, cont)
            }
            Kind::Call(..) | Kind::Record(..) | Kind::Fun(_) => {
                let bound = self.direct(command, lets);
                let value = self.bind("val", VarRole::Temporary, bound, lets);
                self.resume(label, cont, Atom::Var(value))
            }
        }
    }

    /// The continuation that binds a result and runs `rest`, unless that would only forward it.
    fn frame(
        &mut self,
        binding: &Let<Command>,
        rest: Code<'_>,
        cont: Var,
        lets: &mut Vec<Let<Command>>,
    ) -> Var {
        if matches!(binding.pattern, Pattern::Var(var) if only_returns(rest, var)) {
            return cont;
        }
        let mut body = self.serious_body(rest, cont);
        let parameter = match binding.pattern {
            Pattern::Var(var) => var,
            Pattern::Wildcard => self.symbols.generate("_", VarRole::Temporary),
            _ => {
                let value = self.symbols.generate("val", VarRole::Temporary);
                let bound = self.command(binding.label, Kind::Atom(Atom::Var(value)));
                body.lets.insert(0, binding.with_bound(bound));
                value
            }
        };
        self.continuation(binding.bound.label, FunctionRole::Frame, parameter, body, lets)
    }

    fn direct_body(&mut self, body: &Body) -> Body {
        self.nested(body.code(), |cps, lets| {
            for binding in &body.lets {
                let bound = cps.direct(&binding.bound, lets);
                lets.push(binding.with_bound(bound));
            }
            cps.direct(&body.result, lets)
        })
    }

    fn direct(&mut self, command: &Command, lets: &mut Vec<Let<Command>>) -> Command {
        let label = command.label;
        match &command.kind {
            Kind::Fun(lambda) => {
                let function = self.function(&lambda.function, lambda.function.annotations.atomic);
                Command { label, kind: Kind::lambda(&self.symbols, function) }
            }
            Kind::Match(cases) => Command {
                label,
                kind: Kind::Match(cases.map(cases.subject.clone(), |body| self.direct_body(body))),
            },
            Kind::Call(operator, operands) if self.serious_calls.contains(&label) => {
                let value = self.symbols.generate("val", VarRole::Temporary);
                let identity = self.command(label, Kind::Atom(Atom::Var(value))).into();
                let halt = self.continuation(label, FunctionRole::Halt, value, identity, lets);
                call_with(label, operator, operands, halt)
            }
            Kind::Call(..) | Kind::Atom(_) | Kind::Record(..) | Kind::Error(_) => command.clone(),
            Kind::Try(_) => unreachable!("exceptions have been translated"),
        }
    }

    fn continuation(
        &mut self,
        origin: Label,
        role: FunctionRole,
        parameter: Var,
        body: Body,
        lets: &mut Vec<Let<Command>>,
    ) -> Var {
        let function =
            Function::generated(self.symbols.label_like(origin), role, [parameter], body);
        let bound = self.command(origin, Kind::lambda(&self.symbols, function));
        self.bind(
            "cont",
            if role == FunctionRole::Halt { VarRole::Halt } else { VarRole::Continuation },
            bound,
            lets,
        )
    }

    fn resume(&mut self, origin: Label, cont: Var, value: Atom) -> Command {
        self.command(origin, Kind::Call(Atom::Var(cont), vec![value]))
    }

    fn command(&mut self, origin: Label, kind: Kind) -> Command {
        Command { label: self.symbols.label_like(origin), kind }
    }

    fn bind(
        &mut self,
        name: &str,
        role: VarRole,
        bound: Command,
        lets: &mut Vec<Let<Command>>,
    ) -> Var {
        let var = self.symbols.generate(name, role);
        lets.push(Let::new(self.symbols.label_like(bound.label), Pattern::Var(var), bound));
        var
    }
}

fn call_with(label: Label, operator: &Atom, operands: &[Atom], cont: Var) -> Command {
    let operands = operands.iter().cloned().chain([Atom::Var(cont)]).collect();
    Command { label, kind: Kind::Call(operator.clone(), operands) }
}

/// Whether `code` does nothing but rename `var` and return it.
fn only_returns(code: Code<'_>, var: Var) -> bool {
    let names = |command: &Command, var| matches!(command.kind, Kind::Atom(Atom::Var(named)) if named == var);
    let renamed = code.lets.iter().try_fold(var, |var, binding| match binding.pattern {
        Pattern::Var(alias) if names(&binding.bound, var) => Some(alias),
        _ => None,
    });
    renamed.is_some_and(|var| names(code.result, var))
}

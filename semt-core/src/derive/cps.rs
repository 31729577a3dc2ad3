//! Selective CPS: every function that is not atomic gets a continuation as its last parameter.
//!
//! `serious` and `direct` are the paper's two translations. The result is still in ANF. A program
//! with `shift` goes through them once before, for the functions that can reach one.

use super::mixing::{Functions, Mixed};
use super::shifting::Shifting;
use crate::collections::{Map, Set};
use crate::ir::anf::{Body, Code, Command, Kind};
use crate::ir::*;
use crate::semantics::analysis::{Flow, SetId};
use crate::source::limits::MAX_NESTING;
use crate::source::{Diagnostic, Diagnostics};

/// Which continuations a translation passes.
#[derive(Clone, Copy)]
enum Layer<'a> {
    /// Those up to a `reset`.
    Contexts(&'a Control),
    /// Those of the machine, at these calls.
    Machine(&'a Set<Label>),
}

pub(super) struct Control {
    pub(super) shifting: Shifting,
    /// What stands for a function where it is a value.
    pub(super) wrappers: Map<Global, DefinitionId>,
    pub(super) empty: DefinitionId,
}

pub(crate) fn transform(
    program: &Program<Body>,
    flow: &Flow,
) -> Result<Program<Body>, Diagnostics> {
    let serious_calls = serious_calls(program, flow)?;
    translate(program, Layer::Machine(&serious_calls), |id| !program.is_atomic(id))
}

pub(super) fn pass_contexts(
    program: &Program<Body>,
    control: &Control,
) -> Result<Program<Body>, Diagnostics> {
    let wrappers: Set<DefinitionId> = control.wrappers.values().copied().collect();
    translate(program, Layer::Contexts(control), |id| {
        wrappers.contains(&id)
            || control.shifting.has_function(program.definitions[id].function.label)
    })
}

fn translate(
    program: &Program<Body>,
    layer: Layer<'_>,
    is_serious: impl Fn(DefinitionId) -> bool,
) -> Result<Program<Body>, Diagnostics> {
    let mut cps = Cps { symbols: program.symbols.clone(), layer, depth: 0, too_deep: None };
    let translate = |(id, definition): (_, &Definition<Body>)| {
        cps.function(&definition.function, is_serious(id))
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

struct Cps<'a> {
    symbols: Symbols,
    layer: Layer<'a>,
    /// How deep the brackets of the result nest here.
    depth: usize,
    too_deep: Option<Label>,
}

type Lets = Vec<Let<Command>>;

/// Where a result goes. `None` is the identity, to which it is simply returned.
type Cont = Option<Var>;

impl Cps<'_> {
    fn function(&mut self, function: &Function<Body>, is_serious: bool) -> Function<Body> {
        if !is_serious {
            return function.with_body(self.direct_body(&function.body));
        }
        let cont = self.continuation_variable();
        let mut function = function.with_body(self.serious_body(function.body.code(), Some(cont)));
        function.parameters.push(Parameter { var: cont, ty: None });
        function.annotations.atomic = false;
        function
    }

    fn continuation_variable(&mut self) -> Var {
        match self.layer {
            Layer::Contexts(_) => self.symbols.generate("context", VarRole::Context),
            Layer::Machine(_) => self.symbols.generate("cont", VarRole::Continuation),
        }
    }

    /// Whether the command needs no continuation. A `choose` gets one to be a transition of its own.
    fn is_trivial(&self, command: &Command) -> bool {
        match (self.layer, &command.kind) {
            (Layer::Contexts(control), _) => !control.shifting.has_command(command),
            (_, Kind::Match(cases)) if cases.spelling == Spelling::Choose => false,
            (_, Kind::Match(cases)) => cases
                .branches
                .iter()
                .flat_map(|branch| branch.body.code().commands())
                .all(|inner| self.is_trivial(inner)),
            (Layer::Machine(serious_calls), _) => !serious_calls.contains(&command.label),
        }
    }

    fn nested(
        &mut self,
        code: Code<'_>,
        translate: impl FnOnce(&mut Self, &mut Lets) -> Command,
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

    fn serious_body(&mut self, code: Code<'_>, cont: Cont) -> Body {
        self.nested(code, |cps, lets| cps.serious_code(code, cont, lets))
    }

    fn serious_code(&mut self, mut code: Code<'_>, cont: Cont, lets: &mut Lets) -> Command {
        while let Some((binding, rest)) = code.split() {
            if !self.is_trivial(&binding.bound) {
                let cont = self.frame(binding, rest, cont, lets);
                return self.serious(&binding.bound, cont, lets);
            }
            let bound = self.direct(&binding.bound, lets);
            lets.push(binding.with_bound(bound));
            code = rest;
        }
        self.serious(code.result, cont, lets)
    }

    fn serious(&mut self, command: &Command, cont: Cont, lets: &mut Lets) -> Command {
        let label = command.label;
        match (&command.kind, cont) {
            (Kind::Error(_), _) => command.clone(),
            _ if let Some((Primitive::Error, _)) = command.primitive() => {
                self.direct(command, lets)
            }
            (Kind::Match(cases), _) => {
                let cases =
                    cases.map_apart(self.atom(&cases.subject), |body, is_guard| match is_guard {
                        true => self.direct_body(body),
                        false => self.serious_body(body.code(), cont),
                    });
                Command { label, kind: Kind::Match(cases) }
            }
            (Kind::Shift(var, body), _) => {
                let captured = self.captured(label, cont);
                lets.push(Let::new(self.symbols.label_like(label), Pattern::Var(*var), captured));
                self.serious_code(body.code(), None, lets)
            }
            (Kind::Call(operator, operands), _) if !self.is_trivial(command) => {
                let cont = cont.map_or_else(|| self.identity(label, lets), Atom::Var);
                let operands = self.atoms(operands).into_iter().chain([cont]).collect();
                Command { label, kind: Kind::Call(operator.clone(), operands) }
            }
            (_, None) => self.direct(command, lets),
            (Kind::Atom(atom), Some(cont)) => self.resume(label, cont, self.atom(atom)),
            (_, Some(cont)) => {
                let (bound, value) =
                    (self.direct(command, lets), self.symbols.generate("val", VarRole::Temporary));
                self.bind(value, bound, lets);
                self.resume(label, cont, Atom::Var(value))
            }
        }
    }

    /// The context as a function, which returns what that comes to.
    fn captured(&mut self, shift: Label, context: Cont) -> Command {
        let Layer::Contexts(Control { shifting, .. }) = self.layer else {
            unreachable!("`shift` has been translated")
        };
        let value = self.symbols.generate("val", VarRole::Temporary);
        let body = match context {
            Some(context) => self.resume(shift, context, Atom::Var(value)),
            None => self.command(shift, Kind::Atom(Atom::Var(value))),
        };
        let mut function = Function::generated(shift, FunctionRole::Captured, [value], body.into());
        let space = shifting.spaces.of_function[&Callable::Continuation(shift)];
        function.annotations.no_defun = shifting.spaces.spaces[space].no_defun;
        let function = self.function(&function, shifting.has_function(shift));
        self.command(shift, Kind::lambda(&self.symbols, function))
    }

    /// The continuation that binds a result and runs `rest`, unless that would only forward it.
    fn frame(
        &mut self,
        binding: &Let<Command>,
        rest: Code<'_>,
        cont: Cont,
        lets: &mut Lets,
    ) -> Cont {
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
        let role = match self.layer {
            Layer::Contexts(_) => FunctionRole::Context,
            Layer::Machine(_) => FunctionRole::Frame,
        };
        let (frame, var) =
            (self.lambda(binding.bound.label, role, parameter, body), self.continuation_variable());
        self.bind(var, frame, lets);
        Some(var)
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

    fn direct(&mut self, command: &Command, lets: &mut Lets) -> Command {
        let kind = match &command.kind {
            Kind::Fun(lambda) => {
                let is_serious = match self.layer {
                    Layer::Contexts(control) => {
                        control.shifting.has_function(lambda.function.label)
                    }
                    Layer::Machine(_) => !lambda.function.annotations.atomic,
                };
                let function = self.function(&lambda.function, is_serious);
                Kind::lambda(&self.symbols, function)
            }
            Kind::Match(cases) => {
                Kind::Match(cases.map(self.atom(&cases.subject), |body| self.direct_body(body)))
            }
            Kind::Reset(body) => return self.serious_code(body.code(), None, lets),
            Kind::Call(operator, operands) if self.is_trivial(command) => {
                Kind::Call(operator.clone(), self.atoms(operands))
            }
            Kind::Call(..) | Kind::Shift(..) => return self.serious(command, None, lets),
            Kind::Atom(atom) => Kind::Atom(self.atom(atom)),
            Kind::Record(record, fields) => Kind::Record(*record, self.atoms(fields)),
            Kind::Error(_) => command.kind.clone(),
            Kind::Try(_) => unreachable!("exceptions have been translated"),
        };
        Command { label: command.label, kind }
    }

    fn atom(&self, atom: &Atom) -> Atom {
        let Layer::Contexts(Control { wrappers, .. }) = self.layer else { return atom.clone() };
        atom.map(&|one| match one.global().and_then(|global| wrappers.get(&global)) {
            Some(&wrapper) => Atom::Global(Global::Definition(wrapper)),
            None => one.clone(),
        })
    }

    fn atoms(&self, atoms: &[Atom]) -> Vec<Atom> {
        atoms.iter().map(|atom| self.atom(atom)).collect()
    }

    fn identity(&mut self, origin: Label, lets: &mut Lets) -> Atom {
        if let Layer::Contexts(control) = self.layer {
            return Atom::Global(Global::Definition(control.empty));
        }
        let value = self.symbols.generate("val", VarRole::Temporary);
        let body = self.command(origin, Kind::Atom(Atom::Var(value))).into();
        let (halt, var) = (
            self.lambda(origin, FunctionRole::Halt, value, body),
            self.symbols.generate("cont", VarRole::Halt),
        );
        self.bind(var, halt, lets);
        Atom::Var(var)
    }

    fn lambda(&mut self, origin: Label, role: FunctionRole, parameter: Var, body: Body) -> Command {
        let function =
            Function::generated(self.symbols.label_like(origin), role, [parameter], body);
        self.command(origin, Kind::lambda(&self.symbols, function))
    }

    fn resume(&mut self, origin: Label, cont: Var, value: Atom) -> Command {
        self.command(origin, Kind::Call(Atom::Var(cont), vec![value]))
    }

    fn command(&mut self, origin: Label, kind: Kind) -> Command {
        Command { label: self.symbols.label_like(origin), kind }
    }

    fn bind(&mut self, var: Var, bound: Command, lets: &mut Lets) {
        lets.push(Let::new(self.symbols.label_like(bound.label), Pattern::Var(var), bound));
    }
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

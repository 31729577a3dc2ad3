//! Administrative normal form: every operand is an atom, so only a `let` grows the continuation.

use std::cmp::Reverse;
use std::sync::Arc;

use super::*;
use crate::collections::{Map, Set};

/// `(let pattern command)... command`
#[derive(Clone, Debug)]
pub struct Body {
    /// In the order of evaluation.
    pub lets: Vec<Let<Command>>,
    /// What gives the body's value.
    pub result: Command,
}

/// One step of a body.
#[derive(Clone, Debug)]
pub struct Command {
    /// Its place.
    pub label: Label,
    /// What it does.
    pub kind: Kind,
}

/// The forms of a command.
#[derive(Clone, Debug)]
pub enum Kind {
    /// `atom`
    Atom(Atom),
    /// `{Name atom...}`
    Record(RecordId, Vec<Atom>),
    /// `(atom atom...)`
    Call(Atom, Vec<Atom>),
    /// `(fun (param...) body)`
    Fun(Arc<Lambda>),
    /// `(match atom (pattern body)...)`
    Match(Match<Atom, Body>),
    /// `(try body (pattern body)...)`. None is left once exceptions have been translated.
    Try(Match<Box<Body>, Body>),
    /// `(reset body)`. None is left once control has been translated.
    Reset(Box<Body>),
    /// `(shift var body)`, likewise.
    Shift(Var, Box<Body>),
    /// `(error "text")`
    Error(Name),
}

/// A `fun`, with what it must remember.
#[derive(Clone, Debug)]
pub struct Lambda {
    /// Its parameters and body.
    pub function: Function<Body>,
    /// Its free variables, in the order of its record's fields.
    pub captures: Vec<Var>,
}

/// What is left of a body.
#[derive(Clone, Copy)]
pub struct Code<'p> {
    /// The `let`s that are still to run.
    pub lets: &'p [Let<Command>],
    /// What gives the value.
    pub result: &'p Command,
}

impl Body {
    /// All of the body.
    pub fn code(&self) -> Code<'_> {
        Code { lets: &self.lets, result: &self.result }
    }

    /// Visits every command, outer ones first, including those inside functions.
    pub fn walk<'p>(&'p self, visit: &mut impl FnMut(&'p Command)) {
        self.code().walk(visit)
    }

    /// Visits every command of a program that has been translated, inner ones first.
    pub(crate) fn walk_mut(&mut self, visit: &mut impl FnMut(&mut Command)) {
        for command in self.lets.iter_mut().map(|it| &mut it.bound).chain([&mut self.result]) {
            match &mut command.kind {
                Kind::Fun(lambda) => Arc::make_mut(lambda).function.body.walk_mut(visit),
                Kind::Match(cases) => (cases.branches.iter_mut())
                    .flat_map(|it| it.guard.iter_mut().chain([&mut it.body]))
                    .for_each(|body| body.walk_mut(visit)),
                _ => {}
            }
            visit(command);
        }
    }
}

impl From<Command> for Body {
    fn from(result: Command) -> Self {
        Self { lets: Vec::new(), result }
    }
}

impl<'p> Code<'p> {
    /// The first `let` and what follows it.
    pub fn split(self) -> Option<(&'p Let<Command>, Self)> {
        let (first, lets) = self.lets.split_first()?;
        Some((first, Self { lets, ..self }))
    }

    /// The commands in order, without those inside them.
    pub fn commands(self) -> impl Iterator<Item = &'p Command> {
        self.lets.iter().map(|binding| &binding.bound).chain([self.result])
    }

    fn walk(self, visit: &mut impl FnMut(&'p Command)) {
        for command in self.commands() {
            visit(command);
            if let Kind::Fun(lambda) = &command.kind {
                lambda.function.body.walk(visit);
            }
            command.bodies().for_each(|body| body.walk(visit));
        }
    }

    /// How many commands a copy would have. A `fun` is never copied: it is known by its label and
    /// by what it captures.
    pub fn size_of_copy(self) -> Option<usize> {
        let (mut size, mut has_function) = (0, false);
        self.walk(&mut |command| {
            (size, has_function) = (size + 1, has_function || matches!(command.kind, Kind::Fun(_)))
        });
        (!has_function).then_some(size)
    }

    /// The variables that it uses and does not bind.
    pub fn free_vars(self) -> Set<Var> {
        fn gather(code: Code<'_>, used: &mut Set<Var>, bound: &mut Vec<Var>) {
            for binding in code.lets {
                binding.pattern.for_each_var(&mut |var| bound.push(var));
            }
            for command in code.commands() {
                used.extend(command.atoms().filter_map(Atom::var));
                match &command.kind {
                    Kind::Fun(lambda) => used.extend(&lambda.captures),
                    Kind::Shift(var, _) => bound.push(*var),
                    _ => {}
                }
                for branch in command.branches() {
                    branch.pattern.for_each_var(&mut |var| bound.push(var));
                }
                command.bodies().for_each(|body| gather(body.code(), used, bound));
            }
        }
        let (mut used, mut bound) = Default::default();
        gather(self, &mut used, &mut bound);
        for var in bound {
            used.remove(&var);
        }
        used
    }
}

impl Command {
    /// The atoms of the command itself, and not of bodies inside it.
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        let (first, rest): (_, &[Atom]) = match &self.kind {
            Kind::Match(Match { subject: Atom::Several(_, subjects), .. }) => (None, subjects),
            Kind::Atom(atom) | Kind::Match(Match { subject: atom, .. }) => (Some(atom), &[]),
            Kind::Record(_, fields) => (None, fields),
            Kind::Call(operator, operands) => (Some(operator), operands),
            Kind::Fun(_) | Kind::Try(_) | Kind::Reset(_) | Kind::Shift(..) | Kind::Error(_) => {
                (None, &[])
            }
        };
        first.into_iter().chain(rest)
    }

    /// The atoms that it reads itself, leaving out those of its branches and functions.
    pub fn atoms_mut(&mut self) -> Vec<&mut Atom> {
        match &mut self.kind {
            Kind::Match(Match { subject: Atom::Several(_, all), .. }) | Kind::Record(_, all) => {
                all.iter_mut().collect()
            }
            Kind::Atom(atom) | Kind::Match(Match { subject: atom, .. }) => vec![atom],
            Kind::Call(operator, operands) => [operator].into_iter().chain(operands).collect(),
            _ => Vec::new(),
        }
    }

    /// The branches of a `match` or a `try`.
    pub fn branches(&self) -> &[Branch<Body>] {
        match &self.kind {
            Kind::Match(Match { branches, .. }) | Kind::Try(Match { branches, .. }) => branches,
            _ => &[],
        }
    }

    /// The bodies that the command itself may run, guards included.
    pub fn bodies(&self) -> impl Iterator<Item = &Body> {
        let own = match &self.kind {
            Kind::Try(Match { subject: body, .. }) | Kind::Reset(body) | Kind::Shift(_, body) => {
                Some(&**body)
            }
            _ => None,
        };
        own.into_iter().chain(self.branches().iter().flat_map(Branch::parts))
    }

    /// The primitive that it calls by name, with the operands.
    pub fn primitive(&self) -> Option<(Primitive, &[Atom])> {
        match &self.kind {
            Kind::Call(Atom::Global(Global::Primitive(primitive)), operands) => {
                Some((*primitive, operands))
            }
            _ => None,
        }
    }

    /// The functions that the command makes into values, as opposed to calling by name.
    pub fn function_values(&self) -> impl Iterator<Item = Callable> {
        let lambda = match &self.kind {
            Kind::Fun(lambda) => Some(Callable::Lambda(lambda.function.label)),
            Kind::Shift(..) => Some(Callable::Continuation(self.label)),
            _ => None,
        };
        let operands = self.atoms().skip(usize::from(matches!(self.kind, Kind::Call(..))));
        operands.filter_map(Atom::global).map(Callable::Global).chain(lambda)
    }
}

impl Atom {
    /// The variable, if this is one.
    pub fn var(&self) -> Option<Var> {
        match self {
            Self::Var(var) => Some(*var),
            _ => None,
        }
    }

    /// The atom with `map` applied to it, or to each of several.
    pub(crate) fn map(&self, map: &impl Fn(&Self) -> Self) -> Self {
        match self {
            Self::Several(label, all) => Self::Several(*label, all.iter().map(map).collect()),
            one => map(one),
        }
    }

    /// The top-level function, if this is one.
    pub fn global(&self) -> Option<Global> {
        match self {
            Self::Global(global) => Some(*global),
            _ => None,
        }
    }
}

impl Kind {
    /// Captures go as papers write them, as in `{App1 arg env cont}`: results so far, then
    /// variables from the innermost binding outwards, then the context and the continuation.
    pub fn lambda(symbols: &Symbols, function: Function<Body>) -> Self {
        let mut free = function.body.code().free_vars();
        for parameter in &function.parameters {
            free.remove(&parameter.var);
        }
        let mut captures: Vec<Var> = free.into_iter().collect();
        captures.sort_by_key(|&var| {
            let variable = &symbols.vars[var];
            (
                variable.role.is_continuation(),
                variable.role == VarRole::Context,
                variable.role == VarRole::Source,
                Reverse(variable.depth),
                var,
            )
        });
        Self::Fun(Arc::new(Lambda { function, captures }))
    }
}

impl Function<Body> {
    /// A function that only calls another.
    pub(crate) fn forwarding(
        symbols: &mut Symbols,
        origin: Label,
        callee: Global,
        parameters: Vec<Var>,
    ) -> Self {
        let operands = parameters.iter().copied().map(Atom::Var).collect();
        let kind = Kind::Call(Atom::Global(callee), operands);
        let call = Command { label: symbols.label_like(origin), kind };
        Self::generated(symbols.label_like(origin), FunctionRole::Source, parameters, call.into())
    }
}

impl Program<Body> {
    /// Visits every command of every definition, outer ones first.
    pub fn walk<'p>(&'p self, mut visit: impl FnMut(&'p Command)) {
        self.definitions.values().for_each(|definition| definition.function.body.walk(&mut visit));
    }

    /// Visits every body, outer ones first.
    pub fn for_each_body<'p>(&'p self, mut visit: impl FnMut(&'p Body)) {
        self.definitions.values().for_each(|definition| visit(&definition.function.body));
        self.walk(|command| match &command.kind {
            Kind::Fun(lambda) => visit(&lambda.function.body),
            _ => command.bodies().for_each(&mut visit),
        });
    }

    /// Whether some function calls `main`, or has it as a value.
    pub(crate) fn is_main_recursive(&self) -> bool {
        let (main, mut is_mentioned) = (Some(Global::Definition(self.main)), false);
        self.walk(|command| is_mentioned |= command.atoms().any(|it| it.global() == main));
        is_mentioned
    }

    /// Gives `main` another name, and adds a new one that calls it. Returns the old one.
    pub(crate) fn call_from_new_main(&mut self, is_atomic: bool) -> DefinitionId {
        let (old, mut names) = (self.main, self.function_names());
        let Definition { name, function } = &mut self.definitions[old];
        let name = std::mem::replace(name, names.fresh("start"));
        function.annotations.atomic = is_atomic;
        let copies = function.parameters.iter().map(|it| self.symbols.var_like(it.var)).collect();
        let mut main = Function::forwarding(
            &mut self.symbols,
            function.label,
            Global::Definition(old),
            copies,
        );
        for (parameter, declared) in main.parameters.iter_mut().zip(&function.parameters) {
            parameter.ty = declared.ty;
        }
        let after = self.position_of_main() + 1;
        self.main = self.definitions.push(Definition { name, function: main });
        self.items.insert(after, Item::Definition(self.main));
        old
    }

    /// Every `fun`, by its label.
    pub fn lambdas(&self) -> Map<Label, Arc<Lambda>> {
        let mut lambdas = Map::default();
        self.walk(|command| {
            if let Kind::Fun(lambda) = &command.kind {
                lambdas.insert(lambda.function.label, Arc::clone(lambda));
            }
        });
        lambdas
    }
}

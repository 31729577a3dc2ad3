//! Transition compression: removes the transitions of a machine that decide nothing new.
//!
//! A tail call of a mode is replaced by the mode's body if the caller already knows which branch
//! it takes. A mode that does not loop goes altogether if it has one caller, has no branches, or
//! looks at an argument whose constructor every caller knows.

use super::normalize::name_operator;
use crate::collections::{Map, OrderedSet, Set};
use crate::ir::anf::{Body, Code, Command, Kind};
use crate::ir::*;
use crate::source::limits::Budget;

/// Inlining stops when the machine has grown by this many commands, or nests this deep.
const BUDGET: Budget = Budget(20_000);
const DEEPEST: usize = 16;

pub(crate) fn compress(machine: &Program<Body>) -> Program<Body> {
    compress_among(machine, &machine.modes())
}

/// Inlines only these functions, and only into one another.
pub fn compress_among(machine: &Program<Body>, modes: &OrderedSet<DefinitionId>) -> Program<Body> {
    let mut program = machine.clone();
    let mut compressor = Compressor {
        machine,
        symbols: machine.symbols.clone(),
        modes,
        vanishing: vanishing(machine, modes),
        scope: Scope::default(),
        path: Vec::new(),
        budget: BUDGET,
    };
    for &id in modes {
        compressor.path = vec![id];
        program.definitions[id].function.body =
            compressor.block(&machine.definitions[id].function.body, true);
    }
    program.symbols = compressor.symbols;
    // A function that was unused to begin with stays, and so must all that it mentions.
    let used = machine.used_definitions();
    let unused = machine.items.iter().filter_map(|item| match *item {
        Item::Definition(id) if !used.contains(&id) => Some(id),
        _ => None,
    });
    let kept = program.used_by(unused.chain([machine.main]));
    program.items.retain(|item| !matches!(item, Item::Definition(id) if !kept.contains(id)));
    program
}

#[derive(Clone)]
enum Known {
    /// Not a record that a pattern can open.
    Leaf(Head),
    Record(RecordId, Vec<Atom>),
}

/// What is known at one point of the new code.
#[derive(Default)]
struct Scope {
    /// What stands for each variable of the body that is being copied.
    atoms: Map<Var, Atom>,
    known: Map<Var, Known>,
}

impl Scope {
    fn known(&self, atom: &Atom) -> Option<Known> {
        match atom {
            Atom::Var(var) => self.known.get(var).cloned(),
            Atom::Literal(literal) => Some(Known::Leaf(Head::Base(literal.base()))),
            Atom::Unit(record) => Some(Known::Record(*record, Vec::new())),
            Atom::Global(_) | Atom::Several(..) => None,
        }
    }

    fn atom(&self, atom: &Atom) -> Atom {
        atom.map(&|one| one.var().and_then(|var| self.atoms.get(&var)).unwrap_or(one).clone())
    }

    /// Whether the pattern matches, if that is known. Binds its variables as it goes.
    fn decide(&mut self, pattern: &Pattern, atom: &Atom) -> Option<bool> {
        match (pattern, atom, self.known(atom)) {
            (Pattern::Wildcard, ..) => Some(true),
            (Pattern::Var(var), ..) => self.bind(*var, atom),
            (.., None) | (Pattern::Or(_), ..) => None,
            (Pattern::Typed(wanted, var), _, Some(Known::Leaf(head))) if *wanted == head => {
                self.bind(*var, atom)
            }
            (Pattern::Literal(wanted), Atom::Literal(literal), _) => Some(wanted == literal),
            (Pattern::Literal(wanted), _, Some(Known::Leaf(Head::Base(base))))
                if wanted.base() == base =>
            {
                None
            }
            (Pattern::Record(wanted, patterns), _, Some(Known::Record(record, fields)))
                if *wanted == record =>
            {
                let outcomes: Vec<_> = patterns
                    .iter()
                    .zip(&fields)
                    .map(|(pattern, field)| self.decide(pattern, field))
                    .collect();
                if outcomes.contains(&Some(false)) {
                    Some(false)
                } else {
                    outcomes.into_iter().all(|it| it.is_some()).then_some(true)
                }
            }
            _ => Some(false),
        }
    }

    fn bind(&mut self, var: Var, atom: &Atom) -> Option<bool> {
        self.atoms.insert(var, atom.clone());
        Some(true)
    }

    /// The branch that a match must take.
    fn select<'m>(&mut self, cases: &'m Match<Atom, Body>) -> Option<&'m Body> {
        let subject = self.atom(&cases.subject);
        let mut outcomes =
            cases.branches.iter().map(|branch| (branch, self.decide(&branch.pattern, &subject)));
        let (branch, outcome) = outcomes.find(|(_, outcome)| *outcome != Some(false))?;
        outcome.filter(|_| branch.guard.is_none()).map(|_| &branch.body)
    }
}

/// The modes that are inlined at every tail call.
fn vanishing(machine: &Program<Body>, modes: &OrderedSet<DefinitionId>) -> Set<DefinitionId> {
    let mut constructed = Set::<Var>::default();
    machine.for_each_body(|body| {
        for binding in
            body.lets.iter().filter(|binding| matches!(binding.bound.kind, Kind::Record(..)))
        {
            binding.pattern.for_each_var(&mut |var| constructed.extend([var]));
        }
        if let Kind::Match(cases) = &body.result.kind {
            constructed.extend(cases.branches.iter().filter_map(|branch| {
                if let Pattern::Typed(_, var) = branch.pattern { Some(var) } else { None }
            }));
        }
    });
    let mut calls = Map::<DefinitionId, Vec<&[Atom]>>::default();
    machine.walk(|command| {
        if let Kind::Call(Atom::Global(Global::Definition(callee)), operands) = &command.kind {
            calls.entry(*callee).or_default().push(operands);
        }
    });
    let vanishes = |&id: &DefinitionId| {
        let (function, calls) =
            (&machine.definitions[id].function, calls.get(&id).map_or(&[][..], Vec::as_slice));
        let mut inspected = Set::default();
        function.body.walk(&mut |command| {
            if let Kind::Match(_) = command.kind {
                inspected.extend(command.atoms().filter_map(Atom::var));
            }
        });
        let is_foreseen = |(position, parameter): (usize, &Parameter)| {
            inspected.contains(&parameter.var)
                && calls
                    .iter()
                    .all(|call| call[position].var().is_none_or(|var| constructed.contains(&var)))
        };
        let loops = function.body.tail_callees().contains(&id);
        !loops
            && (calls.len() == 1
                || inspected.is_empty()
                || function.parameters.iter().enumerate().any(is_foreseen))
    };
    modes.iter().copied().filter(vanishes).collect()
}

struct Compressor<'m> {
    machine: &'m Program<Body>,
    symbols: Symbols,
    modes: &'m OrderedSet<DefinitionId>,
    vanishing: Set<DefinitionId>,
    scope: Scope,
    /// The modes whose bodies are being copied, the outermost first.
    path: Vec<DefinitionId>,
    budget: Budget,
}

impl Compressor<'_> {
    fn block(&mut self, body: &Body, is_tail: bool) -> Body {
        let mut lets = Vec::new();
        let result = self.append(body, is_tail, &mut lets);
        tidy(Body { lets, result })
    }

    fn append(&mut self, body: &Body, is_tail: bool, lets: &mut Vec<Let<Command>>) -> Command {
        for binding in &body.lets {
            let (bound, pattern) =
                (self.command(&binding.bound, false, lets), self.pattern(&binding.pattern));
            if let (Pattern::Var(var), Kind::Record(record, fields)) = (&pattern, &bound.kind) {
                self.scope.known.insert(*var, Known::Record(*record, fields.clone()));
            }
            lets.push(Let {
                label: self.symbols.label_like(binding.label),
                pattern,
                ..binding.with_bound(bound)
            });
        }
        match &body.result.kind {
            Kind::Match(cases)
                if self.path.len() > 1
                    && let Some(branch) = self.scope.select(cases) =>
            {
                self.append(branch, is_tail, lets)
            }
            Kind::Call(Atom::Global(Global::Definition(callee)), operands) if is_tail => self
                .inline(*callee, operands, lets)
                .unwrap_or_else(|| self.command(&body.result, true, lets)),
            _ => self.command(&body.result, is_tail, lets),
        }
    }

    fn inline(
        &mut self,
        callee: DefinitionId,
        operands: &[Atom],
        lets: &mut Vec<Let<Command>>,
    ) -> Option<Command> {
        let function = &self.machine.definitions[callee].function;
        if callee == self.machine.main
            || !self.modes.contains(&callee)
            || self.path.contains(&callee)
            || self.path.len() > DEEPEST
        {
            return None;
        }
        let atoms = function
            .parameters
            .iter()
            .zip(operands)
            .map(|(parameter, operand)| (parameter.var, self.scope.atom(operand)))
            .collect();
        let outer = std::mem::replace(&mut self.scope.atoms, atoms);
        let chosen = match (&function.body.lets[..], &function.body.result.kind) {
            ([], Kind::Match(cases)) => self.scope.select(cases),
            _ => None,
        };
        let body = chosen
            .or(self.vanishing.contains(&callee).then_some(&function.body))
            .filter(|body| body.code().size_of_copy().is_some_and(|size| self.budget.spend(size)));
        self.path.push(callee);
        let result = body.map(|body| self.append(body, true, lets));
        self.path.pop();
        self.scope.atoms = outer;
        result
    }

    fn var(&mut self, var: Var) -> Var {
        if self.path.len() == 1 {
            return var;
        }
        let fresh = self.symbols.var_like(var);
        self.scope.atoms.insert(var, Atom::Var(fresh));
        fresh
    }

    fn pattern(&mut self, pattern: &Pattern) -> Pattern {
        match pattern {
            Pattern::Wildcard | Pattern::Literal(_) => pattern.clone(),
            Pattern::Var(var) => Pattern::Var(self.var(*var)),
            Pattern::Or(_) => {
                let copies: Map<Var, Var> =
                    pattern.vars().into_iter().map(|var| (var, self.var(var))).collect();
                pattern.renamed(&|var| copies[&var])
            }
            Pattern::Typed(head, var) => {
                let var = self.var(*var);
                self.scope.known.insert(var, Known::Leaf(*head));
                Pattern::Typed(*head, var)
            }
            Pattern::Record(record, fields) => {
                Pattern::Record(*record, fields.iter().map(|field| self.pattern(field)).collect())
            }
        }
    }

    fn command(
        &mut self,
        command: &Command,
        is_tail: bool,
        lets: &mut Vec<Let<Command>>,
    ) -> Command {
        let atoms = |atoms: &[Atom]| atoms.iter().map(|atom| self.scope.atom(atom)).collect();
        let kind = match &command.kind {
            Kind::Atom(atom) => Kind::Atom(self.scope.atom(atom)),
            Kind::Record(record, fields) => Kind::Record(*record, atoms(fields)),
            Kind::Call(operator, operands) => {
                let (mut known, operands): (_, Vec<_>) =
                    (self.scope.atom(operator), atoms(operands));
                if known != *operator && self.machine.needs_variable(&known, operands.len()) {
                    known = name_operator(&mut self.symbols, command.label, known, lets);
                }
                Kind::Call(known, operands)
            }
            Kind::Fun(_) | Kind::Error(_) => command.kind.clone(),
            Kind::Try(_) | Kind::Reset(_) | Kind::Shift(..) => {
                unreachable!("it has been translated")
            }
            Kind::Match(Match { spelling, subject, branches }) => {
                let subject = self.scope.atom(subject);
                let branch = |old: &Branch<Body>| Branch {
                    label: self.symbols.label_like(old.label),
                    pattern: self.pattern(&old.pattern),
                    guard: old.guard.as_ref().map(|guard| self.block(guard, false)),
                    body: self.block(&old.body, is_tail),
                };
                Kind::Match(Match {
                    spelling: *spelling,
                    subject,
                    branches: branches.iter().map(branch).collect(),
                })
            }
        };
        Command { label: self.symbols.label_like(command.label), kind }
    }
}

/// Drops a record that is no longer used, and moves one that a single branch uses into it.
fn tidy(mut body: Body) -> Body {
    if !body.lets.iter().any(|binding| matches!(binding.bound.kind, Kind::Record(..))) {
        return body;
    }
    let free_in = |result: &Command| Code { lets: &[], result }.free_vars();
    let mut free = free_in(&body.result);
    let (mut kept, mut used_by_lets) = (Vec::new(), Set::default());
    for binding in std::mem::take(&mut body.lets).into_iter().rev() {
        let operands = free_in(&binding.bound);
        if let (&Pattern::Var(var), Kind::Record(..)) = (&binding.pattern, &binding.bound.kind)
            && !used_by_lets.contains(&var)
        {
            if !free.contains(&var) {
                continue;
            }
            let is_in_guard = |branch: &Branch<Body>| {
                branch.guard.as_ref().is_some_and(|it| it.code().free_vars().contains(&var))
            };
            if !body.result.atoms().any(|subject| *subject == Atom::Var(var))
                && !body.result.branches().iter().any(is_in_guard)
                && let Kind::Match(cases) = &mut body.result.kind
                && let [only] = &mut cases
                    .branches
                    .iter_mut()
                    .filter(|branch| branch.body.code().free_vars().contains(&var))
                    .collect::<Vec<_>>()[..]
            {
                free.extend(operands);
                only.body.lets.insert(0, binding);
                continue;
            }
        }
        used_by_lets.extend(operands);
        kept.push(binding);
    }
    body.lets = kept.into_iter().rev().collect();
    body
}

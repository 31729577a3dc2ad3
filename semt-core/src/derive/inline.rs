//! Let inlining: puts each intermediate result back where it is used, if it is used once.
//!
//! Only generated `let`s go. A term never moves into a branch or a function, and one that can
//! fail or have an effect never moves past another that can, so these keep their order.

use crate::collections::{Map, Set};
use crate::ir::anf::{self, Body, Command};
use crate::ir::syntax::{Kind, Term};
use crate::ir::*;

/// The program as syntax, without the `let`s that the derivation generated.
pub fn inline(program: &Program<Body>) -> Program<Term> {
    let mut uses = Map::<Var, usize>::default();
    program.walk(|command| {
        command.atoms().filter_map(Atom::var).for_each(|var| *uses.entry(var).or_default() += 1)
    });
    let is_administrative = |&(var, count): &(Var, usize)| {
        count == 1 && program.symbols.vars[var].role != VarRole::Source
    };
    let movable = uses.into_iter().filter(is_administrative).map(|entry| entry.0).collect();
    Inliner::new(program, movable).program(program)
}

/// ANF as syntax, with every `let` in its place.
pub(crate) fn embed(program: &Program<Body>) -> Program<Term> {
    Inliner::new(program, Set::default()).program(program)
}

struct Inliner {
    movable: Set<Var>,
    /// The subjects of `choose`s, which always go back.
    choices: Set<Var>,
}

/// A `let` that may yet be inlined.
struct Waiting {
    binding: Let<Term>,
    may_fail: bool,
}

impl Waiting {
    /// Whether the command means the same with this term for the atom at a position. A function's
    /// name would make it a call by name, in which `and` and `or` can skip their second operand.
    fn suits(&self, command: &Command, position: usize) -> bool {
        match (position, command.primitive(), &command.kind) {
            (2, Some((Primitive::And | Primitive::Or, _)), _) => !self.may_fail,
            (0, _, anf::Kind::Call(..)) => {
                !matches!(self.binding.bound.kind, Kind::Atom(Atom::Global(_)))
            }
            _ => true,
        }
    }
}

impl Inliner {
    fn new(program: &Program<Body>, mut movable: Set<Var>) -> Self {
        let mut choices = Set::default();
        program.walk(|command| {
            if let anf::Kind::Match(Match { spelling: Spelling::Choose, subject, .. }) =
                &command.kind
            {
                choices.extend(subject.var());
            }
        });
        movable.extend(&choices);
        Self { movable, choices }
    }

    fn program(&self, program: &Program<Body>) -> Program<Term> {
        let functions = program
            .definitions
            .values()
            .map(|definition| self.function(&definition.function))
            .collect();
        program.with_functions(program.symbols.clone(), functions)
    }

    fn function(&self, function: &Function<Body>) -> Function<Term> {
        function.with_body(self.body(&function.body))
    }

    fn body(&self, body: &Body) -> Term {
        let (mut lets, mut waiting) = (Vec::new(), Vec::new());
        for binding in &body.lets {
            let (bound, may_fail) = self.command(&binding.bound, &mut waiting);
            waiting.push(Waiting { binding: binding.with_bound(bound), may_fail });
            if !matches!(binding.pattern, Pattern::Var(var) if self.movable.contains(&var)) {
                let stays = |it: &mut Waiting| !matches!(it.binding.pattern, Pattern::Var(var) if self.choices.contains(&var));
                lets.extend(waiting.extract_if(.., stays).map(|waiting| waiting.binding));
            }
        }
        let (result, _) = self.command(&body.result, &mut waiting);
        lets.extend(waiting.into_iter().map(|waiting| waiting.binding));
        Term::block(lets, result)
    }

    /// The term, and whether it can fail.
    fn command(&self, command: &Command, waiting: &mut Vec<Waiting>) -> (Term, bool) {
        let label = command.label;
        let mut may_fail =
            !matches!(command.kind, anf::Kind::Atom(_) | anf::Kind::Record(..) | anf::Kind::Fun(_));
        // The last operand was evaluated last, so it is the first that can be taken back.
        let atoms: Vec<&Atom> = command.atoms().collect();
        let operand =
            |(position, &atom)| match self.take(atom, waiting, |it| it.suits(command, position)) {
                Some(taken) => {
                    may_fail |= taken.may_fail;
                    taken.binding.bound
                }
                None => Term { label, kind: Kind::Atom(atom.clone()) },
            };
        let mut reversed: Vec<Term> = atoms.iter().enumerate().rev().map(operand).collect();
        let mut first = || reversed.pop().expect("the command has an atom");
        let kind = match &command.kind {
            anf::Kind::Atom(_) => return (first(), may_fail),
            anf::Kind::Record(record, _) => {
                Kind::Record(*record, reversed.into_iter().rev().collect())
            }
            anf::Kind::Call(..) => {
                Kind::Call(Box::new(first()), reversed.into_iter().rev().collect())
            }
            anf::Kind::Fun(lambda) => Kind::Fun(Box::new(self.function(&lambda.function))),
            anf::Kind::Match(cases) if let Atom::Several(label, _) = cases.subject => {
                let columns = reversed.into_iter().rev().collect();
                let subject = Term::call(label, Global::Primitive(Primitive::List), columns);
                Kind::Match(Box::new(cases.map(subject, |body| self.body(body))))
            }
            anf::Kind::Try(cases) => {
                Kind::Match(Box::new(cases.map(self.body(&cases.subject), |body| self.body(body))))
            }
            anf::Kind::Match(cases) => {
                Kind::Match(Box::new(cases.map(first(), |body| self.body(body))))
            }
            anf::Kind::Reset(body) => Kind::Reset(Box::new(self.body(body))),
            anf::Kind::Shift(var, body) => Kind::Shift(*var, Box::new(self.body(body))),
            anf::Kind::Error(text) => Kind::Error(text.clone()),
        };
        (Term { label, kind }, may_fail)
    }

    fn take(
        &self,
        atom: &Atom,
        waiting: &mut Vec<Waiting>,
        suits: impl Fn(&Waiting) -> bool,
    ) -> Option<Waiting> {
        let pattern = Pattern::Var(atom.var().filter(|var| self.movable.contains(var))?);
        let position =
            waiting.iter().rposition(|candidate| candidate.binding.pattern == pattern)?;
        let overtakes = waiting[position].may_fail
            && waiting[position + 1..].iter().any(|later| later.may_fail);
        (!overtakes && suits(&waiting[position])).then(|| waiting.remove(position))
    }
}

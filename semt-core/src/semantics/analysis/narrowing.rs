//! A sharper analysis, in which a branch knows that the variable it matched has passed its pattern.
//!
//! A variable has one address, so each branch gets a variable of its own for the subject. The
//! derivation does without this, because it would change which functions share a space.

use std::sync::Arc;

use super::Flow;
use super::solver::Solver;
use crate::collections::Map;
use crate::ir::anf::{Body, Command, Kind};
use crate::ir::*;

/// The program with those variables, which nothing binds, and its analysis. `None` if no branch
/// uses its subject, so that the usual analysis is as sharp.
pub(crate) fn analyse_narrowly(program: &Program<Body>) -> Option<(Program<Body>, Flow)> {
    let mut program = program.clone();
    let mut renamer =
        Renamer { symbols: &mut program.symbols, scope: Map::default(), aliases: Map::default() };
    program.definitions.values_mut().for_each(|it| renamer.body(&mut it.function.body));
    let aliases = Some(renamer.aliases).filter(|aliases| !aliases.is_empty())?;
    let mut solver = Solver::new(&program);
    solver.aliases = aliases;
    let flow = solver.solve(usize::MAX)?;
    Some((program, flow))
}

struct Renamer<'p> {
    symbols: &'p mut Symbols,
    /// For each variable that is being matched, the innermost branch.
    scope: Map<Var, Label>,
    aliases: Map<Label, Var>,
}

impl Renamer<'_> {
    fn body(&mut self, body: &mut Body) {
        body.lets.iter_mut().for_each(|binding| self.command(&mut binding.bound));
        self.command(&mut body.result);
    }

    fn command(&mut self, command: &mut Command) {
        let subject = match &command.kind {
            Kind::Match(cases) => cases.subject.var(),
            _ => None,
        };
        command.atoms_mut().into_iter().for_each(|atom| self.atom(atom));
        match &mut command.kind {
            Kind::Fun(lambda) => self.body(&mut Arc::make_mut(lambda).function.body),
            Kind::Match(cases) => cases.branches.iter_mut().for_each(|it| self.branch(subject, it)),
            Kind::Try(Match { subject, branches, .. }) => {
                self.body(subject);
                branches.iter_mut().for_each(|branch| self.branch(None, branch));
            }
            Kind::Reset(body) | Kind::Shift(_, body) => self.body(body),
            Kind::Atom(_) | Kind::Record(..) | Kind::Call(..) | Kind::Error(_) => {}
        }
    }

    fn branch(&mut self, subject: Option<Var>, branch: &mut Branch<Body>) {
        let outer = subject.map(|var| (var, self.scope.insert(var, branch.label)));
        branch.guard.iter_mut().chain([&mut branch.body]).for_each(|body| self.body(body));
        match outer {
            Some((var, Some(label))) => self.scope.insert(var, label),
            Some((var, None)) => self.scope.remove(&var),
            None => None,
        };
    }

    fn atom(&mut self, atom: &mut Atom) {
        if let Atom::Var(var) = atom
            && let Some(&branch) = self.scope.get(var)
        {
            *var = *self.aliases.entry(branch).or_insert_with(|| self.symbols.var_like(*var));
        }
    }
}

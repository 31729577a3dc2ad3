//! Moves matches to tail position, where each branch is a rule of its own, by copying what follows them.
//!
//! ```text
//! (let x (match s (p a) (q b))) rest      (match s (p (let x a) rest) (q (let x b) rest))
//! ```

use semt_core::collections::Map;
use semt_core::ir::anf::{Body, Code, Command, Kind};
use semt_core::ir::*;
use semt_core::source::limits::Budget;

/// How many commands may be copied for one path through the tail matches that the user wrote. The
/// matches after that stay where they are.
const BUDGET: Budget = Budget(400);

/// Moves each match that can run a command of which `matters` holds.
pub(super) fn distribute(program: &mut Program<Body>, matters: &dyn Fn(&Command) -> bool) {
    let mut pass = Distributor { symbols: &mut program.symbols, matters, budget: BUDGET };
    program.definitions.values_mut().for_each(|it| pass.body(&mut it.function.body, false));
}

struct Distributor<'a> {
    symbols: &'a mut Symbols,
    matters: &'a dyn Fn(&Command) -> bool,
    budget: Budget,
}

impl Distributor<'_> {
    fn can_matter(&self, command: &Command) -> bool {
        let mut inner = command.branches().iter().flat_map(|it| it.body.code().commands());
        (self.matters)(command) || inner.any(|it| self.can_matter(it))
    }

    fn body(&mut self, body: &mut Body, mut is_copy: bool) {
        if !is_copy {
            self.budget = BUDGET;
        }
        let splits =
            |it: &Let<Command>| !it.bound.branches().is_empty() && self.can_matter(&it.bound);
        if let Some(position) = body.lets.iter().position(splits)
            && self.afford(Code { lets: &body.lets[position..], result: &body.result })
        {
            is_copy = true;
            let mut rest =
                Body { lets: body.lets.split_off(position), result: body.result.clone() };
            body.result = rest.lets[0].bound.clone();
            let Kind::Match(cases) = &mut body.result.kind else { unreachable!("it has branches") };
            for Branch { body: branch, .. } in
                cases.branches.iter_mut().filter(|it| !fails(&it.body.result))
            {
                rest.lets[0].bound = branch.result.clone();
                let copy = self.copy(&rest, &mut Map::default());
                branch.lets.extend(copy.lets);
                branch.result = copy.result;
            }
        }
        if let Kind::Match(cases) = &mut body.result.kind {
            cases.branches.iter_mut().for_each(|it| self.body(&mut it.body, is_copy));
        }
    }

    /// Whether each branch of the first `let` can have a copy of the rest.
    fn afford(&mut self, rest: Code<'_>) -> bool {
        let copies = rest.lets[0].bound.branches().len();
        rest.size_of_copy().is_some_and(|size| self.budget.spend(size * copies))
    }

    /// With labels and variables of its own.
    fn copy(&mut self, body: &Body, vars: &mut Map<Var, Var>) -> Body {
        let binding = |old: &Let<Command>| Let {
            bound: self.command(&old.bound, vars),
            label: self.symbols.label_like(old.label),
            pattern: self.pattern(&old.pattern, vars),
            is_statement: old.is_statement,
        };
        Body {
            lets: body.lets.iter().map(binding).collect(),
            result: self.command(&body.result, vars),
        }
    }

    fn pattern(&mut self, pattern: &Pattern, vars: &mut Map<Var, Var>) -> Pattern {
        pattern.for_each_var(&mut |var| vars.extend([(var, self.symbols.var_like(var))]));
        pattern.renamed(&|var| vars[&var])
    }

    fn command(&mut self, old: &Command, vars: &mut Map<Var, Var>) -> Command {
        let mut command =
            Command { label: self.symbols.label_like(old.label), kind: old.kind.clone() };
        for atom in command.atoms_mut() {
            if let Atom::Var(var) = atom {
                *var = *vars.get(var).unwrap_or(var);
            }
        }
        if let Kind::Match(cases) = &mut command.kind {
            for Branch { label, pattern, guard, body } in &mut cases.branches {
                (*label, *pattern) = (self.symbols.label_like(*label), self.pattern(pattern, vars));
                guard.iter_mut().chain([body]).for_each(|part| *part = self.copy(part, vars));
            }
        }
        command
    }
}

fn fails(command: &Command) -> bool {
    matches!(command.kind, Kind::Error(_))
        || matches!(command.primitive(), Some((Primitive::Error, _)))
}

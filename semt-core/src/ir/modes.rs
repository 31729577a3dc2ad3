//! The modes of a machine: the functions whose calls are its configurations.

use crate::collections::OrderedSet;
use crate::ir::anf::{Body, Kind};
use crate::ir::*;

impl Body {
    /// The top-level functions that the body calls by name in tail position.
    pub(crate) fn tail_callees(&self) -> Vec<DefinitionId> {
        match &self.result.kind {
            Kind::Call(Atom::Global(Global::Definition(callee)), _) => vec![*callee],
            Kind::Match(cases) => {
                cases.branches.iter().flat_map(|branch| branch.body.tail_callees()).collect()
            }
            _ => Vec::new(),
        }
    }
}

impl<B> Program<B> {
    /// Whether the function takes a continuation.
    pub fn is_serious(&self, id: DefinitionId) -> bool {
        self.definitions[id]
            .function
            .parameters
            .iter()
            .any(|parameter| self.symbols.vars[parameter.var].role.is_continuation())
    }
}

impl Program<Body> {
    fn reachable(
        &self,
        roots: impl IntoIterator<Item = DefinitionId>,
        successors: impl Fn(DefinitionId, &Body) -> Vec<DefinitionId>,
    ) -> OrderedSet<DefinitionId> {
        let mut found = OrderedSet::from_iter(roots);
        let mut next = 0;
        while let Some(&id) = found.get_index(next) {
            found.extend(successors(id, &self.definitions[id].function.body));
            next += 1;
        }
        found
    }

    /// `main`, and the functions that it mentions, directly or not.
    pub fn used_definitions(&self) -> OrderedSet<DefinitionId> {
        self.used_by([self.main])
    }

    /// The roots, and the functions that they mention, directly or not.
    pub(crate) fn used_by(
        &self,
        roots: impl IntoIterator<Item = DefinitionId>,
    ) -> OrderedSet<DefinitionId> {
        self.reachable(roots, |_, body| {
            let mut mentioned = Vec::new();
            body.walk(&mut |command| {
                mentioned.extend(command.atoms().filter_map(|atom| {
                    if let Atom::Global(Global::Definition(id)) = atom { Some(*id) } else { None }
                }));
            });
            mentioned
        })
    }

    /// The functions in use that take a continuation, or that `main` reaches by tail calls alone.
    pub fn modes(&self) -> OrderedSet<DefinitionId> {
        let by_tail_calls = self.reachable([self.main], |_, body| body.tail_callees());
        self.used_definitions()
            .into_iter()
            .filter(|&id| self.is_serious(id) || by_tail_calls.contains(&id))
            .collect()
    }

    /// The functions in use, of a program in direct style, that are modes once it is in CPS.
    pub fn judgements(&self) -> OrderedSet<DefinitionId> {
        let by_tail_calls = self.reachable([self.main], |id, body| match self.is_atomic(id) {
            true => body.tail_callees(),
            false => Vec::new(),
        });
        self.used_definitions()
            .into_iter()
            .filter(|&id| !self.is_atomic(id) || by_tail_calls.contains(&id))
            .collect()
    }
}

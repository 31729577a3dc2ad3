//! Who calls and who jumps to whom.

use semt_core::collections::OrderedSet;
use semt_core::ir::components::Components;

use super::low::*;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Transfer {
    Call,
    Jump,
}

impl Block {
    /// The functions that the block calls or jumps to, once for each time that it does.
    pub fn transfers(&self) -> Vec<(Transfer, FunctionId)> {
        let mut transfers = Vec::new();
        self.walk(&mut |block| {
            for step in &block.steps {
                if let Step::Let(_, Operation::Call(callee, _)) = step {
                    transfers.push((Transfer::Call, *callee));
                }
            }
            if let Exit::Jump(target, _) = block.exit {
                transfers.push((Transfer::Jump, target));
            }
        });
        transfers
    }
}

impl Unit {
    /// The functions that some entry can reach, in the order of their definitions.
    pub fn reachable(&self) -> Vec<FunctionId> {
        self.reachable_from(self.entries.iter().copied().collect())
    }

    /// The functions that a run can enter any number of times.
    pub(super) fn repeated(&self) -> Vec<FunctionId> {
        let (recursions, mut reachable) = (self.recursions(), self.reachable());
        reachable.retain(|&id| {
            self.functions[id].body.transfers().iter().any(|it| recursions.together(id, it.1))
        });
        self.reachable_from(reachable.into_iter().collect())
    }

    fn reachable_from(&self, mut found: OrderedSet<FunctionId>) -> Vec<FunctionId> {
        let mut next = 0;
        while let Some(&id) = found.get_index(next) {
            found
                .extend(self.functions[id].body.transfers().into_iter().map(|transfer| transfer.1));
            next += 1;
        }
        found.sort_unstable();
        found.into_iter().collect()
    }

    pub fn jumps(&self, from: FunctionId) -> Vec<FunctionId> {
        let transfers = self.functions[from].body.transfers().into_iter();
        transfers
            .filter(|transfer| transfer.0 == Transfer::Jump)
            .map(|transfer| transfer.1)
            .collect()
    }

    /// Functions that can jump to each other make one loop, and one Rust function.
    pub(crate) fn loops(&self) -> Components<FunctionId> {
        Components::new(&self.reachable(), |id| self.jumps(id))
    }

    /// Functions that can reach each other by calls and jumps.
    pub(crate) fn recursions(&self) -> Components<FunctionId> {
        Components::new(&self.reachable(), |id| {
            self.functions[id].body.transfers().into_iter().map(|transfer| transfer.1).collect()
        })
    }
}

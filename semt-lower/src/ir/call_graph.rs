//! The call graph of a unit, and its strongly connected components.

use semt_core::collections::{OrderedSet, Set};
use semt_core::ir::components::Components;

use super::*;

/// An edge of the call graph.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Transfer {
    /// The caller waits on the native stack.
    Call,
    /// The call is a tail call.
    Jump,
}

impl Block {
    /// The functions that the block calls or jumps to, once for each time that it does.
    pub(crate) fn transfers(&self) -> Vec<(Transfer, FunctionId)> {
        let mut transfers = Vec::new();
        self.walk(&mut |block| {
            for instruction in &block.instructions {
                if let Instruction::Let(_, Operation::Call(callee, _)) = instruction {
                    transfers.push((Transfer::Call, *callee));
                }
            }
            if let Terminator::Jump(target, _) = block.terminator {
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
    pub(crate) fn repeated(&self) -> Vec<FunctionId> {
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

    /// The functions that one function jumps to.
    pub(crate) fn jumps(&self, from: FunctionId) -> Vec<FunctionId> {
        let transfers = self.functions[from].body.transfers().into_iter();
        transfers
            .filter(|transfer| transfer.0 == Transfer::Jump)
            .map(|transfer| transfer.1)
            .collect()
    }

    /// Whether this is a `continue` function.
    pub(crate) fn pops(&self, function: FunctionId) -> bool {
        matches!(self.functions[function].body.terminator, Terminator::Pop(_))
    }

    /// The frames that some reachable function pushes.
    pub(crate) fn pushed_frames(&self) -> Set<FrameId> {
        let bodies = self.reachable().into_iter().map(|id| &self.functions[id].body);
        let pushed = |instruction: &Instruction| match instruction {
            Instruction::Push(frame, _) => Some(*frame),
            _ => None,
        };
        bodies.flat_map(Block::all_instructions).filter_map(pushed).collect()
    }

    /// Groups the functions that can jump to each other. Each group is a loop, and one Rust
    /// function.
    pub(crate) fn loops(&self) -> Components<FunctionId> {
        Components::new(&self.reachable(), |id| self.jumps(id))
    }

    /// Groups the functions that can reach each other by calls and jumps.
    pub(crate) fn recursions(&self) -> Components<FunctionId> {
        Components::new(&self.reachable(), |id| {
            self.functions[id].body.transfers().into_iter().map(|transfer| transfer.1).collect()
        })
    }
}

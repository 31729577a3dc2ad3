//! Allocation sinking: builds each record as late as it can, and so only on the paths that use it.
//!
//! ```text
//! let p = new Pair(n n)        switch n
//! switch n                       is 0
//!   is 0                  =>       let p = new Pair(n n)
//!     return p                     return p
//!   else                         else
//!     return n                     return n
//! ```
//!
//! A closure that a fused leaf has applied in place is then never made, and a record can take the
//! memory of one that has died in the meantime.

use crate::ir::*;

/// A record that is used at more places than this stays where it is, so the code stays linear.
const MOST_USES: usize = 8;

pub(crate) fn run(unit: &mut Unit) {
    unit.rewrite(|unit, _, body| {
        body.walk_mut(&mut |block| {
            for position in (0..block.instructions.len()).rev() {
                if let Instruction::Let(record, Operation::Record { .. }) =
                    block.instructions[position]
                    && block.uses(record) <= MOST_USES
                {
                    let Instruction::Let(_, build) = block.instructions.remove(position) else {
                        continue;
                    };
                    Sinker { unit, record, build }.sink(block, position);
                }
            }
        })
    });
}

struct Sinker<'u> {
    unit: &'u mut Unit,
    record: Local,
    build: Operation,
}

impl Sinker<'_> {
    /// Builds the record on each path from `start` on that uses it.
    fn sink(&mut self, block: &mut Block, start: usize) {
        if block.uses(self.record) == 0 {
            return;
        }
        for position in start..block.instructions.len() {
            match &mut block.instructions[position] {
                Instruction::Join { block, .. } if !self.breaks_after_use(block) => {
                    self.sink(block, 0)
                }
                // Across a call, one record takes less room than its fields.
                Instruction::Join { .. } | Instruction::Let(_, Operation::Call(..)) => {
                    return self.build_at(block, position);
                }
                instruction if self.is_among(instruction.operands()) => {
                    return self.build_at(block, position);
                }
                _ => {}
            }
        }
        if self.is_among(block.terminator.operands()) {
            return self.build_at(block, block.instructions.len());
        }
        block.terminator.blocks_mut().into_iter().for_each(|inner| self.sink(inner, 0));
    }

    fn is_among(&self, operands: &[Operand]) -> bool {
        operands.contains(&self.record.into())
    }

    /// Whether a path may use the record and go on past the block, where it would be built again.
    fn breaks_after_use(&self, block: &Block) -> bool {
        let uses = |instruction: &Instruction| match instruction {
            Instruction::Join { block, .. } => block.uses(self.record) > 0,
            _ => self.is_among(instruction.operands()),
        };
        if self.is_among(block.terminator.operands()) || block.instructions.iter().any(uses) {
            return block.any(|inner| matches!(inner.terminator, Terminator::Break(..)));
        }
        block.terminator.blocks().into_iter().any(|inner| self.breaks_after_use(inner))
    }

    /// Builds the record here, in a local of its own.
    fn build_at(&mut self, block: &mut Block, position: usize) {
        if block.uses(self.record) == 0 {
            return;
        }
        let copy = self.unit.copy_of(self.record);
        block.replace(self.record, copy);
        block.instructions.insert(position, Instruction::Let(copy, self.build.clone()));
    }
}

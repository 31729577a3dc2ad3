//! Builds each record as late as it can, and so only on the paths that use it. A closure that a
//! fused leaf has applied in place is then never made, and a record can take the memory of one that
//! has died in the meantime.

use super::low::*;

/// A record that is used at more places than this stays where it is, so the code stays linear.
const MOST_USES: usize = 8;

pub(super) fn sink_records(unit: &mut Unit) {
    unit.rewrite(|unit, _, body| {
        body.walk_mut(&mut |block| {
            for position in (0..block.steps.len()).rev() {
                if let Step::Let(record, Operation::Record { .. }) = block.steps[position]
                    && block.uses(record) <= MOST_USES
                {
                    let Step::Let(_, build) = block.steps.remove(position) else { continue };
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
        for position in start..block.steps.len() {
            match &mut block.steps[position] {
                Step::Join { block, .. } if !self.breaks_after_use(block) => self.sink(block, 0),
                // Across a call, one record takes less room than its fields.
                Step::Join { .. } | Step::Let(_, Operation::Call(..)) => {
                    return self.build_at(block, position);
                }
                step if self.is_among(step.operands()) => return self.build_at(block, position),
                _ => {}
            }
        }
        if self.is_among(block.exit.operands()) {
            return self.build_at(block, block.steps.len());
        }
        block.exit.blocks_mut().into_iter().for_each(|inner| self.sink(inner, 0));
    }

    fn is_among(&self, operands: &[Operand]) -> bool {
        operands.contains(&self.record.into())
    }

    /// Whether a path may use the record and go on past the block, where it would be built again.
    fn breaks_after_use(&self, block: &Block) -> bool {
        let uses = |step: &Step| match step {
            Step::Join { block, .. } => block.uses(self.record) > 0,
            _ => self.is_among(step.operands()),
        };
        if self.is_among(block.exit.operands()) || block.steps.iter().any(uses) {
            return block.any(|inner| matches!(inner.exit, Exit::Break(..)));
        }
        block.exit.blocks().into_iter().any(|inner| self.breaks_after_use(inner))
    }

    /// Each copy gets a local of its own.
    fn build_at(&mut self, block: &mut Block, position: usize) {
        if block.uses(self.record) == 0 {
            return;
        }
        let copy = self.unit.copy_of(self.record);
        block.replace(self.record, copy);
        block.steps.insert(position, Step::Let(copy, self.build.clone()));
    }
}

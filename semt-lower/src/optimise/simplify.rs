//! Shrinking reductions: case of a known constructor, copy propagation, the reuse of a record that
//! is at hand, the removal of needless joins, and dead code elimination.
//!
//! ```text
//! let p = new Pair(a b)
//! switch p
//!   case Pair(_ _)          =>   return b
//!     load Pair(x y) = p
//!     return y
//! ```

use semt_core::collections::{Map, Set};
use semt_runtime::internal::Tag;

use crate::ir::*;

pub(crate) fn run(unit: &mut Unit) {
    unit.rewrite(|_, _, body| {
        *body = Simplifier::default().block(body.take());
        remove_unused(body, &mut Set::default());
    });
    remove_unpushed_frames(unit);
}

#[derive(Default)]
struct Simplifier {
    aliases: Map<Local, Operand>,
    tags: Map<Local, Tag>,
    fields: Map<Local, Vec<Operand>>,
    records: Map<(Tag, Vec<Operand>), Local>,
    /// The locals that something is known of, so that leaving a block can forget it.
    learnt: Vec<Local>,
}

impl Simplifier {
    fn learn(&mut self, local: Local, tag: Tag, fields: Vec<Operand>) {
        self.learnt.push(local);
        self.tags.insert(local, tag);
        if !fields.is_empty() {
            self.records.entry((tag, fields.clone())).or_insert(local);
            self.fields.insert(local, fields);
        }
    }

    fn scoped(&mut self, action: impl FnOnce(&mut Self) -> Block) -> Block {
        let mark = self.learnt.len();
        let block = action(self);
        for local in self.learnt.drain(mark..) {
            if let Some(key) = self.tags.remove(&local).zip(self.fields.remove(&local)) {
                self.records.remove(&key);
            }
        }
        block
    }

    fn resolve(&self, operands: &mut [Operand]) {
        for operand in operands {
            *operand = operand
                .local()
                .and_then(|local| self.aliases.get(&local).copied())
                .unwrap_or(*operand);
        }
    }

    fn alias(&mut self, locals: &[Local], operands: &[Operand]) {
        self.aliases.extend(locals.iter().copied().zip(operands.iter().copied()));
    }

    fn block(&mut self, block: Block) -> Block {
        self.scoped(|this| this.open_block(block))
    }

    /// Simplifies a block, and leaves what that teaches in force for the code after it.
    fn open_block(&mut self, block: Block) -> Block {
        let mut instructions = Vec::new();
        for mut instruction in block.instructions {
            self.resolve(instruction.operands_mut());
            match instruction {
                Instruction::Let(local, Operation::Record { tag, ref fields, .. }) => {
                    match self.records.get(&(tag, fields.clone())) {
                        Some(&same) => self.alias(&[local], &[same.into()]),
                        None => {
                            self.learn(local, tag, fields.clone());
                            instructions.push(instruction);
                        }
                    }
                }
                Instruction::Load { record: Operand::Local(record, _), tag, ref fields } => {
                    match self.fields.get(&record).cloned() {
                        Some(known) => self.alias(fields, &known),
                        None => {
                            self.learn(record, tag, operands_of(fields));
                            instructions.push(instruction);
                        }
                    }
                }
                Instruction::Join { id, results, block } => {
                    if let Some(terminator) = self.join(id, results, block, &mut instructions) {
                        return Block { instructions, terminator };
                    }
                }
                _ => instructions.push(instruction),
            }
        }
        let mut simplified = Block { instructions, terminator: Terminator::Unreachable };
        simplified.continue_with(self.terminator(block.terminator));
        simplified
    }

    /// Gives a terminator if nothing breaks to the join, so that what follows it is dead.
    fn join(
        &mut self,
        id: JoinId,
        results: Vec<Local>,
        block: Block,
        instructions: &mut Vec<Instruction>,
    ) -> Option<Terminator> {
        let breaks = |block: &Block| matches!(block.terminator, Terminator::Break(target, _) if target == id);
        let is_straight = |block: &Block| {
            breaks(block)
                && !block
                    .instructions
                    .iter()
                    .any(|instruction| matches!(instruction, Instruction::Join { block, .. } if block.any(breaks)))
        };
        let block = if is_straight(&block) { self.open_block(block) } else { self.block(block) };
        if is_straight(&block) {
            self.alias(&results, block.terminator.operands());
            instructions.extend(block.instructions);
        } else if block.any(breaks) {
            instructions.push(Instruction::Join { id, results, block });
        } else {
            instructions.extend(block.instructions);
            return Some(block.terminator);
        }
        None
    }

    fn terminator(&mut self, mut terminator: Terminator) -> Block {
        self.resolve(terminator.operands_mut());
        let Terminator::Switch { subject, mut arms, otherwise } = terminator else {
            terminator.blocks_mut().into_iter().for_each(|block| *block = self.block(block.take()));
            return terminator.into();
        };
        if let Some(position) =
            arms.iter().position(|arm| self.outcome(subject, arm.0) == Some(true))
        {
            return self.open_block(arms.swap_remove(position).1);
        }
        arms.retain(|arm| self.outcome(subject, arm.0).is_none());
        if arms.is_empty() {
            return self.open_block(*otherwise);
        }
        let arm = |(test, block): (Test, Block)| {
            let simplified = self.scoped(|this| {
                if let (Some(local), Test::Tag { tag, .. }) = (subject.local(), test) {
                    this.learn(local, tag, Vec::new());
                }
                this.open_block(block)
            });
            (test, simplified)
        };
        let arms = arms.into_iter().map(arm).collect();
        Terminator::Switch { subject, arms, otherwise: Box::new(self.block(*otherwise)) }.into()
    }

    fn outcome(&self, subject: Operand, test: Test) -> Option<bool> {
        match (subject, test) {
            (_, Test::Optimised) => None,
            (Operand::Constant(constant, _), Test::Is(wanted)) => Some(constant == wanted),
            (Operand::Constant(constant, _), Test::Tag { tag, .. }) => Some(constant.tag() == tag),
            (Operand::Local(local, _), Test::Tag { tag, .. }) => {
                Some(*self.tags.get(&local)? == tag)
            }
            (Operand::Local(local, _), Test::Is(wanted)) => {
                (*self.tags.get(&local)? != wanted.tag()).then_some(false)
            }
        }
    }
}

/// Removes dead instructions. It goes backwards, so that `used` has every later use of a local by
/// the time it is defined.
fn remove_unused(block: &mut Block, used: &mut Set<Local>) {
    block.terminator.blocks_mut().into_iter().for_each(|inner| remove_unused(inner, used));
    used.extend(block.terminator.operands().iter().filter_map(Operand::local));
    block.instructions.reverse();
    block.instructions.retain_mut(|instruction| {
        let is_pure = matches!(
            instruction,
            Instruction::Load { .. }
                | Instruction::Let(_, Operation::Record { .. } | Operation::Identical(_))
        );
        if is_pure && !instruction.results().iter().any(|local| used.contains(local)) {
            return false;
        }
        if let Instruction::Join { block, .. } = instruction {
            remove_unused(block, used);
        }
        used.extend(instruction.operands().iter().filter_map(Operand::local));
        true
    });
    block.instructions.reverse();
}

/// Removes the resumptions of frames that nothing pushes. That can remove the last push of another.
fn remove_unpushed_frames(unit: &mut Unit) {
    let mut removed = true;
    while std::mem::take(&mut removed) {
        let pushed = unit.pushed_frames();
        unit.rewrite(|_, _, body| {
            if let Terminator::Pop(resumptions) = &mut body.terminator {
                let before = resumptions.len();
                resumptions.retain(|resumption| {
                    resumption.frame.is_none_or(|frame| pushed.contains(&frame))
                });
                removed |= resumptions.len() < before;
            }
        });
    }
}

//! Uses what is known of a value: skips a switch whose outcome is known, reads the fields of a
//! known record from locals, and does not build a record that is at hand. Then drops dead code.

use semt_core::collections::{Map, Set};
use semt_runtime::internal::Tag;

use super::low::*;

pub(super) fn simplify(unit: &mut Unit) {
    if unit.nests_freely {
        super::straightening::straighten(unit);
    }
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

    /// Leaves what it learns in force.
    fn open_block(&mut self, block: Block) -> Block {
        let mut steps = Vec::new();
        for mut step in block.steps {
            self.resolve(step.operands_mut());
            match step {
                Step::Let(local, Operation::Record { tag, ref fields, .. }) => {
                    match self.records.get(&(tag, fields.clone())) {
                        Some(&same) => self.alias(&[local], &[same.into()]),
                        None => {
                            self.learn(local, tag, fields.clone());
                            steps.push(step);
                        }
                    }
                }
                Step::Let(local, Operation::Operand(operand)) => self.alias(&[local], &[operand]),
                Step::Load { record: Operand::Local(record, _), tag, ref fields } => {
                    match self.fields.get(&record).cloned() {
                        Some(known) => self.alias(fields, &known),
                        None => {
                            self.learn(record, tag, operands_of(fields));
                            steps.push(step);
                        }
                    }
                }
                Step::Join { id, results, block } => {
                    if let Some(exit) = self.join(id, results, block, &mut steps) {
                        return Block { steps, exit };
                    }
                }
                _ => steps.push(step),
            }
        }
        let mut simplified = Block { steps, exit: Exit::Unreachable };
        simplified.continue_with(self.exit(block.exit));
        simplified
    }

    /// Returns an exit if nothing breaks to the join, so that what follows it is dead.
    fn join(
        &mut self,
        id: JoinId,
        results: Vec<Local>,
        block: Block,
        steps: &mut Vec<Step>,
    ) -> Option<Exit> {
        let breaks = |block: &Block| matches!(block.exit, Exit::Break(target, _) if target == id);
        let is_straight = |block: &Block| {
            breaks(block)
                && !block
                    .steps
                    .iter()
                    .any(|step| matches!(step, Step::Join { block, .. } if block.any(breaks)))
        };
        let block = if is_straight(&block) { self.open_block(block) } else { self.block(block) };
        if is_straight(&block) {
            self.alias(&results, block.exit.operands());
            steps.extend(block.steps);
        } else if block.any(breaks) {
            steps.push(Step::Join { id, results, block });
        } else {
            steps.extend(block.steps);
            return Some(block.exit);
        }
        None
    }

    fn exit(&mut self, mut exit: Exit) -> Block {
        self.resolve(exit.operands_mut());
        let Exit::Switch { subject, mut arms, otherwise } = exit else {
            exit.blocks_mut().into_iter().for_each(|block| *block = self.block(block.take()));
            return exit.into();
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
        Exit::Switch { subject, arms, otherwise: Box::new(self.block(*otherwise)) }.into()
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

/// Goes backwards, so that `used` has every later use of a local by the time it is defined.
fn remove_unused(block: &mut Block, used: &mut Set<Local>) {
    block.exit.blocks_mut().into_iter().for_each(|inner| remove_unused(inner, used));
    used.extend(block.exit.operands().iter().filter_map(Operand::local));
    block.steps.reverse();
    block.steps.retain_mut(|step| {
        let is_pure = matches!(
            step,
            Step::Load { .. } | Step::Let(_, Operation::Record { .. } | Operation::Identical(_))
        );
        if is_pure && !step.results().iter().any(|local| used.contains(local)) {
            return false;
        }
        if let Step::Join { block, .. } = step {
            remove_unused(block, used);
        }
        used.extend(step.operands().iter().filter_map(Operand::local));
        true
    });
    block.steps.reverse();
}

impl Unit {
    pub(crate) fn pushed_frames(&self) -> Set<FrameId> {
        let mut pushed = Set::default();
        for id in self.reachable() {
            self.functions[id].body.walk(&mut |block| {
                pushed.extend(block.steps.iter().filter_map(|step| {
                    if let Step::Push(frame, _) = step { Some(*frame) } else { None }
                }));
            });
        }
        pushed
    }
}

/// Removing one resumption can remove the last push of another.
fn remove_unpushed_frames(unit: &mut Unit) {
    let mut removed = true;
    while std::mem::take(&mut removed) {
        let pushed = unit.pushed_frames();
        unit.rewrite(|_, _, body| {
            if let Exit::Pop(resumptions) = &mut body.exit {
                let before = resumptions.len();
                resumptions.retain(|resumption| {
                    resumption.frame.is_none_or(|frame| pushed.contains(&frame))
                });
                removed |= resumptions.len() < before;
            }
        });
    }
}

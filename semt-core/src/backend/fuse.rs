//! Fuses transitions. An evaluator pushes a frame to evaluate a subterm, and often that is a leaf
//! which pops the frame at once. So the callee's branches that return at once, its leaves, are
//! tried in place, and the frame is pushed only if none applies. A recursive native call gets
//! the same treatment.

use super::graph::Transfer;
use super::low::*;
use crate::{Map, Set};

const LARGEST_LEAF: usize = 12;
const LARGEST_LEAVES: usize = 28;
const LARGEST_RESUMPTION: usize = 80;
/// How many frames in a row are fused at one push.
const LONGEST_CHAIN: usize = 3;
/// What a whole engine may grow by. A constant, since rustc's time is the price.
const BUDGET: usize = 2500;

/// A block with free locals.
#[derive(Clone)]
struct Template {
    parameters: Vec<Local>,
    block: Block,
}

pub(super) fn fuse(unit: &mut Unit) {
    let reachable = unit.reachable();
    let pops: Set<FunctionId> = reachable.iter().copied().filter(|&id| unit.pops(id)).collect();
    let recursions = unit.recursions();
    let mut fuser =
        Fuser { pops, leaves: Map::default(), resumptions: Map::default(), budget: BUDGET };
    for &id in &reachable {
        let Function { parameters, body, uses_stack, .. } = &unit.functions[id];
        let recurses = |(transfer, callee): &(Transfer, FunctionId)| {
            *transfer == Transfer::Call && recursions.together(id, *callee)
        };
        let is_leaf = |block: &Block| {
            let goes_on = |transfer: &(Transfer, FunctionId)| match uses_stack {
                true => transfer.0 == Transfer::Jump && !fuser.pops.contains(&transfer.1),
                false => recursions.together(id, transfer.1),
            };
            let pushes =
                block.any(|inner| inner.steps.iter().any(|step| matches!(step, Step::Push(..))));
            block.size() <= LARGEST_LEAF
                && !pushes
                && !block.exit.is_failure()
                && !block.transfers().iter().any(goes_on)
        };
        if let Exit::Pop(resumptions) = &body.exit {
            for Resumption { frame, fields, block } in
                resumptions.iter().filter(|it| it.block.size() <= LARGEST_RESUMPTION)
            {
                let template = Template {
                    parameters: [&fields[..], parameters].concat(),
                    block: block.clone(),
                };
                fuser.resumptions.extend(frame.map(|frame| (frame, template)));
            }
        } else if (*uses_stack || body.transfers().iter().any(recurses))
            && let Some(block) = leaves(body, &Exit::Jump(id, operands_of(parameters)), &is_leaf)
        {
            fuser.leaves.insert(id, Template { parameters: parameters.clone(), block });
        }
    }
    unit.rewrite(|unit, _, body| fuser.all_blocks(unit, body, 0));
}

/// The opening switch of a function with only its smallest leaves; all else does `give_up`.
fn leaves(body: &Block, give_up: &Exit, is_leaf: &dyn Fn(&Block) -> bool) -> Option<Block> {
    let (Exit::Switch { subject, arms, .. }, []) = (&body.exit, &body.steps[..]) else {
        return None;
    };
    let mut arms: Vec<_> = arms.iter().filter(|arm| is_leaf(&arm.1)).cloned().collect();
    arms.sort_by_cached_key(|arm| arm.1.size());
    let mut room = LARGEST_LEAVES;
    arms.retain(|arm| room.checked_sub(arm.1.size()).inspect(|&left| room = left).is_some());
    let otherwise = Box::new(give_up.clone().into());
    (!arms.is_empty()).then(|| Exit::Switch { subject: *subject, arms, otherwise }.into())
}

struct Fuser {
    pops: Set<FunctionId>,
    leaves: Map<FunctionId, Template>,
    /// Each takes the frame's fields and then the value.
    resumptions: Map<FrameId, Template>,
    budget: usize,
}

impl Template {
    fn instantiate(&self, unit: &mut Unit, operands: &[Operand]) -> Block {
        unit.instantiate(self.block.clone(), &self.parameters, operands)
    }
}

impl Fuser {
    fn afford(&mut self, size: usize) -> bool {
        self.budget.checked_sub(size).inspect(|&left| self.budget = left).is_some()
    }

    fn all_blocks(&mut self, unit: &mut Unit, body: &mut Block, chain: usize) {
        body.walk_mut(&mut |block| {
            for position in (0..block.steps.len()).rev() {
                match block.steps[position] {
                    Step::Push(..) if chain < LONGEST_CHAIN => {
                        self.push(unit, block, position, chain)
                    }
                    Step::Let(result, Operation::Call(callee, ref operands))
                        if !unit.functions[callee].uses_stack =>
                    {
                        if let Some(leaves) = self
                            .leaves
                            .get(&callee)
                            .map(|leaves| leaves.instantiate(unit, operands))
                            && self.afford(leaves.size())
                        {
                            block.steps[position] = unit.returning_to(result, leaves);
                        }
                    }
                    _ => {}
                }
            }
        });
    }

    fn push(&mut self, unit: &mut Unit, block: &mut Block, position: usize, chain: usize) {
        let push = block.steps[position].clone();
        let Step::Push(frame, fields) = &push else { return };
        let Some(resumption) =
            self.resumptions.get(frame).filter(|it| it.block.size() < self.budget).cloned()
        else {
            return;
        };
        let mut rest =
            Block { steps: block.steps[position + 1..].to_vec(), exit: block.exit.clone() };
        let (id, size_before) = (unit.joins.push(()), rest.size());
        self.sink(unit, &push, id, &mut rest, true);
        let resumes =
            rest.any(|inner| matches!(inner.exit, Exit::Break(target, _) if target == id));
        if !resumes || !self.afford(rest.size() - size_before + resumption.block.size()) {
            return;
        }
        let value = unit.local("val");
        let mut resumed = resumption.instantiate(unit, &[&fields[..], &[value.into()]].concat());
        self.all_blocks(unit, &mut resumed, chain + 1);
        block.steps.truncate(position);
        block.steps.push(Step::Join { id, results: vec![value], block: rest });
        block.continue_with(resumed);
    }

    /// Moves `push` down each path of `block` until something needs the frame. A path that would
    /// only pop it breaks to `resume` instead.
    fn sink(
        &self,
        unit: &mut Unit,
        push: &Step,
        resume: JoinId,
        block: &mut Block,
        try_leaves: bool,
    ) {
        for position in 0..block.steps.len() {
            match &mut block.steps[position] {
                Step::Push(..) => return block.steps.insert(position, push.clone()),
                Step::Join { block, .. } => self.sink(unit, push, resume, block, try_leaves),
                _ => {}
            }
        }
        match &mut block.exit {
            Exit::Jump(target, value) if self.pops.contains(target) => {
                block.exit = Exit::Break(resume, std::mem::take(value))
            }
            Exit::Jump(target, operands) => match self.leaves.get(target).filter(|_| try_leaves) {
                Some(leaves) => {
                    let mut leaves = leaves.instantiate(unit, operands);
                    self.sink(unit, push, resume, &mut leaves, false);
                    block.continue_with(leaves);
                }
                None => block.steps.push(push.clone()),
            },
            exit => exit
                .blocks_mut()
                .into_iter()
                .for_each(|inner| self.sink(unit, push, resume, inner, try_leaves)),
        }
    }
}

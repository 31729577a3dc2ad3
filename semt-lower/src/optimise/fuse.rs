//! Fuses transitions, by partial inlining. An evaluator saves a continuation to evaluate a subterm,
//! and often that is a leaf, which resumes the continuation at once. So the callee's leaves are
//! tried in place, and the continuation is saved only if none applies.
//!
//! ```text
//! push Neg1()        join j0(val)
//! jump eval(a)         switch a
//!               =>       case Integer
//!                          break j0(a)
//!                        else
//!                          push Neg1()
//!                          jump eval(a)
//!                    ...what Neg1 does with val
//! ```
//!
//! A continuation is a frame on the stack, a record that the program passes along itself, or the
//! native frame of a recursive call.

use semt_core::collections::{Map, Set};
use semt_core::source::limits::Budget;
use semt_runtime::internal::Tag;

use crate::ir::*;

const LARGEST_LEAF: usize = 14;
const LARGEST_LEAVES: usize = 28;
const LARGEST_RESUMPTION: usize = 120;
/// How many continuations in a row are fused at one place.
const LONGEST_CHAIN: usize = 3;
/// A whole engine may grow by this much. It is a constant, since rustc's time is the price.
const BUDGET: Budget = Budget(3500);

/// A block with free locals.
#[derive(Clone)]
struct Template {
    parameters: Vec<Local>,
    block: Block,
}

impl Template {
    fn instantiate(&self, unit: &mut Unit, operands: &[Operand]) -> Block {
        unit.instantiate(self.block.clone(), &self.parameters, operands)
    }
}

/// A parameter of a function, by position.
type Parameter = (FunctionId, usize);

#[derive(Default)]
struct Fuser {
    pops: Set<FunctionId>,
    /// The leaves of a function are its arms that return, or that pop the stack.
    leaves: Map<FunctionId, Template>,
    /// The leaves for a parameter are the arms that only pass it to a function which switches on
    /// it.
    record_leaves: Map<Parameter, (Parameter, Template)>,
    /// The code that resumes each frame. It takes the frame's fields and then the value.
    resumptions: Map<FrameId, Template>,
    /// What a function does when the parameter that it switches on has a tag.
    record_resumptions: Map<(Parameter, Tag), Template>,
    budget: Budget,
}

pub(crate) fn run(unit: &mut Unit) {
    let reachable = unit.reachable();
    let pops = reachable.iter().copied().filter(|&id| unit.pops(id)).collect();
    let mut fuser = Fuser { pops, budget: BUDGET, ..Fuser::default() };
    let recursions = unit.recursions();
    for id in reachable {
        fuser.find_leaves(unit, id, |other| recursions.together(id, other));
        fuser.find_record_leaves(unit, id);
        fuser.find_resumptions(id, &unit.functions[id]);
    }
    unit.rewrite(|unit, _, body| fuser.all_blocks(unit, body, 0));
}

impl Function {
    /// The subject and the arms of the switch with which the function starts.
    fn opening(&self) -> Option<(Operand, &[(Test, Block)])> {
        match (&self.body.instructions[..], &self.body.terminator) {
            ([], Terminator::Switch { subject, arms, .. }) => Some((*subject, arms)),
            _ => None,
        }
    }

    fn inspected_parameter(&self) -> Option<usize> {
        let subject = self.opening()?.0.local()?;
        self.parameters.iter().position(|&parameter| parameter == subject)
    }

    /// Copies the opening switch with only its smallest leaves. All other cases jump to the
    /// function, `id`.
    fn leaves(&self, id: FunctionId, is_leaf: impl Fn(&Block) -> bool) -> Option<Template> {
        let (subject, arms) = self.opening()?;
        let pushes = |block: &Block| {
            block
                .instructions
                .iter()
                .any(|instruction| matches!(instruction, Instruction::Push(..)))
        };
        let is_small = |block: &Block| {
            block.busy_size() <= LARGEST_LEAF
                && !block.any(pushes)
                && !block.terminator.is_failure()
        };
        let mut arms: Vec<_> =
            arms.iter().filter(|arm| is_small(&arm.1) && is_leaf(&arm.1)).cloned().collect();
        arms.sort_by_cached_key(|arm| arm.1.busy_size());
        let mut room = Budget(LARGEST_LEAVES);
        arms.retain(|arm| room.spend(arm.1.busy_size()));
        let otherwise = Box::new(Terminator::Jump(id, operands_of(&self.parameters)).into());
        let parameters = self.parameters.clone();
        (!arms.is_empty()).then(|| Template {
            parameters,
            block: Terminator::Switch { subject, arms, otherwise }.into(),
        })
    }
}

/// A debug build gives every local a slot of its own, so there the leaves would only make each
/// native frame several times larger, and recursion that much shallower.
fn only_if_optimised(Template { parameters, block }: Template, function: FunctionId) -> Template {
    let otherwise = Box::new(Terminator::Jump(function, operands_of(&parameters)).into());
    let (subject, arms) = (Constant::Integer(0).into(), vec![(Test::Optimised, block)]);
    Template { parameters, block: Terminator::Switch { subject, arms, otherwise }.into() }
}

impl Fuser {
    fn find_leaves(
        &mut self,
        unit: &Unit,
        id: FunctionId,
        leads_back: impl Fn(FunctionId) -> bool,
    ) {
        let function = &unit.functions[id];
        let goes_on = |&(transfer, target): &(Transfer, FunctionId)| match function.uses_stack {
            true => transfer == Transfer::Jump && !self.pops.contains(&target),
            false => leads_back(target),
        };
        let recurses = |&(transfer, callee): &(Transfer, FunctionId)| {
            transfer == Transfer::Call && leads_back(callee)
        };
        if function.uses_stack || function.body.transfers().iter().any(recurses) {
            // Next to a call of something long, saving a continuation costs little.
            let is_long = |&(transfer, callee): &(Transfer, FunctionId)| {
                transfer == Transfer::Call && unit.functions[callee].body.busy_size() > LARGEST_LEAF
            };
            let leaves = function
                .leaves(id, |block| !block.transfers().iter().any(|it| goes_on(it) || is_long(it)));
            let guard =
                |leaves| if function.uses_stack { leaves } else { only_if_optimised(leaves, id) };
            self.leaves.extend(leaves.map(|leaves| (id, guard(leaves))));
        }
    }

    fn find_record_leaves(&mut self, unit: &Unit, id: FunctionId) {
        let function = &unit.functions[id];
        // This recognises a block that ends by handing a parameter over to be inspected, and has no
        // other use for it.
        let hands_over = |block: &Block| {
            let Terminator::Jump(target, operands) = &block.terminator else { return None };
            let inspected =
                unit.functions[*target].inspected_parameter().filter(|_| *target != id)?;
            let local = operands[inspected].local().filter(|&local| block.uses(local) == 1)?;
            let jumps = block
                .transfers()
                .into_iter()
                .filter(|transfer| transfer.0 == Transfer::Jump)
                .count();
            let own = function.parameters.iter().position(|&parameter| parameter == local)?;
            (jumps == 1 && Some(own) != function.inspected_parameter())
                .then_some((own, (*target, inspected)))
        };
        let Some((own, inspected)) =
            function.opening().and_then(|(_, arms)| arms.iter().find_map(|arm| hands_over(&arm.1)))
        else {
            return;
        };
        let leaves = function.leaves(id, |block| hands_over(block) == Some((own, inspected)));
        self.record_leaves.extend(leaves.map(|leaves| ((id, own), (inspected, leaves))));
    }

    fn find_resumptions(&mut self, id: FunctionId, function: &Function) {
        let template = |fields: &[Local], block: &Block| {
            let parameters = || [fields, &function.parameters].concat();
            (block.busy_size() <= LARGEST_RESUMPTION)
                .then(|| Template { parameters: parameters(), block: block.clone() })
        };
        if let Terminator::Pop(resumptions) = &function.body.terminator {
            self.resumptions.extend(
                resumptions.iter().filter_map(|it| it.frame.zip(template(&it.fields, &it.block))),
            );
        } else if let Some((position, (_, arms))) =
            function.inspected_parameter().zip(function.opening())
        {
            self.record_resumptions.extend(arms.iter().filter_map(|(test, block)| match *test {
                Test::Tag { tag, .. } => Some((((id, position), tag), template(&[], block)?)),
                Test::Is(_) | Test::Optimised => None,
            }));
        }
    }

    fn all_blocks(&mut self, unit: &mut Unit, body: &mut Block, chain: usize) {
        body.walk_mut(&mut |block| {
            for position in (0..block.instructions.len()).rev() {
                match block.instructions[position] {
                    Instruction::Let(result, Operation::Call(callee, ref operands))
                        if !unit.functions[callee].uses_stack =>
                    {
                        if let Some(leaves) =
                            self.leaves.get(&callee).filter(|it| self.budget.spend(it.block.size()))
                        {
                            let leaves = leaves.instantiate(unit, operands);
                            block.instructions[position] = unit.returning_to(result, leaves);
                        }
                    }
                    _ if chain == LONGEST_CHAIN => {}
                    Instruction::Push(..) => self.push(unit, block, position, chain),
                    Instruction::Let(_, Operation::Record { .. })
                        if position + 1 == block.instructions.len() =>
                    {
                        self.record(unit, block, chain)
                    }
                    _ => {}
                }
            }
        });
    }

    /// Fuses the record that a block builds last, if it is the continuation of the block's jump.
    fn record(&mut self, unit: &mut Unit, block: &mut Block, chain: usize) {
        let (
            Some(Instruction::Let(record, build @ Operation::Record { tag, .. })),
            Terminator::Jump(target, operands),
        ) = (block.instructions.last(), &block.terminator)
        else {
            return;
        };
        let mut positions =
            (0..operands.len()).filter(|&position| operands[position].local() == Some(*record));
        let (Some(position), None) = (positions.next(), positions.next()) else { return };
        let Some((inspected, leaves)) = self.record_leaves.get(&(*target, position)) else {
            return;
        };
        let Some(resumption) = self.record_resumptions.get(&(*inspected, *tag)) else { return };
        if !self.budget.spend(leaves.block.size() + resumption.block.size()) {
            return;
        }
        let (id, build, mut leaves) =
            (unit.joins.push(()), build.clone(), leaves.instantiate(unit, operands));
        let mut ways = leaves.terminator.blocks_mut();
        ways.pop().expect("a switch has a default").instructions.extend(block.instructions.pop());
        for leaf in ways {
            let mut others = leaf.terminator.operands().to_vec();
            others.remove(inspected.1);
            leaf.terminator = Terminator::Break(id, others);
        }
        // The resumption takes the record apart at once, so `simplify` will not build it.
        let mut results: Vec<Local> =
            resumption.parameters.iter().map(|&it| unit.copy_of(it)).collect();
        let mut resumed = resumption.instantiate(unit, &operands_of(&results));
        let rebuilt = Instruction::Let(results.remove(inspected.1), build);
        self.all_blocks(unit, &mut resumed, chain + 1);
        block.instructions.extend([Instruction::Join { id, results, block: leaves }, rebuilt]);
        block.continue_with(resumed);
    }

    fn push(&mut self, unit: &mut Unit, block: &mut Block, position: usize, chain: usize) {
        let push = block.instructions[position].clone();
        let Instruction::Push(frame, fields) = &push else { return };
        let Some(resumption) =
            self.resumptions.get(frame).filter(|it| it.block.size() < self.budget.0).cloned()
        else {
            return;
        };
        let mut rest = Block {
            instructions: block.instructions[position + 1..].to_vec(),
            terminator: block.terminator.clone(),
        };
        let (id, size_before) = (unit.joins.push(()), rest.size());
        self.sink(unit, &push, id, &mut rest, true);
        let resumes = rest
            .any(|inner| matches!(inner.terminator, Terminator::Break(target, _) if target == id));
        if !resumes || !self.budget.spend(rest.size() - size_before + resumption.block.size()) {
            return;
        }
        let value = unit.local("val");
        let mut resumed = resumption.instantiate(unit, &[&fields[..], &[value.into()]].concat());
        self.all_blocks(unit, &mut resumed, chain + 1);
        block.instructions.truncate(position);
        block.instructions.push(Instruction::Join { id, results: vec![value], block: rest });
        block.continue_with(resumed);
    }

    /// Moves `push` down each path of `block` until something needs the frame. A path that would
    /// only pop it breaks to `resume` instead.
    fn sink(
        &self,
        unit: &mut Unit,
        push: &Instruction,
        resume: JoinId,
        block: &mut Block,
        try_leaves: bool,
    ) {
        for position in 0..block.instructions.len() {
            match &mut block.instructions[position] {
                Instruction::Push(..) => return block.instructions.insert(position, push.clone()),
                Instruction::Join { block, .. } => self.sink(unit, push, resume, block, try_leaves),
                _ => {}
            }
        }
        match &mut block.terminator {
            Terminator::Jump(target, value) if self.pops.contains(target) => {
                block.terminator = Terminator::Break(resume, std::mem::take(value))
            }
            Terminator::Jump(target, operands) => {
                match self.leaves.get(target).filter(|_| try_leaves) {
                    Some(leaves) => {
                        let mut leaves = leaves.instantiate(unit, operands);
                        self.sink(unit, push, resume, &mut leaves, false);
                        block.continue_with(leaves);
                    }
                    None => block.instructions.push(push.clone()),
                }
            }
            terminator => terminator
                .blocks_mut()
                .into_iter()
                .for_each(|inner| self.sink(unit, push, resume, inner, try_leaves)),
        }
    }
}

//! Jump threading: skips the blocks that do nothing, and merges switches.

use semt_core::collections::Map;
use semt_core::ir::components::Components;

use super::Graph;
use super::blocks::*;
use super::dead_code::UseCounts;
use crate::domain::values::ValueId;

/// Replaces a jump to a block without instructions by that block's terminator.
pub(super) fn thread_jumps(graph: &mut Graph, uses: UseCounts) {
    let (order, arrivals) = (graph.reachable(), graph.arrivals());
    let cycles = Components::new(&order, |id| graph.blocks[id].successors().collect());
    let mut threader = Threader { blocks: &mut graph.blocks, uses, arrivals, cycles };
    for id in order {
        threader.thread(id);
        threader.call_in_tail(id);
        threader.hand_on_title(id);
    }
}

struct Threader<'g> {
    blocks: &'g mut Blocks,
    uses: UseCounts,
    arrivals: Map<BlockId, usize>,
    cycles: Components<BlockId>,
}

impl Threader<'_> {
    fn thread(&mut self, id: BlockId) {
        let Terminator::Jump(target, bindings) = &self.blocks[id].terminator else { return };
        let BasicBlock { instructions, terminator, .. } = &self.blocks[*target];
        if *target == id
            || !instructions.is_empty()
            || matches!(terminator, Terminator::Switch(_) | Terminator::Fun(..))
        {
            return;
        }
        let mut used_there = UseCounts::default();
        terminator
            .operands()
            .into_iter()
            .for_each(|operand| *used_there.entry(operand).or_default() += 1);
        // Later blocks may use a parameter too, and then the jump that binds it must stay.
        if bindings
            .iter()
            .any(|(parameter, _)| self.uses.get(parameter) != used_there.get(parameter))
        {
            return;
        }
        let (mut terminator, given) =
            (terminator.clone(), Map::<ValueId, ValueId>::from_iter(bindings.iter().copied()));
        let others = self.arrivals.entry(*target).or_insert(1);
        *others -= 1;
        let is_copy = *others > 0;
        if let Terminator::Jump(next, _) = terminator {
            *self.arrivals.entry(next).or_default() += usize::from(is_copy);
        }
        for operand in terminator.operands_mut() {
            let passed = given.get(operand);
            *operand = passed.copied().unwrap_or(*operand);
            *self.uses.entry(*operand).or_default() += usize::from(is_copy || passed.is_some());
        }
        given.values().for_each(|&operand| *self.uses.entry(operand).or_insert(1) -= 1);
        self.blocks[id].terminator = terminator;
    }

    fn call_in_tail(&mut self, id: BlockId) {
        let BasicBlock { instructions, terminator: Terminator::Return(value), .. } =
            &mut self.blocks[id]
        else {
            return;
        };
        let Some(&Instruction { operation: Operation::Call(callee), result, .. }) =
            instructions.last()
        else {
            return;
        };
        if result == *value && !self.cycles.together(id, callee) {
            instructions.pop();
            let BasicBlock { instructions, terminator, .. } =
                std::mem::take(&mut self.blocks[callee]);
            self.blocks[id].instructions.extend(instructions);
            self.blocks[id].terminator = terminator;
        }
    }

    /// Moves the name of a function to the block at which its work starts.
    fn hand_on_title(&mut self, id: BlockId) {
        if let BasicBlock { instructions, terminator: Terminator::Jump(target, _), title, .. } =
            &self.blocks[id]
            && let Some(
                title @ Title {
                    subject: Subject::Closure(_) | Subject::Name(_),
                    purpose: Purpose::Begin,
                    ..
                },
            ) = *title
            && instructions.is_empty()
        {
            let target = *target;
            self.blocks[target].title = Some(title);
        }
    }
}

/// Merges the switches that test the same operand in turn.
pub(super) fn gather_arms(graph: &mut Graph) {
    let (order, arrivals) = (graph.reachable(), graph.arrivals());
    let blocks = &mut graph.blocks;
    for id in order.into_iter().rev() {
        while let Terminator::Switch(Switch { subject, arms, .. }) = &blocks[id].terminator
            && let Some(&Arm { case: Case::Otherwise, block, .. }) = arms.last()
            && let Some(next) = next_switch(blocks, block, &arrivals)
            && matches!(&blocks[next].terminator, Terminator::Switch(later) if later.subject == *subject)
        {
            let later = std::mem::take(&mut blocks[next].terminator);
            if let (Terminator::Switch(switch), Terminator::Switch(later)) =
                (&mut blocks[id].terminator, later)
            {
                switch.arms.pop();
                switch.arms.extend(later.arms);
                // Only the later switch can fail, so a fault must name its place.
                switch.label = later.label;
            }
        }
    }
}

/// Makes a function of the body of each `fun` that has a name in the object program.
pub(super) fn name_bodies(graph: &mut Graph) {
    let arrivals = graph.arrivals();
    for id in graph.reachable() {
        let BasicBlock { terminator: Terminator::Fun(_, _, body), title: Some(title), .. } =
            graph.blocks[id]
        else {
            continue;
        };
        let start = first_busy(&graph.blocks, body, &arrivals);
        let BasicBlock { instructions, terminator, .. } = &graph.blocks[start];
        let is_named = matches!(title.subject, Subject::Closure(it) if graph.values.closure_name(it).is_some());
        if is_named && (!instructions.is_empty() || matches!(terminator, Terminator::Switch(_))) {
            graph.blocks[start].title = Some(Title { purpose: Purpose::Body, ..title });
            let call = graph.blocks.push(BasicBlock {
                terminator: Terminator::Jump(start, Vec::new()),
                ..BasicBlock::default()
            });
            if let Terminator::Fun(_, _, body) = &mut graph.blocks[id].terminator {
                *body = call;
            }
        }
    }
}

/// Follows jumps from empty blocks, for as long as nothing else leads to their targets.
fn first_busy(blocks: &Blocks, mut id: BlockId, arrivals: &Map<BlockId, usize>) -> BlockId {
    while let BasicBlock { instructions, terminator: Terminator::Jump(target, bindings), .. } =
        &blocks[id]
        && instructions.is_empty()
        && bindings.is_empty()
        && arrivals[target] == 1
    {
        id = *target;
    }
    id
}

/// Gives the block whose switch is the first thing that this block does, if nothing else leads
/// there.
pub(super) fn next_switch(
    blocks: &Blocks,
    id: BlockId,
    arrivals: &Map<BlockId, usize>,
) -> Option<BlockId> {
    Some(first_busy(blocks, id, arrivals)).filter(|&id| {
        blocks[id].instructions.is_empty() && matches!(blocks[id].terminator, Terminator::Switch(_))
    })
}

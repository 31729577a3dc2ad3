//! The control-flow graph of a residual program, and the order of the passes over it.

use semt_core::collections::{Map, Set};
use semt_core::ir::Id;

use super::blocks::{BlockId, Blocks, Input, Terminator};
use super::{arity_raising, dead_code, jump_threading};
use crate::attempts::Job;
use crate::domain::values::{ValueId, Values};

/// The result of driving: basic blocks, and the abstract values that are their operands.
pub(crate) struct Graph {
    pub(super) values: Values,
    pub(crate) blocks: Blocks,
    pub(super) entry: BlockId,
    /// These stand for the dynamic parameters of `main`.
    pub(super) parameters: Vec<ValueId>,
    /// These are gathered from the reachable blocks before any pass can skip a block.
    pub(crate) inputs: Vec<Input>,
}

impl Graph {
    pub(crate) fn new(
        values: Values,
        blocks: Blocks,
        entry: BlockId,
        parameters: Vec<ValueId>,
    ) -> Self {
        let graph = Self { values, blocks, entry, parameters, inputs: Vec::new() };
        let blocks = graph.reachable().into_iter().rev().map(|id| &graph.blocks[id]);
        Self { inputs: blocks.flat_map(|block| &block.inputs).copied().collect(), ..graph }
    }

    /// Runs the passes. Dead code is eliminated before each other pass, which needs its count of uses.
    pub(crate) fn optimise(&mut self, Job { evaluator, policy, .. }: Job<'_>) {
        self.order_parameters();
        let endless = &self.endless();
        for _ in 0..policy.cleaning_rounds {
            let uses = dead_code::eliminate(self, evaluator, endless);
            jump_threading::thread_jumps(self, uses);
        }
        let uses = dead_code::eliminate(self, evaluator, endless);
        arity_raising::raise_arities(self, evaluator, &uses);
        jump_threading::gather_arms(self);
        dead_code::eliminate(self, evaluator, endless);
        jump_threading::name_bodies(self);
    }

    /// Puts the bindings of all jumps to a block in the order of the first such jump.
    fn order_parameters(&mut self) {
        let mut ranks = Map::default();
        for id in self.reachable() {
            let Terminator::Jump(_, bindings) = &mut self.blocks[id].terminator else { continue };
            for (rank, binding) in bindings.iter().enumerate() {
                ranks.entry(binding.0).or_insert(rank);
            }
            bindings.sort_by_key(|binding| (ranks[&binding.0], binding.0));
        }
    }

    /// Lists the blocks that the entry leads to, in postorder.
    pub(crate) fn reachable(&self) -> Vec<BlockId> {
        let (mut order, mut seen) = (Vec::new(), vec![false; self.blocks.len()]);
        let mut open = vec![(self.entry, false)];
        while let Some((id, is_finished)) = open.pop() {
            if is_finished {
                order.push(id);
            } else if !std::mem::replace(&mut seen[id.index()], true) {
                open.push((id, true));
                open.extend(self.blocks[id].successors().map(|next| (next, false)));
            }
        }
        order
    }

    /// Finds the blocks from which every way ends in an error or a fault.
    pub(super) fn failing(&self) -> Set<BlockId> {
        let mut failing = Set::default();
        for id in self.reachable() {
            let fails = match &self.blocks[id].terminator {
                Terminator::Error(..) | Terminator::Fault(..) => true,
                Terminator::Jump(target, _) => failing.contains(target),
                Terminator::Switch(switch) => {
                    switch.arms.iter().all(|arm| failing.contains(&arm.block))
                }
                _ => false,
            };
            failing.extend(fails.then_some(id));
        }
        failing
    }

    /// Finds the blocks from which no way returns, and which are not sure to fail.
    fn endless(&self) -> Set<BlockId> {
        let (mut endless, mut sources, mut returning) =
            (Set::default(), Map::<_, Vec<_>>::default(), Vec::new());
        for id in self.reachable() {
            endless.insert(id);
            match &self.blocks[id].terminator {
                Terminator::Jump(target, _) => sources.entry(*target).or_default().push(id),
                Terminator::Switch(switch) => switch
                    .arms
                    .iter()
                    .for_each(|arm| sources.entry(arm.block).or_default().push(id)),
                Terminator::Error(..) | Terminator::Fault(..) => {}
                _ => returning.push(id),
            }
        }
        while let Some(id) = returning.pop() {
            endless.remove(&id);
            returning.extend(sources.remove(&id).unwrap_or_default());
        }
        &endless - &self.failing()
    }

    /// Counts the reachable blocks and their instructions.
    pub(crate) fn size(&self) -> usize {
        self.reachable().into_iter().map(|id| 1 + self.blocks[id].instructions.len()).sum()
    }

    /// Counts the jumps that lead to each block.
    pub(super) fn arrivals(&self) -> Map<BlockId, usize> {
        let mut arrivals = Map::default();
        for id in self.reachable() {
            if let Terminator::Jump(target, _) = self.blocks[id].terminator {
                *arrivals.entry(target).or_default() += 1;
            }
        }
        arrivals
    }
}

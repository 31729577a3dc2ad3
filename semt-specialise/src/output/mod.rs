//! From the graph of pieces to a program that people can read.

mod forwarding;
mod guard;
mod nesting;
mod pruning;
mod spelling;
mod spreading;
mod titles;
mod transcription;
mod writer;

pub(super) use spelling::shorten;
pub(super) use writer::Writer;

use semt_core::collections::{Map, Set};
use semt_core::ir::Id;

use super::Evaluator;
use super::pieces::{End, PieceId};
use super::specialiser::Graph;

impl Graph {
    pub(super) fn tidy(&mut self, evaluator: &Evaluator<'_>) {
        self.order_parameters();
        let endless = &self.endless();
        // Each round bares more for the next, and two leave little.
        for _ in 0..2 {
            let uses = pruning::prune(self, evaluator, endless);
            forwarding::forward_jumps(self, uses);
        }
        let uses = pruning::prune(self, evaluator, endless);
        spreading::spread_lists(self, evaluator, &uses);
        forwarding::gather_arms(self);
        pruning::prune(self, evaluator, endless);
        forwarding::name_bodies(self);
    }

    /// Puts the bindings of all jumps to a piece in the order of the first.
    fn order_parameters(&mut self) {
        let mut ranks = Map::default();
        for id in self.reachable() {
            let End::Jump(_, bindings) = &mut self.pieces[id].end else { continue };
            for (rank, binding) in bindings.iter().enumerate() {
                ranks.entry(binding.0).or_insert(rank);
            }
            bindings.sort_by_key(|binding| (ranks[&binding.0], binding.0));
        }
    }

    /// The pieces that the entry leads to. But for cycles, each comes after its successors.
    pub(super) fn reachable(&self) -> Vec<PieceId> {
        let (mut order, mut seen) = (Vec::new(), vec![false; self.pieces.len()]);
        let mut open = vec![(self.entry, false)];
        while let Some((id, is_finished)) = open.pop() {
            if is_finished {
                order.push(id);
            } else if !std::mem::replace(&mut seen[id.index()], true) {
                open.push((id, true));
                open.extend(self.pieces[id].successors().map(|next| (next, false)));
            }
        }
        order
    }

    /// The pieces from which every way ends in an error or a fault.
    fn failing(&self) -> Set<PieceId> {
        let mut failing = Set::default();
        for id in self.reachable() {
            let fails = match &self.pieces[id].end {
                End::Error(..) | End::Fault(..) => true,
                End::Jump(target, _) => failing.contains(target),
                End::Switch(switch) => switch.arms.iter().all(|arm| failing.contains(&arm.piece)),
                _ => false,
            };
            failing.extend(fails.then_some(id));
        }
        failing
    }

    /// The others from which no way returns.
    fn endless(&self) -> Set<PieceId> {
        let (mut endless, mut sources, mut returning) =
            (Set::default(), Map::<_, Vec<_>>::default(), Vec::new());
        for id in self.reachable() {
            endless.insert(id);
            match &self.pieces[id].end {
                End::Jump(target, _) => sources.entry(*target).or_default().push(id),
                End::Switch(switch) => switch
                    .arms
                    .iter()
                    .for_each(|arm| sources.entry(arm.piece).or_default().push(id)),
                End::Error(..) | End::Fault(..) => {}
                _ => returning.push(id),
            }
        }
        while let Some(id) = returning.pop() {
            endless.remove(&id);
            returning.extend(sources.remove(&id).unwrap_or_default());
        }
        &endless - &self.failing()
    }

    /// Its number of pieces and steps.
    pub(super) fn size(&self) -> usize {
        self.reachable().into_iter().map(|id| 1 + self.pieces[id].steps.len()).sum()
    }

    /// How many jumps lead to each piece.
    fn arrivals(&self) -> Map<PieceId, usize> {
        let mut arrivals = Map::default();
        for id in self.reachable() {
            if let End::Jump(target, _) = self.pieces[id].end {
                *arrivals.entry(target).or_default() += 1;
            }
        }
        arrivals
    }
}

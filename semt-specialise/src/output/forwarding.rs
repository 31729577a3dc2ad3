//! Skips the pieces that do nothing.

use semt_core::collections::Map;
use semt_core::ir::components::Components;

use super::pruning::Uses;
use crate::pieces::*;
use crate::shape::Shape;
use crate::specialiser::Graph;

/// Replaces a jump to a piece that only leaves again by that piece's end.
pub(super) fn forward_jumps(graph: &mut Graph, uses: Uses) {
    let (order, arrivals) = (graph.reachable(), graph.arrivals());
    let cycles = Components::new(&order, |id| graph.pieces[id].successors().collect());
    let mut forwarder = Forwarder { pieces: &mut graph.pieces, uses, arrivals, cycles };
    for id in order {
        forwarder.forward(id);
        forwarder.call_in_tail(id);
        forwarder.hand_on_title(id);
    }
}

struct Forwarder<'g> {
    pieces: &'g mut Pieces,
    uses: Uses,
    arrivals: Map<PieceId, usize>,
    cycles: Components<PieceId>,
}

impl Forwarder<'_> {
    fn forward(&mut self, id: PieceId) {
        let End::Jump(target, bindings) = &self.pieces[id].end else { return };
        let Piece { steps, end, .. } = &self.pieces[*target];
        if *target == id || !steps.is_empty() || matches!(end, End::Switch(_) | End::Fun(..)) {
            return;
        }
        let mut used_there = Uses::default();
        end.operands().into_iter().for_each(|operand| *used_there.entry(operand).or_default() += 1);
        // Pieces further on may use a parameter too, and then it must be bound.
        if bindings
            .iter()
            .any(|(parameter, _)| self.uses.get(parameter) != used_there.get(parameter))
        {
            return;
        }
        let (mut end, given) =
            (end.clone(), Map::<Shape, Shape>::from_iter(bindings.iter().copied()));
        let others = self.arrivals.entry(*target).or_insert(1);
        *others -= 1;
        let is_copy = *others > 0;
        if let End::Jump(next, _) = end {
            *self.arrivals.entry(next).or_default() += usize::from(is_copy);
        }
        for operand in end.operands_mut() {
            let passed = given.get(operand);
            *operand = passed.copied().unwrap_or(*operand);
            *self.uses.entry(*operand).or_default() += usize::from(is_copy || passed.is_some());
        }
        given.values().for_each(|&operand| *self.uses.entry(operand).or_insert(1) -= 1);
        self.pieces[id].end = end;
    }

    fn call_in_tail(&mut self, id: PieceId) {
        let Piece { steps, end: End::Return(value), .. } = &mut self.pieces[id] else { return };
        let Some(&Step { operation: Operation::Call(callee), result, .. }) = steps.last() else {
            return;
        };
        if result == *value && !self.cycles.together(id, callee) {
            steps.pop();
            let Piece { steps, end, .. } = std::mem::take(&mut self.pieces[callee]);
            self.pieces[id].steps.extend(steps);
            self.pieces[id].end = end;
        }
    }

    /// The name of a function goes to the piece at which its work starts.
    fn hand_on_title(&mut self, id: PieceId) {
        if let Piece { steps, end: End::Jump(target, _), title } = &self.pieces[id]
            && let Some(
                title @ Title {
                    subject: Subject::Closure(_) | Subject::Name(_),
                    purpose: Purpose::Begin,
                    ..
                },
            ) = *title
            && steps.is_empty()
        {
            let target = *target;
            self.pieces[target].title = Some(title);
        }
    }
}

/// Makes one switch of those that test the same operand in turn.
pub(super) fn gather_arms(graph: &mut Graph) {
    let (order, arrivals) = (graph.reachable(), graph.arrivals());
    let pieces = &mut graph.pieces;
    for id in order.into_iter().rev() {
        while let End::Switch(Switch { subject, arms, .. }) = &pieces[id].end
            && let Some(&Arm { case: Case::Otherwise, piece, .. }) = arms.last()
            && let Some(next) = next_switch(pieces, piece, &arrivals)
            && matches!(&pieces[next].end, End::Switch(later) if later.subject == *subject)
        {
            let later = std::mem::take(&mut pieces[next].end);
            if let (End::Switch(switch), End::Switch(later)) = (&mut pieces[id].end, later) {
                switch.arms.pop();
                switch.arms.extend(later.arms);
                // Only the later one can fail.
                switch.label = later.label;
                switch.remark = switch.remark.or(later.remark);
            }
        }
    }
}

/// Makes a function of the body of each `fun` that has a name in the object program.
pub(super) fn name_bodies(graph: &mut Graph) {
    let arrivals = graph.arrivals();
    for id in graph.reachable() {
        let Piece { end: End::Fun(_, _, body), title: Some(title), .. } = graph.pieces[id] else {
            continue;
        };
        let start = first_busy(&graph.pieces, body, &arrivals);
        let Piece { steps, end, .. } = &graph.pieces[start];
        let is_named = matches!(title.subject, Subject::Closure(it) if graph.shapes.closure_name(it).is_some());
        if is_named && (!steps.is_empty() || matches!(end, End::Switch(_))) {
            graph.pieces[start].title = Some(Title { purpose: Purpose::Body, ..title });
            let call =
                graph.pieces.push(Piece { end: End::Jump(start, Vec::new()), ..Piece::default() });
            if let End::Fun(_, _, body) = &mut graph.pieces[id].end {
                *body = call;
            }
        }
    }
}

/// Skips the pieces that only jump to one that nothing else leads to.
fn first_busy(pieces: &Pieces, mut id: PieceId, arrivals: &Map<PieceId, usize>) -> PieceId {
    while let Piece { steps, end: End::Jump(target, bindings), .. } = &pieces[id]
        && steps.is_empty()
        && bindings.is_empty()
        && arrivals[target] == 1
    {
        id = *target;
    }
    id
}

/// The piece that ends in the switch with which this one starts, if nothing else leads there.
pub(super) fn next_switch(
    pieces: &Pieces,
    id: PieceId,
    arrivals: &Map<PieceId, usize>,
) -> Option<PieceId> {
    Some(first_busy(pieces, id, arrivals))
        .filter(|&id| pieces[id].steps.is_empty() && matches!(pieces[id].end, End::Switch(_)))
}

//! Drops the steps, parameters, fields and arms that nothing needs.

use semt_core::collections::{Map, Set};
use semt_core::ir::{Record, RecordId, RecordRole};

use crate::Evaluator;
use crate::knowledge::Test;
use crate::pieces::*;
use crate::shape::Shape;
use crate::specialiser::Graph;

/// How often each operand is used.
pub(super) type Uses = Map<Shape, usize>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Need {
    Operand(Shape),
    Piece(PieceId),
    Record(RecordId),
    Variant(PieceId),
    Field(PieceId, usize),
}

#[derive(Default)]
struct Demand {
    met: Set<Need>,
    pending: Vec<Need>,
    /// What is needed too if this is.
    implied: Map<Need, Vec<Need>>,
}

/// What a loop among the `endless` pieces gathers is kept, since running out of memory is its only end.
pub(super) fn prune(graph: &mut Graph, evaluator: &Evaluator<'_>, endless: &Set<PieceId>) -> Uses {
    let (mut demand, mut uses, mut visited) = (Demand::default(), Uses::default(), Vec::new());
    // No step shows that these exist.
    let records = evaluator.program.symbols.records.iter();
    let is_given = |(id, record): &(RecordId, &Record)| {
        evaluator.roles.foreign.contains(id)
            || record.fields.is_empty()
            || !matches!(record.role, RecordRole::Declared | RecordRole::Raised)
    };
    demand.met.extend(records.filter(is_given).map(|it| Need::Record(it.0)));
    demand.pending.push(Need::Piece(graph.entry));
    while let Some(need) = demand.pending.pop() {
        if let Need::Operand(operand) = need {
            *uses.entry(operand).or_default() += 1;
        }
        if demand.met.insert(need) {
            demand.pending.extend(demand.implied.remove(&need).unwrap_or_default());
            if let Need::Piece(id) = need {
                demand.survey(&graph.pieces, id, endless);
                visited.push(id);
            }
        }
    }
    for id in visited {
        adopt_place_of_fault(&mut graph.pieces, id);
        demand.sweep(&mut graph.pieces[id]);
    }
    uses
}

/// A last arm that only faults is dropped, so the switch itself must fault at that place.
fn adopt_place_of_fault(pieces: &mut Pieces, id: PieceId) {
    if let End::Switch(Switch { arms, .. }) = &pieces[id].end
        && let Some(&Arm { case: Case::Otherwise, piece, .. }) = arms.last()
        && let End::Fault(place, ..) = pieces[piece].end
        && let End::Switch(switch) = &mut pieces[id].end
    {
        switch.label = place;
    }
}

impl Step {
    /// What it is needed for, unless it always is.
    fn purpose(&self) -> Option<Need> {
        match self.effect {
            Needed::Never => Some(Need::Operand(self.result)),
            Needed::Fills(cell) => Some(Need::Operand(cell)),
            Needed::Always | Needed::Awaited => None,
        }
    }
}

impl Demand {
    fn require(&mut self, condition: Option<Need>, need: Need) {
        match condition.filter(|condition| !self.met.contains(condition)) {
            Some(condition) => self.implied.entry(condition).or_default().push(need),
            None => self.pending.push(need),
        }
    }

    fn survey(&mut self, pieces: &Pieces, id: PieceId, endless: &Set<PieceId>) {
        for step in &pieces[id].steps {
            step.operation
                .operands()
                .for_each(|it| self.require(step.purpose(), Need::Operand(it)));
            match step.operation {
                Operation::Call(callee) => self.require(step.purpose(), Need::Piece(callee)),
                Operation::Record(record, _) => self.require(step.purpose(), Need::Record(record)),
                Operation::Apply(..) => {}
            }
        }
        match &pieces[id].end {
            End::Jump(target, bindings) => {
                self.pending.push(Need::Piece(*target));
                for &(parameter, operand) in bindings {
                    self.require(Some(Need::Operand(parameter)), Need::Operand(operand));
                    self.pending
                        .extend(endless.contains(target).then_some(Need::Operand(parameter)));
                }
            }
            End::Pack(variant, _, fields) => {
                self.pending.push(Need::Variant(*variant));
                for (position, &field) in fields.iter().enumerate() {
                    self.require(Some(Need::Field(*variant, position)), Need::Operand(field));
                }
            }
            End::Switch(switch) => {
                self.pending.push(Need::Operand(switch.subject));
                switch.arms.iter().for_each(|arm| self.survey_arm(arm, &pieces[arm.piece]));
            }
            End::Fun(_, _, body) => self.pending.push(Need::Piece(*body)),
            other => self.pending.extend(other.operands().into_iter().map(Need::Operand)),
        }
    }

    fn survey_arm(&mut self, arm: &Arm, piece: &Piece) {
        match (arm.case, &piece.end) {
            (_, End::Open) => {}
            (Case::Otherwise, End::Fault(..)) if piece.steps.is_empty() => {}
            (Case::Variant(variant, _), _) => {
                self.require(Some(Need::Variant(variant)), Need::Piece(arm.piece));
                for (position, &field) in arm.fields.iter().enumerate() {
                    self.require(Some(Need::Operand(field)), Need::Field(variant, position));
                }
            }
            (Case::Passes(Test::Record(record)), _) => {
                self.require(Some(Need::Record(record)), Need::Piece(arm.piece));
            }
            _ => self.pending.push(Need::Piece(arm.piece)),
        }
    }

    fn sweep(&self, piece: &mut Piece) {
        let keep_fields = |variant: PieceId, fields: &mut Vec<Shape>| {
            let mut positions = 0..;
            fields.retain(|_| {
                positions.next().is_some_and(|it| self.met.contains(&Need::Field(variant, it)))
            });
        };
        piece.steps.retain(|step| step.purpose().is_none_or(|need| self.met.contains(&need)));
        match &mut piece.end {
            End::Jump(_, bindings) => {
                bindings.retain(|binding| self.met.contains(&Need::Operand(binding.0)));
            }
            End::Pack(variant, _, fields) => keep_fields(*variant, fields),
            End::Switch(Switch { arms, .. }) => {
                arms.retain(|arm| self.met.contains(&Need::Piece(arm.piece)));
                for arm in &mut *arms {
                    if let Case::Variant(variant, _) = arm.case {
                        keep_fields(variant, &mut arm.fields);
                    }
                }
                if let [Arm { case: Case::Otherwise, piece: only, .. }] = arms[..] {
                    piece.end = End::Jump(only, Vec::new());
                }
            }
            _ => {}
        }
    }
}

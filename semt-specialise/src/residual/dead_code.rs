//! Dead code elimination: marks and sweeps the instructions, parameters, fields and arms that
//! nothing needs.

use semt_core::collections::{Map, Set};
use semt_core::ir::{Record, RecordId, RecordRole};

use super::Graph;
use super::blocks::*;
use crate::binding_time::Evaluator;
use crate::domain::facts::Test;
use crate::domain::values::ValueId;

/// The number of uses of each operand.
pub(super) type UseCounts = Map<ValueId, usize>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Need {
    Operand(ValueId),
    BasicBlock(BlockId),
    Record(RecordId),
    Constructor(BlockId),
    Field(BlockId, usize),
}

#[derive(Default)]
struct Demand {
    met: Set<Need>,
    pending: Vec<Need>,
    /// If a key comes to be needed, so do its values.
    implied: Map<Need, Vec<Need>>,
}

/// Removes dead code, and counts the uses in what is left. The parameters of `endless` blocks are
/// kept, since running out of memory may be the only end of such a loop.
pub(super) fn eliminate(
    graph: &mut Graph,
    evaluator: &Evaluator<'_>,
    endless: &Set<BlockId>,
) -> UseCounts {
    let (mut demand, mut uses, mut visited) = (Demand::default(), UseCounts::default(), Vec::new());
    // These records can exist although no instruction builds them.
    let records = evaluator.program.symbols.records.iter();
    let is_given = |(id, record): &(RecordId, &Record)| {
        evaluator.classes.foreign.contains(id)
            || record.fields.is_empty()
            || !matches!(record.role, RecordRole::Declared | RecordRole::Raised)
    };
    demand.met.extend(records.filter(is_given).map(|it| Need::Record(it.0)));
    demand.pending.push(Need::BasicBlock(graph.entry));
    while let Some(need) = demand.pending.pop() {
        if let Need::Operand(operand) = need {
            *uses.entry(operand).or_default() += 1;
        }
        if demand.met.insert(need) {
            demand.pending.extend(demand.implied.remove(&need).unwrap_or_default());
            if let Need::BasicBlock(id) = need {
                demand.survey(&graph.blocks, id, endless);
                visited.push(id);
            }
        }
    }
    for id in visited {
        adopt_label_of_fault(&mut graph.blocks, id);
        demand.sweep(&mut graph.blocks[id]);
    }
    uses
}

/// Gives a switch the label of its last arm if that only faults. The arm is dropped, so the switch
/// itself must fault there.
fn adopt_label_of_fault(blocks: &mut Blocks, id: BlockId) {
    if let Terminator::Switch(Switch { arms, .. }) = &blocks[id].terminator
        && let Some(&Arm { case: Case::Otherwise, block, .. }) = arms.last()
        && let Terminator::Fault(label, ..) = blocks[block].terminator
        && let Terminator::Switch(switch) = &mut blocks[id].terminator
    {
        switch.label = label;
    }
}

impl Instruction {
    /// Gives the need that keeps the instruction alive, or `None` if it always is.
    fn purpose(&self) -> Option<Need> {
        match self.effect {
            Needed::Never => Some(Need::Operand(self.result)),
            Needed::Fills(object) => Some(Need::Operand(object)),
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

    fn survey(&mut self, blocks: &Blocks, id: BlockId, endless: &Set<BlockId>) {
        for instruction in &blocks[id].instructions {
            instruction
                .operation
                .operands()
                .for_each(|it| self.require(instruction.purpose(), Need::Operand(it)));
            match instruction.operation {
                Operation::Call(callee) => {
                    self.require(instruction.purpose(), Need::BasicBlock(callee))
                }
                Operation::Record(record, _) => {
                    self.require(instruction.purpose(), Need::Record(record))
                }
                Operation::Apply(..) => {}
            }
        }
        match &blocks[id].terminator {
            Terminator::Jump(target, bindings) => {
                self.pending.push(Need::BasicBlock(*target));
                for &(parameter, operand) in bindings {
                    self.require(Some(Need::Operand(parameter)), Need::Operand(operand));
                    self.pending
                        .extend(endless.contains(target).then_some(Need::Operand(parameter)));
                }
            }
            Terminator::Construct(constructor, _, fields) => {
                self.pending.push(Need::Constructor(*constructor));
                for (position, &field) in fields.iter().enumerate() {
                    self.require(Some(Need::Field(*constructor, position)), Need::Operand(field));
                }
            }
            Terminator::Switch(switch) => {
                self.pending.push(Need::Operand(switch.subject));
                switch.arms.iter().for_each(|arm| self.survey_arm(arm, &blocks[arm.block]));
            }
            Terminator::Fun(_, _, body) => self.pending.push(Need::BasicBlock(*body)),
            other => self.pending.extend(other.operands().into_iter().map(Need::Operand)),
        }
    }

    fn survey_arm(&mut self, arm: &Arm, block: &BasicBlock) {
        match (arm.case, &block.terminator) {
            (_, Terminator::Open) => {}
            (Case::Otherwise, Terminator::Fault(..)) if block.instructions.is_empty() => {}
            (Case::Constructor(constructor, _), _) => {
                self.require(Some(Need::Constructor(constructor)), Need::BasicBlock(arm.block));
                for (position, &field) in arm.fields.iter().enumerate() {
                    self.require(Some(Need::Operand(field)), Need::Field(constructor, position));
                }
            }
            (Case::Passes(Test::Record(record)), _) => {
                self.require(Some(Need::Record(record)), Need::BasicBlock(arm.block));
            }
            _ => self.pending.push(Need::BasicBlock(arm.block)),
        }
    }

    fn sweep(&self, block: &mut BasicBlock) {
        let keep_fields = |constructor: BlockId, fields: &mut Vec<ValueId>| {
            let mut positions = 0..;
            fields.retain(|_| {
                positions.next().is_some_and(|it| self.met.contains(&Need::Field(constructor, it)))
            });
        };
        block.instructions.retain(|instruction| {
            instruction.purpose().is_none_or(|need| self.met.contains(&need))
        });
        match &mut block.terminator {
            Terminator::Jump(_, bindings) => {
                bindings.retain(|binding| self.met.contains(&Need::Operand(binding.0)));
            }
            Terminator::Construct(constructor, _, fields) => keep_fields(*constructor, fields),
            Terminator::Switch(Switch { arms, .. }) => {
                arms.retain(|arm| self.met.contains(&Need::BasicBlock(arm.block)));
                for arm in &mut *arms {
                    if let Case::Constructor(constructor, _) = arm.case {
                        keep_fields(constructor, &mut arm.fields);
                    }
                }
                if let [Arm { case: Case::Otherwise, block: only, .. }] = arms[..] {
                    block.terminator = Terminator::Jump(only, Vec::new());
                }
            }
            _ => {}
        }
    }
}

//! Finds the functions whose result is always a part of one borrowed parameter, as that of a
//! lookup is. They lend it, so a caller that only looks at it counts no reference.

use super::graph::Transfer;
use super::low::*;
use crate::Map;

pub(super) fn infer(unit: &mut Unit) {
    let recursions = unit.recursions();
    for id in unit.reachable() {
        let function = &unit.functions[id];
        let recurses = |&(transfer, callee): &(Transfer, FunctionId)| {
            transfer == Transfer::Call && recursions.together(id, callee)
        };
        let lends = |&position: &usize| {
            unit.locals[function.parameters[position]].mode == Mode::Borrowed
                && function.stays_within(id, position)
        };
        if !unit.entries.contains(&id)
            && !function.uses_stack
            && !function.body.always_fails()
            && !function.body.transfers().iter().any(recurses)
        {
            unit.functions[id].lender = (0..function.parameters.len()).find(lends);
        }
    }
}

impl Function {
    /// For each local that is a field, the record that it was read from.
    pub(super) fn records(&self) -> Map<Local, Local> {
        let mut records = Map::default();
        self.body.walk(&mut |block| {
            for step in &block.steps {
                if let Step::Load { record: Operand::Local(record, _), fields, .. } = step {
                    records.extend(fields.iter().map(|&field| (field, *record)));
                }
            }
        });
        records
    }

    /// Whether it only returns, or loops on, parts of one parameter.
    fn stays_within(&self, id: FunctionId, position: usize) -> bool {
        let records = self.records();
        let is_part = |operand: &Operand| operand.is_part_of(self.parameters[position], &records);
        !self.body.any(|block| match &block.exit {
            Exit::Return(value) => !is_part(value),
            Exit::Jump(target, operands) => *target != id || !is_part(&operands[position]),
            _ => false,
        })
    }
}

impl Operand {
    /// Whether it was read from `whole`, in one step or more.
    pub(super) fn is_part_of(self, whole: Local, records: &Map<Local, Local>) -> bool {
        std::iter::successors(self.local(), |local| records.get(local).copied())
            .skip(1)
            .any(|record| record == whole)
    }
}

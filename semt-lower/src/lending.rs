//! Finds the functions whose result is always a part of one borrowed parameter, as that of a
//! lookup is. They lend it, so a caller that only looks at it counts no reference.

use semt_core::collections::Map;

use super::graph::Transfer;
use super::low::*;

pub(super) fn infer(unit: &mut Unit) {
    let recursions = unit.recursions();
    for id in unit.reachable() {
        let function = &unit.functions[id];
        let recurses = |&(transfer, callee): &(Transfer, FunctionId)| {
            transfer == Transfer::Call && recursions.together(id, callee)
        };
        let records = function.records();
        let lends = |&position: &usize| {
            unit.locals[function.parameters[position]].mode == Mode::Borrowed
                && function.stays_within(id, position, &records)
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
    /// Whether it only returns, or loops on, parts of one parameter.
    fn stays_within(&self, id: FunctionId, position: usize, records: &Map<Local, Local>) -> bool {
        let is_part = |operand: &Operand| operand.is_part_of(self.parameters[position], records);
        !self.body.any(|block| match &block.exit {
            Exit::Return(value) => !is_part(value),
            Exit::Jump(target, operands) => *target != id || !is_part(&operands[position]),
            _ => false,
        })
    }
}

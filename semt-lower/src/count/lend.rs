//! Borrowed results: a function whose result is always a part of one borrowed parameter, as that of
//! a search in a list is, lends it. A caller that only looks at the result then counts no
//! reference.
//!
//! ```text
//! fn find([env borrowed] key)   =>   fn find([env borrowed] key) lends env
//! ```

use semt_core::collections::{Map, Set};

use crate::ir::*;

pub(crate) fn run(unit: &mut Unit) {
    // The host wants an owned result, and so does the caller of a function that jumps here.
    let mut must_own: Set<FunctionId> = unit.entries.iter().copied().collect();
    for id in unit.reachable() {
        must_own.extend(unit.jumps(id).into_iter().filter(|&target| target != id));
    }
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
        if !must_own.contains(&id)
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
        !self.body.any(|block| match &block.terminator {
            Terminator::Return(value) => !is_part(value),
            Terminator::Jump(target, operands) => *target != id || !is_part(&operands[position]),
            _ => false,
        })
    }
}

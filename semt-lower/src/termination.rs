//! Finds the functions that cannot keep a run going, and so need not ask whether it may go on.

use semt_core::collections::Set;

use super::low::*;

impl Unit {
    /// The functions that are on no cycle, or that only walk down one path of a value.
    pub fn bounded(&self) -> Set<FunctionId> {
        let alone =
            |members: Vec<FunctionId>| if let [only] = members[..] { Some(only) } else { None };
        self.recursions()
            .members
            .into_iter()
            .filter_map(alone)
            .filter(|&id| self.descends(id))
            .collect()
    }

    /// Whether each call of itself is the only one on its path, and takes a part of one parameter.
    fn descends(&self, id: FunctionId) -> bool {
        let (function, mut calls, mut jumps) = (&self.functions[id], Vec::new(), Vec::new());
        let records = function.records();
        function.body.walk(&mut |block| {
            for step in &block.steps {
                if let Step::Let(_, Operation::Call(callee, operands)) = step
                    && *callee == id
                {
                    calls.push(operands);
                }
            }
            if let Exit::Jump(target, operands) = &block.exit
                && *target == id
            {
                jumps.push(operands);
            }
        });
        let shrinks = |(position, &parameter): (usize, &Local)| {
            calls
                .iter()
                .chain(&jumps)
                .all(|operands| operands[position].is_part_of(parameter, &records))
        };
        match (calls.len(), jumps.len()) {
            (0, 0) => true,
            (0, _) | (1, 0) => function.parameters.iter().enumerate().any(shrinks),
            _ => false,
        }
    }
}

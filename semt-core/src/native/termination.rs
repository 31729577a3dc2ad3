//! Finds the functions that cannot keep a run going, and so need not ask whether it may go on.

use super::low::*;
use crate::{Map, Set};

impl Unit {
    /// The functions that are on no cycle, or that only walk down one path of a value.
    pub(crate) fn bounded(&self) -> Set<FunctionId> {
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
        let mut records = Map::default();
        function.body.walk(&mut |block| {
            for step in &block.steps {
                match step {
                    Step::Let(_, Operation::Call(callee, operands)) if *callee == id => {
                        calls.push(operands)
                    }
                    Step::Load { record: Operand::Local(record, _), fields, .. } => {
                        records.extend(fields.iter().map(|field| (field, record)));
                    }
                    _ => {}
                }
            }
            if let Exit::Jump(target, operands) = &block.exit
                && *target == id
            {
                jumps.push(operands);
            }
        });
        let shrinks = |(position, parameter): (usize, &Local)| {
            calls.iter().chain(&jumps).all(|operands| {
                let first = operands[position].local().and_then(|local| records.get(&local));
                std::iter::successors(first, |record| records.get(**record))
                    .any(|&it| it == parameter)
            })
        };
        match (calls.len(), jumps.len()) {
            (0, 0) => true,
            (0, _) | (1, 0) => function.parameters.iter().enumerate().any(shrinks),
            _ => false,
        }
    }
}

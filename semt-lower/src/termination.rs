//! Finds the functions that need not ask, each time that they are entered, whether the run may go on.
//!
//! To end is not enough: where each of fifty functions calls the next one twice, none is recursive,
//! and the first takes years. So the work between two questions is bounded by a constant.

use semt_core::collections::{Map, Set};

use super::low::*;

/// The most instructions that a function may stand for, with all that it calls, and count no step.
const MOST_UNCOUNTED: usize = 512;

impl Unit {
    /// The functions that are on no cycle, and do little before they return or count a step.
    pub fn bounded(&self) -> Set<FunctionId> {
        let (recursions, mut work) = (self.recursions(), Map::default());
        // Callees come first. One that counts a step answers for its own work.
        for &id in recursions.members.iter().rev().flatten() {
            let body = &self.functions[id].body;
            let callees = body.transfers().into_iter().filter_map(|it| work.get(&it.1));
            let total = body.busy_size() + callees.sum::<usize>();
            if total <= MOST_UNCOUNTED && !recursions.is_cyclic(id) {
                work.insert(id, total);
            }
        }
        work.into_keys().collect()
    }

    /// The functions that walk down one path of a value, and reach no recursion of another kind.
    /// They are small enough to compile twice, so that only one of the copies counts steps.
    pub(crate) fn walks(&self) -> Set<FunctionId> {
        let (recursions, mut simple) = (self.recursions(), Set::default());
        for members in recursions.members.iter().rev() {
            if let [id] = members[..]
                && self.descends(id)
                && (self.functions[id].body.transfers().iter())
                    .all(|it| it.1 == id || simple.contains(&it.1))
            {
                simple.insert(id);
            }
        }
        simple.retain(|&id| recursions.is_cyclic(id));
        simple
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

//! Finds the functions that need not ask, each time that they are entered, whether the run may go
//! on.
//!
//! To end is not enough: where each of fifty functions calls the next one twice, none is recursive,
//! and the first takes years. So the work between two questions is bounded by a constant.

use semt_core::collections::{Map, Set};

use super::*;

/// The most instructions that a function may stand for, with all that it calls, and count no step.
const MOST_UNCOUNTED: usize = 512;

/// A depth-first search, which breaks each cycle at the target of its back edge.
#[derive(Default)]
struct Search {
    seen: Set<FunctionId>,
    /// The functions that were met again, other than those found to count no step.
    counted: Set<FunctionId>,
    /// The functions that count no step, each with the number of instructions that it stands for.
    uncounted: Map<FunctionId, usize>,
}

impl Search {
    /// What a call adds to the work of its caller. A callee that counts a step answers for its own.
    fn work(&mut self, unit: &Unit, id: FunctionId) -> usize {
        if let Some(&work) = self.uncounted.get(&id) {
            return work;
        }
        if !self.seen.insert(id) {
            self.counted.insert(id);
            return 0;
        }
        let body = &unit.functions[id].body;
        let callees = body.transfers().into_iter().map(|it| self.work(unit, it.1));
        let work = body.busy_size() + callees.sum::<usize>();
        if work > MOST_UNCOUNTED || self.counted.contains(&id) {
            return 0;
        }
        self.uncounted.insert(id, work);
        work
    }
}

impl Unit {
    /// The functions that do little before they return or count a step. No cycle has only those.
    pub fn bounded(&self) -> Set<FunctionId> {
        let mut search = Search::default();
        self.entries.iter().for_each(|&entry| _ = search.work(self, entry));
        search.uncounted.into_keys().collect()
    }

    /// The functions that walk down one path of a value, and reach no recursion of another kind.
    /// They are small enough to compile twice, so that only one of the copies counts steps.
    pub fn walks(&self) -> Set<FunctionId> {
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
            for instruction in &block.instructions {
                if let Instruction::Let(_, Operation::Call(callee, operands)) = instruction
                    && *callee == id
                {
                    calls.push(operands);
                }
            }
            if let Terminator::Jump(target, operands) = &block.terminator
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

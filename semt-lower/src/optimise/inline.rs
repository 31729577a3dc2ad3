//! Inlining, bottom up, of small functions and of those that are used once. Later passes then see a
//! record being built where it is taken apart, and loops have fewer states.
//!
//! ```text
//! let p = call both(n)   =>   join j0(p)
//!                               let pair = new Pair(n n)
//!                               break j0(pair)
//! ```

use semt_core::collections::{Map, Set};
use semt_core::source::limits::Budget;

use crate::ir::*;

const SMALL: usize = 16;
const LARGEST_USED_ONCE: usize = 150;
/// A function may grow by its own size and this much, which keeps the code linear.
const SPARE_GROWTH: usize = 500;

pub(crate) fn run(unit: &mut Unit) {
    let mut uses = Map::<FunctionId, usize>::default();
    let callees = unit
        .reachable()
        .into_iter()
        .flat_map(|id| unit.functions[id].body.transfers())
        .map(|transfer| transfer.1);
    callees
        .chain(unit.entries.iter().copied())
        .for_each(|callee| *uses.entry(callee).or_default() += 1);
    let entries = unit.entries.clone();
    let mut inliner = Inliner {
        unit,
        uses,
        visited: Set::default(),
        failing: Set::default(),
        costs: Map::default(),
    };
    entries.into_iter().for_each(|entry| inliner.visit(entry));
}

struct Inliner<'u> {
    unit: &'u mut Unit,
    uses: Map<FunctionId, usize>,
    visited: Set<FunctionId>,
    /// The functions that only report an error. They stay out of line, and out of the way.
    failing: Set<FunctionId>,
    /// The functions that are finished and worth inlining, with their sizes.
    costs: Map<FunctionId, usize>,
}

impl Inliner<'_> {
    /// Inlines into the callees of a function, and then into the function. In a cycle one function
    /// ends up calling itself, and is not inlined.
    fn visit(&mut self, id: FunctionId) {
        if !self.visited.insert(id) {
            return;
        }
        self.unit.functions[id]
            .body
            .transfers()
            .into_iter()
            .for_each(|(_, callee)| self.visit(callee));
        let mut body = self.unit.functions[id].body.take();
        let mut budget = Budget(body.size() + SPARE_GROWTH);
        body.walk_mut(&mut |block| self.block(block, &mut budget));

        let size = body.size();
        let is_worth_it =
            body.busy_size() <= SMALL || (self.uses[&id] == 1 && size <= LARGEST_USED_ONCE);
        let is_recursive = body.transfers().iter().any(|transfer| transfer.1 == id);
        let fails = body.always_fails() && !self.unit.functions[id].uses_stack;
        self.unit.functions[id].body = body;
        if fails {
            self.failing.insert(id);
        } else if is_worth_it && !is_recursive && !self.unit.pops(id) {
            self.costs.insert(id, size);
        }
    }

    fn copy(
        &mut self,
        callee: FunctionId,
        operands: &[Operand],
        budget: &mut Budget,
    ) -> Option<Block> {
        self.costs.get(&callee).filter(|&&cost| budget.spend(cost))?;
        let Function { parameters, body, .. } = &self.unit.functions[callee];
        let (parameters, body) = (parameters.clone(), body.clone());
        Some(self.unit.instantiate(body, &parameters, operands))
    }

    /// Drops what follows a call that cannot return.
    fn end_at_failure(&mut self, block: &mut Block) {
        if matches!(&block.terminator, Terminator::Jump(callee, _) if self.failing.contains(callee))
        {
            self.unit.call_instead(block);
        }
        let fails = |instruction: &Instruction| matches!(instruction, Instruction::Let(_, Operation::Call(callee, _)) if self.failing.contains(callee));
        if let Some(position) = block.instructions.iter().position(fails) {
            block.instructions.truncate(position + 1);
            block.terminator = Terminator::Unreachable;
        }
    }

    fn block(&mut self, block: &mut Block, budget: &mut Budget) {
        self.end_at_failure(block);
        for instruction in &mut block.instructions {
            if let Instruction::Let(result, Operation::Call(callee, operands)) = instruction
                && !self.unit.functions[*callee].uses_stack
                && let Some(copy) = self.copy(*callee, operands, budget)
            {
                *instruction = self.unit.returning_to(*result, copy);
            }
        }
        if let Terminator::Jump(callee, operands) = &block.terminator
            && let Some(copy) = self.copy(*callee, operands, budget)
        {
            block.continue_with(copy);
        }
    }
}

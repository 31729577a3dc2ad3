//! Which variables a trace still needs. Other traces see only its snapshots, so that is all its own affair.

use fixedbitset::FixedBitSet;
use semt_core::ir::Id;

use super::*;
use crate::state::Step;

#[derive(Default)]
struct Live(FixedBitSet);

impl Live {
    fn at_end(trace: &Trace) -> Self {
        let mut live = Self(FixedBitSet::with_capacity(trace.variables));
        trace.terminator.exit().into_iter().for_each(|exit| live.add_exit(exit));
        if let Terminator::Call { then, .. } = &trace.terminator
            && let Step::Receive(results) = then.state.step
        {
            results.into_iter().for_each(|result| live.0.remove(result.index()));
        }
        trace.terminator.operands().iter().for_each(|&operand| live.add(operand));
        live
    }

    fn add(&mut self, operand: Operand) {
        if let Operand::Variable(variable) = operand {
            self.0.insert(variable.index());
        }
    }

    fn add_exit(&mut self, exit: &Exit) {
        self.0.extend(exit.state.variables.iter().map(|(variable, _)| variable.index()));
    }

    fn move_before(&mut self, instruction: &Instruction) {
        instruction.result.into_iter().for_each(|result| self.0.remove(result.index()));
        instruction.operation.for_each_operand(|operand, _| self.add(operand));
        instruction.exit.iter().for_each(|exit| self.add_exit(exit));
    }
}

impl Trace {
    /// Removes the instructions that only give a result, where nothing uses that.
    pub(crate) fn remove_dead_code(&mut self) {
        let mut live = Live::at_end(self);
        let is_needed = |instruction: &Instruction| {
            let is_dead = !instruction.operation.has_effect()
                && !matches!(instruction.operation, Operation::Result(_))
                && instruction.result.is_some_and(|result| !live.0.contains(result.index()));
            if !is_dead {
                live.move_before(instruction);
            }
            !is_dead
        };
        self.instructions.reverse();
        self.instructions.retain(is_needed);
        self.instructions.reverse();
        self.instructions.shrink_to_fit();
    }

    /// The variables that are needed from each of these positions on, which are in rising order.
    pub(crate) fn live_at(&self, positions: &[usize]) -> Vec<Vec<Variable>> {
        let (mut live, mut end) = (Live::at_end(self), self.instructions.len());
        let at = |&position: &usize| {
            if position > self.instructions.len() {
                let then =
                    self.terminator.exit().into_iter().flat_map(|exit| &exit.state.variables);
                return then.map(|&(variable, _)| variable).collect();
            }
            self.instructions[position..end].iter().rev().for_each(|it| live.move_before(it));
            end = position;
            live.0.ones().map(Variable::new).collect()
        };
        let mut all: Vec<_> = positions.iter().rev().map(at).collect();
        all.reverse();
        all
    }
}

//! The calling conventions: the mode in which each instruction takes its operands and gives its
//! result.

use semt_core::ir::Wanted;

use super::*;

impl Unit {
    /// The modes in which these parameters, fields of a frame or results of a join arrive.
    pub(crate) fn modes(&self, locals: &[Local]) -> Vec<Mode> {
        locals.iter().map(|&local| self.locals[local].mode).collect()
    }

    /// The mode in which an instruction takes each of its operands. A numeric primitive also
    /// accepts an owned value where this says that it borrows.
    pub(crate) fn operand_modes(&self, instruction: &Instruction) -> Vec<Mode> {
        let all = |mode| vec![mode; instruction.operands().len()];
        match instruction {
            Instruction::Let(_, Operation::Record { .. } | Operation::Operand(_)) => {
                all(Mode::Owned)
            }
            Instruction::Let(_, Operation::Call(callee, _)) => {
                self.modes(&self.functions[*callee].parameters)
            }
            Instruction::Let(_, Operation::Primitive(primitive, ..)) if primitive.stores() => {
                let mode = |wanted: &Wanted| {
                    if *wanted == Wanted::Stored { Mode::Owned } else { Mode::Borrowed }
                };
                [Mode::Borrowed].into_iter().chain(primitive.operands().iter().map(mode)).collect()
            }
            Instruction::Push(frame, _) => self.frames[*frame].modes.clone(),
            _ => all(Mode::Borrowed),
        }
    }
}

impl Function {
    /// The mode in which it returns its result.
    pub(crate) fn result_mode(&self) -> Mode {
        if self.lender.is_some() { Mode::Borrowed } else { Mode::Owned }
    }
}

impl Operation {
    /// Whether its result is never on the heap, and so comes without an owner.
    pub(crate) fn is_uncounted(&self) -> bool {
        match self {
            Self::Primitive(primitive, ..) => primitive.gives_uncounted(),
            other => matches!(other, Self::Identical(_) | Self::RequireList(_)),
        }
    }
}

//! Which slots each instruction still needs. Jumps go forwards, so one backward pass finds that.

use fixedbitset::FixedBitSet;

use super::*;

impl Instruction {
    fn sources(&self) -> impl Iterator<Item = Source> {
        let (pair, more): ([Option<Source>; 2], &[Source]) = match self {
            Self::Field { record: only, .. }
            | Self::Switch { subject: only, .. }
            | Self::TestTag { subject: only, .. }
            | Self::TestLiteral { subject: only, .. }
            | Self::Fault { value: only, .. }
            | Self::Return(only)
            | Self::Shift(only) => ([Some(*only), None], &[]),
            Self::Raise { value, site } => ([Some(*value), Some(*site)], &[]),
            Self::Record { fields: all, .. } | Self::Jump { results: all, .. } => ([None; 2], all),
            Self::Call(Call { operator: Operator::Value(operator), operands, .. }) => {
                ([Some(*operator), None], operands)
            }
            Self::Call(call) => ([None; 2], &call.operands),
            Self::Expand => ([0, 1].map(|slot| Some(Source::Slot(slot))), &[]),
            Self::Error(_) => ([None; 2], &[]),
        };
        pair.into_iter().flatten().chain(more.iter().copied())
    }

    /// Whether a frame can wait at it while another runs, or while the host does.
    fn waits(&self) -> bool {
        match self {
            Self::Call(call) => !matches!(call.operator, Operator::Named(Callee::Primitive(_))),
            other => matches!(other, Self::Shift(_) | Self::Raise { .. }),
        }
    }
}

impl Function {
    pub(super) fn analyse(&mut self) {
        for (pc, instruction) in self.code.iter().enumerate().rev() {
            let Point { height, handler, .. } = self.points[pc];
            let next = Target { pc: pc as Pc + 1, height };
            let successors = match *instruction {
                Instruction::TestTag { otherwise, .. }
                | Instruction::TestLiteral { otherwise, .. } => [Some(next), Some(otherwise)],
                Instruction::Jump { target, .. } => [Some(target), None],
                Instruction::Raise { .. } => [None, handler],
                Instruction::Return(_)
                | Instruction::Expand
                | Instruction::Fault { .. }
                | Instruction::Error(_) => [None; 2],
                _ => [Some(next), handler.filter(|_| instruction.waits())],
            };
            let mut live = FixedBitSet::with_capacity(height as usize);
            for target in successors.into_iter().flatten() {
                let needed = self.points[target.pc as usize].live.ones();
                live.extend(needed.take_while(|&slot| slot < target.height as usize));
            }
            if instruction.waits() {
                self.points[pc].dead = live.zeroes().map(|slot| slot as Slot).collect();
            }
            for source in instruction.sources() {
                if let Source::Slot(slot) = source {
                    live.insert(slot as usize);
                }
            }
            self.points[pc].live = live;
        }
        let opens = |parameter: &usize| {
            let source = Source::Slot(*parameter as Slot);
            self.code.iter().any(|it| match it {
                Instruction::Field { record, .. } => *record == source,
                Instruction::Expand => *parameter == 0,
                _ => false,
            })
        };
        self.opened = (0..self.arity).filter(opens).collect();
        self.is_leaf = self.code.iter().all(|instruction| match instruction {
            Instruction::Call(Call { operator: Operator::Named(callee), .. }) => {
                matches!(callee, Callee::Primitive(_) | Callee::Extern(_))
            }
            other => {
                !matches!(other, Instruction::Call(_) | Instruction::Shift(_) | Instruction::Expand)
            }
        });
    }
}

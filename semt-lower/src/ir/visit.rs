//! The parts of instructions, terminators and blocks, for the passes that visit or rewrite them.

use super::*;

/// Defines a method twice, for `&self` and for `&mut self`.
macro_rules! shared_and_mutable {
    ($(#[$doc:meta])* fn $shared:ident, $mutable:ident($this:ident) -> [$item:ty] { $($pattern:pat => $kind:ident $($part:ident)?,)* }) => {
        $(#[$doc])*
        pub(crate) fn $shared(&$this) -> &[$item] {
            match $this { $($pattern => shared_and_mutable!(@shared $kind $($part)?),)* }
        }

        pub(crate) fn $mutable(&mut $this) -> &mut [$item] {
            match $this { $($pattern => shared_and_mutable!(@mutable $kind $($part)?),)* }
        }
    };
    (@shared none) => { &[] };
    (@mutable none) => { &mut [] };
    (@shared one $part:ident) => { std::slice::from_ref($part) };
    (@mutable one $part:ident) => { std::slice::from_mut($part) };
    (@$any:ident all $part:ident) => { $part };
}

impl Instruction {
    shared_and_mutable! {
        /// The values that it uses, other than in the blocks inside it. `Release` and `Take` have
        /// none.
        fn operands, operands_mut(self) -> [Operand] {
            Self::Let(_, Operation::Primitive(_, all, _) | Operation::Host(_, all) | Operation::Record { fields: all, .. } | Operation::Call(_, all)) => all all,
            Self::Let(_, Operation::Identical(pair) | Operation::RequireList(pair)) => all pair,
            Self::Let(_, Operation::Lookup(three)) => all three,
            Self::Let(_, Operation::Operand(only)) | Self::Load { record: only, .. } => one only,
            Self::Push(_, fields) => all fields,
            Self::Join { .. } | Self::Release(_) | Self::Take { .. } => none,
        }
    }

    shared_and_mutable! {
        /// The locals that it defines. A `Take` only defines earlier ones again.
        fn results, results_mut(self) -> [Local] {
            Self::Let(local, _) => one local,
            Self::Load { fields: all, .. } | Self::Join { results: all, .. } => all all,
            Self::Push(..) | Self::Release(_) | Self::Take { .. } => none,
        }
    }
}

impl Terminator {
    shared_and_mutable! {
        /// The values that it uses, other than in the blocks inside it.
        fn operands, operands_mut(self) -> [Operand] {
            Self::Return(only) | Self::Switch { subject: only, .. } | Self::Error(only, _) => one only,
            Self::Jump(_, all) | Self::Break(_, all) => all all,
            Self::Fault(_, pair) => all pair,
            Self::Pop(_) | Self::Unreachable => none,
        }
    }

    /// The blocks directly inside it.
    pub(crate) fn blocks(&self) -> Vec<&Block> {
        match self {
            Self::Switch { arms, otherwise, .. } => {
                arms.iter().map(|arm| &arm.1).chain([&**otherwise]).collect()
            }
            Self::Pop(resumptions) => {
                resumptions.iter().map(|resumption| &resumption.block).collect()
            }
            _ => Vec::new(),
        }
    }

    pub(crate) fn blocks_mut(&mut self) -> Vec<&mut Block> {
        match self {
            Self::Switch { arms, otherwise, .. } => {
                arms.iter_mut().map(|arm| &mut arm.1).chain([&mut **otherwise]).collect()
            }
            Self::Pop(resumptions) => {
                resumptions.iter_mut().map(|resumption| &mut resumption.block).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Whether it ends the run.
    pub(crate) fn is_failure(&self) -> bool {
        matches!(self, Self::Fault(..) | Self::Error(..) | Self::Unreachable)
    }
}

impl Block {
    /// Takes the block out of its place.
    pub(crate) fn take(&mut self) -> Self {
        std::mem::replace(self, Terminator::Unreachable.into())
    }

    /// Takes the terminator out of the block.
    pub(crate) fn take_terminator(&mut self) -> Terminator {
        std::mem::replace(&mut self.terminator, Terminator::Unreachable)
    }

    /// Puts `rest` in place of the terminator.
    pub(crate) fn continue_with(&mut self, rest: Self) {
        self.instructions.extend(rest.instructions);
        self.terminator = rest.terminator;
    }

    /// Visits this block and all inside it, outer ones first.
    pub(crate) fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        for instruction in &self.instructions {
            if let Instruction::Join { block, .. } = instruction {
                block.walk(visit);
            }
        }
        self.terminator.blocks().into_iter().for_each(|block| block.walk(visit));
    }

    /// Visits this block and all inside it, inner ones first, so that what a visit adds is not
    /// visited.
    pub(crate) fn walk_mut(&mut self, visit: &mut impl FnMut(&mut Self)) {
        for instruction in &mut self.instructions {
            if let Instruction::Join { block, .. } = instruction {
                block.walk_mut(visit);
            }
        }
        self.terminator.blocks_mut().into_iter().for_each(|block| block.walk_mut(visit));
        visit(self);
    }

    /// The instructions of this block and of all inside it.
    pub(crate) fn all_instructions(&self) -> Vec<&Instruction> {
        let mut all = Vec::new();
        self.walk(&mut |block| all.extend(&block.instructions));
        all
    }

    /// Whether this block, or one inside it, passes the test.
    pub(crate) fn any(&self, test: impl Fn(&Self) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |block| found = found || test(block));
        found
    }

    /// The operands of its own instructions and terminator, and not of the blocks inside.
    pub(crate) fn operands(&self) -> impl Iterator<Item = &Operand> {
        self.instructions.iter().flat_map(Instruction::operands).chain(self.terminator.operands())
    }

    pub(crate) fn operands_mut(&mut self) -> impl Iterator<Item = &mut Operand> {
        self.instructions
            .iter_mut()
            .flat_map(Instruction::operands_mut)
            .chain(self.terminator.operands_mut())
    }

    /// Counts the uses of a local, here and in the blocks inside.
    pub(crate) fn uses(&self, local: Local) -> usize {
        let mut uses = 0;
        self.walk(&mut |block| {
            uses += block.operands().filter(|it| it.local() == Some(local)).count()
        });
        uses
    }

    /// Uses `new` wherever it used `old`.
    pub(crate) fn replace(&mut self, old: Local, new: Local) {
        self.walk_mut(&mut |block| {
            block
                .operands_mut()
                .filter(|it| it.local() == Some(old))
                .for_each(|it| *it = new.into())
        });
    }

    /// The number of instructions and terminators, by which passes judge what copying would cost.
    pub(crate) fn size(&self) -> usize {
        let mut size = 0;
        self.walk(&mut |block| size += block.instructions.len() + 1);
        size
    }

    /// The size of the paths that do not fail.
    pub(crate) fn busy_size(&self) -> usize {
        let mut size = 0;
        self.walk(&mut |block| {
            size += usize::from(!block.terminator.is_failure()) * (block.instructions.len() + 1)
        });
        size
    }

    /// Whether no path through it returns or jumps.
    pub(crate) fn always_fails(&self) -> bool {
        !self.any(|block| matches!(block.terminator, Terminator::Return(_) | Terminator::Jump(..)))
    }
}

//! The parts of steps, exits and blocks, for the passes that visit or rewrite them.

use super::low::*;

/// Defines a method twice, for `&self` and for `&mut self`.
macro_rules! shared_and_mutable {
    ($(#[$doc:meta])* fn $shared:ident, $mutable:ident($this:ident) -> [$item:ty] { $($pattern:pat => $kind:ident $($part:ident)?,)* }) => {
        $(#[$doc])*
        pub fn $shared(&$this) -> &[$item] {
            match $this { $($pattern => shared_and_mutable!(@shared $kind $($part)?),)* }
        }

        pub fn $mutable(&mut $this) -> &mut [$item] {
            match $this { $($pattern => shared_and_mutable!(@mutable $kind $($part)?),)* }
        }
    };
    (@shared none) => { &[] };
    (@mutable none) => { &mut [] };
    (@shared one $part:ident) => { std::slice::from_ref($part) };
    (@mutable one $part:ident) => { std::slice::from_mut($part) };
    (@$any:ident all $part:ident) => { $part };
}

impl Step {
    shared_and_mutable! {
        fn operands, operands_mut(self) -> [Operand] {
            Self::Let(_, Operation::Primitive(_, all, _) | Operation::Host(_, all) | Operation::Record { fields: all, .. } | Operation::Call(_, all)) => all all,
            Self::Let(_, Operation::Identical(pair) | Operation::RequireList(pair)) => all pair,
            Self::Let(_, Operation::Search(three)) => all three,
            Self::Let(_, Operation::Operand(only)) | Self::Load { record: only, .. } => one only,
            Self::Push(_, fields) => all fields,
            Self::Join { .. } | Self::Release(_) | Self::Take { .. } => none,
        }
    }

    shared_and_mutable! {
        /// The locals that the step introduces.
        fn results, results_mut(self) -> [Local] {
            Self::Let(local, _) => one local,
            Self::Load { fields: all, .. } | Self::Join { results: all, .. } => all all,
            Self::Push(..) | Self::Release(_) | Self::Take { .. } => none,
        }
    }
}

impl Exit {
    shared_and_mutable! {
        fn operands, operands_mut(self) -> [Operand] {
            Self::Return(only) | Self::Switch { subject: only, .. } | Self::Error(only, _) => one only,
            Self::Jump(_, all) | Self::Break(_, all) => all all,
            Self::Fault(_, pair) => all pair,
            Self::Pop(_) | Self::Unreachable => none,
        }
    }

    pub fn blocks(&self) -> Vec<&Block> {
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

    pub fn blocks_mut(&mut self) -> Vec<&mut Block> {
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

    pub fn is_failure(&self) -> bool {
        matches!(self, Self::Fault(..) | Self::Error(..) | Self::Unreachable)
    }
}

impl Block {
    /// Takes the block out of its place.
    pub(crate) fn take(&mut self) -> Self {
        std::mem::replace(self, Exit::Unreachable.into())
    }

    /// Puts `rest` in place of the exit.
    pub(crate) fn continue_with(&mut self, rest: Self) {
        self.steps.extend(rest.steps);
        self.exit = rest.exit;
    }

    /// Visits this block and all inside it, outer ones first.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        for step in &self.steps {
            if let Step::Join { block, .. } = step {
                block.walk(visit);
            }
        }
        self.exit.blocks().into_iter().for_each(|block| block.walk(visit));
    }

    /// Visits this block and all inside it, inner ones first, so that what a visit adds is not visited.
    pub(crate) fn walk_mut(&mut self, visit: &mut impl FnMut(&mut Self)) {
        for step in &mut self.steps {
            if let Step::Join { block, .. } = step {
                block.walk_mut(visit);
            }
        }
        self.exit.blocks_mut().into_iter().for_each(|block| block.walk_mut(visit));
        visit(self);
    }

    pub fn any(&self, test: impl Fn(&Self) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |block| found = found || test(block));
        found
    }

    /// Those of its own steps and exit, and not of the blocks inside.
    pub(crate) fn operands(&self) -> impl Iterator<Item = &Operand> {
        self.steps.iter().flat_map(Step::operands).chain(self.exit.operands())
    }

    pub(super) fn operands_mut(&mut self) -> impl Iterator<Item = &mut Operand> {
        self.steps.iter_mut().flat_map(Step::operands_mut).chain(self.exit.operands_mut())
    }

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

    /// The number of steps and exits, by which passes judge what copying would cost.
    pub fn size(&self) -> usize {
        let mut size = 0;
        self.walk(&mut |block| size += block.steps.len() + 1);
        size
    }

    /// The size of the paths that do not fail.
    pub(crate) fn busy_size(&self) -> usize {
        let mut size = 0;
        self.walk(&mut |block| {
            size += usize::from(!block.exit.is_failure()) * (block.steps.len() + 1)
        });
        size
    }

    /// Whether no path returns, or goes on elsewhere.
    pub fn always_fails(&self) -> bool {
        !self.any(|block| matches!(block.exit, Exit::Return(_) | Exit::Jump(..)))
    }
}

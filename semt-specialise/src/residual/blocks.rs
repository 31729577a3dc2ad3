//! The basic blocks that a residual program consists of while it is being made.
//!
//! The code is in SSA form, and its operands are dynamic values and leaves. A dynamic value may be
//! used wherever it has been defined on every way there, so a jump passes only what differs from
//! one way to another.

use semt_core::ir::*;

use crate::domain::facts::Test;
use crate::domain::values::{Digest, ValueId};
use crate::report::remarks::{Cause, Remark};

ids! {
    pub(crate) struct BlockId;
}

pub(crate) type Blocks = Table<BlockId, BasicBlock>;

#[derive(Default)]
pub(crate) struct BasicBlock {
    pub(crate) instructions: Vec<Instruction>,
    pub(crate) terminator: Terminator,
    /// This says what to call the block if it becomes a function.
    pub(crate) title: Option<Title>,
    /// The block needs these parts of the static arguments at run time.
    pub(crate) inputs: Vec<Input>,
}

/// A part of the static arguments that has been materialised, with where and why.
#[derive(Clone, Copy)]
pub(crate) struct Input {
    pub(crate) variable: ValueId,
    pub(crate) label: Label,
    pub(crate) cause: Cause,
}

#[derive(Clone, Copy)]
pub(crate) struct Title {
    /// The block comes from this function of the evaluator.
    pub(crate) function: Label,
    pub(crate) subject: Subject,
    pub(crate) purpose: Purpose,
}

/// What a block is specialised for.
#[derive(Clone, Copy)]
pub(crate) enum Subject {
    Nothing,
    Syntax(RecordId),
    /// The block belongs to the closure with this identity.
    Closure(Digest),
    /// The block belongs to what the object program calls by this string.
    Name(ValueId),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Begin,
    /// The block begins a closure that has a name, and is a function even if only one way leads
    /// there.
    Body,
    Resume,
    Make,
    Inspect,
}

#[derive(Clone)]
pub(crate) struct Instruction {
    pub(crate) result: ValueId,
    pub(crate) label: Label,
    pub(crate) operation: Operation,
    pub(crate) effect: Needed,
    pub(crate) remark: Option<Remark>,
}

#[derive(Clone)]
pub(crate) enum Operation {
    Record(RecordId, Vec<ValueId>),
    /// The operation calls a primitive or a host function by name, or else a function that only the
    /// run knows.
    Apply(ValueId, Vec<ValueId>),
    /// The operation runs the code at this block, and gives what that returns.
    Call(BlockId),
}

/// The condition under which an instruction is needed although its result is not.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Needed {
    Never,
    /// The instruction fills this object, and is needed if the object is.
    Fills(ValueId),
    Always,
    /// The instruction is always needed, and must not become a tail call, since a runaway recursion
    /// must still run out of memory.
    Awaited,
}

/// The parameters that a jump binds, each with its operand.
pub(crate) type Bindings = Vec<(ValueId, ValueId)>;

#[derive(Clone, Default)]
pub(crate) enum Terminator {
    /// The block is unfinished, or has been erased.
    #[default]
    Open,
    Return(ValueId),
    Jump(BlockId, Bindings),
    Switch(Switch),
    /// The block returns a `fun` with these parameters and this body, which has the annotations of
    /// the function with this label.
    Fun(Label, Vec<ValueId>, BlockId),
    /// The block returns a record with the specialised constructor that this block id identifies.
    Construct(BlockId, RecordId, Vec<ValueId>),
    Error(Label, ValueId),
    /// The block faults, and blames this value.
    Fault(Label, Spelling, ValueId),
}

/// A choice between arms by one operand. It is a fault if no arm is taken.
#[derive(Clone)]
pub(crate) struct Switch {
    pub(crate) label: Label,
    pub(crate) subject: ValueId,
    pub(crate) arms: Vec<Arm>,
}

#[derive(Clone)]
pub(crate) struct Arm {
    pub(crate) case: Case,
    pub(crate) fields: Vec<ValueId>,
    pub(crate) block: BlockId,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Case {
    Passes(Test),
    Constructor(BlockId, RecordId),
    Otherwise,
}

impl Instruction {
    pub(crate) fn is_indirect_call(&self) -> bool {
        self.remark == Some(Remark::UnknownCallee)
    }
}

impl Operation {
    pub(crate) fn operands(&self) -> impl Iterator<Item = ValueId> {
        let (first, rest): (_, &[ValueId]) = match self {
            Self::Record(_, fields) => (None, fields),
            Self::Apply(operator, operands) => (Some(operator), operands),
            Self::Call(_) => (None, &[]),
        };
        first.into_iter().chain(rest).copied()
    }
}

impl Terminator {
    pub(crate) fn operands(&self) -> Vec<ValueId> {
        self.clone().operands_mut().into_iter().map(|operand| *operand).collect()
    }

    pub(crate) fn operands_mut(&mut self) -> Vec<&mut ValueId> {
        match self {
            Self::Return(only) | Self::Error(_, only) | Self::Fault(_, _, only) => vec![only],
            Self::Switch(switch) => vec![&mut switch.subject],
            Self::Jump(_, bindings) => bindings.iter_mut().map(|it| &mut it.1).collect(),
            Self::Construct(_, _, fields) => fields.iter_mut().collect(),
            Self::Open | Self::Fun(..) => Vec::new(),
        }
    }
}

impl BasicBlock {
    /// Lists the blocks that this one calls, makes a closure of, or jumps to.
    pub(crate) fn successors(&self) -> impl Iterator<Item = BlockId> {
        let called =
            self.instructions.iter().filter_map(|instruction| match instruction.operation {
                Operation::Call(block) => Some(block),
                _ => None,
            });
        let (only, arms) = match &self.terminator {
            Terminator::Jump(block, _) | Terminator::Fun(_, _, block) => (Some(*block), &[][..]),
            Terminator::Switch(switch) => (None, &switch.arms[..]),
            _ => (None, &[][..]),
        };
        called.chain(only).chain(arms.iter().map(|arm| arm.block))
    }
}

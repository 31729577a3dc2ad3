//! The residual program while it is being made: a graph of straight pieces of code.
//!
//! Its operands are holes and leaves. A hole may be used wherever it has been defined on every way
//! there, so a jump passes only what differs from one way to another.

use semt_core::ir::*;

use super::knowledge::Test;
use super::remarks::Remark;
use super::shape::{Mark, Shape};

ids! {
    pub(super) struct PieceId;
}

pub(super) type Pieces = Table<PieceId, Piece>;

#[derive(Default)]
pub(super) struct Piece {
    pub(super) steps: Vec<Step>,
    pub(super) end: End,
    /// What to call it if it becomes a function.
    pub(super) title: Option<Title>,
}

#[derive(Clone, Copy)]
pub(super) struct Title {
    /// The function of the evaluator that it comes from.
    pub(super) function: Label,
    pub(super) subject: Subject,
    pub(super) purpose: Purpose,
}

/// What a piece is specialised for.
#[derive(Clone, Copy)]
pub(super) enum Subject {
    Nothing,
    Syntax(RecordId),
    /// By its identity.
    Closure(Mark),
    /// A string in the object program.
    Name(Shape),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Begin,
    /// It begins a closure that has a name, and is a function even if only one way leads there.
    Body,
    Resume,
    Make,
    Inspect,
}

#[derive(Clone)]
pub(super) struct Step {
    pub(super) result: Shape,
    pub(super) label: Label,
    pub(super) operation: Operation,
    pub(super) effect: Needed,
    pub(super) remark: Option<Remark>,
}

#[derive(Clone)]
pub(super) enum Operation {
    Record(RecordId, Vec<Shape>),
    /// A primitive or a host function by name, or else a function that only the run knows.
    Apply(Shape, Vec<Shape>),
    /// Gives what the piece returns.
    Call(PieceId),
}

/// When a step is needed although its result is not.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Needed {
    Never,
    /// If this mutable value is, which it fills.
    Fills(Shape),
    Always,
    /// The same, for a call that the machine waits for. A runaway recursion must still run out of memory.
    Awaited,
}

/// Parameters, each with its operand.
pub(super) type Bindings = Vec<(Shape, Shape)>;

#[derive(Clone, Default)]
pub(super) enum End {
    /// It is unfinished, or has been erased.
    #[default]
    Open,
    Return(Shape),
    Jump(PieceId, Bindings),
    Switch(Switch),
    /// Returns a function that is annotated as the one with this label.
    Fun(Label, Vec<Shape>, PieceId),
    /// Returns a variant, which the piece that first ended so identifies.
    Pack(PieceId, RecordId, Vec<Shape>),
    Error(Label, Shape),
    /// With the value to blame.
    Fault(Label, Spelling, Shape),
}

/// It is a fault if no arm is taken.
#[derive(Clone)]
pub(super) struct Switch {
    pub(super) label: Label,
    pub(super) subject: Shape,
    pub(super) arms: Vec<Arm>,
    pub(super) remark: Option<Remark>,
}

#[derive(Clone)]
pub(super) struct Arm {
    pub(super) case: Case,
    pub(super) fields: Vec<Shape>,
    pub(super) piece: PieceId,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Case {
    Passes(Test),
    Variant(PieceId, RecordId),
    Otherwise,
}

impl Step {
    pub(super) fn is_indirect_call(&self) -> bool {
        self.remark == Some(Remark::UnknownCallee)
    }
}

impl Operation {
    pub(super) fn operands(&self) -> impl Iterator<Item = Shape> {
        let (first, rest): (_, &[Shape]) = match self {
            Self::Record(_, fields) => (None, fields),
            Self::Apply(operator, operands) => (Some(operator), operands),
            Self::Call(_) => (None, &[]),
        };
        first.into_iter().chain(rest).copied()
    }
}

impl End {
    pub(super) fn operands(&self) -> Vec<Shape> {
        self.clone().operands_mut().into_iter().map(|operand| *operand).collect()
    }

    pub(super) fn operands_mut(&mut self) -> Vec<&mut Shape> {
        match self {
            Self::Return(only) | Self::Error(_, only) | Self::Fault(_, _, only) => vec![only],
            Self::Switch(switch) => vec![&mut switch.subject],
            Self::Jump(_, bindings) => bindings.iter_mut().map(|it| &mut it.1).collect(),
            Self::Pack(_, _, fields) => fields.iter_mut().collect(),
            Self::Open | Self::Fun(..) => Vec::new(),
        }
    }
}

impl Piece {
    /// The pieces that it calls, holds or jumps to.
    pub(super) fn successors(&self) -> impl Iterator<Item = PieceId> {
        let called = self.steps.iter().filter_map(|step| match step.operation {
            Operation::Call(piece) => Some(piece),
            _ => None,
        });
        let (only, arms) = match &self.end {
            End::Jump(piece, _) | End::Fun(_, _, piece) => (Some(*piece), &[][..]),
            End::Switch(switch) => (None, &switch.arms[..]),
            _ => (None, &[][..]),
        };
        called.chain(only).chain(arms.iter().map(|arm| arm.piece))
    }
}

//! Residual code: what is left of the evaluator for one part of the object program.
//!
//! A *trace* is a straight line of instructions in SSA form, and each way out of it has a snapshot.
//! A trace that starts at such an exit sees only the variables of that snapshot. So the traces of a
//! *version* form a tree, whose leaves jump to other versions with arguments.
//!
//! | Module | Job |
//! |---|---|
//! | `evaluate` | Says what each instruction does, for tier 1 and for the specialiser |
//! | `liveness` | Removes dead instructions, and finds what an exit from native code must save |
//! | `print` | Gives the notation |
//! | `verify` | Lists and checks the invariants |

#[allow(unsafe_code)]
pub(crate) mod evaluate;
pub(crate) mod liveness;
pub(crate) mod print;
pub(crate) mod verify;

use std::cell::Cell;

use semt_core::ir::{Primitive, ids};
use semt_runtime::internal::Tag;

use crate::cache::{TraceId, VersionId};
use crate::context::Status;
use crate::state::State;
use crate::word::{Class, Raw};

ids! {
    /// Its number is unique along one path through a version.
    pub(crate) struct Variable;
}

/// How a variable holds its 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Repr {
    /// As a value of the runtime.
    Word,
    /// As an untagged integer or an address.
    Bits,
    Float,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operand {
    Variable(Variable),
    Constant(u64),
}

impl From<Raw> for Operand {
    fn from(word: Raw) -> Self {
        Self::Constant(word.0)
    }
}

/// The numbers that an operation works on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Domain {
    /// Small integers, as words.
    Small,
    /// Unsigned integers modulo 2⁶⁴.
    Bits,
    Float,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    /// Of a vector or bytes.
    Length,
    /// From a small integer to its bits.
    Untag,
    /// From bits that fit to a small integer.
    Tag,
    /// From a float that fits in a word.
    Unbox,
    /// From a float in a block.
    UnboxLarge,
    /// From an integer in a block that is a natural number of 64 bits.
    UnboxNatural,
    /// From signed bits to the nearest float.
    ToFloat,
    /// From a float to signed bits, towards zero.
    ToInteger,
    DoubleBits,
    BitsDouble,
    SingleBits,
    BitsSingle,
    Negate,
    Absolute,
    SquareRoot,
    Floor,
    Ceiling,
    Truncate,
    Round,
    CountOnes,
    BitLength,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    /// A guard has ruled out a divisor of 0, and one that could overflow.
    Divide,
    Remainder,
    And,
    Or,
    Xor,
    /// The distance of a shift is from 0 to 63.
    ShiftLeft,
    ShiftRight,
    Minimum,
    Maximum,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Comparison {
    Equal,
    Less,
    AtMost,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Condition {
    /// The two are one word.
    Same(Operand, Operand),
    Compare(Domain, Comparison, Operand, Operand),
    /// The first small integer is from 0 up to the second, which is not negative.
    Within(Operand, Operand),
    Is(Class, Operand),
    IsList(Operand),
    /// An integer in a block is from 0 to 2⁶⁴ − 1.
    IsNatural(Operand),
    /// Some code has folded what a mutable value holds.
    IsWatched(Operand),
}

/// What always gives the same result for the same operands, and does nothing else.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Expression {
    Unary(Unary, Operand),
    /// On small integers, a sum, a difference or a product has an exit for its overflow.
    Binary(Domain, Binary, Operand, Operand),
    /// Whether the condition has this truth, as a boolean.
    Test(Condition, bool),
    /// A word of a block that never changes.
    Field(Operand, u32),
}

/// A word that can change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    /// A word of a block.
    Word(Operand, u32),
    /// An item of a vector, by a small integer that is in range.
    Item(Operand, Operand),
    /// What [`Operation::Locate`] has found.
    At(Operand),
}

/// Where a table most likely has a key. A wrong hint costs only time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Hint {
    /// At this position in the block.
    Small(u32),
    /// At this position of a large table.
    Large(u32),
    /// Anywhere in the block, or nowhere.
    Scan,
    /// The key is a small integer, so a large table may have it without hashing.
    Index,
    Unknown,
}

#[derive(Debug)]
pub(crate) enum Operation {
    Pure(Expression),
    /// Leaves by its exit unless the condition has this truth.
    Guard(Condition, bool),
    /// The result is borrowed.
    Load(Place),
    /// Takes over a reference. The one that it overwrites is now the trace's to give up.
    Store {
        place: Place,
        value: Operand,
        old: Option<Operand>,
    },
    /// The address of a key's value, or else of a word that is [`Raw::ABSENT`].
    Locate {
        table: Operand,
        key: Operand,
        hint: Hint,
    },
    /// Tells the collector of cycles that a mutable value is about to hold this one.
    Barrier {
        owner: Operand,
        value: Operand,
        is_block: bool,
    },
    /// Reads this many bytes, at an offset that is in range.
    Peek {
        size: u8,
        bytes: Operand,
        offset: Operand,
    },
    Poke {
        size: u8,
        bytes: Operand,
        offset: Operand,
        bits: Operand,
    },
    /// Makes a block, which takes over a reference to each of its words.
    New {
        tag: Tag,
        words: Box<[Operand]>,
    },
    /// Makes a word, which may be a block, of an unboxed float or natural number.
    Box(Domain, Operand),
    Retain {
        word: Operand,
        is_block: bool,
    },
    Release {
        word: Operand,
        is_block: bool,
    },
    /// Has the runtime apply a primitive to borrowed operands. Its exit is for a failure.
    Apply {
        primitive: Primitive,
        site: u32,
        operands: Box<[Operand]>,
    },
    /// Takes over a further result of the call that the trace follows.
    Result(u32),
}

pub(crate) struct Instruction {
    pub(crate) operation: Operation,
    pub(crate) result: Option<Variable>,
    pub(crate) exit: Option<Box<Exit>>,
}

/// How a trace ends. Each takes over a reference to each of its operands that is a word.
pub(crate) enum Terminator {
    Exit(Box<Exit>),
    /// To a version of the same region, or by a tail call to the start of another.
    Jump(VersionId, Box<[Operand]>),
    /// The snapshot of `then` names the variables for the status and the result.
    Call {
        target: Target,
        operands: Box<[Operand]>,
        then: Box<Exit>,
    },
    Return(Status, Box<[Operand]>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Target {
    Version(VersionId),
    Host { function: u32, site: u32 },
}

pub(crate) struct Exit {
    pub(crate) state: State,
    /// The trace that goes on from here, once there is one.
    pub(crate) target: Cell<Option<TraceId>>,
    /// How many more times it leads to tier 0 before the specialiser extends it.
    pub(crate) patience: Cell<u32>,
    pub(crate) taken: Cell<u32>,
    /// For a guard, how many others of the same instruction of the evaluator failed before it.
    pub(crate) retries: Option<u32>,
    /// Whether its snapshot is right only if the guard has really failed.
    pub(crate) assumes_failure: bool,
}

impl Exit {
    /// The patience of an exit that is never extended.
    pub(crate) const ENDLESS: u32 = u32::MAX;
}

pub(crate) struct Trace {
    pub(crate) version: VersionId,
    pub(crate) instructions: Vec<Instruction>,
    pub(crate) terminator: Terminator,
    /// All its variables have lower numbers.
    pub(crate) variables: usize,
}

impl Domain {
    pub(crate) fn repr(self) -> Repr {
        match self {
            Self::Small => Repr::Word,
            Self::Bits => Repr::Bits,
            Self::Float => Repr::Float,
        }
    }
}

impl Unary {
    /// What it takes and what it gives.
    pub(crate) fn signature(self) -> (Repr, Repr) {
        use Repr::*;
        match self {
            Self::Untag | Self::UnboxNatural => (Word, Bits),
            Self::Tag => (Bits, Word),
            Self::Length => (Word, Word),
            Self::Unbox | Self::UnboxLarge => (Word, Float),
            Self::ToFloat | Self::BitsDouble | Self::BitsSingle => (Bits, Float),
            Self::ToInteger | Self::DoubleBits | Self::SingleBits => (Float, Bits),
            Self::CountOnes | Self::BitLength => (Bits, Bits),
            Self::Negate | Self::Absolute | Self::SquareRoot => (Float, Float),
            Self::Floor | Self::Ceiling | Self::Truncate | Self::Round => (Float, Float),
        }
    }
}

impl Condition {
    fn for_each_operand(self, visit: &mut impl FnMut(Operand, Repr)) {
        match self {
            Self::Compare(domain, _, a, b) => {
                [a, b].into_iter().for_each(|it| visit(it, domain.repr()))
            }
            Self::Same(a, b) | Self::Within(a, b) => {
                [a, b].into_iter().for_each(|it| visit(it, Repr::Word))
            }
            Self::Is(_, a) | Self::IsList(a) | Self::IsNatural(a) | Self::IsWatched(a) => {
                visit(a, Repr::Word)
            }
        }
    }
}

impl Place {
    fn for_each_operand(self, visit: &mut impl FnMut(Operand, Repr)) {
        match self {
            Self::Word(block, _) => visit(block, Repr::Word),
            Self::Item(vector, index) => {
                [vector, index].into_iter().for_each(|it| visit(it, Repr::Word))
            }
            Self::At(address) => visit(address, Repr::Bits),
        }
    }
}

impl Operation {
    /// Visits each operand, with the representation that it must have.
    pub(crate) fn for_each_operand(&self, mut visit: impl FnMut(Operand, Repr)) {
        use Repr::{Bits, Word};
        match *self {
            Self::Pure(Expression::Unary(unary, a)) => visit(a, unary.signature().0),
            Self::Pure(Expression::Binary(domain, _, a, b)) => {
                [a, b].into_iter().for_each(|it| visit(it, domain.repr()))
            }
            Self::Pure(Expression::Test(condition, _)) | Self::Guard(condition, _) => {
                condition.for_each_operand(&mut visit)
            }
            Self::Load(place) => place.for_each_operand(&mut visit),
            Self::Store { place, value, .. } => {
                place.for_each_operand(&mut visit);
                visit(value, Word);
            }
            Self::Locate { table: a, key: b, .. } | Self::Barrier { owner: a, value: b, .. } => {
                [a, b].into_iter().for_each(|it| visit(it, Word))
            }
            Self::Peek { bytes, offset, .. } => {
                [(bytes, Word), (offset, Bits)].into_iter().for_each(|(it, repr)| visit(it, repr))
            }
            Self::Poke { bytes, offset, bits, .. } => [(bytes, Word), (offset, Bits), (bits, Bits)]
                .into_iter()
                .for_each(|(it, repr)| visit(it, repr)),
            Self::New { words: ref all, .. } | Self::Apply { operands: ref all, .. } => {
                all.iter().for_each(|&it| visit(it, Word))
            }
            Self::Box(domain, a) => visit(a, domain.repr()),
            Self::Pure(Expression::Field(word, _))
            | Self::Retain { word, .. }
            | Self::Release { word, .. } => visit(word, Word),
            Self::Result(_) => {}
        }
    }

    /// The representation of its result, if it has one.
    pub(crate) fn gives(&self) -> Option<Repr> {
        match self {
            Self::Pure(Expression::Unary(unary, _)) => Some(unary.signature().1),
            Self::Pure(Expression::Binary(domain, ..)) => Some(domain.repr()),
            Self::Locate { .. } | Self::Peek { .. } => Some(Repr::Bits),
            Self::Pure(_) | Self::Load(_) | Self::Result(_) => Some(Repr::Word),
            Self::New { .. } | Self::Box(..) | Self::Apply { .. } => Some(Repr::Word),
            Self::Guard(..) | Self::Store { .. } | Self::Barrier { .. } | Self::Poke { .. } => None,
            Self::Retain { .. } | Self::Release { .. } => None,
        }
    }

    /// Whether it would matter if it ran twice.
    pub(crate) fn has_effect(&self) -> bool {
        !matches!(
            self,
            Self::Pure(_)
                | Self::Guard(..)
                | Self::Load(_)
                | Self::Locate { .. }
                | Self::Peek { .. }
                | Self::Barrier { .. }
                | Self::Result(_)
        )
    }
}

impl Terminator {
    pub(crate) fn operands(&self) -> &[Operand] {
        match self {
            Self::Exit(_) => &[],
            Self::Jump(_, operands) | Self::Call { operands, .. } | Self::Return(_, operands) => {
                operands
            }
        }
    }

    pub(crate) fn exit(&self) -> Option<&Exit> {
        match self {
            Self::Exit(exit) | Self::Call { then: exit, .. } => Some(exit),
            Self::Jump(..) | Self::Return(..) => None,
        }
    }
}

impl Trace {
    pub(crate) fn exits(&self) -> impl Iterator<Item = &Exit> {
        self.instructions.iter().filter_map(|it| it.exit.as_deref()).chain(self.terminator.exit())
    }
}

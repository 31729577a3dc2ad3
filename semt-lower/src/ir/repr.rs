//! Representation types: what a local can hold, as far as tests and counts of references care.

use semt_core::ir::Base;
use semt_runtime::internal::{Tag, tag};

use super::{Constant, Test};

bitflags::bitflags! {
    /// A representation type, which is a set of classes of value.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Repr: u16 {
        /// Integers, in a word or on the heap.
        const INTEGER = 1;
        /// Floats, in a word or on the heap.
        const FLOAT = 1 << 1;
        /// Strings, in a word or on the heap.
        const STRING = 1 << 2;
        /// `#t` and `#f`.
        const BOOLEAN = 1 << 3;
        /// Records and functions without fields, `(void)` and `(list)`.
        const UNIT = 1 << 4;
        /// What a lookup gives for a missing key.
        const ABSENT = 1 << 5;
        /// Records and functions with fields.
        const RECORD = 1 << 6;
        /// Boxes.
        const BOX = 1 << 7;
        /// Vectors.
        const VECTOR = 1 << 8;
        /// Tables, even if a static shape has made vectors of them.
        const HASH = 1 << 9;
        /// Bytes.
        const BYTES = 1 << 10;
    }
}

impl Repr {
    /// Any value.
    pub const ALL: Self = Self::all().difference(Self::ABSENT);
    /// What arithmetic takes.
    pub const NUMBER: Self = Self::INTEGER.union(Self::FLOAT);
    /// The values that are never on the heap, and so have no count.
    pub const CONSTANT: Self = Self::BOOLEAN.union(Self::UNIT).union(Self::ABSENT);
    /// The values that are always on the heap.
    pub const HEAP: Self =
        Self::RECORD.union(Self::BOX).union(Self::VECTOR).union(Self::HASH).union(Self::BYTES);

    /// Whether it is a subset of `others`.
    pub fn is_within(self, others: Self) -> bool {
        others.contains(self)
    }

    /// The type of the values with this tag and this many fields.
    pub fn of_tag(tag: Tag, arity: usize) -> Self {
        match Base::of_tag(tag) {
            _ if arity > 0 => Self::RECORD,
            Some(base) => Self::of_base(base),
            None if tag == tag::ABSENT => Self::ABSENT,
            None => Self::UNIT,
        }
    }

    pub(crate) fn of_base(base: Base) -> Self {
        match base {
            Base::Integer => Self::INTEGER,
            Base::Float => Self::FLOAT,
            Base::String => Self::STRING,
            Base::Boolean => Self::BOOLEAN,
            Base::Void => Self::UNIT,
            Base::Box => Self::BOX,
            Base::Vector => Self::VECTOR,
            Base::Hash => Self::HASH,
            Base::Bytes => Self::BYTES,
        }
    }

    /// The type of a constant.
    pub fn of_constant(constant: Constant) -> Self {
        Self::of_tag(constant.tag(), 0)
    }

    /// Narrows the type for the arm in which a test holds.
    pub fn passing(self, test: Test) -> Self {
        self & match test {
            Test::Tag { tag, arity } => Self::of_tag(tag, arity),
            Test::Is(constant) => Self::of_constant(constant),
            Test::Optimised => self,
        }
    }

    /// Narrows the type for the arms in which a test has failed.
    pub fn failing(self, test: Test) -> Self {
        match test {
            Test::Tag { .. } => self - (self.passing(test) - (Self::RECORD | Self::UNIT)),
            Test::Is(Constant::Unit(tag::ABSENT)) => self - Self::ABSENT,
            Test::Is(_) => self,
            Test::Optimised => Self::empty(),
        }
    }
}

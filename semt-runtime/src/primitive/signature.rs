//! What a row of the table says of a primitive, and the questions that follow from it.
//!
//! The compiler matches on these enums without a catch-all arm, so a new variant shows every place
//! that must learn of it.

use super::Primitive;
use crate::base::Base;

pub(super) struct Signature {
    pub(super) operands: &'static [Wanted],
    pub(super) is_variadic: bool,
    pub(super) gives: Gives,
    pub(super) effect: Effect,
    pub(super) totality: Totality,
}

/// What an operand must be. The primitive faults on anything else, so code after a call may assume it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wanted {
    /// Any value.
    Any,
    /// Any value, which the primitive takes over and puts in a mutable one. It comes last.
    Stored,
    /// A value of this type.
    Base(Base),
    /// An integer or a float. All such operands of one call must be of the same kind.
    Number,
    /// An integer that is a position in another operand.
    Index,
    /// A list.
    List,
    /// A key of the table that is the first operand.
    Key,
    /// A vector, some of whose items the primitive puts in its first operand.
    Source,
}

/// What the result of a primitive can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gives {
    /// A value of one of these types, none of which is mutable.
    OneOf(&'static [Base]),
    /// A number of the same kind as the operands.
    Number,
    /// A boolean, or the last operand.
    BooleanOrLast,
    /// A new mutable value, which holds nothing but the operands that may be any value.
    New(Base),
    /// A new vector, which holds the items of the list that is the first operand.
    VectorOfItems,
    /// A new table, which has the entries of the first operand.
    Copy,
    /// The list of what the vector that is the first operand holds.
    Contents,
    /// The list of the keys of the table that is the first operand.
    Keys,
    /// Something that the mutable first operand holds, or else an operand that may be any value.
    Content,
    /// An item of the list that is the first operand.
    Item,
    /// The list of the operands.
    Operands,
    /// The list that has the first operand before the items of the second.
    Prepended,
    /// A list of some or all items of the first operand, in any order.
    Rearranged,
    /// A list that has the items of the first operand, and ends in the second.
    Appended,
    /// Nothing, since it never returns.
    Nothing,
}

/// What a primitive does besides giving a result or faulting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Nothing. The same operands always give the same result.
    Pure,
    /// It makes a mutable value, which differs from every other.
    Allocates,
    /// Its result depends on what its first operand holds at the time.
    Reads,
    /// It both reads its first operand and makes a mutable value.
    Copies,
    /// It changes what its first operand holds.
    Writes,
    /// It decides where the run goes on. Such a primitive is a form, and the engines know each one.
    Control,
}

/// Whether a primitive can fault on operands that are as it wants them. A limit is no fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Totality {
    /// It cannot.
    Total,
    /// It can, as for a divisor of zero or an index out of range.
    Partial,
}

impl Wanted {
    /// The type that the operand must have, if there is just one.
    pub fn base(self) -> Option<Base> {
        match self {
            Self::Base(base) => Some(base),
            Self::Index => Some(Base::Integer),
            Self::Source => Some(Base::Vector),
            Self::Any | Self::Stored | Self::Number | Self::List | Self::Key => None,
        }
    }

    /// Whether it admits every value.
    pub fn is_any(self) -> bool {
        matches!(self, Self::Any | Self::Stored)
    }

    /// Whether it admits the values of a built-in type.
    pub fn admits(self, found: Base) -> bool {
        match self {
            Self::Any | Self::Stored => true,
            Self::Base(_) | Self::Index | Self::Source => self.base() == Some(found),
            Self::Number => found.is_number(),
            Self::List => false,
            Self::Key => found.is_key(),
        }
    }

    /// What a message calls it.
    pub fn with_article(self) -> &'static str {
        match self {
            Self::Any | Self::Stored => "a value",
            Self::Base(base) => base.with_article(),
            Self::Number => "a number",
            Self::Index => Base::Integer.with_article(),
            Self::Source => Base::Vector.with_article(),
            Self::List => "a list",
            Self::Key => "a key",
        }
    }
}

impl Primitive {
    /// The primitive that is a value and is spelt so.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|primitive| primitive.name() == name && !primitive.is_form())
    }

    /// What each operand must be. For a variadic primitive, that is when it is called as a value.
    pub fn operands(self) -> &'static [Wanted] {
        self.signature().operands
    }

    /// What the operand at this position of a call must be.
    pub fn wanted(self, position: usize) -> Wanted {
        match self.is_variadic() {
            true => self.operands().first().copied().unwrap_or(Wanted::Any),
            false => self.operands()[position],
        }
    }

    /// How many operands it takes.
    pub fn arity(self) -> usize {
        self.operands().len()
    }

    /// Whether a call by name can have any number of operands. Its method then takes a slice.
    pub fn is_variadic(self) -> bool {
        self.signature().is_variadic
    }

    /// What its result can be.
    pub fn gives(self) -> Gives {
        self.signature().gives
    }

    /// What else it does.
    pub fn effect(self) -> Effect {
        self.signature().effect
    }

    /// Whether it can fault on operands that are as it wants them.
    pub fn totality(self) -> Totality {
        self.signature().totality
    }

    /// Whether it can only be called by name, and is no value.
    pub fn is_form(self) -> bool {
        self.effect() == Effect::Control || self.gives() == Gives::Operands
    }

    /// Whether a call can matter even if it does not fault and its result is unused.
    pub fn has_side_effect(self) -> bool {
        match self.effect() {
            Effect::Pure | Effect::Allocates | Effect::Reads | Effect::Copies => false,
            Effect::Writes | Effect::Control => true,
        }
    }

    /// Whether a call can go if its operands are as it wants them and its result is unused.
    pub fn is_discardable(self) -> bool {
        self.totality() == Totality::Total && !self.has_side_effect()
    }

    /// Whether its last operand is [`Wanted::Stored`].
    pub fn stores(self) -> bool {
        self.operands().last() == Some(&Wanted::Stored)
    }

    /// Whether it takes two numbers of either kind. Its method then has a fast path for each kind,
    /// and can be handed owned operands.
    pub fn is_numeric(self) -> bool {
        self.operands() == [Wanted::Number; 2]
    }

    /// Whether its result is always a boolean or always `(void)`, which its method gives without
    /// an owner.
    pub fn gives_uncounted(self) -> bool {
        matches!(self.gives(), Gives::OneOf([Base::Boolean | Base::Void]))
    }
}

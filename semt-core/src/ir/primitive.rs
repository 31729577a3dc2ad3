//! The primitives, in one table.

use super::Base::{self, Boolean, Integer, String};

macro_rules! primitives {
    ($($variant:ident $name:literal $method:ident $operands:tt -> $result:expr;)*) => {
        /// A function that is built in.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Primitive {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
        }

        impl Primitive {
            /// In the order of the table.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// How programs spell it.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// The record that stands for it once it is defunctionalized.
            pub(crate) fn record_name(self) -> &'static str {
                match self {
                    $(Self::$variant => stringify!($variant),)*
                }
            }

            /// The method of the runtime's `Run` that implements it.
            pub(crate) fn method(self) -> &'static str {
                match self {
                    $(Self::$variant => stringify!($method),)*
                }
            }

            /// The type that each operand must have, if there is one.
            pub fn operands(self) -> &'static [Option<Base>] {
                match self {
                    $(Self::$variant => &$operands,)*
                }
            }

            /// The types of its results. `and` and `or` may also return their second operand.
            pub fn results(self) -> &'static [Base] {
                match self {
                    $(Self::$variant => &$result,)*
                }
            }
        }
    };
}

const INTEGER: Option<Base> = Some(Integer);
const STRING: Option<Base> = Some(String);
const BOOLEAN: Option<Base> = Some(Boolean);

primitives! {
    Plus "+" add [INTEGER, INTEGER] -> [Integer];
    Minus "-" subtract [INTEGER, INTEGER] -> [Integer];
    Times "*" multiply [INTEGER, INTEGER] -> [Integer];
    Divide "/" divide [INTEGER, INTEGER] -> [Integer];
    Neg "neg" negate [INTEGER] -> [Integer];
    Less "<" less [INTEGER, INTEGER] -> [Boolean];
    Greater ">" greater [INTEGER, INTEGER] -> [Boolean];
    AtMost "<=" at_most [INTEGER, INTEGER] -> [Boolean];
    AtLeast ">=" at_least [INTEGER, INTEGER] -> [Boolean];
    Equals "=" same_number [INTEGER, INTEGER] -> [Boolean];
    Remainder "remainder" remainder [INTEGER, INTEGER] -> [Integer];
    StringAppend "string-append" append [STRING, STRING] -> [String];
    StringLength "string-length" length [STRING] -> [Integer];
    StringEquals "string=?" string_equal [STRING, STRING] -> [Boolean];
    StringLess "string<?" string_less [STRING, STRING] -> [Boolean];
    NumberToString "number->string" number_to_string [INTEGER] -> [String];
    StringToNumber "string->number" string_to_number [STRING] -> [Integer, Boolean];
    Eq "eq?" equal [None, None] -> [Boolean];
    Not "not" not [BOOLEAN] -> [Boolean];
    And "and" and [BOOLEAN, None] -> [Boolean];
    Or "or" or [BOOLEAN, None] -> [Boolean];
}

impl Primitive {
    /// The primitive that is spelt so.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|primitive| primitive.name() == name)
    }

    /// How it is written between its operands in a rule.
    pub(crate) fn symbol(self) -> Option<&'static str> {
        match self {
            Self::Plus | Self::Divide | Self::Less | Self::Greater | Self::Equals => {
                Some(self.name())
            }
            Self::AtMost => Some("≤"),
            Self::AtLeast => Some("≥"),
            Self::Minus => Some("−"),
            Self::Times => Some("×"),
            Self::Eq => Some("="),
            _ => None,
        }
    }

    /// How many operands it takes.
    pub fn arity(self) -> usize {
        self.operands().len()
    }

    /// Whether its method can be handed owned operands.
    pub(crate) fn takes_ownership(self) -> bool {
        matches!(
            self,
            Self::Plus
                | Self::Minus
                | Self::Times
                | Self::Less
                | Self::Greater
                | Self::AtMost
                | Self::AtLeast
                | Self::Equals
        )
    }

    pub(crate) fn may_return_operand(self) -> bool {
        matches!(self, Self::And | Self::Or)
    }
}

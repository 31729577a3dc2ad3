//! The built-in kinds of value, in one table.

use crate::raw::{Tag, tag};

macro_rules! bases {
    ($($(#[$doc:meta])* $variant:ident $tag:ident $with_article:literal;)*) => {
        /// A built-in type, into whose values no pattern can look.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Base {
            $($(#[$doc])* $variant,)*
        }

        impl Base {
            /// In the order of the table.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// How programs spell it.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => stringify!($variant),)*
                }
            }

            /// What a message calls one of its values.
            pub const fn with_article(self) -> &'static str {
                match self {
                    $(Self::$variant => $with_article,)*
                }
            }

            /// The type of the values with this tag, if it is built in.
            pub const fn of_tag(tag: Tag) -> Option<Self> {
                match tag {
                    $(tag::$tag => Some(Self::$variant),)*
                    _ => None,
                }
            }

            /// The tag of its values.
            pub const fn tag(self) -> Tag {
                match self {
                    $(Self::$variant => tag::$tag,)*
                }
            }
        }
    };
}

bases! {
    /// Integers of any size.
    Integer INTEGER "an integer";
    /// Strings of Unicode characters.
    String STRING "a string";
    /// `#t` and `#f`.
    Boolean BOOLEAN "a boolean";
    /// IEEE doubles.
    Float FLOAT "a float";
    /// `(void)`. Programs have no name for its type.
    Void VOID "void";
    /// One place that can be written to.
    Box BOX "a box";
    /// A row of places that can be written to.
    Vector VECTOR "a vector";
    /// A table, which has a place for each key.
    Hash HASH "a table";
    /// A row of places that each hold a byte.
    Bytes BYTES "bytes";
}

impl Base {
    /// All that a program can name as a type.
    pub fn nameable() -> impl Iterator<Item = Self> {
        Self::ALL.iter().copied().filter(|&base| base != Self::Void)
    }

    /// Whether its values can change.
    pub const fn is_mutable(self) -> bool {
        tag::is_mutable(self.tag())
    }

    /// Whether its values can be the keys of a table.
    pub const fn is_key(self) -> bool {
        !matches!(self, Self::Void)
    }

    /// Whether its values are numbers.
    pub const fn is_number(self) -> bool {
        matches!(self, Self::Integer | Self::Float)
    }
}

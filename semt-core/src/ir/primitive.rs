//! The primitives, in one table.

use super::Base::{self, Boolean, Float, Integer, String, Void};

/// What a primitive needs an operand to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wanted {
    /// Any value.
    Any,
    /// Any value, which it stores.
    Stored,
    /// A value of this type.
    Base(Base),
    /// An integer or a float.
    Number,
    /// A list.
    List,
    /// An integer, a string or a boolean.
    Key,
}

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
            pub fn method(self) -> &'static str {
                match self {
                    $(Self::$variant => stringify!($method),)*
                }
            }

            /// What each operand must be. For one that is variadic, that is when it is a value.
            pub fn operands(self) -> &'static [Wanted] {
                match self {
                    $(Self::$variant => &$operands,)*
                }
            }

            /// The types of its results, as far as they do not depend on its operands.
            pub fn results(self) -> &'static [Base] {
                match self {
                    $(Self::$variant => &$result,)*
                }
            }
        }
    };
}

const ANY: Wanted = Wanted::Any;
const STORED: Wanted = Wanted::Stored;
const NUMBER: Wanted = Wanted::Number;
const LIST: Wanted = Wanted::List;
const KEY: Wanted = Wanted::Key;
const INTEGER: Wanted = Wanted::Base(Integer);
const FLOAT: Wanted = Wanted::Base(Float);
const STRING: Wanted = Wanted::Base(String);
const BOOLEAN: Wanted = Wanted::Base(Boolean);
const BOX: Wanted = Wanted::Base(Base::Box);
const VECTOR: Wanted = Wanted::Base(Base::Vector);
const HASH: Wanted = Wanted::Base(Base::Hash);

// The order is that of the branches of an apply function, so new ones go at the end.
primitives! {
    Plus "+" add [NUMBER, NUMBER] -> [];
    Minus "-" subtract [NUMBER, NUMBER] -> [];
    Times "*" multiply [NUMBER, NUMBER] -> [];
    Divide "/" divide [NUMBER, NUMBER] -> [];
    Neg "neg" negate [NUMBER] -> [];
    Less "<" less [NUMBER, NUMBER] -> [Boolean];
    Greater ">" greater [NUMBER, NUMBER] -> [Boolean];
    AtMost "<=" at_most [NUMBER, NUMBER] -> [Boolean];
    AtLeast ">=" at_least [NUMBER, NUMBER] -> [Boolean];
    Equals "=" same_number [NUMBER, NUMBER] -> [Boolean];
    Remainder "remainder" remainder [INTEGER, INTEGER] -> [Integer];
    StringAppend "string-append" concatenate [STRING, STRING] -> [String];
    StringLength "string-length" string_length [STRING] -> [Integer];
    StringEquals "string=?" string_equal [STRING, STRING] -> [Boolean];
    StringLess "string<?" string_less [STRING, STRING] -> [Boolean];
    NumberToString "number->string" number_to_string [NUMBER] -> [String];
    StringToNumber "string->number" string_to_number [STRING] -> [Integer, Boolean];
    Eq "eq?" equal [ANY, ANY] -> [Boolean];
    Not "not" not [BOOLEAN] -> [Boolean];
    And "and" and [BOOLEAN, ANY] -> [Boolean];
    Or "or" or [BOOLEAN, ANY] -> [Boolean];
    Sqrt "sqrt" sqrt [FLOAT] -> [Float];
    Floor "floor" floor [FLOAT] -> [Float];
    ToInexact "exact->inexact" to_float [NUMBER] -> [Float];
    ToExact "inexact->exact" to_integer [NUMBER] -> [Integer];
    Cons "cons" cons [ANY, LIST] -> [];
    Length "length" length [LIST] -> [Integer];
    Reverse "reverse" reverse [LIST] -> [];
    Append "append" append [LIST, LIST] -> [];
    ListRef "list-ref" list_ref [LIST, INTEGER] -> [];
    Substring "substring" substring [STRING, INTEGER, INTEGER] -> [String];
    MakeBox "box" make_box [STORED] -> [];
    Unbox "unbox" unbox [BOX] -> [];
    SetBox "set-box!" set_box [BOX, STORED] -> [Void];
    MakeVector "make-vector" make_vector [INTEGER, ANY] -> [];
    VectorRef "vector-ref" vector_ref [VECTOR, INTEGER] -> [];
    VectorSet "vector-set!" vector_set [VECTOR, INTEGER, STORED] -> [Void];
    VectorLength "vector-length" vector_length [VECTOR] -> [Integer];
    MakeHash "make-hash" make_hash [] -> [];
    HashRef "hash-ref" hash_ref [HASH, KEY, ANY] -> [];
    HashHasKey "hash-has-key?" hash_has_key [HASH, KEY] -> [Boolean];
    HashSet "hash-set!" hash_set [HASH, KEY, STORED] -> [Void];
    HashRemove "hash-remove!" hash_remove [HASH, KEY] -> [Void];
    HashCount "hash-count" hash_count [HASH] -> [Integer];
    MakeVoid "void" void [] -> [Void];
    List "list" list [] -> [];
    Error "error" fail [STRING] -> [];
    Raise "raise" raise [ANY] -> [];
    Choose "choose" choose [INTEGER] -> [Integer];
}

impl Primitive {
    /// The primitive that is a value and is spelt so.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|primitive| primitive.name() == name && !primitive.is_form())
    }

    /// Whether it can only be called by name, and is no value.
    pub fn is_form(self) -> bool {
        matches!(self, Self::List | Self::Error | Self::Raise | Self::Choose)
    }

    /// Whether a call by name can have any number of operands.
    pub fn is_variadic(self) -> bool {
        matches!(self, Self::List | Self::StringAppend)
    }

    /// Whether a program of format version 1 cannot have it.
    pub fn is_addition(self) -> bool {
        self > Self::Or
    }

    /// Whether its result is a number of the same kind as its operands.
    pub fn is_arithmetic(self) -> bool {
        self <= Self::Neg
    }

    /// Whether it has no effect, and cannot fail on operands of the types that it wants.
    pub fn is_total(self) -> bool {
        use Primitive::*;
        let may_fail = matches!(
            self,
            Divide | Remainder | Eq | ToExact | ListRef | Substring | MakeVector | VectorRef
        );
        !may_fail && !self.is_form() && self.results() != [Void]
    }

    /// How it is written between its operands in a rule.
    pub fn symbol(self) -> Option<&'static str> {
        match self {
            Self::Plus | Self::Divide | Self::Less | Self::Greater | Self::Equals => {
                Some(self.name())
            }
            Self::AtMost => Some("≤"),
            Self::AtLeast => Some("≥"),
            Self::Minus => Some("−"),
            Self::Times => Some("×"),
            Self::Eq => Some("="),
            Self::Cons => Some("::"),
            _ => None,
        }
    }

    /// How many operands it takes.
    pub fn arity(self) -> usize {
        self.operands().len()
    }

    /// Whether it takes two numbers of either kind. Its method can be handed owned operands.
    pub fn is_numeric(self) -> bool {
        self.operands() == [NUMBER, NUMBER]
    }

    /// Whether its result may be one of its operands.
    pub fn may_return_operand(self) -> bool {
        matches!(self, Self::And | Self::Or)
    }
}

//! What serves only the promise that a released program derives what it always did.
//!
//! A program's own names hide whatever was added to IDL after format version 1, and what is printed
//! for a program may depend only on the additions that it uses. The reader therefore notes each one
//! as a [`Feature`], and all that must tell old programs from new ones asks [`Features`].

use super::{Base, Effect, Gives, Head, Primitive, RecordId, Wanted};
use crate::collections::Set;

/// The built-in types of format version 1. No program can take their names.
pub const ORIGINAL_BASES: [Base; 3] = [Base::Integer, Base::String, Base::Boolean];

/// The built-in types whose names a program's own types hide.
pub fn added_bases() -> impl Iterator<Item = Base> {
    Base::nameable().filter(|base| !ORIGINAL_BASES.contains(base))
}

/// The format version that brought a primitive. The table of primitives only grows at its end.
pub fn version_of(primitive: Primitive) -> u8 {
    match primitive {
        _ if primitive <= Primitive::Or => 1,
        _ if primitive <= Primitive::Choose => 2,
        _ => 3,
    }
}

/// Something that format version 1 lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Feature {
    /// A primitive, or one of the forms that are calls of one: `list`, `raise` and `choose`.
    Primitive(Primitive),
    /// The name of a built-in type.
    Type(Base),
    /// `(List T)`
    ListType,
    /// `cond`
    Cond,
    /// `else`, in a `cond`.
    Else,
    /// `match*`
    MatchSeveral,
    /// `letrec`
    Letrec,
    /// `try`
    Try,
    /// `reset`
    Reset,
    /// `shift`
    Shift,
    /// A literal float.
    Float,
    /// A term in a body that is evaluated only for its effect.
    Statement,
    /// `#:when`
    Guard,
    /// A pattern `(list ...)` or `(cons ...)`.
    ListPattern,
    /// A pattern `(or ...)`.
    OrPattern,
    /// A call of `string-append` with more or fewer operands than two.
    VariadicCall,
}

impl Feature {
    /// `raise`
    pub const RAISE: Self = Self::Primitive(Primitive::Raise);
    /// `choose`
    pub const CHOOSE: Self = Self::Primitive(Primitive::Choose);

    /// The special form that starts with this word, unless format version 1 has it.
    pub fn of_form(word: &str) -> Option<Self> {
        use Feature::*;
        let list = Self::Primitive(super::Primitive::List);
        let forms =
            [Cond, MatchSeveral, Letrec, Try, Reset, Shift, list, Self::RAISE, Self::CHOOSE];
        forms.into_iter().find(|form| form.word() == Some(word))
    }

    /// The name that nothing generated may have in a program that uses it.
    fn word(self) -> Option<&'static str> {
        Some(match self {
            Self::Primitive(primitive) => primitive.name(),
            Self::Type(base) => base.name(),
            Self::ListType => "List",
            Self::Cond => "cond",
            Self::Else => "else",
            Self::MatchSeveral => "match*",
            Self::Letrec => "letrec",
            Self::Try => "try",
            Self::Reset => "reset",
            Self::Shift => "shift",
            // These two hide nothing, but released derivations avoid them.
            Self::Float => "float",
            Self::Statement => "statement",
            Self::Guard | Self::ListPattern | Self::OrPattern | Self::VariadicCall => return None,
        })
    }

    /// Whether a program that uses it has floats, lists or `(void)` in mind, as `head` asks.
    fn mentions(self, head: Head) -> bool {
        let is_list = matches!(head, Head::Record(RecordId::NIL | RecordId::CONS));
        match self {
            Self::Primitive(primitive) if is_list => {
                primitive.operands().contains(&Wanted::List)
                    || matches!(primitive.gives(), Gives::Operands | Gives::Contents | Gives::Keys)
            }
            Self::Primitive(primitive) => match head {
                Head::Base(Base::Float) if primitive == Primitive::ToExact => true,
                // A write gives `(void)` only for want of anything else.
                Head::Base(base) if primitive.effect() == Effect::Pure => {
                    primitive.operands().contains(&Wanted::Base(base))
                        || matches!(primitive.gives(), Gives::OneOf(all) if all.contains(&base))
                }
                _ => false,
            },
            Self::Type(base) => head == Head::Base(base),
            Self::Float => head == Head::Base(Base::Float),
            Self::ListType | Self::ListPattern => is_list,
            _ => false,
        }
    }
}

/// The features that a program uses, and what its `Any` admits.
#[derive(Clone, Debug, Default)]
pub struct Features {
    used: Set<Feature>,
    has_narrow_any: bool,
}

impl Features {
    pub(crate) fn insert(&mut self, feature: Feature) {
        self.used.insert(feature);
    }

    /// Whether the program uses it.
    pub fn contains(&self, feature: Feature) -> bool {
        self.used.contains(&feature)
    }

    /// The primitives that the program uses, of those that format version 1 lacks.
    pub fn added_primitives(&self) -> impl Iterator<Item = Primitive> {
        Primitive::ALL.iter().copied().filter(|&it| self.contains(Feature::Primitive(it)))
    }

    /// Whether the program keeps to format version 1.
    pub fn is_version_1(&self) -> bool {
        self.used.is_empty()
    }

    /// The names of the features in use, which generated names must not hide.
    pub fn words(&self) -> impl Iterator<Item = &'static str> {
        self.used.iter().filter_map(|feature| feature.word())
    }

    /// The primitives whose names a generated function avoids. A new primitive is among them only
    /// where it is used, or it would rename the functions of released programs.
    pub fn reserved_primitives(&self) -> impl Iterator<Item = Primitive> {
        let is_reserved = |&it: &_| version_of(it) <= 2 || self.contains(Feature::Primitive(it));
        Primitive::ALL.iter().copied().filter(is_reserved)
    }

    /// The built-in types whose names count as taken. As with primitives, `Bytes` is among them
    /// only where it is used.
    pub fn reserved_bases(&self) -> impl Iterator<Item = Base> {
        let uses = [Feature::Type(Base::Bytes), Feature::Primitive(Primitive::MakeBytes)];
        let has_bytes = uses.into_iter().any(|feature| self.contains(feature));
        Base::nameable().filter(move |&base| base != Base::Bytes || has_bytes)
    }

    /// Whether `Any` admits floats, lists and `(void)`. `derive/width.rs` says when it does not.
    pub fn has_wide_any(&self) -> bool {
        !self.has_narrow_any
    }

    pub(crate) fn narrow_any(&mut self) {
        self.has_narrow_any = true;
    }

    /// Whether the program mentions such values. Only those of the wide `Any` can go unmentioned.
    pub fn mentions(&self, head: Head) -> bool {
        !only_wide_any_admits(head) || self.used.iter().any(|feature| feature.mentions(head))
    }

    /// Whether `Any` admits values with this head, as far as its width decides that.
    pub(super) fn any_admits(&self, head: Head) -> bool {
        self.has_wide_any() || !only_wide_any_admits(head)
    }
}

fn only_wide_any_admits(head: Head) -> bool {
    matches!(
        head,
        Head::Base(Base::Float | Base::Void) | Head::Record(RecordId::NIL | RecordId::CONS)
    )
}

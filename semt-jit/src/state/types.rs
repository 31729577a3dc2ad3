//! What is known of a variable, and how that widens.
//!
//! The order goes from a constant, through a *skeleton*, to a class and then to anything. A skeleton is
//! the constant part of an immutable structure, such as the names in an environment and its tail.
//! Every chain in this order is finite, so a version widens only finitely often.

use std::cell::RefCell;
use std::rc::Rc;

use semt_core::collections::OrderedSet;
use semt_runtime::internal::{Tag, tag};

use crate::continuation;
use crate::ir::Repr;
use crate::policy::spend;
use crate::word::{Class, Raw};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Type {
    Any,
    List,
    Class(Class),
    /// A record with this tag, by the position of its fields' types among the [`Skeletons`].
    Skeleton(Tag, u32),
    Constant(Raw),
    /// An unboxed float.
    Float,
    /// An unboxed integer from 0 to 2⁶⁴ − 1, or some other 64 bits that are no value.
    Natural,
}

/// The real value of a variable.
#[derive(Clone, Copy)]
pub(crate) enum Seen {
    Word(Raw),
    Float,
    Natural,
}

impl Type {
    pub(crate) const SMALL: Self = Self::Class(Class::Small);
    pub(crate) const BOOLEAN: Self = Self::Class(Class::Boolean);

    /// That of the words of a class.
    pub(crate) fn of(class: Class) -> Self {
        match class {
            Class::Unit(tag) => Self::Constant(Raw::of(semt_runtime::internal::Ref::unit(tag))),
            other => Self::Class(other),
        }
    }

    pub(crate) fn repr(self) -> Repr {
        match self {
            Self::Float => Repr::Float,
            Self::Natural => Repr::Bits,
            _ => Repr::Word,
        }
    }

    pub(crate) fn class(self) -> Option<Class> {
        match self {
            Self::Class(class) => Some(class),
            Self::Skeleton(tag, _) => Some(Class::Block(tag)),
            Self::Constant(word) => Some(word.class()),
            Self::Any | Self::List | Self::Float | Self::Natural => None,
        }
    }

    pub(crate) fn tag(self) -> Option<Tag> {
        match self {
            Self::Float => Some(tag::FLOAT),
            Self::Natural => Some(tag::INTEGER),
            other => other.class().map(Class::tag),
        }
    }

    /// Whether its words are blocks, if that is known.
    pub(crate) fn is_block(self) -> Option<bool> {
        match self {
            Self::Any | Self::List | Self::Class(Class::String) => None,
            Self::Constant(word) => Some(word.is_block()),
            Self::Class(Class::Block(_)) | Self::Skeleton(..) => Some(true),
            Self::Class(_) | Self::Float | Self::Natural => Some(false),
        }
    }

    /// The type in which a parameter holds such values.
    pub(crate) fn unboxed(self) -> Self {
        if self.tag() == Some(tag::FLOAT) { Self::Float } else { self }
    }
}

pub(crate) struct Skeletons {
    all: RefCell<OrderedSet<Rc<[Type]>>>,
    /// If it is 0, a skeleton has only the syntax of a code value.
    largest: usize,
    /// Segments differ in size, so theirs must have the layout.
    segment: Tag,
}

impl Skeletons {
    pub(crate) fn new(largest: usize, segment: Tag) -> Self {
        Self { all: RefCell::default(), largest, segment }
    }

    pub(crate) fn fields(&self, skeleton: u32) -> Rc<[Type]> {
        Rc::clone(&self.all.borrow()[skeleton as usize])
    }

    /// The type of a record whose fields have these types. It keeps only what is worth a guard.
    pub(crate) fn record(&self, tag: Tag, fields: impl Iterator<Item = Type>) -> Type {
        let keep = |field| match field {
            Type::Constant(word) if word.is_syntax() => field,
            _ if self.largest == 0 => Type::Any,
            Type::Constant(word) if !word.is_number() => field,
            Type::Skeleton(..) => field,
            _ => Type::Any,
        };
        let fields: smallvec::SmallVec<[Type; 8]> = fields.map(keep).collect();
        let tells =
            |field: &Type| field.is_block() == Some(true) || field.tag() == Some(tag::STRING);
        let lacks_layout =
            tag == self.segment && !matches!(fields[continuation::LAYOUT], Type::Constant(_));
        if lacks_layout || !fields.iter().any(tells) {
            return Type::Class(Class::Block(tag));
        }
        let mut all = self.all.borrow_mut();
        let known = all.get_index_of(&fields[..]);
        Type::Skeleton(tag, known.unwrap_or_else(|| all.insert_full(fields[..].into()).0) as u32)
    }

    /// What is constant in a word, if only the words that `keeps` accepts may be constants.
    pub(crate) fn describe(&self, word: Raw, keeps: &impl Fn(Raw) -> bool) -> Type {
        self.describe_within(word, keeps, &mut self.largest.max(1))
    }

    fn describe_within(&self, word: Raw, keeps: &impl Fn(Raw) -> bool, room: &mut usize) -> Type {
        if keeps(word) {
            Type::Constant(word)
        } else if word.fields().is_empty() || !spend(room) {
            Type::of(word.class())
        } else {
            self.record(
                word.tag(),
                word.fields().iter().map(|&it| self.describe_within(it, keeps, room)),
            )
        }
    }

    /// Whether a word has a type, as it is or unboxed.
    pub(crate) fn covers(&self, ty: Type, word: Raw) -> bool {
        match ty {
            Type::Any => true,
            Type::List => matches!(word.tag(), tag::NIL | tag::CONS),
            Type::Class(class) => word.class() == class,
            Type::Constant(constant) => word == constant,
            Type::Float => word.tag() == tag::FLOAT,
            Type::Natural => word.as_natural().is_some(),
            Type::Skeleton(tag, skeleton) => {
                let covers = |(&ty, &field): (&Type, &Raw)| {
                    semt_core::source::limits::recurse(|| self.covers(ty, field))
                };
                word.class() == Class::Block(tag)
                    && self.all.borrow()[skeleton as usize].iter().zip(word.fields()).all(covers)
            }
        }
    }

    /// The least type above `ty` that has this value.
    pub(crate) fn widen(&self, ty: Type, seen: Seen, has_naturals: bool) -> Type {
        let is_natural = match ty {
            Type::Constant(word) => word.as_natural().is_some(),
            other => other.tag() == Some(tag::INTEGER),
        };
        let word = match seen {
            Seen::Float if ty.tag() == Some(tag::FLOAT) => return Type::Float,
            Seen::Natural if is_natural => {
                return Type::Natural;
            }
            Seen::Float | Seen::Natural => return Type::Any,
            Seen::Word(word) => word,
        };
        match self.widen_within(ty, word, &mut self.largest.max(1)) {
            Type::Any if ty.tag() == Some(tag::FLOAT) && word.tag() == tag::FLOAT => Type::Float,
            Type::Any if has_naturals && is_natural && word.as_natural().is_some() => Type::Natural,
            widened => widened,
        }
    }

    fn widen_within(&self, ty: Type, word: Raw, room: &mut usize) -> Type {
        let is_list = |tag| matches!(tag, Some(tag::NIL | tag::CONS));
        let mut fieldwise = |types: &mut dyn Iterator<Item = Type>| match spend(room) {
            true => self.record(
                word.tag(),
                types.zip(word.fields()).map(|(ty, &it)| self.widen_within(ty, it, room)),
            ),
            false => Type::of(word.class()),
        };
        match ty {
            _ if self.covers(ty, word) => ty,
            _ if ty.class() != Some(word.class()) => {
                if is_list(ty.tag()) && is_list(Some(word.tag())) { Type::List } else { Type::Any }
            }
            Type::Skeleton(_, skeleton) => fieldwise(&mut self.fields(skeleton).iter().copied()),
            Type::Constant(old) if !old.fields().is_empty() && !old.is_syntax() => {
                fieldwise(&mut old.fields().iter().copied().map(Type::Constant))
            }
            _ => Type::of(word.class()),
        }
    }

    /// Whether it is that of a code value, which knows its syntax.
    pub(crate) fn holds_syntax(&self, ty: Type) -> bool {
        let is_syntax = |field: &Type| matches!(field, Type::Constant(word) if word.is_syntax());
        matches!(ty, Type::Skeleton(_, skeleton) if self.fields(skeleton).iter().any(is_syntax))
    }
}

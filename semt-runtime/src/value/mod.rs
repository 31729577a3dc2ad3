//! The value that the host sees: a word that brings along the meaning of its tags.

pub(crate) mod adopt;
pub(crate) mod check;
pub(crate) mod equality;
mod fold;
pub(crate) mod into_node;
pub(crate) mod list;
pub(crate) mod node;
pub(crate) mod parse;
pub(crate) mod print;
pub(crate) mod snapshot;

use std::any::Any;
use std::sync::Arc;

use num_bigint::BigInt;

use crate::raw::{Payload, Ref, Word, tag};
use crate::schema::{Schema, Shape};
use crate::{Error, ErrorKind, Options};

/// An IDL value: a number, a string, a boolean, `(void)`, a list, a record, a function, a box, a
/// vector, a table or an opaque Rust value.
///
/// It is one word and clones in constant time. It displays in IDL notation. Comparing, printing
/// and dropping it use no native stack, however deep it is.
///
/// A value stays on its thread. To move one, send its [`snapshot`](Self::snapshot).
///
/// ```
/// # use semt_runtime::Value;
/// assert_eq!(Value::from("two\nlines").to_string(), r#""two\nlines""#);
/// assert_eq!(Value::from(-5).as_i64(), Some(-5));
/// ```
pub struct Value(pub(crate) Word);

/// A word, and the schema of its tags if it has any.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub(crate) word: &'a Word,
    pub(crate) schema: Option<&'a Arc<Schema>>,
}

impl<'a> View<'a> {
    /// Looks through a wrapper, which a record also has in a field that another program built,
    /// and through the record around a value of the host's.
    #[inline]
    pub(crate) fn new(word: &'a Word, schema: Option<&'a Arc<Schema>>) -> Self {
        let view = match word.view().all_fields() {
            [scope, inner]
                if word.view().tag() == tag::SCOPED
                    && let Some(Payload::Schema(schema, _)) = scope.view().payload() =>
            {
                Self { word: inner, schema: Some(schema) }
            }
            _ => Self { word, schema },
        };
        match view.word.view().all_fields() {
            [word]
                if word.view().block_tag() == tag::OPAQUE
                    && matches!(view.shape(), Some(Shape::Opaque { .. })) =>
            {
                Self { word, ..view }
            }
            _ => view,
        }
    }

    #[inline]
    pub(crate) fn shape(self) -> Option<&'a Shape> {
        self.schema?.shape(self.word.view().tag())
    }

    pub(crate) fn fields(self) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator {
        self.word.view().all_fields().iter().map(move |field| Self::new(field, self.schema))
    }

    /// Whether the word means the same under `schema`.
    pub(crate) fn belongs_to(self, schema: &Arc<Schema>) -> bool {
        self.word.view().tag() < tag::CONS || self.schema.is_none_or(|own| Arc::ptr_eq(own, schema))
    }

    /// Whether this is a record, a function or a list with items.
    pub(crate) fn is_record(self) -> bool {
        self.shape().is_some() || self.word.view().tag() == tag::CONS
    }

    /// What a box or a vector holds now, or the keys and values of a table in turn.
    pub(crate) fn contents(self) -> Vec<Value> {
        self.word
            .view()
            .contents()
            .iter()
            .map(|word| View::new(word, self.schema).to_value())
            .collect()
    }

    pub(crate) fn to_value(self) -> Value {
        match self.schema {
            Some(schema) => Value::new(self.word.own(), schema),
            None => Value(self.word.own()),
        }
    }
}

impl Value {
    pub(crate) fn new(word: Word, schema: &Arc<Schema>) -> Self {
        Self::scoped(word, || Word::schema(Arc::clone(schema)))
    }

    /// `scope` gives the block of the word's schema.
    #[inline]
    pub(crate) fn scoped(word: Word, scope: impl FnOnce() -> Word) -> Self {
        if word.view().tag() < tag::CONS {
            return Self(word);
        }
        Self(Word::record(tag::SCOPED, [scope(), word]))
    }

    #[inline]
    pub(crate) fn view(&self) -> View<'_> {
        View::new(&self.0, None)
    }

    /// The word to store in a record of `schema`. A record of another program stays wrapped,
    /// and in a wrapper of its own, because traversals tell by the record's count that it is shared.
    pub(crate) fn to_field(&self, schema: &Arc<Schema>) -> Word {
        let field = |view: View<'_>| {
            if view.belongs_to(schema) { schema.own_leaf(view.word) } else { view.to_value().0 }
        };
        match self.view() {
            // Unwrapping the items now saves copying the whole tree when it is passed to a run.
            list @ View { schema: None, .. } if list.is_record() => {
                Word::list(list.items().map(field).collect())
            }
            other => field(other),
        }
    }

    /// The integer, if this is one that fits.
    #[inline]
    pub fn as_i64(&self) -> Option<i64> {
        self.as_integer()
    }

    #[inline]
    pub(crate) fn as_integer<T: TryFrom<i64> + for<'a> TryFrom<&'a BigInt>>(&self) -> Option<T> {
        match self.0.view().small() {
            Some(n) => T::try_from(n).ok(),
            None => T::try_from(self.as_big_integer()?).ok(),
        }
    }

    #[cold]
    fn as_big_integer(&self) -> Option<&BigInt> {
        if let Payload::Integer(n) = self.0.view().payload()? { Some(n) } else { None }
    }

    /// The integer, if this is one.
    pub fn to_integer(&self) -> Option<BigInt> {
        Some(self.0.view().as_integer()?.into_owned())
    }

    /// The float, if this is one.
    #[inline]
    pub fn as_f64(&self) -> Option<f64> {
        self.0.view().as_float()
    }

    /// The boolean, if this is one.
    #[inline]
    pub fn as_bool(&self) -> Option<bool> {
        self.0.view().truth()
    }

    /// The string, if this is one.
    pub fn as_str(&self) -> Option<&str> {
        self.0.as_str()
    }

    /// A copy of what the bytes hold now, if these are bytes.
    pub fn to_bytes(&self) -> Option<Vec<u8>> {
        Some(self.0.view().as_bytes()?.iter().map(std::cell::Cell::get).collect())
    }

    /// Wraps a Rust value, for a program that declares its type with `def-opaque`.
    ///
    /// It is dropped with the last value that holds it, and is equal only to its own clones.
    pub fn opaque<T: Any>(value: T) -> Self {
        Self(Word::opaque(value))
    }

    /// The Rust value inside, if this is an opaque `T`.
    #[inline]
    pub fn downcast_ref<T: Any>(&self) -> Option<&T> {
        let Payload::Opaque(value, _) = self.view().word.view().payload()? else { return None };
        value.downcast_ref()
    }

    /// The name of the record, if this is one or prints as one.
    pub fn record_name(&self) -> Option<&str> {
        self.view().shape()?.name()
    }

    /// The fields of a record, shared and not copied. Other values have none.
    pub fn fields(&self) -> Vec<Self> {
        match self.record_name() {
            Some(_) => self.view().fields().map(View::to_value).collect(),
            None => Vec::new(),
        }
    }

    /// Whether this is a function, or the record that stands for one in a machine.
    pub fn is_function(&self) -> bool {
        matches!(self.view().shape(), Some(Shape::Function { .. }))
    }

    /// Calls an `#:atomic #:no-defun` function that `main` returned.
    ///
    /// # Errors
    /// If this is anything else, if an argument holds a function, or if the call fails.
    pub fn call(&self, arguments: impl IntoIterator<Item = Self>) -> Result<Self, Error> {
        self.call_using(&Options::default(), arguments)
    }

    /// The same as [`call`](Self::call), within `options`.
    ///
    /// # Errors
    /// As for `call`, and if the options end the run.
    pub fn call_using(
        &self,
        options: &Options,
        arguments: impl IntoIterator<Item = Self>,
    ) -> Result<Self, Error> {
        let values: Vec<Self> = std::iter::once(self.clone()).chain(arguments).collect();
        let cause = match self.view().shape().zip(self.view().schema) {
            Some((Shape::Function { entry: Some((arity, entry)), .. }, schema)) => {
                if values.len() == 1 + arity {
                    return entry(schema, options, &values);
                }
                format!("wrong number of arguments for a function that takes {arity}")
            }
            _ => "the host can call only a compiled `#:atomic #:no-defun` function".to_owned(),
        };
        Err(Error::new(ErrorKind::Type, cause).with_value(self.view().shortened()))
    }
}

impl Clone for Value {
    #[inline]
    fn clone(&self) -> Self {
        Self(self.0.own())
    }
}

impl From<&Self> for Value {
    fn from(value: &Self) -> Self {
        value.clone()
    }
}

impl From<bool> for Value {
    #[inline]
    fn from(truth: bool) -> Self {
        Self(Ref::boolean(truth).own())
    }
}

impl From<f64> for Value {
    #[inline]
    fn from(x: f64) -> Self {
        Self(Word::float(x))
    }
}

/// `(void)`
impl From<()> for Value {
    #[inline]
    fn from((): ()) -> Self {
        Self(Ref::unit(tag::VOID).own())
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self(Word::string(text))
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

impl From<&String> for Value {
    fn from(text: &String) -> Self {
        text.as_str().into()
    }
}

macro_rules! from_integers {
    ($($integer:ty)*) => {$(
        impl From<$integer> for Value {
            #[inline]
            fn from(n: $integer) -> Self {
                let small = i64::try_from(n).ok().and_then(Ref::try_integer);
                Self(small.map_or_else(|| Word::integer(n.into()), Ref::own))
            }
        }
    )*};
}

from_integers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

impl From<BigInt> for Value {
    fn from(n: BigInt) -> Self {
        Self(Word::integer(n))
    }
}

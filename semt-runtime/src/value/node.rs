//! What the generated enums and structs are made of.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::sync::Arc;

use num_bigint::BigInt;

use crate::raw::{Tag, Word, tag};
use crate::schema::{Schema, Type};
use crate::value::View;
use crate::value::adopt::own_tag;
use crate::value::check::{check, wrong_type};
use crate::{Error, Value};

/// A field of a generated type that holds another generated type, `T`.
///
/// It is a [`Value`] that is unpacked on demand, so converting a tree either way costs one node
/// and copies nothing beneath it.
pub struct Node<T> {
    value: Value,
    declared: PhantomData<fn() -> T>,
}

impl<T> Node<T> {
    /// The field as it is.
    pub fn value(&self) -> &Value {
        &self.value
    }

    /// Unpacks one level.
    ///
    /// # Errors
    /// If the field does not hold a `T`. Only `main`'s arguments must follow the declared types.
    pub fn get(&self) -> Result<T, Error>
    where
        T: TryFrom<Value, Error = Error>,
    {
        T::try_from(self.value.clone())
    }
}

impl<T: Into<Value>> From<T> for Node<T> {
    fn from(typed: T) -> Self {
        Self { value: typed.into(), declared: PhantomData }
    }
}

impl<T> From<&Self> for Node<T> {
    fn from(node: &Self) -> Self {
        node.clone()
    }
}

impl<T> From<Node<T>> for Value {
    fn from(node: Node<T>) -> Self {
        node.value
    }
}

impl<T> From<&Node<T>> for Value {
    fn from(node: &Node<T>) -> Self {
        node.value.clone()
    }
}

impl<T> Clone for Node<T> {
    fn clone(&self) -> Self {
        Self { value: self.value.clone(), declared: PhantomData }
    }
}

impl<T> PartialEq for Node<T> {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl<T> Eq for Node<T> {}

impl<T> Hash for Node<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.value.hash(state);
    }
}

impl<T> fmt::Display for Node<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}

impl<T> fmt::Debug for Node<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The Rust type of a field of a generated enum or struct.
pub trait Field: Sized {
    /// Reads the field.
    fn read(value: &Value) -> Result<Self, Error>;
}

impl Field for Value {
    fn read(value: &Value) -> Result<Self, Error> {
        Ok(value.clone())
    }
}

impl<T> Field for Node<T> {
    fn read(value: &Value) -> Result<Self, Error> {
        Ok(Self { value: value.clone(), declared: PhantomData })
    }
}

macro_rules! base_fields {
    ($($rust:ty: $name:literal, $read:expr;)*) => {$(
        impl Field for $rust {
            #[inline]
            fn read(value: &Value) -> Result<Self, Error> {
                $read(value).ok_or_else(|| mismatch(value, $name))
            }
        }

        impl TryFrom<Value> for $rust {
            type Error = Error;

            fn try_from(value: Value) -> Result<Self, Error> {
                Self::read(&value)
            }
        }
    )*};
}

base_fields! {
    BigInt: "Integer", Value::to_integer;
    i64: "an Integer of 64 bits", Value::as_i64;
    f64: "Float", Value::as_f64;
    bool: "Boolean", Value::as_bool;
    String: "String", |value: &Value| value.as_str().map(str::to_owned);
}

impl TryFrom<Value> for Vec<u8> {
    type Error = Error;

    fn try_from(value: Value) -> Result<Self, Error> {
        value.to_bytes().ok_or_else(|| mismatch(&value, "Bytes"))
    }
}

/// The error for a value that is not of the type called `wanted`.
pub fn mismatch(value: &Value, wanted: &str) -> Error {
    wrong_type(value.view(), wanted)
}

/// The value of a word that has the tags of `schema`.
pub fn wrap(word: Word, schema: &Arc<Schema>) -> Value {
    Value::new(word, schema)
}

/// A number that only this value has among those of its program, for as long as it lives.
pub fn identity(value: &Value) -> u64 {
    value.view().word.view().bits()
}

/// A record of `schema`.
pub fn build(schema: &Arc<Schema>, tag: Tag, fields: &[Value]) -> Value {
    let fields: Vec<Word> = fields.iter().map(|field| field.to_field(schema)).collect();
    Value::new(Word::record(tag, fields), schema)
}

/// The tag that `schema` gives to `value`, if any, and the value's fields.
pub fn open(schema: &Arc<Schema>, value: &Value) -> (Option<Tag>, Vec<Value>) {
    (own_tag(value.view(), schema).ok(), value.view().fields().map(View::to_value).collect())
}

/// Whether `value` has the type, leaving its fields aside.
pub fn admits(schema: &Arc<Schema>, wanted: Type, value: &Value) -> bool {
    own_tag(value.view(), schema).is_ok_and(|tag| schema.admits(wanted, tag))
}

/// The same, but a list must have the right items too, since it has no type of its own.
pub fn admits_items(schema: &Arc<Schema>, wanted: Type, value: &Value) -> bool {
    let is_list = || own_tag(value.view(), schema).is_ok_and(|own| own == tag::CONS);
    admits(schema, wanted, value)
        && (!is_list() || check(&value.to_field(schema), wanted, schema).is_ok())
}

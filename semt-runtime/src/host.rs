//! The conversions that a `def-extern` allows.
//!
//! The traits take the declared type as a parameter, so a Rust signature that does not fit the
//! declaration is a compile error. `Way` only keeps the implementations apart; rustc infers it.

use std::any::{Any, TypeId};
use std::fmt::Display;
use std::marker::PhantomData;

use num_bigint::BigInt;

use crate::raw::{short_name, tag};
use crate::value::list::read_list;
use crate::value::node::{Field, mismatch};
use crate::{Error, ErrorKind, Value};

/// Converts the arguments, calls a host function and converts its result.
pub type HostFunction = fn(&[Value]) -> Result<Value, Error>;

/// What Rust supplies for a program's declarations, in their order.
#[derive(Clone, Copy, Default)]
pub struct Host {
    /// For each `def-extern`. The command supplies only some.
    pub functions: &'static [Option<HostFunction>],
    /// For each `def-opaque`.
    pub types: &'static [fn() -> TypeId],
}

/// Stand-ins for the declared types that have no Rust type of their own.
pub mod declared {
    /// `Any`
    pub struct Any;
    /// `Integer`
    pub struct Integer;
    /// `String`
    pub struct String;
    /// `Boolean`
    pub struct Boolean;
    /// `Float`
    pub struct Float;
    /// `Bytes`
    pub struct Bytes;
    /// `Box`, `Vector` or `Hash`
    pub struct Mutable;
    /// `(List T)`, by the stand-in for `T`.
    pub struct List<T>(super::PhantomData<T>);
    /// A `def-data` or a `def-struct`, by its generated type.
    pub struct Typed<T>(super::PhantomData<T>);
    /// A `def-opaque`, by the user's type.
    pub struct Opaque<T>(super::PhantomData<T>);
}

/// A Rust type that a host function can take where `Declared` is declared.
pub trait Argument<'a, Declared, Way>: Sized {
    /// Converts the argument.
    fn read(value: &'a Value) -> Result<Self, Error>;
}

/// A Rust type that a host function can return where `Declared` is declared.
pub trait Returned<Declared, Way> {
    /// Converts the result.
    fn finish(self) -> Result<Value, Error>;
}

pub struct AsValue;
pub struct Converted;
pub struct Each<Way>(PhantomData<Way>);
pub struct Fallible<Way>(PhantomData<Way>);

macro_rules! arguments {
    ($($(@<$generic:ident $(: $bound:path)?>)? $rust:ty, $declared:ty, $way:ty: $read:expr;)*) => {$(
        impl<'a $(, $generic $(: 'static + $bound)?)?> Argument<'a, $declared, $way> for $rust {
            #[inline]
            fn read(value: &'a Value) -> Result<Self, Error> {
                $read(value)
            }
        }
    )*};
}

#[inline]
fn integer<T: TryFrom<i64> + for<'a> TryFrom<&'a BigInt>>(value: &Value) -> Result<T, Error> {
    value.as_integer().ok_or_else(|| misfit(value, std::any::type_name::<T>()))
}

#[cold]
fn misfit(value: &Value, rust: &str) -> Error {
    match value.0.view().tag() {
        tag::INTEGER => mismatch(value, &format!("an Integer that fits in `{rust}`")),
        _ => mismatch(value, "Integer"),
    }
}

fn opaque<T: Any>(value: &Value) -> Result<&T, Error> {
    value.downcast_ref().ok_or_else(|| mismatch(value, short_name::<T>()))
}

arguments! {
    @<D> Value, D, AsValue: |value: &Value| Ok(value.clone());
    @<D> &'a Value, D, AsValue: Ok;
    i32, declared::Integer, Converted: integer;
    i64, declared::Integer, Converted: integer;
    u32, declared::Integer, Converted: integer;
    u64, declared::Integer, Converted: integer;
    usize, declared::Integer, Converted: integer;
    BigInt, declared::Integer, Converted: Field::read;
    f64, declared::Float, Converted: Field::read;
    bool, declared::Boolean, Converted: Field::read;
    String, declared::String, Converted: Field::read;
    Vec<u8>, declared::Bytes, Converted: |value: &Value| value.clone().try_into();
    &'a str, declared::String, Converted: |value: &'a Value| value.as_str().ok_or_else(|| mismatch(value, "String"));
    @<T: TryFrom<Value, Error = Error>> T, declared::Typed<T>, Converted: |value: &Value| value.clone().try_into();
    @<T: Any> &'a T, declared::Opaque<T>, Converted: opaque;
    @<T: Clone> T, declared::Opaque<T>, Converted: |value| opaque(value).cloned();
}

macro_rules! results {
    ($($(@<$generic:ident $(: $bound:path)?>)? $rust:ty, $declared:ty, $way:ty: $convert:expr;)*) => {$(
        impl$(<$generic $(: $bound)?>)? Returned<$declared, $way> for $rust {
            #[inline]
            fn finish(self) -> Result<Value, Error> {
                Ok($convert(self))
            }
        }
    )*};
}

results! {
    @<D> Value, D, AsValue: Value::from;
    i32, declared::Integer, Converted: Value::from;
    i64, declared::Integer, Converted: Value::from;
    u32, declared::Integer, Converted: Value::from;
    u64, declared::Integer, Converted: Value::from;
    usize, declared::Integer, Converted: Value::from;
    BigInt, declared::Integer, Converted: Value::from;
    f64, declared::Float, Converted: Value::from;
    bool, declared::Boolean, Converted: Value::from;
    String, declared::String, Converted: Value::from;
    &str, declared::String, Converted: Value::from;
    @<T: Into<Value>> T, declared::Typed<T>, Converted: Into::into;
    @<T: Any> T, declared::Opaque<T>, Converted: Value::opaque;
}

/// What converts to a value other than a value itself, which may stand for `Any`.
pub trait Plain: Into<Value> {}

macro_rules! plain {
    ($($rust:ty),*) => {$(impl Plain for $rust {})*};
}

plain!(i32, i64, u32, u64, usize, BigInt, f64, bool, String, &str, ());

impl<T: Into<Value>> Plain for Vec<T> {}

impl<T: Plain> Returned<declared::Any, Converted> for T {
    fn finish(self) -> Result<Value, Error> {
        Ok(self.into())
    }
}

impl<D, Way, T: Returned<D, Way>, E: Display> Returned<D, Fallible<Way>> for Result<T, E> {
    fn finish(self) -> Result<Value, Error> {
        self.map_err(|cause| Error::new(ErrorKind::Host, cause.to_string()))?.finish()
    }
}

impl<D, Way, T: for<'a> Argument<'a, D, Way>> Argument<'_, declared::List<D>, Each<Way>>
    for Vec<T>
{
    fn read(value: &Value) -> Result<Self, Error> {
        read_list(value, |item| T::read(&item))
    }
}

impl<D, Way, T: Returned<D, Way>> Returned<declared::List<D>, Each<Way>> for Vec<T> {
    fn finish(self) -> Result<Value, Error> {
        self.into_iter().map(T::finish).collect()
    }
}

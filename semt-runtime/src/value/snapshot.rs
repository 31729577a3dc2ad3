//! A copy of a value that belongs to no thread.

use std::fmt;
use std::sync::Arc;

use num_bigint::BigInt;

use super::View;
use crate::raw::{Payload, Ref, Tag, Word};
use crate::schema::Schema;
use crate::{Error, ErrorKind, Value};

/// A [`Value`] on its way to another thread. It is `Send` and `Sync`, and clones in constant time.
///
/// ```
/// # use semt_runtime::Value;
/// let snapshot = Value::from("some text").snapshot()?;
/// let length = std::thread::spawn(move || Value::from(snapshot).as_str().map(str::len));
/// assert_eq!(length.join().unwrap(), Some(9));
/// # Ok::<(), semt_runtime::Error>(())
/// ```
#[derive(Clone)]
pub struct Snapshot(Arc<[Part]>);

/// Parts refer to earlier ones by position, and the last is the whole.
enum Part {
    Small(i64),
    Big(BigInt),
    String(Box<str>),
    Boolean(bool),
    Record(Arc<Schema>, Tag, Box<[usize]>),
}

impl Value {
    /// Copies the value, functions included, for any thread to turn into a `Value` again.
    /// Parts that are shared stay shared, at any depth.
    ///
    /// # Errors
    /// If it holds an opaque value, which cannot leave its thread.
    pub fn snapshot(&self) -> Result<Snapshot, Error> {
        let mut parts = Vec::new();
        let copy = |value: View<'_>, fields: &[usize]| {
            parts.push(Part::new(value, fields)?);
            Ok(parts.len() - 1)
        };
        self.view().fold(|_| false, copy)?;
        Ok(Snapshot(parts.into()))
    }
}

impl Part {
    fn new(value: View<'_>, fields: &[usize]) -> Result<Self, Error> {
        let word = value.word.view();
        Ok(match value.schema.filter(|_| value.shape().is_some()) {
            Some(schema) => Self::Record(Arc::clone(schema), word.tag(), fields.into()),
            None if let Some(n) = word.small() => Self::Small(n),
            None if let Some(truth) = word.truth() => Self::Boolean(truth),
            None if let Some(text) = value.word.as_str() => Self::String(text.into()),
            None if let Some(Payload::Integer(n)) = word.payload() => Self::Big(n.clone()),
            None => {
                let error = Error::new(ErrorKind::Type, "an opaque value cannot leave its thread");
                return Err(error.with_value(value.shortened()));
            }
        })
    }
}

impl From<&Snapshot> for Value {
    fn from(Snapshot(parts): &Snapshot) -> Self {
        let mut words: Vec<Word> = Vec::with_capacity(parts.len());
        // A record is wrapped with its schema wherever that differs from its surroundings'.
        let place = |words: &[Word], position: usize, around: Option<&Arc<Schema>>| match &parts
            [position]
        {
            Part::Record(schema, ..) if !around.is_some_and(|it| Arc::ptr_eq(it, schema)) => {
                Self::new(words[position].own(), schema).0
            }
            _ => words[position].own(),
        };
        for part in parts.iter() {
            words.push(match part {
                Part::Small(n) => Ref::integer(*n).own(),
                Part::Big(n) => Word::integer(n.clone()),
                Part::String(text) => Word::string(text),
                Part::Boolean(truth) => Ref::boolean(*truth).own(),
                Part::Record(schema, tag, fields) => {
                    let fields = fields.iter().map(|&field| place(&words, field, Some(schema)));
                    Word::record(*tag, Vec::from_iter(fields))
                }
            });
        }
        Self(place(&words, parts.len() - 1, None))
    }
}

impl From<Snapshot> for Value {
    fn from(snapshot: Snapshot) -> Self {
        Self::from(&snapshot)
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot").field("parts", &self.0.len()).finish()
    }
}

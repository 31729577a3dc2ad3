//! A copy of a value that belongs to no thread.

use std::cell::Cell;
use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use num_bigint::BigInt;

use super::View;
use crate::raw::{Heap, Payload, Ref, Tag, Word, tag};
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
pub struct Snapshot(Arc<Parts>);

struct Parts {
    /// A record refers to earlier ones, by position.
    all: Vec<Part>,
    whole: usize,
    /// What each mutable value holds, which can be any part.
    contents: Vec<(usize, Vec<usize>)>,
}

enum Part {
    Small(i64),
    Big(BigInt),
    Float(f64),
    String(Box<str>),
    Boolean(bool),
    Bytes(Box<[u8]>),
    /// A record, a list or `(void)`. A mutable value has no fields.
    Tagged(Option<Arc<Schema>>, Tag, Box<[usize]>),
}

impl Value {
    /// Copies the value, functions and mutable values included, for any thread to turn into a
    /// `Value` again. Parts that are shared stay shared, at any depth and in cycles.
    ///
    /// # Errors
    /// If it holds an opaque value, which cannot leave its thread.
    pub fn snapshot(&self) -> Result<Snapshot, Error> {
        let (mut all, mut known) = (Vec::new(), HashMap::new());
        let mut add = |value: &Self, unfilled: &mut Vec<(usize, Vec<Self>)>| {
            let copy = |part: View<'_>, fields: &[usize]| {
                if tag::is_mutable(part.word.view().tag()) {
                    unfilled.push((all.len(), part.contents()));
                }
                all.push(Part::new(part, fields)?);
                Ok(all.len() - 1)
            };
            value.view().fold_on(&mut known, |_| false, copy)
        };
        let (mut unfilled, mut contents) = (Vec::new(), Vec::new());
        let whole = add(self, &mut unfilled)?;
        while let Some((position, values)) = unfilled.pop() {
            let parts = values.iter().map(|value| add(value, &mut unfilled));
            contents.push((position, parts.collect::<Result<_, Error>>()?));
        }
        Ok(Snapshot(Arc::new(Parts { all, whole, contents })))
    }
}

impl Part {
    fn new(value: View<'_>, fields: &[usize]) -> Result<Self, Error> {
        let word = value.word.view();
        Ok(match word.payload() {
            _ if let Some(n) = word.small() => Self::Small(n),
            _ if let Some(x) = word.as_float() => Self::Float(x),
            _ if let Some(truth) = word.truth() => Self::Boolean(truth),
            _ if let Some(text) = value.word.as_str() => Self::String(text.into()),
            _ if let Some(cells) = word.as_bytes() => {
                Self::Bytes(cells.iter().map(Cell::get).collect())
            }
            Some(Payload::Integer(n)) => Self::Big(n.clone()),
            Some(_) => {
                let error = Error::new(ErrorKind::Type, "an opaque value cannot leave its thread");
                return Err(error.with_value(value.shortened()));
            }
            None => Self::Tagged(value.schema.cloned(), word.tag(), fields.into()),
        })
    }

    fn schema(&self) -> Option<&Arc<Schema>> {
        if let Self::Tagged(schema, ..) = self { schema.as_ref() } else { None }
    }
}

impl From<&Snapshot> for Value {
    fn from(Snapshot(parts): &Snapshot) -> Self {
        let Parts { all, whole, contents } = &**parts;
        // A part is wrapped with its schema wherever that differs from its surroundings'.
        let place = |words: &[Word], position: usize, around: Option<&Arc<Schema>>| match all
            [position]
            .schema()
        {
            Some(schema) if !around.is_some_and(|it| Arc::ptr_eq(it, schema)) => {
                Self::new(words[position].own(), schema).0
            }
            _ => words[position].own(),
        };
        let lengths: HashMap<usize, usize> =
            contents.iter().map(|(at, held)| (*at, held.len())).collect();
        let mut words: Vec<Word> = Vec::with_capacity(all.len());
        for part in all {
            words.push(match part {
                Part::Small(n) => Ref::integer(*n).own(),
                Part::Big(n) => Word::integer(n.clone()),
                Part::Float(x) => Word::float(*x),
                Part::String(text) => Word::string(text),
                Part::Boolean(truth) => Ref::boolean(*truth).own(),
                Part::Bytes(bytes) => Word::bytes(bytes),
                &Part::Tagged(_, tag, _) if tag::is_mutable(tag) => {
                    Word::blank(tag, lengths[&words.len()])
                }
                Part::Tagged(schema, tag, fields) => {
                    let fields = fields.iter().map(|&field| place(&words, field, schema.as_ref()));
                    Word::record(*tag, Vec::from_iter(fields))
                }
            });
        }
        for (position, held) in contents {
            let held = held.iter().map(|&part| place(&words, part, all[*position].schema()));
            words[*position].fill(held.collect());
        }
        Self(place(&words, *whole, None))
    }
}

impl Word {
    fn bytes(bytes: &[u8]) -> Self {
        let word = for_host(|heap| heap.new_bytes(bytes.len(), 0).ok());
        let cells = word.view().as_bytes().into_iter().flatten();
        cells.zip(bytes).for_each(|(cell, &byte)| cell.set(byte));
        word
    }

    /// A mutable value with room for `length` words.
    fn blank(tag: Tag, length: usize) -> Self {
        let zero = Ref::integer(0);
        for_host(|heap| match tag {
            tag::BOX => heap.new_box(zero.own()).ok(),
            tag::VECTOR => heap.new_vector(length, zero)?.ok(),
            _ => heap.new_table().ok(),
        })
    }

    fn fill(&self, contents: Vec<Self>) {
        let (this, mut contents) = (self.view(), contents.into_iter());
        for_host(|heap| {
            if let Some(cell) = this.as_mutable::<{ tag::BOX }>() {
                cell.set(heap, contents.next()?);
            } else if let Some(vector) = this.as_mutable::<{ tag::VECTOR }>() {
                contents.enumerate().for_each(|(index, item)| _ = vector.set(heap, index, item));
            } else {
                while let Some((key, value)) = contents.next().zip(contents.next()) {
                    this.as_mutable::<{ tag::HASH }>()?.set(heap, key.view(), value).ok()?;
                }
            }
            Some(())
        });
    }
}

/// As with any of Rust's collections, a refusal by the system ends the process.
fn for_host<T>(action: impl FnOnce(&Heap) -> Option<T>) -> T {
    Heap::with(|heap| heap.ledger.unbounded(|| action(heap)))
        .unwrap_or_else(|| std::alloc::handle_alloc_error(std::alloc::Layout::new::<Word>()))
}

impl From<Snapshot> for Value {
    fn from(snapshot: Snapshot) -> Self {
        Self::from(&snapshot)
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot").field("parts", &self.0.all.len()).finish()
    }
}

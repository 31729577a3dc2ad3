//! The values of a run in the user's notation. They may be of any depth, so nothing here recurses.

use std::fmt::{self, Display, Write};

use semt_core::ir::Base;
use semt_runtime::Value;
use semt_runtime::internal::{is_name_character, within};

use super::{Notation, Piece, Precedence, Template};

/// How much of a value is written.
#[derive(Clone, Copy)]
struct Extent {
    depth: usize,
    /// No more characters than this will be read.
    length: Option<usize>,
}

enum Pending {
    Text(String),
    /// With its place and its depth.
    Value(Value, Precedence, usize),
}

impl Notation {
    /// The whole of a value.
    pub fn whole(&self, value: &Value) -> impl Display {
        let extent = Extent { depth: usize::MAX, length: None };
        fmt::from_fn(move |out| self.write(out, value, Precedence::LOOSEST, extent))
    }

    /// A value in about `length` characters, with `…` for whatever lies too deep.
    pub fn outline(&self, value: &Value, length: usize) -> String {
        self.outline_at(value, Precedence::LOOSEST, length)
    }

    /// A value, cut off after `length` characters.
    pub fn start(&self, value: &Value, length: usize) -> String {
        self.attempt(value, Precedence::LOOSEST, length, length).unwrap_or_else(|start| start)
    }

    /// A mode with its arguments, each in about `length` characters.
    pub(crate) fn configuration(&self, mode: &str, arguments: &[Value], length: usize) -> String {
        let text = |piece| match piece {
            Piece::Word(word) => word.text,
            Piece::Hole(field, place) => self.outline_at(&arguments[field], place, length),
        };
        self.mode(mode, arguments.len()).at(Precedence::LOOSEST).into_iter().map(text).collect()
    }

    fn outline_at(&self, value: &Value, place: Precedence, length: usize) -> String {
        let attempt = |depth| self.attempt(value, place, depth, length);
        attempt(length).unwrap_or_else(|start| {
            (1..length).map_while(|depth| attempt(depth).ok()).last().unwrap_or(start)
        })
    }

    /// A value down to `depth`, or as much of that as fits.
    fn attempt(
        &self,
        value: &Value,
        place: Precedence,
        depth: usize,
        length: usize,
    ) -> Result<String, String> {
        within(length, |out| self.write(out, value, place, Extent { depth, length: Some(length) }))
    }

    fn write(
        &self,
        out: &mut dyn Write,
        value: &Value,
        place: Precedence,
        extent: Extent,
    ) -> fmt::Result {
        let mut pending = vec![Pending::Value(value.clone(), place, 0)];
        while let Some(next) = pending.pop() {
            match next {
                Pending::Text(text) => out.write_str(&text)?,
                Pending::Value(value, place, depth) => match self.parts(&value, place, extent) {
                    None => out.write_str(&self.leaf(&value, extent))?,
                    Some((_, fields)) if depth == extent.depth && !fields.is_empty() => {
                        out.write_char('…')?
                    }
                    Some((pieces, fields)) => {
                        pending.extend(pieces.into_iter().rev().map(|piece| match piece {
                            Piece::Word(word) => Pending::Text(word.text),
                            Piece::Hole(field, place) => {
                                Pending::Value(fields[field].clone(), place, depth + 1)
                            }
                        }))
                    }
                },
            }
        }
        Ok(())
    }

    /// How a record or a list is written, and what fills the holes.
    fn parts(
        &self,
        value: &Value,
        place: Precedence,
        extent: Extent,
    ) -> Option<(Vec<Piece>, Vec<Value>)> {
        if let Some(name) = value.record_name() {
            let fields = value.fields();
            return Some((self.record(name, fields.len()).at(place), fields));
        }
        let items = Vec::from_iter(value.as_list()?.take(extent.length.unwrap_or(usize::MAX)));
        Some((Template::enumeration(None, ["[", "]"], items.len()).pieces, items))
    }

    /// Strings that have a metavariable are names, as in `λx.x`.
    fn leaf(&self, value: &Value, extent: Extent) -> String {
        let text = extent.length.map_or_else(|| value.to_string(), |it| value.shortened(it));
        match text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
            Some(name)
                if self.metavariable(Base::String.name()).is_some()
                    && name.starts_with(char::is_alphabetic)
                    && name.chars().all(is_name_character) =>
            {
                name.to_owned()
            }
            _ => text,
        }
    }
}

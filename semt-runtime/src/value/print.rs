//! Values in IDL notation.

use std::fmt::{self, Write};

use crate::Value;
use crate::float::Float;
use crate::raw::{Payload, tag};
use crate::value::View;

/// How much of an offending value an error shows, in characters.
const SHORTENED_LENGTH: usize = 120;
/// Converting a longer integer to decimal would take a while, only to be cut off.
const SHORTENED_INTEGER_BITS: u64 = 4096;

/// Displays a string as an IDL literal.
pub struct Quoted<'a>(pub &'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        for character in self.0.chars() {
            match crate::lex::ESCAPES.iter().find(|escape| escape.1 == character) {
                Some((letter, _)) => write!(f, "\\{letter}")?,
                None if character.is_control() => write!(f, "\\u{:04X}", u32::from(character))?,
                None => f.write_char(character)?,
            }
        }
        f.write_char('"')
    }
}

enum Pending<'a> {
    First(View<'a>),
    /// A value after a space.
    Field(View<'a>),
    Items(View<'a>),
    Close(char),
}

impl View<'_> {
    fn write(self, out: &mut dyn Write, integer_bits: u64, depth: usize) -> fmt::Result {
        // The parts still to come, the next one last, and how many brackets are open.
        let (mut pending, mut open) = (vec![Pending::First(self)], 0);
        while let Some(next) = pending.pop() {
            match next {
                Pending::Field(value) => {
                    out.write_char(' ')?;
                    pending.push(Pending::First(value));
                }
                Pending::Items(list) => {
                    let split = list
                        .split()
                        .map(|(first, rest)| [Pending::Items(rest), Pending::Field(first)]);
                    pending.extend(split.into_iter().flatten());
                }
                Pending::Close(bracket) => {
                    out.write_char(bracket)?;
                    open -= 1;
                }
                Pending::First(value) => {
                    let (opening, name, closing) =
                        match value.shape().and_then(|shape| shape.name()) {
                            Some(name) => ('{', name, '}'),
                            None if value.is_list() => ('(', "list", ')'),
                            None => {
                                value.write_leaf(out, integer_bits)?;
                                continue;
                            }
                        };
                    write!(out, "{opening}{name}")?;
                    pending.push(Pending::Close(closing));
                    match value.is_list() {
                        _ if open == depth && value.fields().len() > 0 => out.write_str(" …")?,
                        true => pending.push(Pending::Items(value)),
                        false => pending.extend(value.fields().rev().map(Pending::Field)),
                    }
                    open += 1;
                }
            }
        }
        Ok(())
    }

    fn write_leaf(self, out: &mut dyn Write, integer_bits: u64) -> fmt::Result {
        let word = self.word.view();
        if let Some(n) = word.small() {
            write!(out, "{n}")
        } else if let Some(x) = word.as_float() {
            write!(out, "{}", Float(x))
        } else if let Some(truth) = word.truth() {
            out.write_str(if truth { "#t" } else { "#f" })
        } else if let Some(text) = self.word.as_str() {
            write!(out, "{}", Quoted(text))
        } else {
            match word.payload() {
                Some(Payload::Integer(n)) if n.bits() <= integer_bits => write!(out, "{n}"),
                Some(Payload::Integer(n)) => write!(out, "#<integer of {} bits>", n.bits()),
                Some(Payload::Opaque(_, name)) => write!(out, "#<{name}>"),
                _ => out.write_str(match word.tag() {
                    tag::VOID => "(void)",
                    tag::BOX => "#<box>",
                    tag::VECTOR => "#<vector>",
                    tag::HASH => "#<hash>",
                    tag::BYTES => "#<bytes>",
                    _ => "#<function>",
                }),
            }
        }
    }

    /// The start of the notation, in time that does not depend on the value's size.
    pub(crate) fn shortened(self) -> String {
        self.start(SHORTENED_LENGTH)
    }

    fn start(self, length: usize) -> String {
        within(length, |out| self.write(out, SHORTENED_INTEGER_BITS, usize::MAX))
            .unwrap_or_else(|start| start)
    }
}

/// What `write` writes if that has at most `length` characters, and else its start with `…`.
pub fn within(
    length: usize,
    write: impl FnOnce(&mut dyn Write) -> fmt::Result,
) -> Result<String, String> {
    let mut start = Start { text: String::new(), room: length };
    match write(&mut start) {
        Ok(()) => Ok(start.text),
        Err(fmt::Error) => Err(start.text + "…"),
    }
}

/// A writer that fails when it is full.
struct Start {
    text: String,
    room: usize,
}

impl Write for Start {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for character in text.chars() {
            self.room = self.room.checked_sub(1).ok_or(fmt::Error)?;
            self.text.push(character);
        }
        Ok(())
    }
}

impl Value {
    /// The notation in about `length` characters, with `…` for whatever lies too deep.
    #[doc(hidden)]
    pub fn outlined(&self, length: usize) -> String {
        let attempt = |depth| {
            within(length, |out| self.view().write(out, SHORTENED_INTEGER_BITS, depth)).ok()
        };
        let deepest = || (1..length).map_while(attempt).last();
        attempt(usize::MAX).or_else(deepest).unwrap_or_else(|| self.shortened(length))
    }

    /// The notation, cut off after `length` characters.
    #[doc(hidden)]
    pub fn shortened(&self, length: usize) -> String {
        self.view().start(length)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.view().write(f, u64::MAX, usize::MAX)
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

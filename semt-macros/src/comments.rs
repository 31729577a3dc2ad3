//! Which lexemes are in `;;` comments.
//!
//! A comment holds what was written in it, and nothing that a wrapping macro put after it. Lexemes
//! cannot tell `;; see $x` from a `$x` on the next line, so the Rust file is consulted too.

use std::ops::Range;

use proc_macro2::TokenStream;

use crate::lexemes::Lexeme;
use crate::report::error;
use crate::written::{Files, Lines};

const CLOSERS: [char; 3] = [')', ']', '}'];

const QUOTE: &str = "this quote is in a `;;` comment, but Rust reads a string from here to the next quote\n\
    help: remove it, or use a `//` comment";
const SPLICE: &str = "a macro splices tokens into this comment, and where they end cannot be told\n\
    help: remove the `$`, or use a `//` comment";
const TORN: &str = "a macro has taken this comment apart, so its words cannot be told from code\n\
    help: use a `//` comment";
const DANGLING: &str = "no form follows this `#;`, so it would hide one that a macro put after it\n\
    help: remove it";

#[derive(Default)]
pub(crate) struct Comments {
    /// Positions among the lexemes, in order.
    pub(crate) extents: Vec<Range<usize>>,
    pub(crate) mistakes: TokenStream,
}

impl Comments {
    pub(crate) fn find(lexemes: &[Lexeme]) -> Self {
        let (mut comments, mut files) = (Self::default(), Files::default());
        let mut start = 0;
        while let Some(distance) = lexemes[start..].iter().position(|lexeme| lexeme.text == ";") {
            start += distance;
            let (before, rest) = lexemes.split_at(start);
            let lines = files.of(&rest[0]);
            start += match skip_sign(before, &rest[0]) {
                Some(hash) => {
                    if lines.is_some_and(|lines| dangles(hash, rest, lines)) {
                        comments.refuse(hash, DANGLING);
                    }
                    1
                }
                None => comments.add(start, rest, lines),
            };
        }
        comments
    }

    /// Records the comment with which `lexemes` start, and returns its length.
    fn add(&mut self, start: usize, lexemes: &[Lexeme], lines: Option<&Lines>) -> usize {
        let length = length(lexemes, lines).unwrap_or_else(|message| {
            self.refuse(&lexemes[0], message);
            lexemes.len()
        });
        let is_quote =
            |lexeme: &&Lexeme| lexeme.start.0 == lexemes[0].start.0 && lexeme.text.contains('\n');
        if let Some(quote) = lexemes[..length].iter().find(is_quote) {
            self.refuse(quote, QUOTE);
        }
        self.extents.push(start..start + length);
        length
    }

    fn refuse(&mut self, lexeme: &Lexeme, message: &str) {
        self.mistakes.extend(error(lexeme.span.into(), message));
    }
}

/// The `#` that makes a semicolon `#;`. One that ends a word does not.
fn skip_sign<'a>(before: &'a [Lexeme], semicolon: &Lexeme) -> Option<&'a Lexeme> {
    let (hash, before) = before.split_last()?;
    let joins = |word: &Lexeme| {
        word.touches(hash) && !word.text.ends_with(['(', '[', '{', ')', ']', '}', '"', ';'])
    };
    (hash.text == "#" && hash.touches(semicolon) && !before.last().is_some_and(joins))
        .then_some(hash)
}

/// Whether a `#;` ends a macro's argument. If it is the whole argument, it is meant as a switch.
fn dangles(hash: &Lexeme, lexemes: &[Lexeme], lines: &Lines) -> bool {
    let [semicolon, next, ..] = lexemes else { return false };
    let is_switch = |(before, _): (&str, _)| before.trim_end().ends_with(['(', '[', '{', ',']);
    let mut from = semicolon.end;
    while let Some((at, rest)) = lines.next(from) {
        if !rest.starts_with(';') {
            return rest.starts_with(CLOSERS)
                && next.start != at
                && !lines.split(hash.start).is_some_and(is_switch);
        }
        from = (at.0 + 1, 1);
    }
    false
}

/// How many lexemes belong to the comment with which they start.
fn length(lexemes: &[Lexeme], lines: Option<&Lines>) -> Result<usize, &'static str> {
    let line = lexemes[0].start.0;
    for (length, [last, next]) in (1..).zip(lexemes.array_windows()) {
        let is_further = last.is_left_of(next);
        match lines.and_then(|lines| Some((lines, lines.next(last.end)?))) {
            _ if last.touches(next) => {}
            Some((_, (at, _))) if at.0 > line => return Ok(length),
            Some((_, (at, _))) if is_further && next.start == at => {}
            // A bracket that never arrived closes the argument of a macro.
            Some((_, (_, rest))) if rest.starts_with(CLOSERS) => return Ok(length),
            Some((lines, (_, rest))) if rest.starts_with('$') => {
                return spliced_length(lexemes, lines).ok_or(SPLICE);
            }
            Some((_, (_, rest))) if !rest.starts_with("/*") => return Err(TORN),
            _ if is_further => {}
            _ => return Ok(length),
        }
    }
    Ok(lexemes.len())
}

/// A `$x` stands for any number of lexemes, so the end is known only by one that was written
/// beside it: the last of the comment's line, or the first below.
fn spliced_length(lexemes: &[Lexeme], lines: &Lines) -> Option<usize> {
    let (file, line) = (&lexemes[0].file, lexemes[0].start.0);
    let (below, _) = lines.next((line + 1, 1))?;
    let ends_line = |lexeme: &Lexeme| {
        lexeme.end.0 == line && lines.next(lexeme.end).is_some_and(|(at, _)| at == below)
    };
    let mut neighbours = lexemes.iter().enumerate().filter(|(_, lexeme)| lexeme.file == *file);
    neighbours.find_map(|(position, lexeme)| match lexeme.start == below {
        true => Some(position),
        false => (ends_line(lexeme) && lexeme.text != "'").then_some(position + 1),
    })
}

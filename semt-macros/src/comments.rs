//! Which pieces are in `;;` comments.
//!
//! A comment holds what was written in it, and nothing that a wrapping macro put after it. Pieces
//! cannot tell `;; see $x` from a `$x` on the next line, so the Rust file is consulted too.

use std::ops::Range;

use proc_macro2::TokenStream;

use crate::pieces::Piece;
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
    /// Positions among the pieces, in order.
    pub(crate) extents: Vec<Range<usize>>,
    pub(crate) mistakes: TokenStream,
}

impl Comments {
    pub(crate) fn find(pieces: &[Piece]) -> Self {
        let (mut comments, mut files) = (Self::default(), Files::default());
        let mut start = 0;
        while let Some(distance) = pieces[start..].iter().position(|piece| piece.text == ";") {
            start += distance;
            let (before, rest) = pieces.split_at(start);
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

    /// Records the comment with which `pieces` start, and returns its length.
    fn add(&mut self, start: usize, pieces: &[Piece], lines: Option<&Lines>) -> usize {
        let length = length(pieces, lines).unwrap_or_else(|message| {
            self.refuse(&pieces[0], message);
            pieces.len()
        });
        let is_quote =
            |piece: &&Piece| piece.start.0 == pieces[0].start.0 && piece.text.contains('\n');
        if let Some(quote) = pieces[..length].iter().find(is_quote) {
            self.refuse(quote, QUOTE);
        }
        self.extents.push(start..start + length);
        length
    }

    fn refuse(&mut self, piece: &Piece, message: &str) {
        self.mistakes.extend(error(piece.span.into(), message));
    }
}

/// The `#` that makes a semicolon `#;`. One that ends a word does not.
fn skip_sign<'a>(before: &'a [Piece], semicolon: &Piece) -> Option<&'a Piece> {
    let (hash, before) = before.split_last()?;
    let joins = |word: &Piece| {
        word.touches(hash) && !word.text.ends_with(['(', '[', '{', ')', ']', '}', '"', ';'])
    };
    (hash.text == "#" && hash.touches(semicolon) && !before.last().is_some_and(joins))
        .then_some(hash)
}

/// Whether a `#;` ends a macro's argument. If it is the whole argument, it is meant as a switch.
fn dangles(hash: &Piece, pieces: &[Piece], lines: &Lines) -> bool {
    let [semicolon, next, ..] = pieces else { return false };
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

/// How many pieces belong to the comment with which they start.
fn length(pieces: &[Piece], lines: Option<&Lines>) -> Result<usize, &'static str> {
    let line = pieces[0].start.0;
    for (length, [last, next]) in (1..).zip(pieces.array_windows()) {
        let is_further = last.is_left_of(next);
        match lines.and_then(|lines| Some((lines, lines.next(last.end)?))) {
            _ if last.touches(next) => {}
            Some((_, (at, _))) if at.0 > line => return Ok(length),
            Some((_, (at, _))) if is_further && next.start == at => {}
            // A bracket that never arrived closes the argument of a macro.
            Some((_, (_, rest))) if rest.starts_with(CLOSERS) => return Ok(length),
            Some((lines, (_, rest))) if rest.starts_with('$') => {
                return spliced_length(pieces, lines).ok_or(SPLICE);
            }
            Some((_, (_, rest))) if !rest.starts_with("/*") => return Err(TORN),
            _ if is_further => {}
            _ => return Ok(length),
        }
    }
    Ok(pieces.len())
}

/// A `$x` stands for any number of pieces, so the end is known only by one that was written
/// beside it: the last of the comment's line, or the first below.
fn spliced_length(pieces: &[Piece], lines: &Lines) -> Option<usize> {
    let (file, line) = (&pieces[0].file, pieces[0].start.0);
    let (below, _) = lines.next((line + 1, 1))?;
    let ends_line = |piece: &Piece| {
        piece.end.0 == line && lines.next(piece.end).is_some_and(|(at, _)| at == below)
    };
    let mut neighbours = pieces.iter().enumerate().filter(|(_, piece)| piece.file == *file);
    neighbours.find_map(|(position, piece)| match piece.start == below {
        true => Some(position),
        false => (ends_line(piece) && piece.text != "'").then_some(position + 1),
    })
}

//! Rebuilds IDL text from Rust tokens. Only their positions tell `a-b` from `a -b` and `a - b`,
//! or show where a `;;` comment ends. Each token keeps its line, so errors name the real one.

use std::ops::Range;

use proc_macro::{Delimiter, Span, TokenStream, TokenTree};
use semt_core::Source;

use crate::guess::guess;
use crate::report::error;

pub(crate) struct Text {
    pub(crate) source: Source,
    pub(crate) spans: Spans,
    pub(crate) positions: Positions,
    pub(crate) mistakes: proc_macro2::TokenStream,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Positions {
    Known,
    /// Another macro made the tokens.
    Coinciding,
    /// rust-analyzer gives none. The text is a guess, and rustc will report any real mistake.
    Withheld,
}

/// The token behind each piece of the text, in order.
#[derive(Default)]
pub(crate) struct Spans(Vec<(Range<usize>, Span)>);

impl Spans {
    /// The first and the last token of a part of the text.
    pub(crate) fn covering(
        &self,
        part: semt_core::source::Span,
    ) -> Option<(proc_macro2::Span, proc_macro2::Span)> {
        let first =
            self.0.get(self.0.partition_point(|token| token.0.end <= part.start as usize))?;
        let last =
            self.0[..self.0.partition_point(|token| token.0.start < part.end as usize)].last()?;
        Some((first.1.into(), last.1.into()))
    }
}

struct Piece {
    text: String,
    span: Span,
    start: (usize, usize),
    end: (usize, usize),
}

impl Piece {
    fn new(text: impl ToString, span: Span) -> Self {
        let end = span.end();
        Self {
            text: text.to_string(),
            span,
            start: (span.line(), span.column()),
            end: (end.line(), end.column()),
        }
    }
}

fn flatten(tokens: TokenStream, pieces: &mut Vec<Piece>) {
    let mut tokens = tokens.into_iter().peekable();
    while let Some(token) = tokens.next() {
        match token {
            TokenTree::Group(group) => {
                let (open, close) = match group.delimiter() {
                    Delimiter::Parenthesis => ('(', ')'),
                    Delimiter::Bracket => ('[', ']'),
                    Delimiter::Brace => ('{', '}'),
                    Delimiter::None => {
                        flatten(group.stream(), pieces);
                        continue;
                    }
                };
                pieces.push(Piece::new(open, group.span_open()));
                flatten(group.stream(), pieces);
                pieces.push(Piece::new(close, group.span_close()));
            }
            // A `///` comment arrives as `#[doc = "..."]`.
            TokenTree::Punct(hash)
                if hash == '#'
                    && hash.span().source_text().is_some_and(|text| text.starts_with('/')) =>
            {
                tokens.next_if(|token| matches!(token, TokenTree::Punct(_)));
                tokens.next();
            }
            token => pieces.push(Piece::new(&token, token.span())),
        }
    }
}

impl Text {
    pub(crate) fn rebuild(tokens: TokenStream) -> Self {
        let mut pieces = Vec::new();
        flatten(tokens, &mut pieces);
        let positions = match &pieces[..] {
            [first, _, ..] if pieces.iter().all(|piece| piece.start == first.start) => {
                if first.span.file().is_empty() {
                    Positions::Withheld
                } else {
                    Positions::Coinciding
                }
            }
            _ => Positions::Known,
        };
        let mut writer = Writer::default();
        match positions {
            Positions::Known => pieces.iter().for_each(|piece| writer.place(piece)),
            Positions::Coinciding | Positions::Withheld => {
                writer.text = guess(&pieces.iter().map(|piece| &*piece.text).collect::<Vec<_>>());
            }
        }
        let Writer { text, spans, mistakes, .. } = writer;
        Self { source: Source::verbatim("idl!", text), spans, positions, mistakes }
    }
}

#[derive(Default)]
struct Writer {
    text: String,
    spans: Spans,
    mistakes: proc_macro2::TokenStream,
    newlines: usize,
    /// Where the last token started and ended in the Rust source.
    last: Option<((usize, usize), (usize, usize))>,
    in_comment: bool,
}

impl Writer {
    fn place(&mut self, piece: &Piece) {
        let (line, column) = piece.start;
        match self.last {
            // The two halves of `'a` share one span.
            Some((start, end))
                if end == piece.start || (start == piece.start && self.text.ends_with('\'')) => {}
            Some((_, end)) if end.0 == line && end.1 < column => {
                self.text.push_str(&" ".repeat(column - end.1))
            }
            // A wrapping macro can splice in tokens from further up, which cannot keep their line.
            Some((_, end)) if line <= end.0 => self.text.push(' '),
            last => {
                let gap = line.saturating_sub(self.newlines + 1).max(usize::from(last.is_some()));
                self.text.push_str(&"\n".repeat(gap));
                self.text.push_str(&" ".repeat(column.saturating_sub(1)));
                self.newlines += gap;
                self.in_comment = false;
            }
        }
        self.in_comment |= piece.text == ";" && !self.text.ends_with('#');
        let lines_spanned = piece.text.matches('\n').count();
        if self.in_comment && lines_spanned > 0 {
            let message = "this quote is in a `;;` comment, but Rust reads a string from here to the next quote\n\
                help: remove it, or use a `//` comment";
            self.mistakes.extend(error(piece.span.into(), message));
        }
        self.spans.0.push((self.text.len()..self.text.len() + piece.text.len(), piece.span));
        self.text.push_str(&piece.text);
        self.newlines += lines_spanned;
        self.last = Some((piece.start, piece.end));
    }
}

//! Rebuilds IDL text from Rust tokens. Only their positions tell `a-b` from `a -b` and `a - b`.
//! Each token keeps its line if it can, so errors name the real one.

use std::ops::Range;

use proc_macro::Span;
use proc_macro2::TokenStream;
use semt_core::Source;

use crate::comments::Comments;
use crate::guess::guess;
use crate::lexemes::Lexeme;

pub(crate) struct Text {
    pub(crate) source: Source,
    pub(crate) spans: Spans,
    pub(crate) positions: Positions,
    pub(crate) mistakes: TokenStream,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Positions {
    Known,
    /// Another macro made the tokens.
    Coinciding,
    /// rust-analyzer gives none. The text is a guess, and rustc will report any real mistake.
    Withheld,
}

/// The token behind each lexeme of the text, in order.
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

    /// The line of its Rust file on which a part of the text starts.
    pub(crate) fn line(&self, part: semt_core::source::Span) -> Option<usize> {
        Some(self.covering(part)?.0.unwrap().line())
    }
}

impl Text {
    pub(crate) fn rebuild(lexemes: &[Lexeme]) -> Self {
        let positions = match lexemes {
            [first, _, ..] if lexemes.iter().all(|lexeme| lexeme.start == first.start) => {
                if first.file.is_empty() { Positions::Withheld } else { Positions::Coinciding }
            }
            _ => Positions::Known,
        };
        let (text, spans, mistakes) = match positions {
            Positions::Known => {
                let Comments { extents, mistakes } = Comments::find(lexemes);
                let Writer { text, spans, .. } = Writer::write(lexemes, &extents);
                (text, spans, mistakes)
            }
            Positions::Coinciding | Positions::Withheld => {
                let tokens: Vec<_> = lexemes.iter().map(|lexeme| &*lexeme.text).collect();
                (guess(&tokens), Spans::default(), TokenStream::new())
            }
        };
        Self { source: Source::verbatim("idl!", text), spans, positions, mistakes }
    }
}

#[derive(Default)]
struct Writer<'a> {
    text: String,
    spans: Spans,
    newlines: usize,
    /// `None` where the next lexeme must start a line.
    last: Option<&'a Lexeme>,
}

impl<'a> Writer<'a> {
    fn write(lexemes: &'a [Lexeme], comments: &[Range<usize>]) -> Self {
        let (mut writer, mut done) = (Self::default(), 0);
        for comment in comments {
            // The semicolon is placed as code is.
            lexemes[done..=comment.start].iter().for_each(|lexeme| writer.code(lexeme));
            lexemes[comment.clone()][1..].iter().for_each(|lexeme| writer.comment(lexeme));
            (writer.last, done) = (None, comment.end);
        }
        lexemes[done..].iter().for_each(|lexeme| writer.code(lexeme));
        writer
    }

    fn code(&mut self, lexeme: &'a Lexeme) {
        let (line, column) = lexeme.start;
        // A wrapping macro can splice in tokens from further up, which cannot keep their line.
        if self.last.is_some_and(|last| line <= last.end.0) {
            self.space_before(lexeme);
        } else {
            let gap =
                line.saturating_sub(self.newlines + 1).max(usize::from(!self.text.is_empty()));
            self.text.push_str(&"\n".repeat(gap));
            self.text.push_str(&" ".repeat(column.saturating_sub(1)));
            self.newlines += gap;
        }
        self.newlines += lexeme.text.matches('\n').count();
        self.push(lexeme, &lexeme.text);
    }

    fn comment(&mut self, lexeme: &'a Lexeme) {
        self.space_before(lexeme);
        self.push(lexeme, &lexeme.text.replace('\n', " "));
    }

    fn space_before(&mut self, lexeme: &Lexeme) {
        let width = match self.last {
            Some(last) if last.touches(lexeme) => 0,
            Some(last) if last.is_left_of(lexeme) => lexeme.start.1 - last.end.1,
            _ => 1,
        };
        self.text.push_str(&" ".repeat(width));
    }

    fn push(&mut self, lexeme: &'a Lexeme, text: &str) {
        self.spans.0.push((self.text.len()..self.text.len() + text.len(), lexeme.span));
        self.text.push_str(text);
        self.last = Some(lexeme);
    }
}

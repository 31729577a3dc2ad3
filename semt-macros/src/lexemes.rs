//! Token trees as a flat list, in which each lexeme knows where it was written.

use proc_macro::{Delimiter, Span, TokenStream, TokenTree};

/// A line and a column, in characters, both counted from 1.
pub(crate) type Position = (usize, usize);

/// A token, or one bracket of a group.
pub(crate) struct Lexeme {
    pub(crate) text: String,
    pub(crate) span: Span,
    pub(crate) file: String,
    pub(crate) start: Position,
    pub(crate) end: Position,
}

impl Lexeme {
    fn new(text: impl ToString, span: Span) -> Self {
        let end = span.end();
        Self {
            text: text.to_string(),
            span,
            file: span.file(),
            start: (span.line(), span.column()),
            end: (end.line(), end.column()),
        }
    }

    /// Whether `next` was written right after this lexeme, with no space.
    pub(crate) fn touches(&self, next: &Self) -> bool {
        // The two halves of `'a` share one span.
        self.file == next.file
            && (self.end == next.start || (self.start == next.start && self.text == "'"))
    }

    /// Whether `other` was written further along the same line.
    pub(crate) fn is_left_of(&self, other: &Self) -> bool {
        self.file == other.file && self.end.0 == other.start.0 && self.end <= other.start
    }
}

pub(crate) fn flatten(tokens: TokenStream) -> Vec<Lexeme> {
    let mut lexemes = Vec::new();
    append(tokens, &mut lexemes);
    lexemes
}

fn append(tokens: TokenStream, lexemes: &mut Vec<Lexeme>) {
    let mut tokens = tokens.into_iter().peekable();
    while let Some(token) = tokens.next() {
        match token {
            TokenTree::Group(group) => {
                let (open, close) = match group.delimiter() {
                    Delimiter::Parenthesis => ('(', ')'),
                    Delimiter::Bracket => ('[', ']'),
                    Delimiter::Brace => ('{', '}'),
                    Delimiter::None => {
                        append(group.stream(), lexemes);
                        continue;
                    }
                };
                lexemes.push(Lexeme::new(open, group.span_open()));
                append(group.stream(), lexemes);
                lexemes.push(Lexeme::new(close, group.span_close()));
            }
            // A `///` comment arrives as `#[doc = "..."]`.
            TokenTree::Punct(hash)
                if hash == '#'
                    && hash.span().source_text().is_some_and(|text| text.starts_with('/')) =>
            {
                tokens.next_if(|token| matches!(token, TokenTree::Punct(_)));
                tokens.next();
            }
            token => lexemes.push(Lexeme::new(&token, token.span())),
        }
    }
}

//! Splits the text of a unit into lines of tokens.

use std::fmt;

use semt_runtime::internal::{Bracket, Lexer, Token};

/// A mistake in the text of a unit.
#[derive(Debug)]
pub struct ParseError {
    /// The number of the line, counted from 1.
    pub line: usize,
    /// What is wrong there.
    pub cause: String,
}

impl fmt::Display for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.line, self.cause)
    }
}

impl std::error::Error for ParseError {}

pub(super) type Parsed<T> = Result<T, ParseError>;

/// What is left to read of a line.
#[derive(Clone, Default)]
pub(super) struct Line<'t> {
    pub(super) number: usize,
    pub(super) indentation: usize,
    /// Each token with its text, the next one last.
    tokens: Vec<(Token<'t>, &'t str)>,
}

/// Gives the lines that are more than comments and space.
pub(super) fn lines(text: &str) -> Parsed<Vec<Line<'_>>> {
    let mut lines = Vec::new();
    for (text, number) in text.lines().zip(1..) {
        let tokens = Lexer::new(text, 0).map(|(token, range)| Ok((token?, &text[range])));
        let mut tokens: Vec<_> =
            tokens.collect::<Result<_, _>>().map_err(|cause| ParseError { line: number, cause })?;
        tokens.reverse();
        let indentation = text.len() - text.trim_start_matches(' ').len();
        lines.extend((!tokens.is_empty()).then_some(Line { number, indentation, tokens }));
    }
    Ok(lines)
}

impl<'t> Line<'t> {
    pub(super) fn fail<T>(&self, cause: String) -> Parsed<T> {
        Err(ParseError { line: self.number, cause })
    }

    pub(super) fn expected<T>(&self, wanted: &str) -> Parsed<T> {
        match self.tokens.last() {
            Some((_, found)) => self.fail(format!("expected {wanted}, found `{found}`")),
            None => self.fail(format!("expected {wanted} before the end of the line")),
        }
    }

    /// Takes the next token if `read` makes something of it.
    pub(super) fn take<T>(&mut self, read: impl FnOnce(&Token<'t>) -> Option<T>) -> Option<T> {
        read(&self.tokens.last()?.0).inspect(|_| _ = self.tokens.pop())
    }

    /// Takes the next token if it is spelt so.
    pub(super) fn eat(&mut self, text: &str) -> bool {
        self.tokens.pop_if(|next| next.1 == text).is_some()
    }

    pub(super) fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { self.expected(&format!("`{text}`")) }
    }

    /// Takes the next token if it is one of these words, and gives its meaning.
    pub(super) fn one_of<T: Copy>(&mut self, words: &[(&str, T)]) -> Option<T> {
        words.iter().find(|it| self.eat(it.0)).map(|it| it.1)
    }

    pub(super) fn try_name(&mut self) -> Option<&'t str> {
        self.take(|token| if let Token::Name(name) = token { Some(*name) } else { None })
    }

    pub(super) fn name(&mut self, wanted: &str) -> Parsed<&'t str> {
        self.try_name().map_or_else(|| self.expected(wanted), Ok)
    }

    /// Whether the token after the next one opens a list.
    pub(super) fn starts_with_call(&self) -> bool {
        matches!(self.tokens[..], [.., (Token::Open(Bracket::Round), _), _])
    }

    pub(super) fn is_over(&self) -> bool {
        self.tokens.is_empty()
    }
}

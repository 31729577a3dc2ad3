//! Cuts text into tokens.

use std::fmt;

const KEYWORDS: [&str; 8] = ["let", "fn", "if", "else", "while", "true", "false", "nil"];

/// Longer symbols come first, so that `<=` is not read as `<` and `=`.
const SYMBOLS: [&str; 21] = [
    "==", "!=", "<=", ">=", "&&", "||", "<", ">", "=", "!", "+", "-", "*", "/", "%", "(", ")", "{",
    "}", ",", ";",
];

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Number,
    String,
    Name,
    /// A keyword or a symbol.
    Reserved,
    End,
}

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub offset: usize,
}

#[derive(Debug)]
pub struct SyntaxError {
    line: usize,
    column: usize,
    message: String,
    /// Whether the text ended too soon, so that more of it could help.
    pub unfinished: bool,
}

impl SyntaxError {
    pub fn new(source: &str, offset: usize, message: impl Into<String>) -> Self {
        let before = &source[..offset];
        Self {
            line: before.matches('\n').count() + 1,
            column: before.chars().rev().take_while(|&c| c != '\n').count() + 1,
            message: message.into(),
            unfinished: offset == source.len(),
        }
    }
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "line {}, column {}: {}", self.line, self.column, self.message)
    }
}

/// The tokens of `source`, of which the last is always `End`.
pub fn tokenize(source: &str) -> Result<Vec<Token<'_>>, SyntaxError> {
    let mut tokens = Vec::new();
    let mut rest = source;
    loop {
        rest = skip_blanks(rest);
        let offset = source.len() - rest.len();
        let (kind, text) = scan(rest).map_err(|why| SyntaxError::new(source, offset, why))?;
        tokens.push(Token { kind, text, offset });
        if kind == Kind::End {
            return Ok(tokens);
        }
        rest = &rest[text.len()..];
    }
}

fn skip_blanks(text: &str) -> &str {
    let mut text = text.trim_start();
    while text.starts_with('#') {
        text = text.trim_start_matches(|c| c != '\n').trim_start();
    }
    text
}

/// The token at the start of `text`.
fn scan(text: &str) -> Result<(Kind, &str), String> {
    let span = |keep: fn(char) -> bool| &text[..text.find(|c| !keep(c)).unwrap_or(text.len())];
    match text.chars().next() {
        None => Ok((Kind::End, "")),
        Some('"') => Ok((Kind::String, string(text).ok_or("this string is not closed")?)),
        Some('0'..='9') => Ok((Kind::Number, span(|c| c.is_alphanumeric() || c == '.'))),
        Some(c) if c.is_alphabetic() || c == '_' => {
            let word = span(|c| c.is_alphanumeric() || c == '_');
            Ok((if KEYWORDS.contains(&word) { Kind::Reserved } else { Kind::Name }, word))
        }
        Some(c) => match SYMBOLS.into_iter().find(|symbol| text.starts_with(symbol)) {
            Some(symbol) => Ok((Kind::Reserved, symbol)),
            None => Err(format!("unexpected character {c:?}")),
        },
    }
}

/// The string at the start of `text`, with its quotes, if it ends on the same line.
fn string(text: &str) -> Option<&str> {
    let mut chars = text.lines().next()?.char_indices().skip(1);
    loop {
        match chars.next()? {
            (end, '"') => return Some(&text[..=end]),
            (_, '\\') => _ = chars.next(),
            _ => {}
        }
    }
}

/// What a string token stands for, unless it has an unknown escape.
pub fn unquote(token: &str) -> Option<String> {
    let mut chars = token[1..token.len() - 1].chars();
    let mut text = String::new();
    while let Some(c) = chars.next() {
        text.push(match c {
            '\\' => match chars.next()? {
                'n' => '\n',
                't' => '\t',
                c @ ('"' | '\\') => c,
                _ => return None,
            },
            c => c,
        });
    }
    Some(text)
}

//! The tokens of IDL, for programs and for values alike.

use std::ops::Range;

use num_bigint::BigInt;

use crate::float::Float;

/// The escapes that are a backslash and one letter, with what each stands for.
pub(crate) const ESCAPES: [(char, char); 10] = [
    ('"', '"'),
    ('\\', '\\'),
    ('n', '\n'),
    ('t', '\t'),
    ('r', '\r'),
    ('a', '\x07'),
    ('b', '\x08'),
    ('v', '\x0b'),
    ('f', '\x0c'),
    ('e', '\x1b'),
];

/// A kind of bracket.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bracket {
    /// `( )`
    Round,
    /// `[ ]`
    Square,
    /// `{ }`
    Curly,
}

impl Bracket {
    /// The opening and the closing character.
    pub fn characters(self) -> (char, char) {
        match self {
            Self::Round => ('(', ')'),
            Self::Square => ('[', ']'),
            Self::Curly => ('{', '}'),
        }
    }
}

/// A token.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Token<'a> {
    /// `(`, `[` or `{`
    Open(Bracket),
    /// `)`, `]` or `}`
    Close(Bracket),
    /// `eval`, `App`, `+`
    Name(&'a str),
    /// `#:atomic`, without the `#:`
    Keyword(&'a str),
    /// `-5`
    Integer(BigInt),
    /// `2.5e-3`
    Float(Float),
    /// `"text"`, with its escapes read
    String(String),
    /// `#t`, `#false`
    Boolean(bool),
    /// `#;`, which comments out the next form
    Skip,
}

/// Why some text is no token.
pub type LexError = String;

/// Whether a name may contain this character.
pub fn is_name_character(c: char) -> bool {
    c.is_alphanumeric()
        || "-+*/_?!<>='′″‴".contains(c)
        || (!c.is_ascii() && unicode_ident::is_xid_continue(c))
}

/// Whether this is the name of a type or a record, and not of a variable.
pub fn starts_upper_case(name: &str) -> bool {
    name.starts_with(char::is_uppercase)
}

/// Pasted text brings zero-width spaces and byte-order marks, which nobody can see.
fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}')
}

fn ends_word(c: char) -> bool {
    is_space(c) || "()[]{}\";".contains(c)
}

/// Yields each token or mistake with its byte range, and goes on after a mistake.
pub struct Lexer<'a> {
    text: &'a str,
    position: usize,
}

impl<'a> Iterator for Lexer<'a> {
    type Item = (Result<Token<'a>, LexError>, Range<usize>);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            self.take_until(|c| !is_space(c));
            let start = self.position;
            let token = match self.take()? {
                ';' => {
                    self.take_until(|c| c == '\n' || c == '\r');
                    continue;
                }
                '#' if self.eat("|") => match self.block_comment() {
                    true => continue,
                    false => {
                        return Some((
                            Err("this `#|` comment is never closed".into()),
                            start..start + 2,
                        ));
                    }
                },
                '#' if self.eat(";") => Ok(Token::Skip),
                '(' => Ok(Token::Open(Bracket::Round)),
                '[' => Ok(Token::Open(Bracket::Square)),
                '{' => Ok(Token::Open(Bracket::Curly)),
                ')' => Ok(Token::Close(Bracket::Round)),
                ']' => Ok(Token::Close(Bracket::Square)),
                '}' => Ok(Token::Close(Bracket::Curly)),
                '"' => match self.string(start) {
                    Ok(text) => Ok(Token::String(text)),
                    Err((cause, range)) => return Some((Err(cause), range)),
                },
                _ => {
                    self.take_until(ends_word);
                    word(&self.text[start..self.position])
                }
            };
            return Some((token, start..self.position));
        }
    }
}

impl<'a> Lexer<'a> {
    /// Reads `text` from the byte at `start`.
    pub fn new(text: &'a str, start: usize) -> Self {
        Self { text, position: start }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    fn take(&mut self) -> Option<char> {
        let character = self.rest().chars().next()?;
        self.position += character.len_utf8();
        Some(character)
    }

    fn eat(&mut self, expected: &str) -> bool {
        let present = self.rest().starts_with(expected);
        if present {
            self.position += expected.len();
        }
        present
    }

    fn take_until(&mut self, stop: impl Fn(char) -> bool) {
        self.position += self.rest().find(stop).unwrap_or(self.rest().len());
    }

    /// Whether the comment ends.
    fn block_comment(&mut self) -> bool {
        let mut depth = 1_usize;
        while depth > 0 {
            if self.eat("|#") {
                depth -= 1;
            } else if self.eat("#|") {
                depth += 1;
            } else if self.take().is_none() {
                return false;
            }
        }
        true
    }

    fn string(&mut self, start: usize) -> Result<String, (LexError, Range<usize>)> {
        let mut text = String::new();
        let mut mistake = None;
        loop {
            let here = self.position;
            match self.take() {
                None => return Err(("this string is never closed".into(), start..start + 1)),
                Some('"') => return mistake.map_or(Ok(text), Err),
                Some('\\') if self.eat("\r\n") || self.eat("\n") || self.eat("\r") => {}
                Some('\\') => match self.escape() {
                    Some(character) => text.push(character),
                    None => {
                        let cause =
                            format!("`{}` is not an escape", &self.text[here..self.position]);
                        mistake.get_or_insert((cause, here..self.position));
                    }
                },
                Some(character) => text.push(character),
            }
        }
    }

    /// Racket's escapes, and Rust's `\u{...}` because a string in `idl!` must be Rust too.
    fn escape(&mut self) -> Option<char> {
        if self.rest().starts_with(|c: char| c.is_digit(8)) {
            return char::from_u32(self.digits(8, 3)?);
        }
        let code = match self.take()? {
            '\'' => return Some('\''),
            'x' => self.digits(16, 2)?,
            'u' if self.eat("{") => self.digits(16, 6).filter(|_| self.eat("}"))?,
            'u' => match self.digits(16, 4)? {
                high @ 0xd800..0xdc00 if self.eat("\\u") => {
                    let units = [high as u16, self.digits(16, 4)? as u16];
                    return char::decode_utf16(units).next()?.ok();
                }
                code => code,
            },
            'U' => self.digits(16, 8)?,
            letter => {
                return ESCAPES.iter().find(|escape| escape.0 == letter).map(|escape| escape.1);
            }
        };
        char::from_u32(code)
    }

    fn digits(&mut self, radix: u32, most: usize) -> Option<u32> {
        let rest = self.rest();
        let length = rest.chars().take(most).take_while(|c| c.is_digit(radix)).count();
        self.position += length;
        u32::from_str_radix(&rest[..length], radix).ok()
    }
}

pub(crate) fn is_integer(text: &str) -> bool {
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

pub(crate) fn word(text: &str) -> Result<Token<'_>, LexError> {
    if is_integer(text) {
        return Ok(Token::Integer(text.parse().expect("a sign and digits")));
    }
    if let Some(n) = with_radix(text) {
        return n.map(Token::Integer);
    }
    if let Some(x) = Float::read(text) {
        return Ok(Token::Float(x));
    }
    match (text, text.strip_prefix("#:")) {
        ("#t" | "#true", _) => Ok(Token::Boolean(true)),
        ("#f" | "#false", _) => Ok(Token::Boolean(false)),
        (_, Some(keyword)) => Ok(Token::Keyword(keyword)),
        _ => match text.chars().find(|&c| !is_name_character(c)) {
            None => Ok(Token::Name(text)),
            Some(stray) => Err(explain_stray(stray, text, text.trim_start_matches(['+', '-']))),
        },
    }
}

/// `#xFF` or `#b-101`, if the text starts as one of them.
fn with_radix(text: &str) -> Option<Result<BigInt, LexError>> {
    let (radix, number) = match text.split_at_checked(2)? {
        ("#x" | "#X", number) => (16, number),
        ("#b" | "#B", number) => (2, number),
        _ => return None,
    };
    let digits = number.strip_prefix(['+', '-']).unwrap_or(number);
    let is_number = digits.chars().all(|digit| digit.is_digit(radix));
    let n = BigInt::parse_bytes(number.as_bytes(), radix).filter(|_| is_number);
    Some(n.ok_or_else(|| format!("`{}` must be followed by digits in base {radix}", &text[..2])))
}

fn explain_stray(stray: char, word: &str, unsigned: &str) -> LexError {
    match stray {
        '“' | '”' | '„' | '«' | '»' => {
            format!("`{stray}` is a curly quote; a string needs straight ones, `\"`")
        }
        '‘' | '’' => {
            format!("`{stray}` is a curly quote; a prime is `'`, and a string needs `\"`")
        }
        '−' | '–' | '—' => format!("`{stray}` is a typographic dash; write `-`"),
        '.' if unsigned.trim_start_matches('.').starts_with(|c: char| c.is_ascii_digit()) => {
            "a float has digits on both sides of its point, as in `0.5` and `1.0e21`".into()
        }
        '#' if word.starts_with("#lang") => {
            "a Racket file needs `; begin interpreter` and `; end interpreter` lines around its IDL"
                .into()
        }
        '#' if word.starts_with('#') => {
            "`#` starts only `#t`, `#f`, `#x`, `#b`, an annotation or a comment".into()
        }
        '\u{fffd}' => "these bytes are not UTF-8; save the file as UTF-8".into(),
        _ if stray.is_control() => {
            format!("the control character U+{:04X} cannot be here", u32::from(stray))
        }
        _ => format!("`{stray}` cannot be part of a name"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tokens(text: &str) -> Vec<Result<Token<'_>, LexError>> {
        Lexer::new(text, 0).map(|(token, _)| token).collect()
    }

    #[test]
    fn a_sign_makes_an_integer_only_before_digits() {
        let expected = [
            Token::Integer((-1).into()),
            Token::Name("-"),
            Token::Name("1-"),
            Token::Integer(2.into()),
        ];
        assert_eq!(tokens("-1 - 1- +2"), expected.map(Ok));
    }

    #[test]
    fn comments_nest_and_end_at_any_line_end() {
        assert_eq!(
            tokens("#| a #| b |# c |# x ; y\rz"),
            [Ok(Token::Name("x")), Ok(Token::Name("z"))]
        );
    }

    #[test]
    fn escapes_are_those_of_racket_and_rust() {
        let text = r#""\e\101\x41\u03bb\u{3bb}\uD83D\uDE42\0""#;
        assert_eq!(tokens(text), [Ok(Token::String("\x1bAAλλ🙂\0".into()))]);
    }

    #[test]
    fn a_bad_escape_is_named_and_reading_goes_on() {
        assert_eq!(
            tokens(r#""a\qb" x"#),
            [Err("`\\q` is not an escape".into()), Ok(Token::Name("x"))]
        );
    }
}

//! The syntax of a notation file: a declaration on each line.

use semt_core::collections::Map;
use semt_core::source::{Diagnostic, Source, Span};
use semt_runtime::internal::is_name_character;

use super::mixfix::{BRACKETS, Fixity, Grouping, Piece, Precedence};
use crate::words::{Style, Word};

const HIGHEST_LEVEL: u8 = 99;

/// A stretch of the file.
#[derive(Clone, Copy)]
pub(super) struct Token<'s> {
    pub(super) text: &'s str,
    pub(super) span: Span,
}

pub(super) enum Declaration<'s> {
    /// `e for Term, term`
    Metavariable { letter: Token<'s>, subjects: Vec<Token<'s>> },
    /// `App(f, a) left 9 = f a`
    Template { name: Token<'s>, fixity: Option<(Fixity, Span)>, pieces: Vec<Piece> },
    /// `eval(e, ρ) ⇓ v = ρ ⊢ e ⇓ v`
    Judgement { name: Token<'s>, pieces: Vec<Piece> },
}

/// Each line that is neither empty nor a comment, or what is wrong with it.
pub(super) fn declarations(
    file: &Source,
) -> impl Iterator<Item = Result<Declaration<'_>, Diagnostic>> {
    let lines = file.text().split('\n').scan(0, |next, text| {
        let start = std::mem::replace(next, *next + text.len() + 1);
        Some(Line { rest: text.trim_end(), offset: start })
    });
    lines.filter(|line| !line.rest.is_empty() && !line.rest.trim_start().starts_with(';')).map(
        |line| match file.first_undecoded(line.span(line.rest.len())) {
            Some(bytes) => Err(Diagnostic::error("this line has bytes that are not UTF-8")
                .at(bytes, "")
                .help("save the file as UTF-8")),
            None => line.declaration(),
        },
    )
}

/// Greek and mathematical letters are words by themselves, so that `λx` is two.
fn stands_alone(c: char) -> bool {
    matches!(c, '\u{370}'..='\u{3ff}' | '\u{2100}'..='\u{214f}' | '\u{1d400}'..='\u{1d7ff}')
}

/// A digit, a subscript, a prime or an accent, which belongs to the letters before it.
fn is_mark(c: char) -> bool {
    matches!(c, '0'..='9' | '₀'..='₉' | '\'' | '′'..='‴' | '\u{300}'..='\u{36f}')
}

/// The length of the start of `text` whose characters all pass the test.
fn run(text: &str, test: impl Fn(char) -> bool) -> usize {
    text.len() - text.trim_start_matches(test).len()
}

/// The style and the length of the word of a template at the start of `text`.
fn first_word(text: &str) -> Option<(Style, usize)> {
    let first = text.chars().next()?;
    let marked = |letters: usize| letters + run(&text[letters..], is_mark);
    let is_single = |c: char| c == ',' || BRACKETS.contains(c);
    let is_operator = |c: char| !c.is_alphanumeric() && !c.is_whitespace() && !is_single(c);
    Some(match first {
        _ if first.is_whitespace() => (Style::Space, run(text, char::is_whitespace)),
        _ if first.is_ascii_digit() => (Style::Literal, run(text, |c| c.is_ascii_digit())),
        _ if stands_alone(first) => (Style::Symbol, marked(first.len_utf8())),
        _ if first.is_alphabetic() => {
            (Style::Keyword, marked(run(text, |c| c.is_alphabetic() && !stands_alone(c))))
        }
        _ if is_operator(first) => (Style::Symbol, run(text, is_operator)),
        _ => (Style::Symbol, first.len_utf8()),
    })
}

/// What is left of a line.
#[derive(Clone, Copy)]
struct Line<'s> {
    rest: &'s str,
    offset: usize,
}

impl<'s> Line<'s> {
    fn span(&self, length: usize) -> Span {
        (self.offset..self.offset + length).into()
    }

    fn take(&mut self, length: usize) -> Token<'s> {
        let token = Token { text: &self.rest[..length], span: self.span(length) };
        *self = Self { rest: &self.rest[length..], offset: self.offset + length };
        token
    }

    fn skip_spaces(&mut self) {
        self.take(run(self.rest, char::is_whitespace));
    }

    fn accept(&mut self, symbol: &str) -> bool {
        self.skip_spaces();
        self.rest.starts_with(symbol).then(|| self.take(symbol.len())).is_some()
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let next = self.rest.chars().next().map_or(0, char::len_utf8);
        Diagnostic::error(format!("expected {what}"))
            .at(self.span(next), "")
            .help("a line is like `e for Term`, `Lam(x, e) = λx.e` or `App(f, a) left 9 = f a`")
    }

    fn name(&mut self, what: &str) -> Result<Token<'s>, Diagnostic> {
        self.skip_spaces();
        match run(self.rest, is_name_character) {
            0 => Err(self.expected(what)),
            length => Ok(self.take(length)),
        }
    }

    fn names(&mut self, what: &str) -> Result<Vec<Token<'s>>, Diagnostic> {
        let mut names = vec![self.name(what)?];
        while self.accept(",") {
            names.push(self.name(what)?);
        }
        Ok(names)
    }

    /// Takes the next name, if it is this one.
    fn keyword(&mut self, keyword: &str) -> Option<Span> {
        self.skip_spaces();
        let length = run(self.rest, is_name_character);
        (self.rest[..length] == *keyword).then(|| self.take(length).span)
    }

    fn declaration(mut self) -> Result<Declaration<'s>, Diagnostic> {
        if let Some(offset) = self.rest.find(|c: char| c.is_control() && c != '\t') {
            self.take(offset);
            let problem = Diagnostic::error("this line has a control character");
            return Err(problem.at(self.span(0), ""));
        }
        let name = self.name("a name")?;
        if self.keyword("for").is_some() {
            let subjects = self.names("a type or a variable")?;
            return match self.rest {
                "" => Ok(Declaration::Metavariable { letter: name, subjects }),
                _ => Err(self.expected("`,` or the end of the line")),
            };
        }
        let mut placeholders = self.placeholders()?;
        if self.accept("⇓") {
            placeholders.push(self.name("a placeholder for the result")?);
            return Ok(Declaration::Judgement { name, pieces: self.template(&placeholders)? });
        }
        let fixity = self.fixity()?;
        Ok(Declaration::Template { name, fixity, pieces: self.template(&placeholders)? })
    }

    fn placeholders(&mut self) -> Result<Vec<Token<'s>>, Diagnostic> {
        if !self.accept("(") || self.accept(")") {
            return Ok(Vec::new());
        }
        let placeholders = self.names("a placeholder")?;
        if self.accept(")") { Ok(placeholders) } else { Err(self.expected("`,` or `)`")) }
    }

    fn fixity(&mut self) -> Result<Option<(Fixity, Span)>, Diagnostic> {
        let groupings =
            [("left", Grouping::Left), ("right", Grouping::Right), ("none", Grouping::Neither)];
        let written = |(word, grouping)| Some((grouping, self.keyword(word)?));
        let Some((grouping, start)) = groupings.into_iter().find_map(written) else {
            return Ok(None);
        };
        self.skip_spaces();
        let digits = run(self.rest, |c| c.is_ascii_digit());
        match self.rest[..digits].parse() {
            Ok(level @ 1..=HIGHEST_LEVEL) => {
                Ok(Some((Fixity { grouping, level }, start.to(self.take(digits).span))))
            }
            _ => Err(self.expected(&format!("a level from 1 to {HIGHEST_LEVEL}"))),
        }
    }

    fn template(mut self, placeholders: &[Token]) -> Result<Vec<Piece>, Diagnostic> {
        if !self.accept("=") {
            return Err(self.expected("`=`"));
        }
        self.skip_spaces();
        if self.rest.is_empty() {
            return Err(self.expected("a template"));
        }
        let fields = positions(placeholders)?;
        let (mut pieces, mut uses) = (Vec::new(), vec![None; placeholders.len()]);
        while let Some((style, length)) = first_word(self.rest) {
            let Token { text, span } = self.take(length);
            pieces.push(match fields.get(text) {
                Some(&field) if let Some(first) = uses[field].replace(span) => {
                    return Err(Diagnostic::error(format!("the template has `{text}` twice"))
                        .at(span, "")
                        .at(first, "the field is written here"));
                }
                Some(&field) => Piece::Hole(field, Precedence::LOOSEST),
                None if style == Style::Space => Piece::Word(Word::new(style, " ")),
                None => Piece::Word(Word::new(style, text)),
            });
        }
        match placeholders.iter().zip(uses).find(|(_, used)| used.is_none()) {
            Some((Token { text, span }, _)) => {
                Err(Diagnostic::error(format!("the template does not use `{text}`"))
                    .at(*span, "")
                    .help("each placeholder must stand in it once, apart from other letters"))
            }
            None => Ok(pieces),
        }
    }
}

/// The field that each placeholder stands for.
fn positions<'s>(placeholders: &[Token<'s>]) -> Result<Map<&'s str, usize>, Diagnostic> {
    let mut fields = Map::default();
    for (field, &Token { text, span }) in placeholders.iter().enumerate() {
        let is_word = first_word(text).is_some_and(|(_, length)| length == text.len());
        if !is_word || !text.starts_with(char::is_alphabetic) {
            return Err(Diagnostic::error(format!("`{text}` cannot be a placeholder"))
                .at(span, "")
                .help("use a word or a Greek letter, such as `body`, `e1` or `ρ′`"));
        }
        if let Some(first) = fields.insert(text, field) {
            return Err(Diagnostic::error(format!("two fields have the placeholder `{text}`"))
                .at(span, "")
                .at(placeholders[first].span, "the first"));
        }
    }
    Ok(fields)
}

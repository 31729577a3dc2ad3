//! Reads one value in IDL notation.

use std::sync::Arc;

use crate::lex::{Bracket, Lexer, Token};
use crate::raw::{Ref, Tag, Word, tag};
use crate::schema::Schema;
use crate::{Error, ErrorKind, Value};

/// A record, a list or `(void)` whose closing bracket is still to come.
struct Open<'a> {
    name: &'a str,
    bracket: Bracket,
    tag: Tag,
    /// `None` for a list.
    arity: Option<usize>,
    offset: usize,
    /// Where its fields start among the words read.
    first_field: usize,
}

/// Reads a value made of base values, lists and the records that `schema` declares.
pub fn parse(schema: &Arc<Schema>, text: &str) -> Result<Value, Error> {
    match read(schema, text) {
        Ok(word) => Ok(Value::new(word, schema)),
        Err((offset, cause)) => {
            let before = &text[..offset];
            let line = 1 + before.matches('\n').count();
            let column = 1 + before.chars().rev().take_while(|&c| c != '\n').count();
            Err(Error::new(ErrorKind::Syntax, format!("{cause}, at {line}:{column} of the value")))
        }
    }
}

fn read(schema: &Schema, text: &str) -> Result<Word, (usize, String)> {
    let mut tokens = Lexer::new(text, 0);
    let mut open: Vec<Open<'_>> = Vec::new();
    let mut words: Vec<Word> = Vec::new();
    while let Some((token, range)) = tokens.next() {
        let offset = range.start;
        let token = token.map_err(|cause| (offset, cause))?;
        if open.is_empty() && !words.is_empty() {
            return Err((offset, "more text follows the value".into()));
        }
        let word = match token {
            Token::Integer(n) => Word::integer(n),
            Token::Float(x) => Word::float(x.0),
            Token::String(text) => Word::string(&text),
            Token::Boolean(truth) => Ref::boolean(truth).own(),
            Token::Open(bracket @ (Bracket::Curly | Bracket::Round)) => {
                let name =
                    if let Some((Ok(Token::Name(name)), _)) = tokens.next() { name } else { "" };
                let (tag, arity) = head(schema, bracket, name).map_err(|cause| (offset, cause))?;
                open.push(Open { name, bracket, tag, arity, offset, first_field: words.len() });
                continue;
            }
            Token::Close(bracket @ (Bracket::Curly | Bracket::Round)) => {
                let found = bracket.characters().1;
                let inner =
                    open.pop().ok_or_else(|| (offset, format!("this `{found}` closes nothing")))?;
                if inner.bracket != bracket {
                    return Err((
                        offset,
                        format!("expected `{}`, found `{found}`", inner.bracket.characters().1),
                    ));
                }
                inner.close(words.split_off(inner.first_field))?
            }
            Token::Name(name) if schema.record(name).is_some() => {
                return Err((
                    offset,
                    format!("a record is written in braces, as in `{{{name} ...}}`"),
                ));
            }
            Token::Name(name) => {
                return Err((
                    offset,
                    format!("`{name}` is not a value; a string needs quotes, as in `\"{name}\"`"),
                ));
            }
            _ => {
                let cause = format!(
                    "expected a number, a string, a boolean, `(` or `{{`, found `{}`",
                    &text[range]
                );
                return Err((offset, cause));
            }
        };
        words.push(word);
    }
    match open.pop() {
        Some(Open { offset, bracket, name, .. }) => {
            Err((offset, format!("`{}{name}` is never closed", bracket.characters().0)))
        }
        None => words.pop().ok_or((text.len(), "expected a value, found nothing".to_owned())),
    }
}

/// The tag of what starts so, and its number of fields.
fn head(schema: &Schema, bracket: Bracket, name: &str) -> Result<(Tag, Option<usize>), String> {
    match (bracket, name) {
        (Bracket::Curly, "") => Err("a record's name must follow `{`".into()),
        (Bracket::Curly, _) => match schema.record(name) {
            Some((tag, fields)) => Ok((tag, Some(fields.len()))),
            None => Err(format!("no record `{name}` is declared")),
        },
        (_, "list") => Ok((tag::CONS, None)),
        (_, "void") => Ok((tag::VOID, Some(0))),
        _ => Err("`(` starts only `(list ...)` or `(void)`; a record is written in braces".into()),
    }
}

impl Open<'_> {
    fn close(&self, fields: Vec<Word>) -> Result<Word, (usize, String)> {
        match self.arity {
            None => Ok(Word::list(fields)),
            Some(arity) if arity == fields.len() => Ok(Word::record(self.tag, fields)),
            Some(arity) => {
                let plural = if arity == 1 { "" } else { "s" };
                Err((
                    self.offset,
                    format!("`{}` has {arity} field{plural}, not {}", self.name, fields.len()),
                ))
            }
        }
    }
}

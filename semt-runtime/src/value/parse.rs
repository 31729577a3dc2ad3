//! Reads one value in IDL notation.

use std::sync::Arc;

use crate::lex::{Bracket, Lexer, Token};
use crate::raw::{Ref, Tag, Word};
use crate::schema::Schema;
use crate::{Error, ErrorKind, Value};

/// A record whose closing brace is still to come.
struct Open<'a> {
    name: &'a str,
    tag: Tag,
    arity: usize,
    offset: usize,
    /// Where its fields start among the words read.
    first_field: usize,
}

/// Reads a value made of base values and the records that `schema` declares.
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
            Token::String(text) => Word::string(&text),
            Token::Boolean(truth) => Ref::boolean(truth).own(),
            Token::Open(Bracket::Curly) => {
                let Some((Ok(Token::Name(name)), _)) = tokens.next() else {
                    return Err((offset, "a record's name must follow `{`".into()));
                };
                let (tag, fields) = schema
                    .record(name)
                    .ok_or_else(|| (offset, format!("no record `{name}` is declared")))?;
                open.push(Open {
                    name,
                    tag,
                    arity: fields.len(),
                    offset,
                    first_field: words.len(),
                });
                continue;
            }
            Token::Close(Bracket::Curly) => {
                let record = open.pop().ok_or((offset, "this `}` closes nothing".to_owned()))?;
                let Open { name, arity, .. } = record;
                let fields = words.split_off(record.first_field);
                if fields.len() != arity {
                    let plural = if arity == 1 { "" } else { "s" };
                    return Err((
                        record.offset,
                        format!("`{name}` has {arity} field{plural}, not {}", fields.len()),
                    ));
                }
                Word::record(record.tag, fields)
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
                    "expected an integer, a string, a boolean or `{{`, found `{}`",
                    &text[range]
                );
                return Err((offset, cause));
            }
        };
        words.push(word);
    }
    match open.pop() {
        Some(record) => Err((record.offset, format!("`{{{}` is never closed", record.name))),
        None => words.pop().ok_or((text.len(), "expected a value, found nothing".to_owned())),
    }
}

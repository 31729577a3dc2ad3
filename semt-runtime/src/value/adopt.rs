//! Brings a value that another program built under this program's tags, by record name.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use crate::raw::{Tag, Word, tag};
use crate::schema::{Schema, Shape};
use crate::value::View;
use crate::{Error, ErrorKind};

/// A word that holds only tags of `schema`. It is `value` itself unless some part is foreign.
pub(crate) fn adopt(value: View<'_>, schema: &Arc<Schema>) -> Result<Word, Error> {
    if value.belongs_to(schema) && !has_foreign_part(value.word) {
        return Ok(schema.own_leaf(value.word));
    }
    enum Task<'a> {
        Visit(View<'a>),
        Build(View<'a>, Tag),
    }
    let mut tasks = vec![Task::Visit(value)];
    let mut built: Vec<Word> = Vec::new();
    let mut copies: HashMap<u64, Word> = HashMap::new();
    while let Some(task) = tasks.pop() {
        match task {
            Task::Visit(value) if value.shape().is_none() => {
                built.push(schema.own_leaf(value.word))
            }
            Task::Visit(value) => match copies.get(&value.word.view().bits()) {
                Some(copy) => built.push(copy.own()),
                None => {
                    tasks.push(Task::Build(value, own_tag(value, schema)?));
                    tasks.extend(value.fields().rev().map(Task::Visit));
                }
            },
            Task::Build(value, tag) => {
                let copy = Word::record(tag, built.split_off(built.len() - value.fields().len()));
                if value.fields().len() > 0 {
                    copies.insert(value.word.view().bits(), copy.own());
                }
                built.push(copy);
            }
        }
    }
    Ok(built.pop().expect("each visit leaves one word"))
}

/// The tag that `schema` gives to the record at the head of `value`.
pub(crate) fn own_tag(value: View<'_>, schema: &Arc<Schema>) -> Result<Tag, Error> {
    if value.belongs_to(schema) {
        return Ok(schema.opaque_tag(value.word).unwrap_or(value.word.view().tag()));
    }
    let cause = match value.shape() {
        Some(Shape::Record { name, .. }) => match schema.record(name) {
            Some((tag, fields)) if fields.len() == value.fields().len() => return Ok(tag),
            Some(_) => format!("this program declares `{name}` with another number of fields"),
            None => format!("this program declares no record `{name}`"),
        },
        _ => "a function cannot pass from one program to another".to_owned(),
    };
    Err(Error::new(ErrorKind::Type, cause).with_value(value.shortened()))
}

fn has_foreign_part(word: &Word) -> bool {
    let mut pending = vec![word.view()];
    let mut seen = HashSet::new();
    while let Some(value) = pending.pop() {
        if value.tag() == tag::SCOPED {
            return true;
        }
        if !value.is_shared() || seen.insert(value.bits()) {
            pending.extend(value.all_fields().iter().map(Word::view));
        }
    }
    false
}

//! Brings a value that another program built under this program's tags, by record name.

use std::collections::HashSet;
use std::sync::Arc;

use crate::raw::{Tag, Word, tag};
use crate::schema::{Schema, Shape};
use crate::value::View;
use crate::{Error, ErrorKind};

/// A word that holds only tags of `schema`. It is `value` itself unless some part is foreign.
pub(crate) fn adopt(value: View<'_>, schema: &Arc<Schema>) -> Result<Word, Error> {
    if value.belongs_to(schema) && !has_foreign_part(value.word, schema) {
        return Ok(schema.own_leaf(value.word));
    }
    let is_native = |part: View<'_>| {
        !part.is_record() || part.belongs_to(schema) && part.word.view().is_checked()
    };
    let copy = |part: View<'_>, fields: &[Word]| {
        Ok(match is_native(part) {
            true => schema.own_leaf(part.word),
            false => {
                let fields = fields.iter().map(Word::own);
                Word::record(own_tag(part, schema)?, Vec::from_iter(fields))
            }
        })
    };
    // The outermost mistake says the most, so it is looked for first.
    own_tag(value, schema)?;
    value.fold(is_native, copy)
}

/// The tag that `schema` gives to the record at the head of `value`.
pub(crate) fn own_tag(value: View<'_>, schema: &Arc<Schema>) -> Result<Tag, Error> {
    if value.shape().is_none() || value.belongs_to(schema) {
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

fn has_foreign_part(word: &Word, schema: &Schema) -> bool {
    let mut pending = vec![word.view()];
    let mut seen = HashSet::new();
    while let Some(value) = pending.pop() {
        match (value.tag(), schema.shape(value.tag())) {
            // A list that the host has built holds opaque values without their records.
            (tag::SCOPED | tag::OPAQUE, _) => return true,
            (_, Some(Shape::Opaque { .. })) => {}
            _ if value.is_checked() || value.is_shared() && !seen.insert(value.bits()) => {}
            _ => pending.extend(value.all_fields().iter().map(Word::view)),
        }
    }
    false
}

//! Checks an argument against its declared type, in full, because the analysis relies on it.
//!
//! Records never change, so one that has passed is marked, and is not looked into again. A list
//! has no type of its own, so its mark says only that it passes for `Any`.

use std::collections::HashSet;
use std::sync::Arc;

use crate::raw::{Ref, Word, tag};
use crate::schema::{Schema, Type};
use crate::value::View;
use crate::{Error, ErrorKind};

/// `word` holds only tags of `schema`.
pub(crate) fn check(word: &Word, wanted: Type, schema: &Arc<Schema>) -> Result<(), Error> {
    let mut marked = Vec::new();
    let verdict = mark(word, wanted, schema, &mut marked);
    verdict.inspect_err(|_| marked.iter().for_each(|record| record.set_checked(false)))
}

/// Marks each record before its fields have passed, so a failure must take the marks back.
fn mark<'a>(
    word: &'a Word,
    wanted: Type,
    schema: &Arc<Schema>,
    marked: &mut Vec<Ref<'a>>,
) -> Result<(), Error> {
    let (mut pending, mut lists) = (vec![(word, wanted, None)], HashSet::new());
    while let Some((word, wanted, place)) = pending.pop() {
        let value = word.view();
        if !schema.admits(wanted, value.tag()) {
            let error = wrong_type(View::new(word, Some(schema)), schema.type_name(wanted));
            return Err(match place {
                Some((tag::CONS, _)) => error.within("an item of a list"),
                Some((tag, field)) => error.within(format_args!(
                    "field {field} of `{}`",
                    schema.type_name(Type::Tag(tag))
                )),
                None => error,
            });
        }
        let is_new = !value.all_fields().is_empty() && !value.is_checked();
        if is_new {
            value.set_checked(true);
            marked.push(value);
        }
        if let (tag::CONS, [first, rest]) = (value.tag(), value.all_fields()) {
            let (item, place) = (schema.item_type(wanted), Some((tag::CONS, 0)));
            let is_due = match item {
                Type::Any => is_new,
                _ => !value.is_shared() || lists.insert((value.bits(), item)),
            };
            pending.extend(
                [(rest, wanted, place), (first, item, place)].into_iter().filter(|_| is_due),
            );
        } else if is_new {
            let fields = value.all_fields().iter().zip(schema.field_types(value.tag())).enumerate();
            pending.extend(
                fields.rev().map(|(i, (field, &ty))| (field, ty, Some((value.tag(), i + 1)))),
            );
        }
    }
    Ok(())
}

pub(crate) fn wrong_type(found: View<'_>, wanted: &str) -> Error {
    let tag = found.word.view().tag();
    let cause = match found.schema {
        Some(schema) if schema.is_function(tag) => format!("expected {wanted}, found a function"),
        _ if tag::is_mutable(tag) => format!("expected {wanted}, found a mutable value"),
        _ => format!("expected {wanted}, found"),
    };
    Error::new(ErrorKind::Type, cause).with_value(found.shortened())
}

//! Checks an argument against its declared type, in full, because the analysis relies on it.
//!
//! Records never change, so one that has passed is marked, and is not looked into again.

use std::sync::Arc;

use crate::raw::{Ref, Word};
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
    let mut pending = vec![(word, wanted, None)];
    while let Some((word, wanted, parent)) = pending.pop() {
        let value = word.view();
        if !schema.admits(wanted, value.tag()) {
            let error = wrong_type(View::new(word, Some(schema)), schema.type_name(wanted));
            return Err(match parent {
                Some((tag, field)) => error.within(format_args!(
                    "field {field} of `{}`",
                    schema.type_name(Type::Tag(tag))
                )),
                None => error,
            });
        }
        if !value.all_fields().is_empty() && !value.is_checked() {
            value.set_checked(true);
            marked.push(value);
            let fields = value.all_fields().iter().zip(schema.field_types(value.tag())).enumerate();
            pending.extend(
                fields.rev().map(|(i, (field, &ty))| (field, ty, Some((value.tag(), i + 1)))),
            );
        }
    }
    Ok(())
}

pub(crate) fn wrong_type(found: View<'_>, wanted: &str) -> Error {
    let is_function =
        found.schema.is_some_and(|schema| schema.is_function(found.word.view().tag()));
    let cause = match is_function {
        true => format!("expected {wanted}, found a function"),
        false => format!("expected {wanted}, found"),
    };
    Error::new(ErrorKind::Type, cause).with_value(found.shortened())
}

//! Refuses a program with more functions or captures than a tag or a record can hold.

use super::{Program, RecordRole, anf::Body};
use crate::source::limits::{MAX_FIELDS, MAX_SHAPES};
use crate::source::{Diagnostic, Diagnostics};

/// Refuses a program whose functions would not all fit the runtime's tags and records.
pub fn check_functions(program: &Program<Body>) -> Result<(), Diagnostics> {
    let lambdas = program.lambdas();
    let shapes = program.symbols.records.values().filter(|it| it.role != RecordRole::List).count()
        + program.definitions.len()
        + lambdas.len();
    if shapes > MAX_SHAPES.get() {
        let message = format!(
            "the program has {shapes} records, functions and continuations; the limit is {MAX_SHAPES}"
        );
        return Err(Diagnostic::error(message).into());
    }
    let too_large = lambdas.values().filter(|lambda| lambda.captures.len() > MAX_FIELDS);
    too_large.map(|lambda| program.symbols.span(lambda.function.label)).min().map_or(
        Ok(()),
        |span| {
            let message = format!("more than {MAX_FIELDS} variables must be remembered here");
            Err(Diagnostic::error(message).at(span, "").into())
        },
    )
}

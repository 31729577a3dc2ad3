//! Refuses a program with more functions or captures than a tag or a record can hold.

use super::{Program, anf::Body};
use crate::source::limits::{MAX_FIELDS, MAX_SHAPES};
use crate::source::{Diagnostic, Diagnostics};

pub(crate) fn check_functions(program: &Program<Body>) -> Result<(), Diagnostics> {
    let mut shapes = program.symbols.records.len() + program.definitions.len();
    let mut problem = None;
    program.for_each_lambda(|lambda| {
        shapes += 1;
        if lambda.captures.len() > MAX_FIELDS {
            let message = format!("more than {MAX_FIELDS} variables must be remembered here");
            problem.get_or_insert(
                Diagnostic::error(message).at(program.symbols.span(lambda.function.label), ""),
            );
        }
    });
    if shapes > MAX_SHAPES {
        problem = Some(Diagnostic::error(format!(
            "the program has {shapes} records, functions and continuations; the limit is {MAX_SHAPES}"
        )));
    }
    problem.map_or(Ok(()), |problem| Err(problem.into()))
}

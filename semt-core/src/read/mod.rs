//! Text to syntax: the reader, and the checks.

pub(crate) mod check;
pub(crate) mod forms;

use crate::ir::{Program, syntax::Term};
use crate::source::{Diagnostics, Source};

/// Reads and checks a program.
pub fn read(source: &Source) -> Result<Program<Term>, Diagnostics> {
    check::check(source, &forms::read(source)?)
}

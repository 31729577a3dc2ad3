//! Text to syntax: the reader, the checks, and the sugar that later passes need not know.

pub(crate) mod check;
pub(crate) mod forms;
mod guards;

use crate::ir::{Program, syntax::Term};
use crate::source::{Diagnostics, Source};

/// Reads and checks a program.
pub fn read(source: &Source) -> Result<Program<Term>, Diagnostics> {
    check::check(source, &forms::read(source)?).map(guards::simplify)
}

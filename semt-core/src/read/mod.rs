//! Text to syntax: the reader, the checks, and the sugar that later passes need not know.

pub mod check;
pub(crate) mod forms;
mod guards;

pub use check::{DISCARDED, HIDABLE, KEYWORDS};

use crate::ir::{Program, syntax::Term};
use crate::source::{Diagnostics, Source};

/// Reads and checks a program.
pub fn read(source: &Source) -> Result<Program<Term>, Diagnostics> {
    let mut forms = forms::read(source)?;
    let checked = check::check(source, &forms).map_err(|problems| {
        // `'` is a legal name, so only in a refused program is `'(...)` taken for Racket's.
        let has_quotations = forms::join_quotations(source, &mut forms);
        has_quotations.then(|| check::check(source, &forms).err()).flatten().unwrap_or(problems)
    });
    checked.map(guards::simplify)
}

/// For each property of a program, the same program with that as its entry point.
pub fn read_properties(source: &Source) -> Result<Vec<Program<Term>>, Diagnostics> {
    read(source)?;
    let programs = check::each_as_entry_point(source, &forms::read(source)?);
    Ok(programs.into_iter().map(guards::simplify).collect())
}

/// As much of a program as can be read in spite of its mistakes, which is enough to name its items.
pub fn tolerate(source: &Source) -> Program<Term> {
    check::tolerate(source, &forms::tolerate(source))
}

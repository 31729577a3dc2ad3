//! Text to syntax: the reader, the checks, and the sugar that later passes need not know.

pub(crate) mod check;
pub(crate) mod forms;
mod guards;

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

//! What the analysis says against a program. None of it stops the derivation.

mod arrivals;
mod coverage;
mod example;
mod futility;
mod gaps;
mod intent;
mod misfits;

use crate::derive::Derivation;
use crate::semantics::analysis::analyse_narrowly;
use crate::source::Diagnostics;
use arrivals::Arrivals;
use intent::Intent;

/// The warnings about a program, in source order.
pub fn warnings(derivation: &Derivation) -> Diagnostics {
    let (program, flow) = (&derivation.anf, &derivation.anf_flow);
    let mut found = futility::warnings(program, flow);
    let narrowed = analyse_narrowly(program);
    let (program, flow) = narrowed.as_ref().map_or((program, flow), |it| (&it.0, &it.1));
    let arrivals = Arrivals::new(&program.symbols, flow);
    let matches = coverage::incomplete(program, &arrivals);
    let intent = Intent::new(program, &arrivals, matches.iter().flat_map(|it| it.splits()));
    let missing_cases = matches.iter().filter_map(|it| it.warning(&program.symbols, &intent));
    let misfits = misfits::warnings(program, &arrivals, &intent);
    missing_cases.chain(misfits).for_each(|warning| found.push(warning));
    found
}

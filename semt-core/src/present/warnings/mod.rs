//! What the analysis says against a program. None of it stops the derivation.

mod arrivals;
mod dead_code;
mod definite_faults;
mod example;
mod exhaustiveness;
mod intent;
mod missing_cases;
mod type_mismatches;

use crate::derive::Derivation;
use crate::semantics::analysis::analyse_narrowly;
use crate::source::Diagnostics;
use arrivals::Arrivals;
use intent::Intent;

/// The warnings about a program, in source order.
pub fn warnings(derivation: &Derivation) -> Diagnostics {
    let (program, flow) = (&derivation.anf, &derivation.anf_flow);
    let mut found = dead_code::warnings(program, flow);
    definite_faults::warnings(program, flow).into_iter().for_each(|warning| found.push(warning));
    let narrowed = analyse_narrowly(program);
    let (program, flow) = narrowed.as_ref().map_or((program, flow), |it| (&it.0, &it.1));
    let arrivals = Arrivals::new(&program.symbols, flow);
    let matches = missing_cases::incomplete(program, &arrivals);
    let intent = Intent::new(program, &arrivals, matches.iter().flat_map(|it| it.splits()));
    let missing_cases = matches.iter().filter_map(|it| it.warning(&program.symbols, &intent));
    let mismatches = type_mismatches::warnings(program, &arrivals, &intent);
    missing_cases.chain(mismatches).for_each(|warning| found.push(warning));
    found
}

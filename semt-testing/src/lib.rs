//! Agreement tests for the programs that semt compiles. Depend on `semt`
//! with its feature `testing`, which makes this `semt::testing`.

mod coverage;
mod guided;
mod inputs;
mod property;
mod random;
mod report;
mod suite;
mod warnings;

#[doc(hidden)]
pub use property::Property;
pub use proptest;
pub use random::Random;
pub use report::{Counterexample, Report};
pub use warnings::assert_no_warnings;

use semt_core::with_deep_stack;
use semt_runtime::{Error, ErrorKind, Limits, Program, Value};

/// What `semt::assert_agree!` expands to.
#[doc(hidden)]
#[track_caller]
pub fn assert_agree(
    program: Program,
    arguments: &[Value],
    expected: Option<Value>,
) -> Result<Value, Error> {
    let (suite, case) = (suite::Suite::compiled(program), arguments.into());
    let runs = match with_deep_stack(|| suite.compare(&case, Limits::default(), &mut ())) {
        Ok(runs) => runs,
        Err(counterexample) => panic!("{counterexample}"),
    };
    let complaint = match (runs.limited(), runs.outcome(), expected) {
        (Some((engine, _)), ..) => format!("the {engine} hit a limit, so nothing was compared"),
        (_, Err(error), _) if error.kind() == ErrorKind::Type => "neither engine ran".to_owned(),
        (_, outcome, Some(expected)) if outcome.as_ref() != Ok(&expected) => {
            format!("expected {}", report::show(&expected))
        }
        (_, outcome, _) => return outcome.clone(),
    };
    panic!("{}", Counterexample::new(&complaint, &case, runs.iter()))
}

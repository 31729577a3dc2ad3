//! Agreement tests for the programs that semt compiles. Depend on `semt`
//! with its feature `testing`, which makes this `semt::testing`.

mod grammar;
mod inputs;
mod random;
mod report;
mod suite;

pub use proptest;
pub use random::Random;
pub use report::{Counterexample, Report};

use semt_runtime::{Error, Limits, Program, Value};

/// What `semt::assert_agree!` expands to.
#[doc(hidden)]
#[track_caller]
pub fn assert_agree(
    program: Program,
    arguments: &[Value],
    expected: Option<Value>,
) -> Result<Value, Error> {
    let compared = semt_core::with_deep_stack(|| {
        suite::Suite::compiled(program).compare(arguments, Limits::default(), &mut ())
    });
    let (outcome, complaint) = match (compared, expected) {
        (Err(counterexample), _) => panic!("{counterexample}"),
        (Ok(Err(error)), _) if error.kind() == semt_runtime::ErrorKind::Type => {
            (Err(error), "neither engine ran".to_owned())
        }
        (Ok(outcome), Some(expected)) if outcome.as_ref() != Ok(&expected) => {
            (outcome, format!("expected {}", report::show(&expected)))
        }
        (Ok(outcome), _) => return outcome,
    };
    panic!(
        "{}",
        Counterexample::new(
            &complaint,
            arguments,
            [("evaluator", &outcome), ("machine", &outcome)]
        )
    )
}

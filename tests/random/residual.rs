//! What specialising promises: for any leading arguments, the residual program ends as the source does.

use semt_specialise::{Policy, Residual};

use crate::sample::{Case, Sample, interpreter, parse};

/// Gives a policy in which the seed decides which limits are shrunk, and about how many.
pub fn shrunken(seed: u64) -> Policy {
    let mut random = fastrand::Rng::with_seed(seed);
    let share = random.f64();
    Policy::shrunken(|_| random.f64() < share)
}

/// Gives the number of residual programs that it has compared.
pub fn check(sample: &Sample, policy: &Policy) -> usize {
    let reference = interpreter(&sample.source, sample.derivation.anf.clone());
    let mut compared = 0;
    for (position, Case { arguments, expected }) in sample.cases.iter().enumerate() {
        let count = (sample.seed as usize + position) % (arguments.len() + 1);
        let (fixed, rest) = arguments.split_at(count);
        let statics = parse(&reference, fixed);
        let residual = Residual::with_policy(&sample.source, &sample.derivation, &statics, policy)
            .unwrap_or_else(|refusal| panic!("{refusal}, for {fixed:?}"));
        let outcome = sample.run(&interpreter(&residual.source, residual.derivation.anf), rest);
        let text = residual.source.text();
        assert_eq!(&outcome, expected, "on {rest:?}, the residual program for {fixed:?}:\n{text}");
        compared += 1;
    }
    compared
}

//! No pass relies on an optional one: without any of those, the code is well formed.

use semt_lower::Pipeline;

use crate::sample::Sample;

/// Skips one pass, which successive seeds take in turn, and then a random half of them.
pub fn check(sample: &Sample) {
    let all = Pipeline::default().verifying();
    let mut optional = Pipeline::names();
    optional.retain(|name| all.clone().skip(name).is_ok());
    let one = vec![optional[sample.seed as usize % optional.len()]];
    let mut random = fastrand::Rng::with_seed(sample.seed);
    optional.retain(|_| random.bool());
    for names in [one, optional] {
        println!("seed {} skips {names:?}", sample.seed);
        let without = names.into_iter().try_fold(all.clone(), Pipeline::skip).unwrap();
        without.engines(&sample.source, &sample.derivation);
    }
}

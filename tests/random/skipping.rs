//! No pass relies on an optional one: without any of those, the code is well formed and right.

use semt_lower::Pipeline;

use crate::native;
use crate::sample::Sample;

/// Skips one pass, which successive seeds take in turn, and then a random half of them.
pub fn check(sample: &Sample) {
    let all = Pipeline::for_run_time();
    let mut optional = all.names();
    optional.retain(|name| all.clone().skip(name).is_ok());
    let one = vec![optional[sample.seed as usize % optional.len()]];
    let mut random = fastrand::Rng::with_seed(sample.seed);
    optional.retain(|_| random.bool());
    for names in [one, optional] {
        println!("seed {} skips {names:?}", sample.seed);
        // The back end for Rust lacks some of these passes, and requires another.
        let without = |pipeline: Pipeline<'static>| {
            let skip = |it: Pipeline<'static>, name: &&str| it.clone().skip(name).unwrap_or(it);
            names.iter().fold(pipeline.verifying(), skip)
        };
        native::check(sample, &without(Pipeline::for_run_time()));
        without(Pipeline::for_rust()).engines(&sample.source, &sample.derivation);
    }
}

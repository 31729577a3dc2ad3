//! What specialising promises: for any leading arguments, the residual program ends as the source does.

use semt_specialise::Residual;

use crate::sample::{Case, Sample, interpreter, parse};

/// Gives the number of residual programs that it has compared.
pub fn check(sample: &Sample) -> usize {
    let reference = interpreter(&sample.source, sample.derivation.anf.clone());
    let mut compared = 0;
    for (position, Case { arguments, expected }) in sample.cases.iter().enumerate() {
        let count = (sample.seed as usize + position) % (arguments.len() + 1);
        let (fixed, rest) = arguments.split_at(count);
        let residual = Residual::new(&sample.source, &sample.derivation, &parse(&reference, fixed))
            .unwrap_or_else(|refusal| panic!("{refusal}, for {fixed:?}"));
        let outcome = sample.run(&interpreter(&residual.source, residual.derivation.anf), rest);
        let text = residual.source.text();
        assert_eq!(&outcome, expected, "on {rest:?}, the residual program for {fixed:?}:\n{text}");
        compared += 1;
    }
    compared
}

//! Native code from Cranelift, for any leading arguments, ends as the source does, and fails where
//! the source or the machine does. Those differ on an uncaught `raise`, and on a call of a function value.

use semt_core::present::Prepared;
use semt_core::{Derivation, Source, Stage};
use semt_jit::Compiled;
use semt_lower::Pipeline;

use crate::glue::HOST;
use crate::sample::{Case, Sample, parse};

/// Each compilation serves all the inputs that start alike, which with no fixed argument is all.
pub fn check(sample: &Sample, pipeline: &Pipeline<'_>) {
    let source = Source::new("random", &sample.text);
    let derivation = Derivation::new(&source).unwrap();
    let program = Prepared::new(source, derivation, HOST);
    let reference = program.interpreter(Stage::Anf);
    let mut last: Option<(&[String], Compiled)> = None;
    for Case { arguments, expected } in &sample.cases {
        let (fixed, rest) = arguments.split_at(sample.seed as usize % (arguments.len() + 1));
        let compile =
            || Compiled::of_prepared(pipeline, &program, &parse(reference, fixed)).unwrap();
        let compiled = last.take().filter(|it| it.0 == fixed).map_or_else(compile, |it| it.1);
        let mut failure = None;
        let outcome = sample.describe(|options| {
            compiled
                .run_using(&options, parse(reference, rest))
                .inspect_err(|it| failure = Some(it.clone()))
        });
        assert_eq!(&outcome, expected, "native code for {fixed:?}, on {rest:?}");
        let is_alike = |stage| {
            let (interpreter, mut other) = (program.interpreter(stage), None);
            sample.describe(|options| {
                interpreter
                    .run_using(&options, &parse(interpreter, arguments))
                    .inspect_err(|it| other = Some(it.clone()))
            });
            let [own, other] =
                [&failure, &other].map(|error| error.as_ref().map(|it| (it.function(), it.line())));
            own == other
        };
        assert!(
            is_alike(Stage::Anf) || is_alike(Stage::Inline),
            "{failure:?}, for {fixed:?}, on {rest:?}"
        );
        last = Some((fixed, compiled));
    }
}

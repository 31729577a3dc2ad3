//! The adaptive compiler, for any leading arguments and any policy, ends as the source does, and fails
//! where the source or the machine does. Those differ on an uncaught `raise`, and on a call of a
//! function value.

use std::sync::Arc;

use semt_core::present::Prepared;
use semt_core::{Derivation, Source, Stage};
use semt_jit::{Bytecode, Compiled, Mechanisms, Policy};
use semt_runtime::internal::live_blocks;

use crate::glue::HOST;
use crate::sample::{Case, Sample, parse};

/// Everything is hot at once. Seeds take turns to break guesses on purpose, to switch mechanisms off,
/// and to shrink the bounds that real programs seldom reach.
pub fn policy(seed: u64) -> Policy {
    let (mut policy, mut random) = (Policy::eager(), fastrand::Rng::with_seed(seed));
    // Cranelift takes most of the time, so half the programs give it less to do.
    policy.heat = random.choice([0, 4]).unwrap();
    match seed % 4 {
        0 => {}
        1 => policy.sabotage = random.u32(2..30),
        2 => {
            policy.mechanisms =
                Mechanisms::from_bits_truncate(random.u32(..)) | Mechanisms::SPECIALISING
        }
        _ => {
            (policy.hot, policy.rare) = (random.u32(1..4), random.u32(0..3));
            (policy.most_promotions, policy.most_callees) = (random.u32(0..3), random.u32(0..3));
            (policy.most_retries, policy.most_widenings) = (random.u32(1..6), random.u32(0..3));
            (policy.unfoldings, policy.list_unfoldings) = (random.u32(0..3), random.u32(0..3));
            (policy.longest_trace, policy.largest_unit) =
                (random.usize(1..40), random.usize(1..100));
            (policy.most_objects, policy.most_frames) = (random.usize(0..8), random.usize(2..8));
            (policy.deepest_tree, policy.steps) = (random.u32(1..4), random.u64(1..100));
            policy.code_bytes = 1 << random.u32(12..24);
        }
    }
    policy
}

/// Gives the number of instructions that have reached native code.
pub fn check(sample: &Sample, policy: &Policy) -> usize {
    let source = Source::new("random", &sample.text);
    let bytecode = Bytecode::new(&source, semt_core::derive::load(&source).unwrap(), HOST);
    let derivation = Derivation::new(&source).unwrap();
    let (bytecode, program) = (Arc::new(bytecode), Prepared::new(source, derivation, HOST));
    let count = |case: &Case| sample.seed as usize % (case.arguments.len() + 1);
    let starts_alike = |a: &Case, b: &Case| a.arguments[..count(a)] == b.arguments[..count(b)];
    let check_alike = |cases: &[Case]| {
        let (before, fixed) = (live_blocks(), &cases[0].arguments[..count(&cases[0])]);
        let values = parse(program.interpreter(Stage::Anf), fixed);
        let compiled = Compiled::with_policy(&bytecode, policy.clone(), &values).unwrap();
        // The second round runs what the first has learnt.
        cases
            .iter()
            .chain(cases)
            .for_each(|case| run(sample, &program, &compiled, fixed.len(), case));
        let instructions = compiled.report().native_instructions();
        drop((compiled, values));
        assert_eq!(live_blocks(), before, "the compiler leaks, for {fixed:?}");
        instructions
    };
    sample.cases.chunk_by(starts_alike).map(check_alike).sum()
}

fn run(sample: &Sample, program: &Prepared, compiled: &Compiled, count: usize, case: &Case) {
    let (Case { arguments, expected }, mut failure) = (case, None);
    let (fixed, rest) = arguments.split_at(count);
    let outcome = sample.describe_learning(|options| {
        compiled
            .run_using(&options, parse(program.interpreter(Stage::Anf), rest))
            .inspect_err(|it| failure = Some(it.clone()))
    });
    assert_eq!(&outcome, expected, "compiled for {fixed:?}, on {rest:?}");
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
}

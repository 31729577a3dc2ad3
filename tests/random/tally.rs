//! Counts what the programs did, so that a generator which exercises nothing fails the test.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};

use semt_core::ir::Primitive;

use crate::direct::{self, FEATURES};
use crate::generator::{EXTERNS, generate};
use crate::sample::{Case, Sample};

/// Fewer programs say nothing of the generator, as when one seed is repeated.
const SMALLEST_SURVEY: usize = 20;
/// So many use all of the language.
const SMALLEST_CENSUS: usize = 200;

#[derive(Debug, Default)]
pub struct Tally {
    programs: usize,
    accepted: usize,
    runs: usize,
    values: usize,
    errors: usize,
    faults: usize,
    /// For each form, primitive and so on, the number of programs in whose runs it took effect.
    exercised: BTreeMap<String, usize>,
    failed_seeds: Vec<u64>,
}

impl Tally {
    /// The program of a seed, unless semt refuses it.
    pub fn sample(&mut self, seed: u64) -> Option<Sample> {
        let generated = generate(seed);
        let (text, inputs) = (generated.text.clone(), generated.inputs.len());
        self.programs += 1;
        let sample = self.attempt(seed, &text, || Sample::new(seed, generated))?.ok()?;
        let count =
            |kind| sample.cases.iter().filter(|case| case.expected.starts_with(kind)).count();
        self.accepted += 1;
        self.runs += inputs;
        self.values += count("value");
        self.errors += count("error");
        self.faults += count("Fault");
        // The direct evaluator has no continuations. The interpreter's own owe nothing to CPS.
        match sample.derivation.anf.shifts() {
            true => *self.exercised.entry("shift".to_owned()).or_default() += 1,
            false => self.compare_with_source(&sample),
        }
        Some(sample)
    }

    fn compare_with_source(&mut self, sample: &Sample) {
        let mut seen = BTreeSet::new();
        self.check(sample, || {
            for Case { arguments, expected } in &sample.cases {
                let direct = direct::describe_run(&sample.text, arguments, &mut seen);
                assert_eq!(
                    &direct, expected,
                    "`direct` (left) and the interpreter (right) on {arguments:?}"
                );
            }
        });
        seen.into_iter().for_each(|feature| *self.exercised.entry(feature).or_default() += 1);
    }

    pub fn check(&mut self, sample: &Sample, assertions: impl FnOnce()) {
        self.attempt(sample.seed, &sample.text, assertions);
    }

    /// Goes on after a panic, so that a long run reports all that it finds.
    fn attempt<T>(&mut self, seed: u64, text: &str, action: impl FnOnce() -> T) -> Option<T> {
        let result = catch_unwind(AssertUnwindSafe(action)).ok();
        if result.is_none() {
            eprintln!(";; That was SEMT_SEED={seed}:\n{text}");
            self.failed_seeds.push(seed);
        }
        result
    }

    pub fn conclude(self) {
        println!("{self:?}");
        assert!(self.failed_seeds.is_empty(), "these seeds fail: {:?}", self.failed_seeds);
        if self.programs >= SMALLEST_SURVEY {
            assert!(self.accepted * 10 >= self.programs * 8, "too many programs are refused");
            assert!(self.values * 10 >= self.runs * 6, "too few runs give a value");
        }
        if self.programs >= SMALLEST_CENSUS {
            let primitives = Primitive::ALL.iter().map(|primitive| primitive.name());
            let all = primitives.chain(EXTERNS.map(|it| it.0)).chain(FEATURES.iter().copied());
            let missing = Vec::from_iter(all.filter(|it| !self.exercised.contains_key(*it)));
            let help = "offer a new primitive in `generator/primitives.rs`, and give its meaning in `direct/primitives.rs`";
            assert!(missing.is_empty(), "no run exercises {missing:?}: {help}");
        }
    }
}

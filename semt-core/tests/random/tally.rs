//! Counts what the programs did, so that a generator which exercises nothing fails the test.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::generator::generate;
use crate::sample::Sample;

/// Fewer programs say nothing of the generator, as when one seed is repeated.
const SMALLEST_SURVEY: usize = 20;

#[derive(Debug, Default)]
pub struct Tally {
    programs: usize,
    accepted: usize,
    runs: usize,
    values: usize,
    errors: usize,
    faults: usize,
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
        Some(sample)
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
    }
}

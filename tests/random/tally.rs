//! Counts what the programs did, so that a generator which exercises nothing fails the test.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use semt_core::ir::Primitive;

use crate::direct::{self, FEATURES};
use crate::generator::{EXTERNS, generate};
use crate::sample::{Case, Sample};

/// Fewer programs say nothing of the generator, as when one seed is repeated.
const SMALLEST_SURVEY: usize = 20;
/// So many must use all of the language, with the help of some more.
const SMALLEST_CENSUS: usize = 200;
const MOST_EXTRA_PROGRAMS: usize = 200;
/// So many programs are looked through for one that calls what is missing.
const LONGEST_SEARCH: usize = 20;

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
        let help = "offer a new primitive in `generator/primitives.rs`, and give its meaning in `direct/primitives.rs`";
        assert!(self.missing().is_empty(), "no run exercises {:?}: {help}", self.missing());
    }

    /// What no run has exercised, if there have been enough for that to matter.
    fn missing(&self) -> Vec<&'static str> {
        let primitives = Primitive::ALL.iter().map(|primitive| primitive.name());
        let all = primitives.chain(EXTERNS.map(|it| it.0)).chain(FEATURES.iter().copied());
        all.filter(|it| self.programs >= SMALLEST_CENSUS && !self.exercised.contains_key(*it))
            .collect()
    }

    /// Checks the programs of these seeds, and then later ones until all of the language has been
    /// exercised. Of those it prefers the ones that call what is missing.
    pub fn check_all(&mut self, seeds: Range<u64>, check: impl Fn(&Sample)) {
        let (mut later, mut seeds, mut extra) = (seeds.end.., seeds, 0..MOST_EXTRA_PROGRAMS);
        while let Some(seed) = seeds.next().or_else(|| {
            let call = format!("({} ", self.missing().first()?);
            let calls = |&seed: &u64| generate(seed).text.contains(&call);
            extra
                .next()
                .and(later.by_ref().take(LONGEST_SEARCH).find(calls).or_else(|| later.next()))
        }) {
            if let Some(sample) = self.sample(seed) {
                self.check(&sample, || check(&sample));
            }
        }
    }
}

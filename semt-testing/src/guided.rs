//! Coverage-guided search, as in AFL, for inputs that are worth a comparison.
//!
//! Most random terms fail at once, so it runs many in the
//! source alone, keeps those that do something new, and changes them a little at a time.

use std::cmp::Reverse;
use std::collections::hash_map::Entry;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use semt_core::Interpreter;
use semt_runtime::{Limits, Options};

use crate::coverage::{Coverage, Feature};
use crate::inputs::grammar::Grammar;
use crate::inputs::{Generator, Sample};
use crate::suite::{Suite, hit_limit};

/// How much looking goes into each case, in calls, branches and parts of inputs. With nothing but semt's
/// own stages to compare, less will do.
const EFFORT_WITH_RIVALS: u64 = 6000;
const EFFORT_ALONE: u64 = 400;
const EFFORT_OF_A_RUN: u64 = 20;
/// A changed input may make this many calls, and some times those of its parent.
const FEWEST_CALLS: u64 = 100;
const GROWTH_OF_CALLS: u64 = 3;
/// A run that gives a value shows more than one that fails.
const WORTH_OF_SUCCESS: usize = 4;
const LARGEST_SIZE: usize = 80;
const MOST_CHANGES: usize = 3;

struct Find {
    sample: Sample,
    size: usize,
    calls: u64,
    steps: u64,
}

impl Find {
    /// Of two that are as small, the one that does more is better, as a variable is than a constant.
    fn rank(&self) -> impl Ord + use<> {
        (self.size, Reverse(self.steps))
    }
}

/// For each feature, the smallest input that has it. So a rare feature gets as much attention as a common one.
#[derive(Default)]
struct Corpus {
    positions: FxHashMap<Feature, usize>,
    smallest: Vec<Rc<Find>>,
}

impl Corpus {
    /// Gives how many of the features are new.
    fn add(&mut self, find: &Rc<Find>, features: impl Iterator<Item = Feature>) -> usize {
        let known = self.smallest.len();
        for key in features {
            match self.positions.entry(key) {
                Entry::Vacant(entry) => {
                    entry.insert(self.smallest.len());
                    self.smallest.push(Rc::clone(find));
                }
                Entry::Occupied(entry) if find.rank() < self.smallest[*entry.get()].rank() => {
                    self.smallest[*entry.get()] = Rc::clone(find);
                }
                Entry::Occupied(_) => {}
            }
        }
        self.smallest.len() - known
    }
}

pub(crate) struct GuidedSearch<'a> {
    /// The suite, if it has rivals to compare each candidate with.
    rivalry: Option<&'a Suite>,
    source: &'a Interpreter,
    limits: Limits,
    generator: Generator<'a>,
    succeeding: Corpus,
    failing: Corpus,
}

/// How much an input deserves a full comparison.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Merit {
    NewFeatures(usize),
    /// A rival ends in another way.
    Difference,
}

impl<'a> GuidedSearch<'a> {
    pub(crate) fn new(
        source: &'a Interpreter,
        grammar: &'a Grammar,
        limits: Limits,
        seed: u64,
    ) -> Self {
        let (generator, succeeding, failing) =
            (Generator::new(grammar, seed), Corpus::default(), Corpus::default());
        Self { rivalry: None, source, limits, generator, succeeding, failing }
    }

    /// Also looks for inputs on which a rival in the suite differs.
    pub(crate) fn against_rivals_in(self, suite: &'a Suite) -> Self {
        Self { rivalry: suite.has_rivals().then_some(suite), ..self }
    }

    pub(crate) fn fresh(&mut self) -> Sample {
        self.generator.sample()
    }

    /// The best of many, or a fresh one if none of them shows anything new.
    pub(crate) fn next(&mut self) -> Sample {
        let mut effort = if self.rivalry.is_some() { EFFORT_WITH_RIVALS } else { EFFORT_ALONE };
        let mut best = (Merit::NewFeatures(0), None);
        while effort > 0 && best.0 < Merit::Difference {
            let (sample, most_calls) = self.candidate();
            let (merit, find) = self.try_out(sample, most_calls);
            effort = effort
                .saturating_sub(EFFORT_OF_A_RUN + find.calls + find.steps + 2 * find.size as u64);
            if merit > best.0 {
                best = (merit, Some(find));
            }
        }
        best.1.map_or_else(|| self.fresh(), |find| find.sample.clone())
    }

    fn kept(&mut self) -> Option<Rc<Find>> {
        let succeeds = !self.succeeding.smallest.is_empty() && self.generator.chance(85);
        let corpus = if succeeds { &self.succeeding } else { &self.failing };
        self.generator.rng.choice(&corpus.smallest).cloned()
    }

    fn candidate(&mut self) -> (Sample, u64) {
        if let Some((parent, donor)) = self.kept().zip(self.kept())
            && self.generator.chance(85)
        {
            let mut sample = parent.sample.clone();
            for _ in 0..self.generator.rng.usize(1..=MOST_CHANGES) {
                self.generator.mutate(&mut sample, &donor.sample);
            }
            if sample.size() <= LARGEST_SIZE.max(parent.size) {
                return (sample, FEWEST_CALLS + GROWTH_OF_CALLS * parent.calls);
            }
        }
        // An evaluator may need many calls for any input.
        let is_patient =
            self.generator.chance(if self.succeeding.smallest.is_empty() { 50 } else { 2 });
        (self.fresh(), if is_patient { u64::MAX } else { GROWTH_OF_CALLS * FEWEST_CALLS })
    }

    fn try_out(&mut self, sample: Sample, most_calls: u64) -> (Merit, Rc<Find>) {
        let limits =
            self.limits.with_steps(most_calls.min(self.limits.steps().unwrap_or(u64::MAX)));
        let (arguments, mut coverage) =
            (sample.arguments(self.source.schema()), Coverage::default());
        let options = Options::from(limits).with_choices(sample.draws.clone());
        let outcome = self.source.observe(&arguments, options, &mut coverage);
        let find = Rc::new(Find {
            size: sample.size(),
            calls: coverage.calls,
            steps: coverage.steps,
            sample,
        });
        if hit_limit(&outcome) {
            return (Merit::NewFeatures(0), find);
        }
        let merit = Merit::NewFeatures(match outcome {
            Ok(_) => WORTH_OF_SUCCESS * self.succeeding.add(&find, coverage.features()),
            Err(_) => self.failing.add(&find, coverage.features()),
        });
        let differs = self.rivalry.is_some_and(|suite| {
            let case = suite.case(arguments, find.sample.draws.clone(), limits);
            suite.rival_differs(&case, limits, &outcome)
        });
        (if differs { Merit::Difference } else { merit }, find)
    }
}

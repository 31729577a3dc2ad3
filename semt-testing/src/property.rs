//! Looks for a counterexample to a `def-property`.

use std::fmt;

use semt_core::derive::load_properties;
use semt_core::read::DISCARDED;
use semt_core::{Diagnostics, Interpreter, Source};
use semt_runtime::{Error, ErrorKind, Options};

use crate::Counterexample;
use crate::guided::GuidedSearch;
use crate::inputs::Sample;
use crate::inputs::grammar::Grammar;
use crate::suite::{Case, Outcome, hit_limit, usual_limits};

/// A property of which less than this share of the cases is left gets a warning.
const LEAST_PERCENT_TESTED: u32 = 5;

/// A `def-property`, as the entry point of its program.
pub struct Property(Interpreter);

/// What became of the cases of a property that has held.
#[derive(Default)]
pub struct Tally {
    name: String,
    held: u32,
    discarded: u32,
    limited: u32,
}

impl Property {
    /// All those of a program, in order.
    pub fn all(source: &Source) -> Result<Vec<Self>, Diagnostics> {
        let programs = load_properties(source)?.into_iter();
        Ok(programs.map(|program| Self(Interpreter::new(source, program))).collect())
    }

    /// What the program calls it.
    pub fn name(&self) -> &str {
        let program = self.0.program();
        &program.symbols.written_names[program.main]
    }

    /// Tries this many cases, and shrinks the first that gives anything but `#t`.
    pub fn check(&self, cases: u32, seed: u64) -> Result<Tally, Counterexample> {
        let grammar = Grammar::of_inhabited(self.0.program())?;
        let mut search = GuidedSearch::new(&self.0, &grammar, usual_limits(), seed);
        let mut tally = Tally { name: self.name().to_owned(), ..Tally::default() };
        let varies = !grammar.parameters.is_empty() || grammar.chooses;
        for _ in 0..if varies { cases } else { cases.min(1) } {
            let sample = if varies { search.next() } else { search.fresh() };
            match tally.count_for(&self.run(&sample).1) {
                Some(count) => *count += 1,
                None => return Err(self.shrink(sample, &grammar, seed)),
            }
        }
        Ok(tally)
    }

    fn run(&self, sample: &Sample) -> (Case, Outcome) {
        let (arguments, limits) = (sample.arguments(self.0.schema()), usual_limits());
        let case = Case::drawn(&self.0, arguments, sample.draws.clone(), limits);
        let options = Options::from(limits).with_choices(case.choices.clone());
        let outcome = self.0.run_using(&options, &case.arguments);
        (case, outcome)
    }

    fn shrink(&self, mut sample: Sample, grammar: &Grammar, seed: u64) -> Counterexample {
        sample.draws = self.run(&sample).0.choices;
        let fails = |sample: &Sample| Tally::default().count_for(&self.run(sample).1).is_none();
        let (case, outcome) = self.run(&sample.shrunk(grammar, fails));
        let complaint = format!("property `{}` does not hold", self.name());
        Counterexample::new(&complaint, &case, [("outcome", &outcome)]).found_with(seed)
    }
}

impl Tally {
    /// The count that an outcome adds to. A counterexample has none.
    fn count_for(&mut self, outcome: &Outcome) -> Option<&mut u32> {
        let is_unfinished = |error: &Error| error.kind() == ErrorKind::MissingHost;
        match outcome {
            Ok(value) => (value.as_bool() == Some(true)).then_some(&mut self.held),
            Err(error) if error.user_message() == Some(DISCARDED) => Some(&mut self.discarded),
            Err(error) if hit_limit(outcome) || is_unfinished(error) => Some(&mut self.limited),
            Err(_) => None,
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, held, discarded, limited } = self;
        write!(f, "property `{name}`: {held} held, {discarded} discarded, {limited} cut short")?;
        let all = u64::from(*held) + u64::from(*discarded) + u64::from(*limited);
        if *held == 0 || u64::from(*held) * 100 < all * u64::from(LEAST_PERCENT_TESTED) {
            write!(f, "\nwarning: next to no case of `{name}` was tested")?;
        }
        Ok(())
    }
}

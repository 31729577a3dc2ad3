//! Agreement on random arguments.

use std::cell::RefCell;
use std::collections::HashSet;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

use proptest::strategy::{BoxedStrategy, Just, Strategy};
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestError, TestRunner};
use semt_core::ir::Label;
use semt_core::present::print;
use semt_core::semantics::Observer;
use semt_core::{Derivation, Interpreter, Source, Stage, with_deep_stack};
use semt_runtime::{Error, ErrorKind, Limits, Program, Value};

use crate::guided::GuidedSearch;
use crate::inputs::grammar::Grammar;
use crate::inputs::{MOST_CHOICES, MOST_SHRINKING_ATTEMPTS, Sample};
use crate::suite::{Case, Runs, Suite, hit_limit, usual_limits};
use crate::{Counterexample, Report};

const CASES_FOR_A_RESIDUAL_PROGRAM: u32 = 5;
/// A multiple of the usual numbers of terms, so that each is as likely as another.
const LARGEST_DRAW: usize = 840;

type Property = Box<dyn Fn(&[Value], &Result<Value, Error>) -> bool>;

/// Compares a program's engines on random arguments, and shrinks any that tell them apart.
///
/// Arguments follow the types of `main`. Each is the most telling of several: those that take new
/// paths through the evaluator are kept, and changed a little at a time. A program that has a
/// `choose` also gets random choices.
///
/// ```
/// mod double {
///     semt::idl! { (def main ([Integer n]) (+ n n)) }
/// }
/// let report = semt::testing::Random::new(double::PROGRAM).cases(20).assert();
/// assert_eq!(report.values, 20);
/// ```
#[must_use = "call `assert` or `check`"]
pub struct Random {
    suite: Suite,
    cases: u32,
    seed: u64,
    limits: Limits,
    strategy: Option<BoxedStrategy<Vec<Value>>>,
    properties: Vec<Property>,
}

#[derive(Default)]
struct Taken(HashSet<Label>);

impl Observer for Taken {
    fn branch_taken(&mut self, branch: Label, _: usize) {
        self.0.insert(branch);
    }
}

/// A panic is a failure too, so that a property that asserts gets its input shrunk.
fn fails<T>(test: impl FnOnce() -> Result<T, Counterexample>) -> bool {
    !matches!(catch_unwind(AssertUnwindSafe(test)), Ok(Ok(_)))
}

/// What the runs so far have come to.
#[derive(Default)]
struct Tally {
    report: Report,
    taken: Taken,
    compared: u32,
    /// Why the latest run that was not compared was cut short.
    excuse: Option<Error>,
}

impl Tally {
    fn count<'s>(
        &mut self,
        judge: impl FnOnce(&mut Taken) -> Result<Runs<'s>, Counterexample>,
    ) -> Result<(), Counterexample> {
        let runs = judge(&mut self.taken)?;
        let outcome = runs.outcome().clone();
        self.report.unspecialised.extend(runs.no_residual);
        let is_limited = hit_limit(&outcome);
        *match outcome {
            Ok(_) => &mut self.report.values,
            Err(_) if is_limited => &mut self.report.limited,
            Err(_) => &mut self.report.errors,
        } += 1;
        match outcome {
            Err(error) if is_limited || error.kind() == ErrorKind::MissingHost => {
                self.excuse = Some(error)
            }
            _ => self.compared += 1,
        }
        Ok(())
    }
}

impl Random {
    /// How many inputs are tried by default.
    pub const CASES: u32 = 500;

    /// A test with seed 0, where each run has 5,000 steps and 64 MiB.
    pub fn new(program: Program) -> Self {
        Self::of(Suite::compiled(program))
    }

    /// A test of every stage in the reference interpreter.
    #[doc(hidden)]
    pub fn of_stages(source: Source, derivation: Derivation) -> Self {
        Self::of(Suite::interpreted(source, derivation))
    }

    fn of(suite: Suite) -> Self {
        let limits = usual_limits();
        Self { suite, cases: Self::CASES, seed: 0, limits, strategy: None, properties: Vec::new() }
    }

    /// Tries this many inputs.
    pub fn cases(self, cases: u32) -> Self {
        Self { cases, ..self }
    }

    /// Draws another sequence of inputs. The same seed always gives the same one.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Gives each run these budgets. A run that exceeds one is counted, and is no failure.
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Draws the arguments of `main` from a strategy of your own.
    pub fn strategy(self, strategy: impl Strategy<Value = Vec<Value>> + 'static) -> Self {
        Self { strategy: Some(strategy.boxed()), ..self }
    }

    /// Also requires that `holds` accepts the arguments and the outcome of each finished run.
    pub fn property(
        mut self,
        holds: impl Fn(&[Value], &Result<Value, Error>) -> bool + 'static,
    ) -> Self {
        self.properties.push(Box::new(holds));
        self
    }

    /// Also requires the same outcome from another program. Any two functions count as the same.
    pub fn against(mut self, other: Program) -> Self {
        self.suite.add_compiled_rival(other);
        self
    }

    #[doc(hidden)]
    pub fn against_interpreted(mut self, name: &str, other: Interpreter) -> Self {
        self.suite.add_interpreted_rival(name, other);
        self
    }

    /// Runs the test, and prints and returns its report.
    ///
    /// # Panics
    /// If there is a counterexample.
    #[track_caller]
    pub fn assert(self) -> Report {
        let report = match self.check() {
            Ok(report) => report,
            Err(counterexample) => panic!("{counterexample}"),
        };
        match report.values {
            // The test harness hides what a passing test prints, but not what it writes.
            0 => drop(writeln!(std::io::stderr(), "{report}")),
            _ => println!("{report}"),
        }
        report
    }

    /// Runs the test.
    ///
    /// # Errors
    /// The smallest counterexample that shrinking finds. It has no arguments if no input could be
    /// made, or nothing was compared.
    pub fn check(self) -> Result<Report, Counterexample> {
        with_deep_stack(move || self.search())
    }

    fn judge(&self, case: &Case, observer: &mut dyn Observer) -> Result<Runs<'_>, Counterexample> {
        let runs = self.suite.compare(case, self.limits, observer)?;
        let outcome = runs.outcome().clone();
        let complaint = match &outcome {
            Err(error) if error.kind() == ErrorKind::Type && error.line().is_none() => {
                "`main` refuses the input"
            }
            _ if hit_limit(&outcome)
                || self.properties.iter().all(|holds| holds(&case.arguments, &outcome)) =>
            {
                return Ok(runs);
            }
            _ => "the property does not hold",
        };
        Err(Counterexample::new(complaint, case, [("outcome", &outcome)]))
    }

    fn search(&self) -> Result<Report, Counterexample> {
        let mut tally = Tally::default();
        let found = match &self.strategy {
            Some(strategy) => self.search_with(strategy, &mut tally),
            None => self.search_by_types(&mut tally),
        };
        found.map_err(|counterexample| counterexample.found_with(self.seed))?;
        let Tally { report, taken, compared, excuse } = tally;
        if compared == 0 {
            let reason = excuse.map_or("no input was tried".to_owned(), |error| {
                format!("every run was cut short; in the last, {error}")
            });
            return Err(Counterexample::without_input(&format!("nothing was compared: {reason}")));
        }
        Ok(Report { unreached: self.unreached(&taken), ..report })
    }

    /// Without arguments or choices, there is only one run to try.
    fn case_count(&self) -> u32 {
        let program = &self.suite.program.derivation.anf;
        match program.signature().next().is_some() || program.chooses() {
            true => self.cases,
            false => self.cases.min(1),
        }
    }

    fn search_by_types(&self, tally: &mut Tally) -> Result<(), Counterexample> {
        let program = &self.suite.program.derivation.anf;
        let grammar = Grammar::of_inhabited(program)?;
        let schema = self.suite.program.interpreter(Stage::Inline).schema();
        let source = self.suite.program.interpreter(Stage::Anf);
        let mut search = GuidedSearch::new(source, &grammar, self.limits, self.seed)
            .against_rivals_in(&self.suite);
        for number in 0..self.case_count() {
            let case = |sample: &Sample| Case {
                is_quick: number % CASES_FOR_A_RESIDUAL_PROGRAM != 0,
                ..self.suite.case(sample.arguments(schema), sample.draws.clone(), self.limits)
            };
            let mut sample = if self.case_count() > 1 { search.next() } else { search.fresh() };
            if !fails(|| tally.count(|taken| self.judge(&case(&sample), taken))) {
                continue;
            }
            sample.draws = case(&sample).choices;
            let sample = sample.shrunk(&grammar, |it| fails(|| self.judge(&case(it), &mut ())));
            return Err(self.explain(&case(&sample)));
        }
        Ok(())
    }

    fn search_with(
        &self,
        strategy: &BoxedStrategy<Vec<Value>>,
        tally: &mut Tally,
    ) -> Result<(), Counterexample> {
        let draws = match self.suite.program.derivation.anf.chooses() {
            true => proptest::collection::vec(0..LARGEST_DRAW, 0..=MOST_CHOICES).boxed(),
            false => Just(Vec::new()).boxed(),
        };
        let config = Config {
            cases: self.case_count(),
            rng_seed: RngSeed::Fixed(self.seed),
            max_shrink_iters: MOST_SHRINKING_ATTEMPTS,
            failure_persistence: None,
            ..Config::default()
        };
        let (case, tally) = (
            |(arguments, draws)| self.suite.case(arguments, draws, self.limits),
            RefCell::new(tally),
        );
        let test = |drawn| {
            let judged = tally.borrow_mut().count(|taken| self.judge(&case(drawn), taken));
            judged.map_err(|_| TestCaseError::fail(""))
        };
        TestRunner::new(config).run(&(strategy, draws), test).map_err(|error| match error {
            TestError::Abort(reason) => {
                Counterexample::without_input(&format!("the strategy gave up: {reason}"))
            }
            TestError::Fail(_, drawn) => self.explain(&case(drawn)),
        })
    }

    /// Runs a case that has failed once more. A property that panicked does so now.
    fn explain(&self, case: &Case) -> Counterexample {
        let unrepeatable = || Counterexample::new("a failure did not repeat", case, []);
        self.judge(case, &mut ()).err().unwrap_or_else(unrepeatable)
    }

    fn unreached(&self, Taken(taken): &Taken) -> Vec<String> {
        let (source, machine) =
            (&self.suite.program.source, &self.suite.program.derivation.machine);
        let place = |label| source.place(machine.symbols.span(label).start);
        let unreached =
            print::branches(machine).into_iter().filter(|(label, ..)| !taken.contains(label));
        unreached
            .map(|(label, function, pattern)| {
                format!("{pattern} in `{function}`, from {}", place(label))
            })
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn report(argument: Value) -> String {
        let source = Source::new("echo", "(def main ([String text]) text)");
        let derivation = Derivation::new(&source).unwrap();
        let test = Random::of_stages(source, derivation).strategy(Just(vec![argument]));
        test.cases(1).check().unwrap().to_string()
    }

    #[test]
    fn a_run_without_a_residual_program_is_reported() {
        assert!(!report("short".into()).contains("warning"));
        let report = report("x".repeat(semt_core::source::limits::MAX_SOURCE_BYTES).into());
        let warning = "warning: 1 run had no specialised program to compare; in the last, no program can hold";
        assert!(report.contains(warning), "{report}");
    }
}

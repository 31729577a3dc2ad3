//! Agreement on random arguments.

use std::cell::RefCell;
use std::collections::HashSet;
use std::io::Write;

use proptest::strategy::{BoxedStrategy, Just, Strategy};
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestError, TestRunner};
use semt_core::ir::Label;
use semt_core::present::print;
use semt_core::semantics::Observer;
use semt_core::{Derivation, Interpreter, Source, with_deep_stack};
use semt_runtime::{Error, ErrorKind, Limits, Program, Value};

use crate::inputs::Arguments;
use crate::suite::{Case, Outcome, Suite, hit_limit};
use crate::{Counterexample, Report};

const MOST_CHOICES: usize = 64;
/// A multiple of the usual numbers of terms, so that each is as likely as another.
const LARGEST_DRAW: usize = 840;

type Property = Box<dyn Fn(&[Value], &Result<Value, Error>) -> bool>;

/// Compares a program's engines on random arguments, and shrinks any that tell them apart.
///
/// Arguments follow the types of `main`. Strings and numbers come from small pools and from the
/// program's literals, and a string is mostly one that an enclosing record holds, so that terms
/// tend to bind their variables. A program that has a `choose` also gets random choices.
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
        let limits = Limits::default().with_steps(5000).with_memory(64 << 20);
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
    /// The smallest counterexample that shrinking finds.
    pub fn check(self) -> Result<Report, Counterexample> {
        with_deep_stack(move || self.search())
    }

    fn judge(&self, case: &Case, observer: &mut dyn Observer) -> Result<Outcome, Counterexample> {
        let outcome = self.suite.compare(case, self.limits, observer)?.outcome().clone();
        let complaint = match &outcome {
            Err(error) if error.kind() == ErrorKind::Type && error.line().is_none() => {
                "`main` refuses the input"
            }
            _ if hit_limit(&outcome)
                || self.properties.iter().all(|holds| holds(&case.arguments, &outcome)) =>
            {
                return Ok(outcome);
            }
            _ => "the property does not hold",
        };
        Err(Counterexample::new(complaint, case, [("outcome", &outcome)]))
    }

    fn search(&self) -> Result<Report, Counterexample> {
        let strategy = self.strategy.clone().or_else(|| Some(Arguments::new(&self.suite)?.boxed()));
        let program = &self.suite.program.derivation.anf;
        let draws = match program.chooses() {
            true => proptest::collection::vec(0..LARGEST_DRAW, 0..=MOST_CHOICES).boxed(),
            false => Just(Vec::new()).boxed(),
        };
        let strategy = strategy.map(|arguments| (arguments, draws));
        let (report, taken) = (RefCell::new(Report::default()), RefCell::new(Taken::default()));
        let test = |(arguments, draws)| {
            let outcome = self
                .judge(&self.suite.case(arguments, draws, self.limits), &mut *taken.borrow_mut())
                .map_err(|_| TestCaseError::fail(""))?;
            let report = &mut *report.borrow_mut();
            *if hit_limit(&outcome) {
                &mut report.limited
            } else if outcome.is_ok() {
                &mut report.values
            } else {
                &mut report.errors
            } += 1;
            Ok(())
        };
        let cases = if program.signature().next().is_none() && !program.chooses() {
            self.cases.min(1)
        } else {
            self.cases
        };
        let config = Config {
            cases,
            rng_seed: RngSeed::Fixed(self.seed),
            max_shrink_iters: 20_000,
            failure_persistence: None,
            ..Config::default()
        };
        let mut counterexample = match strategy
            .map_or(Ok(()), |strategy| TestRunner::new(config).run(&strategy, test))
        {
            Ok(()) => {
                return Ok(Report { unreached: self.unreached(&taken.take().0), ..report.take() });
            }
            Err(TestError::Abort(reason)) => Counterexample::new(
                &format!("the strategy gave up: {reason}"),
                &Case::default(),
                [],
            ),
            Err(TestError::Fail(reason, (arguments, draws))) => {
                let case = self.suite.case(arguments, draws, self.limits);
                let unrepeatable = || {
                    Counterexample::new(&format!("a failure did not repeat {reason}"), &case, [])
                };
                self.judge(&case, &mut ()).err().unwrap_or_else(unrepeatable)
            }
        };
        counterexample.text.push_str(&format!("\n  seed: {}", self.seed));
        Err(counterexample)
    }

    fn unreached(&self, taken: &HashSet<Label>) -> Vec<String> {
        let (source, machine) =
            (&self.suite.program.source, &self.suite.program.derivation.machine);
        let line = |label| source.line(machine.symbols.span(label).start);
        let unreached =
            print::branches(machine).into_iter().filter(|(label, ..)| !taken.contains(label));
        unreached
            .map(|(label, function, pattern)| {
                format!("{pattern} in `{function}`, from line {}", line(label))
            })
            .collect()
    }
}

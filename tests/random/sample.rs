//! An accepted program, with what the reference interpreter makes of its inputs.

use semt_core::ir::{Program, anf::Body};
use semt_core::semantics::Observer;
use semt_core::{Derivation, Diagnostics, Interpreter, Source};
use semt_runtime::internal::live_blocks;
use semt_runtime::{Error, Limits, Options, Value};

use crate::generator::Generated;
use crate::glue::HOST;
use crate::host::live_tokens;
use crate::outcome::{choosing, describe};

const STEPS: u64 = 5000;
const MEMORY: usize = 64 << 20;
/// Later stages take more steps for the same work, though never this many times more.
const SLOWDOWN: u64 = 100;

pub struct Sample {
    pub seed: u64,
    pub source: Source,
    pub text: String,
    pub derivation: Derivation,
    pub records: Vec<String>,
    /// The runs that end within the budget.
    pub cases: Vec<Case>,
}

pub struct Case {
    pub arguments: Vec<String>,
    pub expected: String,
}

impl Sample {
    pub fn new(seed: u64, Generated { text, inputs }: Generated) -> Result<Self, Diagnostics> {
        let source = Source::new("random", &text);
        let derivation = Derivation::new(&source)?;
        let declared = derivation.anf.symbols.records.values();
        let records: Vec<String> = declared.map(|record| record.name.to_string()).collect();
        let reference = interpreter(&source, derivation.anf.clone());
        let case = |arguments: Vec<String>| {
            let expected = run(&reference, &arguments, &records, STEPS, &mut ());
            let is_cut_off = ["StepLimit", "MemoryLimit"].iter().any(|it| expected.starts_with(it));
            (!is_cut_off).then_some(Case { arguments, expected })
        };
        let cases = inputs.into_iter().filter_map(case).collect();
        Ok(Self { seed, source, text, derivation, records, cases })
    }

    /// Describes a run of a program that should mean the same.
    pub fn run(&self, interpreter: &Interpreter, arguments: &[String]) -> String {
        run(interpreter, arguments, &self.records, STEPS * SLOWDOWN, &mut ())
    }

    /// The same for any way to run it.
    pub fn describe(&self, run: impl FnOnce(Options) -> Result<Value, Error>) -> String {
        describe_run(&self.records, STEPS * SLOWDOWN, run)
    }

    /// The same for a compiler, which may keep terms from run to run, but no value of the host's.
    pub fn describe_learning(&self, run: impl FnOnce(Options) -> Result<Value, Error>) -> String {
        describe_keeping(&self.records, STEPS * SLOWDOWN, run)
    }

    /// Asserts that every case ends as it does in the reference.
    pub fn replay(&self, what: &str, interpreter: &Interpreter, observer: &mut dyn Observer) {
        for Case { arguments, expected } in &self.cases {
            let outcome = run(interpreter, arguments, &self.records, STEPS * SLOWDOWN, observer);
            assert_eq!(&outcome, expected, "{what} on {arguments:?}");
        }
    }
}

pub fn interpreter(source: &Source, program: Program<Body>) -> Interpreter {
    Interpreter::with_host(source, program, HOST)
}

fn run(
    interpreter: &Interpreter,
    arguments: &[String],
    records: &[String],
    steps: u64,
    observer: &mut dyn Observer,
) -> String {
    describe_run(records, steps, |options| {
        interpreter.observe(&parse(interpreter, arguments), options, observer)
    })
}

/// Describes a run, and asserts that it leaves nothing behind.
fn describe_run(
    records: &[String],
    steps: u64,
    run: impl FnOnce(Options) -> Result<Value, Error>,
) -> String {
    let (before, description) = (live_blocks(), describe_keeping(records, steps, run));
    assert_eq!(live_blocks(), before, "the run that gives {description} leaks");
    description
}

/// Describes a run, and asserts that it leaves no value of the host's behind.
fn describe_keeping(
    records: &[String],
    steps: u64,
    run: impl FnOnce(Options) -> Result<Value, Error>,
) -> String {
    let before = live_tokens();
    let description =
        describe(&run(choosing(Limits::default().with_steps(steps).with_memory(MEMORY))), records);
    assert_eq!(live_tokens(), before, "the run that gives {description} leaks");
    description
}

pub fn parse(interpreter: &Interpreter, arguments: &[String]) -> Vec<Value> {
    arguments.iter().map(|text| interpreter.parse(text).expect("inputs are well formed")).collect()
}

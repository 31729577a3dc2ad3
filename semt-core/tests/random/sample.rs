//! An accepted program, with what the reference interpreter makes of its inputs.

use semt_core::semantics::Observer;
use semt_core::{Derivation, Diagnostics, Interpreter, Source};
use semt_runtime::{Error, ErrorKind, Limits, Value};

use crate::generator::Generated;
use crate::outcome::describe;

const STEPS: u64 = 5000;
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
        let reference = Interpreter::new(&source, derivation.anf.clone());
        let case = |arguments: Vec<String>| match run(&reference, &arguments, STEPS, &mut ()) {
            Err(error) if error.kind() == ErrorKind::StepLimit => None,
            outcome => Some(Case { arguments, expected: describe(&outcome, &records) }),
        };
        let cases = inputs.into_iter().filter_map(case).collect();
        Ok(Self { seed, source, text, derivation, records, cases })
    }

    /// Asserts that every case ends as it does in the reference.
    pub fn replay(&self, what: &str, interpreter: &Interpreter, observer: &mut dyn Observer) {
        for Case { arguments, expected } in &self.cases {
            let outcome = run(interpreter, arguments, STEPS * SLOWDOWN, observer);
            assert_eq!(&describe(&outcome, &self.records), expected, "{what} on {arguments:?}");
        }
    }
}

fn run(
    interpreter: &Interpreter,
    arguments: &[String],
    steps: u64,
    observer: &mut dyn Observer,
) -> Result<Value, Error> {
    let limits = Limits::default().with_steps(steps);
    interpreter.observe(&parse(interpreter, arguments), limits, observer)
}

pub fn parse(interpreter: &Interpreter, arguments: &[String]) -> Vec<Value> {
    arguments.iter().map(|text| interpreter.parse(text).expect("inputs are well formed")).collect()
}

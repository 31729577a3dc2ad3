//! The specialiser, tested through the residual programs that it makes.

mod policy;
mod primitives;
mod programs;
mod report;
mod spelling;

use std::path::Path;

use semt_core::{Derivation, Interpreter, Source};
use semt_runtime::internal::same_but_for_functions;
use semt_runtime::{Error, Limits, Value};
use semt_specialise::{Policy, Residual};

struct Evaluator {
    source: Source,
    derivation: Derivation,
    interpreter: Interpreter,
}

fn file(path: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

impl Evaluator {
    fn new(text: &str) -> Self {
        let source = Source::new("evaluator", text);
        let derivation = Derivation::new(&source).unwrap();
        Self { interpreter: Interpreter::new(&source, derivation.anf.clone()), source, derivation }
    }

    fn of_style(style: &str) -> Self {
        Self::new(&file(&format!("tests/styles/{style}.idl")))
    }

    fn specialise(&self, program: &Value) -> Residual {
        Residual::new(&self.source, &self.derivation, std::slice::from_ref(program)).unwrap()
    }

    fn compile(&self, program: &str) -> Residual {
        self.compile_within(program, &Policy::default())
    }

    fn compile_within(&self, program: &str, policy: &Policy) -> Residual {
        let program = self.interpreter.parse(program).unwrap();
        Residual::with_policy(&self.source, &self.derivation, &[program], policy).unwrap()
    }

    /// Compiles a program, and asserts that the result ends as the evaluator does on this input.
    #[track_caller]
    fn compile_faithfully(&self, program: &str, input: i64, policy: &Policy) -> Residual {
        let residual = self.compile_within(program, policy);
        let arguments = [self.interpreter.parse(program).unwrap(), input.into()];
        let outcomes =
            (self.interpreter.run(&arguments, Limits::default()), run(&residual, &arguments[1..]));
        let agree = match &outcomes {
            (Ok(expected), Ok(value)) => same_but_for_functions(expected, value),
            (Err(expected), Err(error)) => expected.kind() == error.kind(),
            _ => false,
        };
        assert!(agree, "{outcomes:?} for {}\nwithin {policy:?}", self.source.text());
        residual
    }
}

fn run(residual: &Residual, arguments: &[Value]) -> Result<Value, Error> {
    let interpreter = Interpreter::new(&residual.source, residual.derivation.anf.clone());
    interpreter.run(arguments, Limits::default().with_steps(1_000_000).with_memory(4 << 20))
}

/// Gives the text of a program without the declarations, which are the evaluator's.
fn functions(residual: &Residual) -> &str {
    let text = residual.source.text();
    &text[text.find("(def main").unwrap()..]
}

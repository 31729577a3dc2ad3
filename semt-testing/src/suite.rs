//! The ways to run one program, and what it means for them to agree.

use semt_core::semantics::Observer;
use semt_core::{Derivation, Interpreter, Source, Stage};
use semt_runtime::internal::{Host, Main};
use semt_runtime::{Error, ErrorKind, Limits, Program, Value};

use crate::Counterexample;

pub(crate) type Outcome = Result<Value, Error>;

/// Engines count steps differently, but one that needs this many times the first's has diverged.
const STEP_TOLERANCE: u64 = 1000;
/// The interpreter is slow, so beside compiled engines it sits out long runs.
const INTERPRETER_STEPS: u64 = 100_000;

enum Engine {
    Compiled(Main),
    Interpreted(Box<Interpreter>),
    /// The machine in the interpreter, which sees the branches that are taken.
    Observed,
}

struct Contender {
    name: String,
    engine: Engine,
    /// Whether it may hit the step limit where the first contender does not.
    may_give_up: bool,
}

pub(crate) struct Suite {
    pub(crate) source: Source,
    pub(crate) derivation: Derivation,
    pub(crate) machine: Interpreter,
    host: Host,
    /// The others are compared with the first.
    contenders: Vec<Contender>,
    /// Other programs that should mean the same.
    rivals: Vec<(String, Engine)>,
}

pub(crate) fn hit_limit(outcome: &Outcome) -> bool {
    outcome
        .as_ref()
        .is_err_and(|error| matches!(error.kind(), ErrorKind::StepLimit | ErrorKind::MemoryLimit))
}

fn agree(a: &Outcome, b: &Outcome) -> bool {
    match (a, b) {
        (Err(a), Err(b)) => (a.kind(), a.user_message()) == (b.kind(), b.user_message()),
        _ => a == b,
    }
}

impl Suite {
    fn new(source: Source, derivation: Derivation, host: Host) -> Self {
        let machine = Interpreter::with_host(&source, derivation.program(Stage::Inline), host);
        Self { host, source, derivation, machine, contenders: Vec::new(), rivals: Vec::new() }
    }

    fn add(&mut self, name: &str, engine: Engine, may_give_up: bool) {
        self.contenders.push(Contender { name: name.to_owned(), engine, may_give_up });
    }

    fn add_stage(&mut self, stage: Stage, may_give_up: bool) {
        let engine = match stage {
            Stage::Inline => Engine::Observed,
            _ => Engine::Interpreted(Box::new(Interpreter::with_host(
                &self.source,
                self.derivation.program(stage),
                self.host,
            ))),
        };
        self.add(&format!("{} stage", stage.name()), engine, may_give_up);
    }

    pub(crate) fn compiled(program: Program) -> Self {
        let (source, derivation) = Derivation::of_compiled(program);
        let mut suite = Self::new(source, derivation, program.host);
        suite.add("evaluator", Engine::Compiled(program.evaluator), false);
        suite.add("machine", Engine::Compiled(program.machine), false);
        suite.add_stage(Stage::Inline, true);
        suite.add_stage(Stage::Compressed, true);
        suite
    }

    pub(crate) fn interpreted(source: Source, derivation: Derivation) -> Self {
        let mut suite = Self::new(source, derivation, Host::default());
        Stage::ALL
            .into_iter()
            .chain([Stage::Compressed])
            .for_each(|stage| suite.add_stage(stage, false));
        suite
    }

    pub(crate) fn add_compiled_rival(&mut self, rival: Program) {
        self.rivals.push(("other program".to_owned(), Engine::Compiled(rival.evaluator)));
    }

    pub(crate) fn add_interpreted_rival(&mut self, name: &str, rival: Interpreter) {
        self.rivals.push((name.to_owned(), Engine::Interpreted(Box::new(rival))));
    }

    fn run(
        &self,
        engine: &Engine,
        arguments: &[Value],
        limits: Limits,
        observer: &mut dyn Observer,
    ) -> Outcome {
        match engine {
            Engine::Compiled(main) => main(&limits.into(), arguments),
            Engine::Interpreted(interpreter) => interpreter.run(arguments, limits),
            Engine::Observed => self.machine.observe(arguments, limits, observer),
        }
    }

    /// The outcome on which all agree. If it is a limit, they were not compared.
    pub(crate) fn compare(
        &self,
        arguments: &[Value],
        limits: Limits,
        observer: &mut dyn Observer,
    ) -> Result<Outcome, Counterexample> {
        let (first, others) = self.contenders.split_first().expect("a suite has contenders");
        let expected = self.run(&first.engine, arguments, limits, observer);
        if hit_limit(&expected) {
            return Ok(expected);
        }
        let differ = |name: &str, outcome: &Outcome| {
            Counterexample::new(
                "the outcomes differ",
                arguments,
                [(&*first.name, &expected), (name, outcome)],
            )
        };
        let generous = limits
            .steps()
            .map_or(limits, |steps| limits.with_steps(steps.saturating_mul(STEP_TOLERANCE)));
        for Contender { name, engine, may_give_up } in others {
            let limits = if *may_give_up { limits.with_steps(INTERPRETER_STEPS) } else { generous };
            let outcome = self.run(engine, arguments, limits, observer);
            match outcome.as_ref().map_err(Error::kind) {
                _ if *may_give_up && hit_limit(&outcome) => {}
                Err(ErrorKind::MemoryLimit) => return Ok(outcome),
                _ if !agree(&expected, &outcome) => return Err(differ(name, &outcome)),
                _ => {}
            }
        }
        for (name, engine) in &self.rivals {
            let outcome = self.run(engine, arguments, limits, observer);
            if hit_limit(&outcome) {
                return Ok(outcome);
            }
            // Nothing says which functions of two programs correspond.
            let are_functions =
                [&expected, &outcome].iter().all(|it| it.as_ref().is_ok_and(Value::is_function));
            if !are_functions && !agree(&expected, &outcome) {
                return Err(differ(name, &outcome));
            }
        }
        Ok(expected)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn against_machine(machine: Main) -> Result<Outcome, Counterexample> {
        let program = Program {
            source: "(def main ([Integer n]) n)",
            first_line: 1,
            host: Host::default(),
            evaluator: |_, values| Ok(values[0].clone()),
            machine,
        };
        Suite::compiled(program).compare(&[7.into()], Limits::default().with_steps(10), &mut ())
    }

    #[test]
    fn a_wrong_machine_is_shown_with_the_input_and_both_outcomes() {
        assert_eq!(against_machine(|_, _| Ok(7.into())).unwrap(), Ok(7.into()));
        let shown = against_machine(|_, _| Ok(8.into())).unwrap_err().to_string();
        assert_eq!(shown, "the outcomes differ\n  input: 7\n  evaluator: 7\n  machine: 8");
    }

    #[test]
    fn a_machine_that_alone_diverges_disagrees() {
        let diverge: Main = |options, _| {
            let source = Source::new("loop", "(def main () (main))");
            Interpreter::new(&source, semt_core::load(&source).unwrap()).run(&[], options.limits())
        };
        assert!(
            against_machine(diverge).unwrap_err().to_string().contains("budget of 10000 steps")
        );
    }
}

//! The ways to run one program, and what it means for them to agree.

use std::sync::Arc;

use semt_core::present::Prepared;
use semt_core::semantics::Observer;
use semt_core::{Derivation, Interpreter, Source, Stage};
use semt_runtime::internal::{Host, Main, same_but_for_functions, same_shape};
use semt_runtime::{Error, ErrorKind, Limits, Options, Program, Value};
use semt_specialise::{Fallback, Residual};

use crate::Counterexample;

pub(crate) type Outcome = Result<Value, Error>;

/// Engines count steps differently, but one that needs this many times the first's has diverged.
const STEP_TOLERANCE: u64 = 1000;
/// The interpreter is slow, so beside compiled engines it sits out long runs.
const INTERPRETER_STEPS: u64 = 100_000;

/// What one run is given.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Case {
    pub(crate) arguments: Vec<Value>,
    pub(crate) choices: Vec<usize>,
    /// Whether to leave out the residual program, which costs more than all the rest.
    pub(crate) is_quick: bool,
}

impl Case {
    /// The case whose choices are these numbers, each brought within the range of its `choose`.
    pub(crate) fn drawn(
        source: &Interpreter,
        arguments: Vec<Value>,
        draws: Vec<usize>,
        limits: Limits,
    ) -> Self {
        let mut fitting = Fitting(Vec::new());
        if !draws.is_empty() {
            let _ =
                source.observe(&arguments, Options::from(limits).with_choices(draws), &mut fitting);
        }
        let Fitting(mut choices) = fitting;
        while choices.pop_if(|last| *last == 0).is_some() {}
        Self { arguments, choices, is_quick: false }
    }
}

impl From<&[Value]> for Case {
    fn from(arguments: &[Value]) -> Self {
        Self { arguments: arguments.to_vec(), ..Self::default() }
    }
}

/// Makes any number a choice, and keeps it.
struct Fitting(Vec<usize>);

impl Observer for Fitting {
    fn chooses(&mut self, listed: usize, count: usize) -> usize {
        *self.0.push_mut(listed % count)
    }
}

enum Engine {
    Compiled(Main),
    /// Another program, compiled or not.
    Rival(Main),
    Interpreted(Box<Interpreter>),
    /// In the interpreter, which sees the branches that the machine takes.
    Stage(Stage),
    /// The residual program for the first argument of one case, in the interpreter.
    Residual(Box<Interpreter>),
}

struct Contender {
    name: String,
    engine: Engine,
    /// Whether it may hit the step limit where the first contender does not.
    may_give_up: bool,
}

pub(crate) struct Suite {
    pub(crate) program: Arc<Prepared>,
    /// The others are compared with the first.
    contenders: Vec<Contender>,
    /// Other programs that should mean the same.
    rivals: Vec<(String, Engine)>,
    /// Whether the program that `semt compile` makes for the first argument is compared too.
    specialises: bool,
}

/// Engines by name, each with its own outcome. They agree, unless the last hit a limit.
pub(crate) struct Runs<'a> {
    outcomes: Vec<(&'a str, Outcome)>,
    /// If a residual program was wanted and none was specialised, this says why.
    pub(crate) no_residual: Option<String>,
}

impl<'a> Runs<'a> {
    fn with(mut self, name: &'a str, outcome: Outcome) -> Self {
        self.outcomes.push((name, outcome));
        self
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, &Outcome)> {
        self.outcomes.iter().map(|(name, outcome)| (*name, outcome))
    }

    /// The engine that hit a limit, so that the comparison was given up.
    pub(crate) fn limited(&self) -> Option<(&str, &Outcome)> {
        self.iter().find(|(_, outcome)| hit_limit(outcome))
    }

    /// That limit, or else the outcome on which all agree.
    pub(crate) fn outcome(&self) -> &Outcome {
        self.limited().map_or(&self.outcomes[0].1, |(_, outcome)| outcome)
    }
}

/// What each run of a random test may use, unless the user says otherwise.
pub(crate) fn usual_limits() -> Limits {
    Limits::default().with_steps(5000).with_memory(64 << 20)
}

pub(crate) fn hit_limit(outcome: &Outcome) -> bool {
    outcome
        .as_ref()
        .is_err_and(|error| matches!(error.kind(), ErrorKind::StepLimit | ErrorKind::MemoryLimit))
}

/// The arguments that a residual program is specialised to.
fn fixed(arguments: &[Value]) -> &[Value] {
    &arguments[..arguments.len().min(1)]
}

impl Suite {
    fn new(program: Arc<Prepared>) -> Self {
        Self { program, contenders: Vec::new(), rivals: Vec::new(), specialises: false }
    }

    fn add(&mut self, name: &str, engine: Engine, may_give_up: bool) {
        self.contenders.push(Contender { name: name.to_owned(), engine, may_give_up });
    }

    fn add_stage(&mut self, stage: Stage, may_give_up: bool) {
        self.add(&format!("{} stage", stage.name()), Engine::Stage(stage), may_give_up);
    }

    pub(crate) fn compiled(program: Program) -> Self {
        let mut suite = Self::new(Arc::clone(Prepared::of_compiled(program)));
        suite.add("evaluator", Engine::Compiled(program.evaluator), false);
        suite.add("machine", Engine::Compiled(program.machine), false);
        suite.add_stage(Stage::Inline, true);
        suite.add_stage(Stage::Compressed, true);
        suite
    }

    pub(crate) fn interpreted(source: Source, derivation: Derivation) -> Self {
        let mut suite = Self::new(Arc::new(Prepared::new(source, derivation, Host::default())));
        Stage::ALL
            .into_iter()
            .chain([Stage::Compressed])
            .for_each(|stage| suite.add_stage(stage, false));
        Self { specialises: true, ..suite }
    }

    pub(crate) fn add_compiled_rival(&mut self, rival: Program) {
        self.rivals.push(("other program".to_owned(), Engine::Rival(rival.evaluator)));
    }

    pub(crate) fn add_interpreted_rival(&mut self, name: &str, rival: Interpreter) {
        self.rivals.push((name.to_owned(), Engine::Interpreted(Box::new(rival))));
    }

    fn run(
        &self,
        engine: &Engine,
        Case { arguments, choices, .. }: &Case,
        limits: Limits,
        observer: &mut dyn Observer,
    ) -> Outcome {
        let options = Options::from(limits).with_choices(choices.clone());
        match engine {
            Engine::Compiled(main) | Engine::Rival(main) => main(&options, arguments),
            Engine::Interpreted(interpreter) => interpreter.run_using(&options, arguments),
            Engine::Stage(Stage::Inline) => {
                self.program.interpreter(Stage::Inline).observe(arguments, options, observer)
            }
            Engine::Stage(stage) => self.program.interpreter(*stage).run_using(&options, arguments),
            Engine::Residual(program) => {
                program.run_using(&options, &arguments[fixed(arguments).len()..])
            }
        }
    }

    fn agrees(&self, engine: &Engine, expected: &Outcome, outcome: &Outcome) -> bool {
        // The source's continuations hold frames, where those of later stages hold functions.
        let holds_frames = matches!(self.contenders[0].engine, Engine::Stage(Stage::Anf))
            && self.program.derivation.anf.shifts();
        match (expected, outcome, engine) {
            (Err(a), Err(b), _) => (a.kind(), a.user_message()) == (b.kind(), b.user_message()),
            (Ok(a), Ok(b), Engine::Compiled(_) | Engine::Stage(_)) if !holds_frames => {
                same_shape(a, b)
            }
            (Ok(a), Ok(b), _) => same_but_for_functions(a, b),
            _ => false,
        }
    }

    /// Gives the residual program for a case, or else the reason why there is none. With the reason
    /// may come the evaluator applied to the argument, which `semt compile` would print instead.
    fn residual(&self, case: &Case) -> (Option<Engine>, Option<String>) {
        if !self.specialises || case.is_quick {
            return (None, None);
        }
        let Prepared { source, derivation, .. } = &*self.program;
        match Residual::new(source, derivation, fixed(&case.arguments)) {
            Ok(Residual { source, derivation, report }) => {
                let engine = Engine::Residual(Box::new(Interpreter::new(&source, derivation.anf)));

                let excuse =
                    report.retreat.filter(|_| report.fallbacks.contains(&Fallback::Evaluator));
                (Some(engine), excuse)
            }
            Err(refusal) => (None, Some(refusal.to_string())),
        }
    }

    pub(crate) fn has_rivals(&self) -> bool {
        !self.rivals.is_empty()
    }

    /// Whether some rival ends, within the limits, in another way than the source has.
    pub(crate) fn rival_differs(&self, case: &Case, limits: Limits, expected: &Outcome) -> bool {
        self.rivals.iter().any(|(_, rival)| {
            let outcome = self.run(rival, case, limits, &mut ());
            !hit_limit(&outcome) && !self.agrees(rival, expected, &outcome)
        })
    }

    pub(crate) fn case(&self, arguments: Vec<Value>, draws: Vec<usize>, limits: Limits) -> Case {
        Case::drawn(self.program.interpreter(Stage::Anf), arguments, draws, limits)
    }

    /// Runs the engines in turn, until two differ or one hits a limit.
    pub(crate) fn compare(
        &self,
        case: &Case,
        limits: Limits,
        observer: &mut dyn Observer,
    ) -> Result<Runs<'_>, Counterexample> {
        let (first, others) = self.contenders.split_first().expect("a suite has contenders");
        let expected = self.run(&first.engine, case, limits, observer);
        let mut runs = Runs { outcomes: vec![(&first.name, expected.clone())], no_residual: None };
        if hit_limit(&expected) {
            return Ok(runs);
        }
        let differ = |name: &str, outcome: &Outcome| {
            Counterexample::new(
                "the outcomes differ",
                case,
                [(&*first.name, &expected), (name, outcome)],
            )
        };
        let generous = limits
            .steps()
            .map_or(limits, |steps| limits.with_steps(steps.saturating_mul(STEP_TOLERANCE)));
        let (residual, no_residual) = self.residual(case);
        runs.no_residual = no_residual;
        let others = others.iter().map(|it| (&*it.name, &it.engine, it.may_give_up));
        let residual = residual.iter().map(|engine| ("residual program", engine, false));
        for (name, engine, may_give_up) in others.chain(residual) {
            let limits = if may_give_up { limits.with_steps(INTERPRETER_STEPS) } else { generous };
            let outcome = self.run(engine, case, limits, observer);
            match outcome.as_ref().map_err(Error::kind) {
                _ if may_give_up && hit_limit(&outcome) => {}
                Err(ErrorKind::MemoryLimit) => return Ok(runs.with(name, outcome)),
                _ if !self.agrees(engine, &expected, &outcome) => {
                    return Err(differ(name, &outcome));
                }
                _ if may_give_up => {}
                _ => runs = runs.with(name, outcome),
            }
        }
        for (name, engine) in &self.rivals {
            let outcome = self.run(engine, case, limits, observer);
            if hit_limit(&outcome) {
                return Ok(runs.with(name, outcome));
            }
            if !self.agrees(engine, &expected, &outcome) {
                return Err(differ(name, &outcome));
            }
        }
        Ok(runs)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_machine(machine: Main) -> Program {
        Program {
            source: "(def main ([Integer n]) n)",
            first_line: 1,
            includes: &[],
            host: Host::default(),
            evaluator: |_, values| Ok(values[0].clone()),
            machine,
        }
    }

    fn against_machine(machine: Main) -> Result<Outcome, Counterexample> {
        let suite = Suite::compiled(with_machine(machine));
        let runs = suite.compare(
            &Case::from(&[7.into()][..]),
            Limits::default().with_steps(10),
            &mut (),
        )?;
        Ok(runs.outcome().clone())
    }

    #[test]
    fn a_program_is_prepared_once() {
        let program = with_machine(|_, _| Ok(7.into()));
        let [first, second] = [program; 2].map(|program| Suite::compiled(program).program);
        assert!(std::ptr::eq(first.interpreter(Stage::Inline), second.interpreter(Stage::Inline)));
    }

    #[test]
    #[should_panic = "the machine hit a limit, so nothing was compared\n  input: 7\n  evaluator: 7\n  machine: failed: "]
    fn a_machine_that_alone_runs_out_of_memory_does_not_agree() {
        let exhaust: Main = |_, _| {
            let source = Source::new("grow", "(def main () (+ 1 (main)))");
            let limits = Limits::default().with_memory(1 << 20);
            Interpreter::new(&source, semt_core::load(&source).unwrap()).run(&[], limits)
        };
        let _ = crate::assert_agree(with_machine(exhaust), &[7.into()], None);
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

//! What the derivation promises of every program that it accepts.

use std::collections::{HashMap, HashSet};

use semt_core::ir::anf::{Body, Command, Kind};
use semt_core::ir::{Atom, Callable, Function, Global, Label, Program, Var};
use semt_core::present::print;
use semt_core::semantics::Observer;
use semt_core::semantics::analysis::Flow;
use semt_core::{Derivation, Source, Stage, load, read, warnings};
use semt_runtime::{Limits, Options};
use semt_views::explore::{Ending, Explorer};
use semt_views::inference::BigStep;
use semt_views::notation::Notation;
use semt_views::stepping::{Presented, Stepper};

use crate::glue::HOST;
use crate::outcome::{choosing, describe};
use crate::sample::{Sample, interpreter, parse};

pub fn check(sample: &Sample) {
    let Derivation { anf, anf_flow, cps, cps_flow, .. } = &sample.derivation;
    for stage in Stage::ALL.into_iter().chain([Stage::Compressed]) {
        let interpreter = interpreter(&sample.source, sample.derivation.program(stage));
        match stage {
            Stage::Anf => sample.replay("anf", &interpreter, &mut Forecast::new(anf, anf_flow)),
            Stage::Cps => sample.replay("cps", &interpreter, &mut Forecast::new(cps, cps_flow)),
            Stage::Defun | Stage::Inline | Stage::Compressed => {
                sample.replay(stage.name(), &interpreter, &mut ())
            }
        }
        assert_reads_back(sample, stage);
    }
    warnings(&sample.derivation).render(&sample.source, false);
    assert_steps_follow_rules(sample);
    assert_figures_keep_the_meaning(sample);
    assert_exploring_is_right(sample);
    let program = sample.derivation.program(Stage::Inline);
    let machine = Machine::new(&program, &sample.derivation);
    machine.assert_first_order();
    machine.assert_tail_calling();
}

/// Stepping is slow, so it takes one case, and every other program is compressed.
fn assert_steps_follow_rules(sample: &Sample) {
    let Some(case) = sample.cases.last() else { return };
    let compress = sample.seed.is_multiple_of(2);
    let presented = Presented::new(&sample.source, &sample.derivation, compress, HOST);
    let arguments = parse(&presented.interpreter, &case.arguments);
    let mut stepper = Stepper::new(&presented, &arguments).expect("`main` has taken them");
    let steps = std::iter::from_fn(|| stepper.step(&choosing(Limits::default())));
    let unnamed = steps.filter(|step| step.rule.is_none()).count();
    let outcome = stepper.outcome().expect("it has stopped");
    assert_eq!(
        describe(outcome, &sample.records),
        case.expected,
        "the trace on {:?}",
        case.arguments
    );
    assert!(unnamed <= usize::from(outcome.is_err()), "a step on {:?} has no rule", case.arguments);
}

/// The programs behind the big-step rules, and behind those with merged frames.
fn assert_figures_keep_the_meaning(sample: &Sample) {
    let big_step = BigStep::new(&sample.derivation, sample.seed.is_multiple_of(2));
    assert!(!big_step.rules(&Notation::default()).inferences.is_empty());
    sample.replay("big-step", &interpreter(&sample.source, big_step.program), &mut ());

    let mut merged = Derivation::new(&sample.source).expect("it has been derived before");
    merged.merge_frames();
    sample.replay("merged", &interpreter(&sample.source, merged.program(Stage::Inline)), &mut ());
}

/// Each ending replays, and a complete search has that of the sample's own choices.
fn assert_exploring_is_right(sample: &Sample) {
    let anf = &sample.derivation.anf;
    let Some(case) = sample.cases.first().filter(|_| anf.chooses()) else { return };
    let interpreter = interpreter(&sample.source, anf.clone());
    let (arguments, limits) = (parse(&interpreter, &case.arguments), Limits::default());
    let explorer = Explorer::of_interpreter(&interpreter).with_state_limit(200);
    let found =
        explorer.with_options(limits.with_steps(50_000).into()).run(arguments.clone()).unwrap();
    let mut endings = Vec::new();
    for Ending { outcome, choices, .. } in found.endings {
        let replayed = interpreter.run_using(&Options::default().with_choices(choices), &arguments);
        assert_eq!(
            *endings.push_mut(describe(&outcome, &sample.records)),
            describe(&replayed, &sample.records)
        );
    }
    // A choice that is out of range is no path.
    let is_path = !case.expected.starts_with("Fault");
    assert!(found.interruption.is_some() || !is_path || endings.contains(&case.expected));
}

fn assert_reads_back(sample: &Sample, stage: Stage) {
    let (what, text) = (format!("printed {}", stage.name()), sample.derivation.text(stage));
    let source = Source::new(&what, &text);
    let syntax = read(&source).unwrap_or_else(|e| panic!("{}", e.render(&source, false)));
    let again = print::program(&syntax);
    // A call of `and` reads back as the form `and`, which is indented in another way.
    let is_same = again.split_whitespace().eq(text.split_whitespace());
    assert!(is_same, "{what} changes from\n{text}\nto\n{again}");
    let program = load(&source).expect("it has just been read");
    sample.replay(&what, &interpreter(&source, program), &mut ());
}

/// What the analysis says of a stage. As an observer, it asserts that a run does nothing else.
struct Forecast<'a> {
    flow: &'a Flow,
    operators: HashMap<Label, Var>,
}

impl<'a> Forecast<'a> {
    fn new(program: &Program<Body>, flow: &'a Flow) -> Self {
        let mut operators = HashMap::new();
        program.walk(|command| {
            if let Kind::Call(Atom::Var(operator), _) = command.kind {
                operators.insert(command.label, operator);
            }
        });
        Self { flow, operators }
    }

    /// `None` for a call by name.
    fn callees(&self, site: Label) -> Option<impl Iterator<Item = Callable>> {
        Some(self.flow.functions(self.flow.of(*self.operators.get(&site)?)))
    }
}

impl Observer for Forecast<'_> {
    fn branch_taken(&mut self, branch: Label, _: usize) {
        assert!(self.flow.reaches(branch), "the analysis misses a branch");
    }

    fn called(&mut self, site: Label, callee: Callable) {
        assert!(self.flow.reaches(site), "the analysis misses a call");
        if let Some(mut foreseen) = self.callees(site) {
            assert!(foreseen.any(|it| it == callee), "the analysis misses {callee:?}");
        }
    }
}

/// The last stage.
struct Machine<'p> {
    program: &'p Program<Body>,
    /// That of CPS, whose calls keep their labels. An analysis of the machine itself would confuse
    /// the operands of all the functions that share an apply function.
    forecast: Forecast<'p>,
    dead_calls: HashSet<Label>,
    /// All but the primitives.
    functions: HashMap<Callable, &'p Function<Body>>,
}

impl<'p> Machine<'p> {
    fn new(program: &'p Program<Body>, derivation: &'p Derivation) -> Self {
        let forecast = Forecast::new(&derivation.cps, &derivation.cps_flow);
        let direct = Forecast::new(derivation.direct().0, derivation.direct().1);
        let is_dead = |&site: &Label| direct.callees(site).into_iter().flatten().next().is_none();
        let dead_calls = direct.operators.keys().copied().filter(is_dead).collect();
        let mut functions = HashMap::new();
        for (id, definition) in program.definitions.iter() {
            functions.insert(Callable::Global(Global::Definition(id)), &definition.function);
        }
        program.walk(|command| {
            if let Kind::Fun(lambda) = &command.kind {
                functions.insert(Callable::Lambda(lambda.function.label), &lambda.function);
            }
        });
        Self { program, forecast, dead_calls, functions }
    }

    fn assert_first_order(&self) {
        let keeps_any = self.functions.values().any(|function| function.annotations.no_defun);
        self.program.walk(|command| {
            for value in command.function_values() {
                // A primitive stays a function when it shares a space with one that must.
                let function = self.functions.get(&value);
                let may_stay = function.map_or(keeps_any, |it| it.annotations.no_defun);
                assert!(may_stay, "the machine has {value:?} as a value");
            }
        });
    }

    fn assert_tail_calling(&self) {
        for (_, function) in self.functions.iter().filter(|entry| !self.is_atomic(*entry.0)) {
            self.assert_only_tail_calls(&function.body, true);
        }
    }

    fn assert_only_tail_calls(&self, body: &Body, is_tail: bool) {
        let bound = body.lets.iter().map(|binding| (&binding.bound, false));
        for (command, is_tail) in bound.chain([(&body.result, is_tail)]) {
            assert!(is_tail || !self.is_serious(command), "the machine waits for {command:?}");
            if let Kind::Match(cases) = &command.kind {
                for branch in &cases.branches {
                    branch.guard.iter().for_each(|it| self.assert_only_tail_calls(it, false));
                    self.assert_only_tail_calls(&branch.body, is_tail);
                }
            }
        }
    }

    fn is_serious(&self, command: &Command) -> bool {
        match command.kind {
            // CPS leaves a call alone if the analysis before it finds that nothing can be called there.
            Kind::Call(..) if self.dead_calls.contains(&command.label) => false,
            Kind::Call(Atom::Global(global), _) => !self.is_atomic(Callable::Global(global)),
            _ => {
                let mut callees = self.forecast.callees(command.label).into_iter().flatten();
                callees.any(|callee| !self.is_atomic(callee))
            }
        }
    }

    fn is_atomic(&self, callable: Callable) -> bool {
        match callable {
            Callable::Global(Global::Definition(id)) => self.program.is_atomic(id),
            _ => self.functions.get(&callable).is_none_or(|function| function.annotations.atomic),
        }
    }
}

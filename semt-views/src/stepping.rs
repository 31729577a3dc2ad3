//! Runs a machine one printed rule at a time, by pausing the interpreter at each mode.
//!
//! A side condition may run the machine afresh. The steps of such a run are taken too, one level
//! deeper.

use semt_core::derive::{Derivation, normalize};
use semt_core::ir::syntax::Term;
use semt_core::ir::*;
use semt_core::present::{PerProgram, Prepared};
use semt_core::semantics::{Execution, Interpreter, Observer};
use semt_core::source::Source;
use semt_runtime::internal::Host;
use semt_runtime::internal::{Ref, wrap};
use semt_runtime::{Error, Options, Value};

use crate::notation::Notation;
use crate::rules::Rules;

/// A machine with its rules, ready to be stepped.
pub struct Presented {
    /// The machine itself.
    pub machine: Program<Term>,
    /// Its rules.
    pub rules: Rules,
    /// What the user has given for its rules and values.
    pub notation: Option<Notation>,
    /// What runs it.
    pub interpreter: Interpreter,
}

impl Presented {
    /// Presents the derived machine, or the compressed one.
    pub fn new(source: &Source, derivation: &Derivation, compress: bool, host: Host) -> Self {
        let machine = if compress { derivation.compressed() } else { derivation.machine.clone() };
        let anf = normalize::normalize(&machine);
        Self {
            rules: Rules::new(&machine, &anf, &Notation::default()),
            machine,
            notation: None,
            interpreter: Interpreter::with_host(source, anf, host),
        }
    }

    /// The machine of a compiled program, which is presented only once.
    pub fn of_compiled(program: semt_runtime::Program, compress: bool) -> &'static Self {
        static PRESENTED: [PerProgram<Presented>; 2] = [const { PerProgram::new() }; 2];
        PRESENTED[usize::from(compress)].get(program, || {
            let Prepared { source, derivation, host, .. } = &**Prepared::of_compiled(program);
            Self::new(source, derivation, compress, *host)
        })
    }

    /// The same machine, in the user's notation if there is one.
    pub fn with_notation(self, notation: Option<Notation>) -> Self {
        let Some(given) = &notation else { return self };
        let rules = Rules::new(&self.machine, self.interpreter.program(), given);
        Self { rules, notation, ..self }
    }
}

/// A mode with its arguments.
#[derive(Clone)]
pub struct Configuration {
    /// The function that has been called.
    pub mode: DefinitionId,
    /// What it was called with.
    pub arguments: Vec<Value>,
    /// How many runs enclose its own.
    pub depth: usize,
}

impl Configuration {
    /// `mode⟨argument, ...⟩`, with each argument outlined in about `length` characters.
    pub fn display(
        &self,
        machine: &Program<Term>,
        notation: Option<&Notation>,
        length: usize,
    ) -> String {
        let mode = &machine.definitions[self.mode].name;
        if let Some(notation) = notation {
            return notation.configuration(mode, &self.arguments, length);
        }
        let arguments: Vec<String> =
            self.arguments.iter().map(|argument| argument.outlined(length)).collect();
        format!("{mode}⟨{}⟩", arguments.join(", "))
    }
}

/// One transition.
pub struct Step {
    /// Where it started.
    pub from: Configuration,
    /// By position. It is `None` if the machine is stuck before it can choose a rule.
    pub rule: Option<usize>,
    /// What each `choose-from` on the way has taken.
    pub items: Vec<Value>,
}

/// A run that pauses at each configuration.
pub struct Stepper<'p> {
    execution: Execution<'p>,
    watcher: Watcher<'p>,
    state: Result<Configuration, Result<Value, Error>>,
}

struct Watcher<'p> {
    presented: &'p Presented,
    /// For each run in progress, the height of the interpreter's stack at its modes.
    runs: Vec<usize>,
    /// The innermost branch that the current mode has taken, until it has left for a nested run.
    progress: Label,
    height: usize,
    entered: Option<DefinitionId>,
    items: Vec<Value>,
}

impl Observer for Watcher<'_> {
    fn branch_taken(&mut self, branch: Label, height: usize) {
        let rules = &self.presented.rules;
        let is_within = |inner: std::ops::Range<usize>| {
            rules
                .through(self.progress)
                .is_some_and(|outer| outer.start <= inner.start && inner.end <= outer.end)
        };
        if height == self.height && rules.through(branch).is_some_and(is_within) {
            self.progress = branch;
        }
    }

    fn pauses_at(&mut self, callee: Callable, height: usize) -> bool {
        let Callable::Global(Global::Definition(callee)) = callee else { return false };
        let Presented { machine, rules, .. } = self.presented;
        while self.runs.pop_if(|run| *run > height).is_some() {}
        let is_tail_call = self.runs.last() == Some(&height);
        let is_step = rules.modes.contains(&callee) && (is_tail_call || machine.is_serious(callee));
        self.runs.extend((is_step && !is_tail_call).then_some(height));
        self.entered = is_step.then_some(callee);
        is_step
    }

    fn item_taken(&mut self, item: Ref<'_>) {
        self.items.push(wrap(item.own(), self.presented.interpreter.schema()));
    }

    fn returns_to(&mut self, height: usize) {
        while self.runs.pop_if(|run| *run > height).is_some() {}
        self.height = if self.height > height { usize::MAX } else { self.height };
    }
}

impl<'p> Stepper<'p> {
    /// Starts at `main`, if the arguments have its types.
    pub fn new(presented: &'p Presented, arguments: &[Value]) -> Result<Self, Error> {
        let (execution, main) = (presented.interpreter.start(arguments)?, presented.machine.main);
        let progress = presented.machine.definitions[main].function.label;
        let start = Configuration { mode: main, arguments: execution.arguments(), depth: 0 };
        Ok(Self {
            execution,
            watcher: Watcher {
                presented,
                runs: vec![0],
                progress,
                height: 0,
                entered: None,
                items: Vec::new(),
            },
            state: Ok(start),
        })
    }

    /// Where the machine is, until it has stopped.
    pub fn configuration(&self) -> Option<&Configuration> {
        self.state.as_ref().ok()
    }

    /// How the run ended, once it has.
    pub fn outcome(&self) -> Option<&Result<Value, Error>> {
        self.state.as_ref().err()
    }

    /// `options` bound the calls of this step, and give the memory and the choices of the whole run.
    pub fn step(&mut self, options: &Options) -> Option<Step> {
        let from = self.configuration()?.clone();
        let watcher = &mut self.watcher;
        watcher.progress = watcher.presented.machine.definitions[from.mode].function.label;
        watcher.height = watcher.runs.last().copied().unwrap_or(0);
        self.state = match (self.execution.resume(options, watcher).transpose(), watcher.entered) {
            (None, Some(mode)) => Ok(Configuration {
                mode,
                arguments: self.execution.arguments(),
                depth: watcher.runs.len() - 1,
            }),
            (outcome, _) => Err(outcome.expect("the interpreter pauses only at a mode")),
        };
        let rules = &watcher.presented.rules;
        let rule = match self.state {
            Ok(_) => rules.at(watcher.progress),
            Err(_) => {
                (rules.through(watcher.progress).and_then(|mut candidates| candidates.next()))
                    .filter(|&position| rules.rules[position].label == watcher.progress)
            }
        };
        Some(Step { from, rule, items: std::mem::take(&mut watcher.items) })
    }
}

//! Every way in which a program can end: a search over the states at which it chooses.
//!
//! A state is all that the run has yet to read. A run that goes on for long without choosing
//! passes through a state now and then too, so that a loop is seen to come round.

mod allowance;
mod drawing;
mod findings;
mod paths;
mod search;
mod states;

use std::fmt;

use semt_runtime::internal::{Ref, Run};
use semt_runtime::{Error, ErrorKind, Options, Program, Value};

pub use findings::{Divergence, Ending, Exploration, Progress};

use allowance::Allowance;
use search::Search;
use semt_core::derive::Stage;
use semt_core::present::Prepared;
use semt_core::semantics::{Interpreter, Stretches};
use semt_core::source::limits::with_deep_stack;

/// So many choices are listed even past the limits, which takes less time than the search did.
const FREE_CHOICES: usize = 1 << 20;
const FREE_CHOICES_PER_TRANSITION: usize = 8;

/// A search of all the runs of a program. Needs the feature `stepping`.
///
/// It recognises the states that it has seen, so its cost follows their number and not that of the
/// paths, and it ends on a program that loops among finitely many.
#[must_use = "call `run`"]
pub struct Explorer<'a> {
    interpreter: &'a Interpreter,
    options: Options,
    most_states: usize,
    draws: bool,
    report: Box<dyn FnMut(Progress) + 'a>,
}

impl<'a> Explorer<'a> {
    /// A search within the default limits.
    pub fn new(program: Program) -> Self {
        Self::of_interpreter(Prepared::of_compiled(program).interpreter(Stage::Anf))
    }

    /// The same for a program that no macro has seen.
    #[doc(hidden)]
    pub fn of_interpreter(interpreter: &'a Interpreter) -> Self {
        let (options, report) = (Options::default(), Box::new(drop));
        Self { interpreter, options, most_states: usize::MAX, draws: false, report }
    }

    /// Bounds the whole search. The list of choices is ignored.
    pub fn with_options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Gives up rather than hold more states than this.
    pub fn with_state_limit(self, most_states: usize) -> Self {
        Self { most_states, ..self }
    }

    /// Also draws the graph.
    pub fn with_drawing(self) -> Self {
        Self { draws: true, ..self }
    }

    /// Reports now and then.
    pub fn with_progress(self, report: impl FnMut(Progress) + 'a) -> Self {
        Self { report: Box::new(report), ..self }
    }

    /// Searches the runs of `main` on these arguments.
    ///
    /// # Errors
    /// If they do not have the types of its parameters.
    pub fn run(self, arguments: impl IntoIterator<Item = Value>) -> Result<Exploration, Error> {
        with_deep_stack(|| self.explore(&Vec::from_iter(arguments)))
    }

    fn explore(mut self, arguments: &[Value]) -> Result<Exploration, Error> {
        let (interpreter, options) = (self.interpreter, self.options.clone());
        let (mut start, mut found) = (Some(Stretches::new(interpreter, arguments)?), None);
        let outcome = interpreter.engine().run_main(&options, &[], &[], |run, _| {
            let (stretches, start) = start.take().expect("it runs once");
            let mut search = Search::new(interpreter, stretches, self.most_states);
            let interruption = search.run(run, start, &mut *self.report).err();
            found = Some(self.findings(run, search, interruption));
            Ok(Ref::integer(0).own())
        });
        let mut found = found.unwrap_or_else(Exploration::empty);
        found.interruption = found.interruption.or(outcome.err());
        found.endings.iter_mut().for_each(|ending| self.replay_fault(ending, arguments));
        Ok(found)
    }

    fn findings(
        &self,
        run: Run<'_>,
        mut search: Search<'_>,
        interruption: Option<Error>,
    ) -> Exploration {
        let mut allowance = Allowance::new(run, interruption);
        let drawing = self.draws.then(|| drawing::draw(&mut search, run, &mut allowance));
        let Search { states, graph, nodes, outcomes, .. } = search;
        drop(states);

        let (paths, mut outcomes) =
            (graph.shortest_paths(), Vec::from_iter(outcomes.into_values()));
        let count = outcomes.len();
        outcomes.sort_by_key(|(node, _)| paths.length(*node));
        allowance.grant(FREE_CHOICES + FREE_CHOICES_PER_TRANSITION * graph.transitions());
        let list = |(node, outcome)| {
            let length = paths.length(node);
            let bytes = size_of::<Ending>() + length * size_of::<usize>();
            allowance.allows(length, bytes).then(|| Ending { outcome, choices: paths.to(node) })
        };
        let mut endings = Vec::from_iter(outcomes.into_iter().map_while(list));
        endings.sort_by(|a, b| (a.choices.len(), &a.choices).cmp(&(b.choices.len(), &b.choices)));
        Exploration {
            unlisted: count - endings.len(),
            endings,
            states: nodes.len(),
            transitions: graph.transitions(),
            divergence: graph.divergence(&paths),
            interruption: allowance.interruption,
            drawing,
        }
    }

    /// One fault stands for all, and the one that was found first need not be where its choices lead.
    fn replay_fault(&self, Ending { outcome, choices }: &mut Ending, arguments: &[Value]) {
        if outcome.as_ref().is_err_and(|error| error.user_message().is_none()) {
            let options = Options::from(self.options.limits()).with_choices(choices.clone());
            let replayed = self.interpreter.run_using(&options, arguments);
            if replayed.as_ref().is_err_and(|error| error.kind() == ErrorKind::Fault) {
                *outcome = replayed;
            }
        }
    }
}

impl fmt::Debug for Explorer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Explorer").field("options", &self.options).finish_non_exhaustive()
    }
}

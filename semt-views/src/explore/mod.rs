//! Every way in which a program can end: a search over the states at which it chooses.
//!
//! A state is all that the run has yet to read. A run that goes on for long without choosing
//! passes through a state now and then too, so that a loop is seen to come round.

mod drawing;
mod findings;
mod paths;
mod search;
mod states;

use std::fmt;

use semt_runtime::internal::Ref;
use semt_runtime::{Error, Options, Program, Value};

pub use findings::{Divergence, Ending, Exploration, Progress};

use search::{Distinction, Search};
use semt_core::derive::Stage;
use semt_core::present::Prepared;
use semt_core::semantics::{Interpreter, Stretches};
use semt_core::source::limits::with_deep_stack;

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
        let interpreter = self.interpreter;
        let (stretches, start) = Stretches::new(interpreter, arguments)?;
        let mut search = Search::new(interpreter, stretches, self.most_states);
        let (mut start, mut interruption) = (Some(start), None);
        let outcome = interpreter.engine().run_main(&self.options, &[], &[], |run, _| {
            let start = start.take().expect("it runs once");
            interruption = search.run(run, start, &mut *self.report).err();
            Ok(Ref::integer(0).own())
        });
        let drawing = self.draws.then(|| drawing::draw(&mut search)).transpose()?;
        let paths = search.graph.shortest_paths();
        let ending = |(distinction, (node, outcome))| {
            let choices = paths.to(node);
            // The fault that was found first need not be the one at the end of this path.
            let outcome = match distinction {
                Distinction::Fault => {
                    let options =
                        Options::from(self.options.limits()).with_choices(choices.clone());
                    interpreter.run_using(&options, arguments)
                }
                _ => outcome,
            };
            Ending { outcome, choices }
        };
        let mut endings = Vec::from_iter(search.outcomes.into_iter().map(ending));
        endings.sort_by(|a, b| (a.choices.len(), &a.choices).cmp(&(b.choices.len(), &b.choices)));
        Ok(Exploration {
            endings,
            states: search.nodes.len(),
            transitions: search.graph.transitions(),
            divergence: search.graph.divergence(&paths),
            interruption: interruption.or(outcome.err()),
            drawing,
        })
    }
}

impl fmt::Debug for Explorer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Explorer").field("options", &self.options).finish_non_exhaustive()
    }
}

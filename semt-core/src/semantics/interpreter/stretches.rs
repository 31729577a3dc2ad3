//! Runs from one choice to the next, on stacks that have been saved as values.

use semt_runtime::internal::{Ref, Run, Stop, Word};
use semt_runtime::{Error, Value};

use super::concrete::{Concrete, Configuration, Pause};
use super::stack::{Stack, Waiting};
use super::{Interpreter, Observer};
use crate::ir::{Callable, Label, Var};

/// A run that waits.
pub struct Suspended {
    /// Where it stands.
    pub site: Label,
    /// How many terms it chooses between, or `None` if it has only been going for long.
    pub terms: Option<usize>,
    /// All that its future depends on.
    pub saved: Vec<Word>,
}

/// Where a stretch of a run has ended.
pub enum Reached {
    /// The run can go on from here.
    Suspension(Suspended),
    /// The run is over, with this result.
    Value(Word),
}

/// Runs a program from one choice to the next.
pub struct Stretches<'p> {
    interpreter: &'p Interpreter,
    stack: Stack<'p>,
}

/// Pauses after this many calls.
struct Countdown(usize);

impl Observer for Countdown {
    fn forbids_host(&self) -> Option<&'static str> {
        Some("a search could not undo what it does")
    }

    fn pauses_at(&mut self, _: Callable, _: usize) -> bool {
        self.0 = self.0.saturating_sub(1);
        self.0 == 0
    }
}

impl<'p> Stretches<'p> {
    /// With the run that is about to start.
    pub fn new(
        interpreter: &'p Interpreter,
        arguments: &[Value],
    ) -> Result<(Self, Suspended), Error> {
        let (main, stack) = interpreter.enter_main(interpreter.admit(arguments, usize::MAX)?);
        let mut stretches = Self { interpreter, stack };
        stretches.stack.push(Waiting::Start(main));
        let start = stretches.suspend(main.label, None);
        Ok((stretches, start))
    }

    fn suspend(&mut self, site: Label, terms: Option<usize>) -> Suspended {
        let saved = self.stack.save(0);
        self.stack.clear();
        Suspended { site, terms, saved }
    }

    /// Goes on with a choice, for at most so many calls. The caller holds `spent` bytes.
    pub fn resume(
        &mut self,
        run: Run<'_>,
        saved: Vec<Word>,
        choice: usize,
        [calls, spent]: [usize; 2],
    ) -> Result<Reached, Stop> {
        self.stack.restore(saved.into_iter());
        let (interpreter, stack, observer) =
            (self.interpreter, &mut self.stack, &mut Countdown(calls));
        let pause = Concrete { interpreter, stack, observer, run, spent }
            .run(Configuration::Continue(Ref::integer(choice as i64).own()));
        Ok(match pause.inspect_err(|_| self.stack.clear())? {
            Pause::Finished(value) => {
                self.stack.clear();
                Reached::Value(value)
            }
            Pause::Choosing(site, count) => Reached::Suspension(self.suspend(site, Some(count))),
            Pause::Entered(function) => {
                self.stack.push(Waiting::Start(function));
                Reached::Suspension(self.suspend(function.label, None))
            }
        })
    }

    /// The list that a saved run takes an item of, if it waits at a `choose-from`.
    pub fn offered(&mut self, saved: Vec<Word>) -> Option<Word> {
        self.stack.restore(saved.into_iter());
        let innermost = self.stack.pop();
        self.stack.clear();
        if let Waiting::Item(_, list) = innermost? { Some(list) } else { None }
    }

    /// The variables that a saved run has yet to read, the innermost first.
    pub fn variables(&mut self, saved: Vec<Word>) -> Vec<(Var, Word)> {
        self.stack.restore(saved.into_iter());
        let bindings = self.stack.bindings.drain(..).rev().collect();
        self.stack.clear();
        bindings
    }
}

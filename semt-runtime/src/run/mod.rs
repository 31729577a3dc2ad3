//! The handle through which running code allocates, counts steps and fails.

pub(crate) mod engine;
pub(crate) mod host_call;
mod native_stack;
pub(crate) mod relay;

use std::cell::{Cell, OnceCell};

use crate::budget::Shortage;
use crate::raw::{Heap, Pins, Ref, Spare, Stack, Stop, Tag, Word};
use crate::run::engine::Engine;
use crate::run::native_stack::NativeStack;
use crate::run::relay::Nested;
use crate::value::View;
use crate::{Error, ErrorKind, Limits, Options};

/// What a function of a running program returns.
pub type Outcome = Result<Word, Stop>;

/// A failure other than `(error ...)` or a primitive's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// No branch of a `match`, or the pattern of a `let`, fits the value.
    NoMatch,
    /// The test of an `if`, `and` or `or`, or a guard, is no boolean.
    NotBoolean,
    /// The operator is no function, or takes another number of operands.
    NotCallable,
    /// A test of a `cond` is no boolean, or the last one is false.
    NoClause,
    /// No `try` has a branch for a raised value.
    Uncaught,
}

/// What one run remembers.
pub(crate) struct State<'r> {
    pub(crate) heap: &'r Heap,
    pub(crate) engine: &'r Engine<'r>,
    pub(crate) limits: Limits,
    pub(crate) choices: &'r [usize],
    /// How many of them have been taken.
    pub(crate) chosen: Cell<usize>,
    pub(crate) native_stack: NativeStack,
    pins: &'r Pins<'r>,
    /// The schema as a block, which the values that host functions get can share.
    pub(crate) scope: OnceCell<Word>,
    literals: Vec<OnceCell<Word>>,
    failure: Cell<Option<Error>>,
    /// The failure of a nested run, if this one fails of that.
    inner_failure: Cell<Option<Box<Nested>>>,
    /// The panic of a host function.
    pub(crate) panic: Cell<Option<Box<dyn std::any::Any + Send>>>,
}

impl<'r> State<'r> {
    pub(crate) fn new(
        heap: &'r Heap,
        pins: &'r Pins<'r>,
        engine: &'r Engine<'r>,
        options: &'r Options,
    ) -> Self {
        Self {
            heap,
            engine,
            limits: options.limits(),
            choices: options.choices(),
            chosen: Cell::new(0),
            native_stack: NativeStack::new(heap, engine),
            pins,
            scope: OnceCell::new(),
            literals: engine.literals.iter().map(|_| OnceCell::new()).collect(),
            failure: Cell::new(None),
            inner_failure: Cell::new(None),
            panic: Cell::new(None),
        }
    }

    #[cold]
    pub(crate) fn stop(&self, error: Error) -> Stop {
        self.failure.set(Some(error));
        Stop
    }

    #[cold]
    pub(crate) fn stop_at(&self, site: u32, error: Error) -> Stop {
        self.stop(error.at(self.engine.sites.get(site as usize).cloned()))
    }

    #[cold]
    pub(crate) fn fault(&self, site: u32, cause: impl Into<String>, value: Ref<'_>) -> Stop {
        let shortened = View::new(&value.own(), Some(self.engine.schema)).shortened();
        self.stop_at(site, Error::new(ErrorKind::Fault, cause).with_value(shortened))
    }

    #[inline(never)]
    pub(crate) extern "C" fn spend(&self, steps: u64) -> Result<(), Stop> {
        self.heap.meter.spend(steps).map_err(|error| self.stop(error))
    }

    #[cold]
    #[inline(never)]
    extern "C" fn tick(&self) -> bool {
        self.spend(1).is_ok()
    }

    /// Fails if there is a reason to stop, which time alone may have brought.
    #[inline]
    pub(crate) fn poll(&self) -> Result<(), Stop> {
        match self.heap.meter.is_watched() {
            true => self.heap.meter.check(0).map_err(|error| self.stop(error)),
            false => Ok(()),
        }
    }

    /// Why the run stopped. If a host function panicked, that panic goes on from here.
    pub(crate) fn failure(&self) -> (Error, Option<Shortage>) {
        if let Some(panic) = self.panic.take() {
            std::panic::resume_unwind(panic);
        }
        match self.failure.take() {
            Some(error) => (error, None),
            None => {
                let shortage = self.heap.ledger.shortage();
                (shortage.error(), Some(shortage))
            }
        }
    }

    #[cold]
    #[inline(never)]
    extern "C" fn report(&self, site: u32, fault: Fault, value: Ref<'_>) -> Stop {
        let cause = match fault {
            Fault::NoMatch => "no pattern matches",
            Fault::NoClause if value.truth().is_some() => {
                "no test of this `cond` holds, and the last gave"
            }
            Fault::NotBoolean | Fault::NoClause => "a test must be a boolean",
            Fault::Uncaught => "no `try` catches this raised value",
            Fault::NotCallable if self.engine.schema.is_function(value.tag()) => {
                "wrong number of operands for this function"
            }
            Fault::NotCallable => "the operator is not a function",
        };
        self.fault(site, cause, value)
    }

    #[cold]
    #[inline(never)]
    extern "C" fn raise(&self, site: u32, message: &str) -> Stop {
        self.stop_at(site, Error::new(ErrorKind::User, message))
    }
}

/// A run in progress.
#[derive(Clone, Copy)]
pub struct Run<'r> {
    pub(crate) heap: &'r Heap,
    pub(crate) state: &'r State<'r>,
}

impl<'r> Run<'r> {
    /// Counts one step, and says whether the run may go on.
    #[inline]
    pub fn tick(self) -> bool {
        // Writing a count at every step would slow all runs by a sixth; reading a flag does not.
        !self.heap.meter.is_watched() || self.state.tick()
    }

    /// Whether this run, or one around it, can have a reason to stop.
    #[inline]
    pub fn is_watched(self) -> bool {
        self.heap.meter.is_watched()
    }

    /// Keeps `action` out of the usual path.
    #[cold]
    #[inline(never)]
    pub extern "C" fn divert<R>(self, action: impl FnOnce() -> R) -> R {
        action()
    }

    /// Builds a record that has fields.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn record<const N: usize>(self, tag: Tag, fields: [Word; N]) -> Outcome {
        self.heap.record(tag, fields)
    }

    /// Builds a record whose size is not known to rustc.
    pub fn record_from(self, tag: Tag, fields: Vec<Word>) -> Outcome {
        self.heap.record_from(tag, fields)
    }

    /// Gives up `record` for its `wanted` fields, and for its memory if nobody else holds it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn take<const N: usize>(
        self,
        record: Word,
        wanted: [bool; N],
    ) -> (Spare<'r, N>, [Word; N]) {
        self.heap.take(record, wanted)
    }

    /// Drops `word`, faster than `drop` does.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn release(self, word: Word) {
        self.heap.release(word);
    }

    /// Drops a record with `N` fields, with no call unless one of them dies too.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn release_record<const N: usize>(self, record: Word) {
        std::mem::forget(self.heap.take(record, [false; N]).1);
    }

    /// Keeps `value` alive until the run ends.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn keep(self, value: Ref<'_>) -> Ref<'r> {
        self.state.pins.keep(value)
    }

    /// One of the engine's literals, which are those too long for a word.
    #[inline]
    pub fn literal(self, index: usize) -> Ref<'r> {
        match self.state.literals.get(index).and_then(OnceCell::get) {
            Some(word) => word.view(),
            None => self.state.first_use_of_literal(index),
        }
    }

    /// A continuation that holds only `halt`.
    #[inline]
    pub fn stack<F: Copy>(self, halt: F) -> Result<Stack<'r, F>, Stop> {
        Stack::new(halt)
    }

    /// Fails if the budget has no room for `bytes` that the caller holds besides its values.
    pub fn afford(self, bytes: usize) -> Result<(), Stop> {
        self.heap.afford(bytes)
    }

    /// Ends the run with a fault.
    #[inline]
    pub fn fault(self, site: u32, fault: Fault, value: Ref<'_>) -> Stop {
        self.state.report(site, fault, value)
    }

    /// Ends the run as `(error message)` does.
    #[inline]
    pub fn error(self, site: u32, message: &str) -> Stop {
        self.state.raise(site, message)
    }

    /// Ends the run with any error.
    pub fn end_with(self, site: u32, error: Error) -> Stop {
        self.state.stop_at(site, error)
    }

    /// Takes back a failure, so that the run can go on with something else.
    pub fn recover(self, Stop: Stop) -> Error {
        self.state.failure().0
    }

    /// Ends the run at code that the analysis found no run to reach.
    #[inline]
    pub fn unreachable(self) -> Stop {
        self.state.stop_unreachable()
    }
}

impl State<'_> {
    #[cold]
    #[inline(never)]
    extern "C" fn first_use_of_literal(&self, index: usize) -> Ref<'_> {
        self.literals[index].get_or_init(|| self.engine.literals[index].to_word()).view()
    }

    #[cold]
    #[inline(never)]
    extern "C" fn stop_unreachable(&self) -> Stop {
        self.stop(Error::new(
            ErrorKind::Fault,
            "this is a bug in semt: the run reached code that the analysis ruled out",
        ))
    }
}

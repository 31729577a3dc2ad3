//! What the tiers share during a run, and how they hand results to each other.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use semt_core::ir::Primitive;
use semt_runtime::internal::{Outcome, Run, Stop, Word, tag};

use crate::cache::Cache;
use crate::engine::Engine;
use crate::interpret::Stack;
use crate::word::Raw;

/// How many words can be passed through a door.
pub(crate) const TRANSFER_WORDS: usize = 1024;
/// The first arguments travel in the processor's registers. They have places here even so.
pub(crate) const REGISTER_ARGUMENTS: usize = 5;

/// What native code finds through its pinned register.
#[repr(C)]
pub(crate) struct Registers {
    pub(crate) free_lists: Cell<usize>,
    pub(crate) fuel: Cell<usize>,
    /// A function that starts below this address leaves for tier 1, which finds more stack.
    pub(crate) stack_limit: Cell<usize>,
    /// The address of the innermost [`Context`].
    pub(crate) context: Cell<usize>,
    pub(crate) detour_result: Cell<u64>,
    /// The results of a call. Native code has the first in a register.
    pub(crate) results: [Cell<u64>; 3],
    /// Arguments on their way through a door, which whoever gets them reads at once.
    pub(crate) transfer: [Cell<u64>; TRANSFER_WORDS],
}

/// Where the registers have their parts.
pub(crate) mod offset {
    use std::mem::offset_of;

    use super::Registers;

    pub(crate) const FREE_LISTS: i32 = offset_of!(Registers, free_lists) as i32;
    pub(crate) const FUEL: i32 = offset_of!(Registers, fuel) as i32;
    pub(crate) const STACK_LIMIT: i32 = offset_of!(Registers, stack_limit) as i32;
    pub(crate) const DETOUR_RESULT: i32 = offset_of!(Registers, detour_result) as i32;

    pub(crate) fn result(index: usize) -> i32 {
        (offset_of!(Registers, results) + index * size_of::<u64>()) as i32
    }

    pub(crate) fn transfer(index: usize) -> i32 {
        assert!(index < super::TRANSFER_WORDS);
        (offset_of!(Registers, transfer) + index * size_of::<u64>()) as i32
    }
}

/// How a call has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Value,
    /// With a list of one item, which is the result. The next two have their other items in
    /// [`Registers::results`].
    One,
    Two,
    Three,
    /// With the value and its site.
    Raised,
    /// With the body of the `shift`, and the segments that have been captured so far.
    Shifting,
    /// With a value from the host, which has invalidated code meanwhile.
    Stale,
    /// Code has been invalidated, so every frame must become one of tier 0.
    Unwinding,
    Stopped,
    /// Native code that tier 1 called has left through the door that is the result.
    Exited,
}

impl Status {
    pub(crate) const LISTS: [Self; 3] = [Self::One, Self::Two, Self::Three];

    pub(crate) const fn word(self) -> Raw {
        Raw::small(self as i64)
    }

    #[inline]
    pub(crate) fn of(word: u64) -> Self {
        use Status::*;
        [Value, One, Two, Three, Raised, Shifting, Stale, Unwinding, Stopped, Exited]
            [word as usize >> 1]
    }
}

/// The end of a call, as compiled code has it.
#[derive(Clone, Copy)]
pub(crate) struct Answer {
    pub(crate) status: Status,
    pub(crate) result: u64,
}

/// The same, as tier 0 has it.
pub(crate) enum Reply {
    Value(Word),
    Raised(Word, Word),
    Shifting(Word, Word),
    Unwinding,
}

/// A run, for as long as its code stays valid.
pub(crate) struct Context<'r> {
    pub(crate) run: Run<'r>,
    pub(crate) engine: &'r Engine,
    pub(crate) cache: Rc<Cache>,
    epoch: u64,
    is_stopped: Cell<bool>,
    /// While the stack unwinds, the parts of it that have been rebuilt, the innermost first.
    pub(crate) unwound: RefCell<Vec<Stack>>,
}

impl Answer {
    pub(crate) const STOPPED: Self = Self { status: Status::Stopped, result: Raw::VOID.0 };
}

impl<'r> Context<'r> {
    pub(crate) fn new(run: Run<'r>, engine: &'r Engine) -> Self {
        let (cache, epoch) = (Rc::clone(&engine.cache.borrow()), engine.epoch.get());
        Self {
            run,
            engine,
            cache,
            epoch,
            is_stopped: Cell::new(false),
            unwound: RefCell::default(),
        }
    }

    #[inline]
    pub(crate) fn registers(&self) -> &Registers {
        &self.engine.registers
    }

    /// Whether code has been invalidated since the frames of this context were started.
    #[inline]
    pub(crate) fn is_stale(&self) -> bool {
        self.epoch != self.engine.epoch.get()
    }

    /// Whether the run has failed, so that all that is left is to release what it holds.
    #[inline]
    pub(crate) fn is_stopped(&self) -> bool {
        self.is_stopped.get()
    }

    pub(crate) fn stop(&self, Stop: Stop) -> Answer {
        self.is_stopped.set(true);
        Answer::STOPPED
    }

    /// Whether the next step polls the runtime, which is when the report takes a sample.
    #[inline]
    pub(crate) fn is_out_of_fuel(&self) -> bool {
        self.run.fuel().get() == 0
    }

    /// Counts a step. The caller holds `bytes` besides its values, and borrows nothing.
    #[inline]
    pub(crate) fn tick(&self, bytes: impl FnOnce() -> usize) -> Result<(), Stop> {
        let fuel = self.run.fuel();
        match fuel.get().checked_sub(1) {
            Some(left) => fuel.set(left),
            None => self.poll(bytes())?,
        }
        Ok(())
    }

    #[cold]
    fn poll(&self, bytes: usize) -> Result<(), Stop> {
        self.with_host(|| self.run.poll(bytes))?;
        self.engine.review(self);
        Ok(())
    }

    /// The user's code runs only inside this, and may start runs of its own.
    fn with_host<T>(&self, action: impl FnOnce() -> T) -> T {
        self.run.hold_drops(false);
        let result = action();
        self.run.hold_drops(true);
        result
    }

    pub(crate) fn call_host(&self, function: u32, site: u32, operands: &[Word]) -> Outcome {
        let declared = &self.engine.program.externs[function as usize];
        self.with_host(|| {
            self.run.call_any_host(
                site,
                &declared.name,
                declared.result,
                declared.function,
                operands,
            )
        })
    }

    /// The same for compiled code, which hands the operands over.
    pub(crate) fn answer_from_host(
        &self,
        function: u32,
        site: u32,
        operands: impl Iterator<Item = u64>,
    ) -> Answer {
        let operands: smallvec::SmallVec<[Word; 4]> =
            operands.map(|it| Raw(it).into_word()).collect();
        match self.call_host(function, site, &operands) {
            Ok(value) => {
                let status = if self.is_stale() { Status::Stale } else { Status::Value };
                Answer { status, result: Raw::leak(value).0 }
            }
            Err(stop) => self.stop(stop),
        }
    }

    /// Applies a primitive for compiled code, which owns the result. After a failure it does nothing,
    /// since tier 1 repeats the instruction at which native code has failed.
    #[inline]
    pub(crate) fn apply(&self, primitive: Primitive, site: u32, operands: &[Raw]) -> Option<Raw> {
        if self.is_stopped() {
            return None;
        }
        // A primitive can leave steps owing, and many may follow it before the next call or loop.
        let is_allowed = if self.is_out_of_fuel() { self.run.check_debts() } else { Ok(()) };
        let result =
            is_allowed.and_then(|()| self.run.apply(site, primitive, Raw::views(operands)));
        result.map(Raw::leak).map_err(|stop| self.stop(stop)).ok()
    }

    #[inline]
    pub(crate) fn encode(&self, reply: Reply) -> Answer {
        let (status, result, further) = match reply {
            Reply::Value(value) => {
                return Answer { status: Status::Value, result: Raw::leak(value).0 };
            }
            Reply::Unwinding => return Answer { status: Status::Unwinding, result: Raw::VOID.0 },
            Reply::Raised(value, site) => (Status::Raised, value, site),
            Reply::Shifting(body, segments) => (Status::Shifting, body, segments),
        };
        self.registers().results[1].set(Raw::leak(further).0);
        Answer { status, result: Raw::leak(result).0 }
    }

    #[inline]
    pub(crate) fn decode(&self, Answer { status, result }: Answer) -> Result<Reply, Stop> {
        let take = |index: usize| {
            Raw(if index == 0 { result } else { self.registers().results[index].get() }).into_word()
        };
        Ok(match status {
            Status::Value | Status::Stale => Reply::Value(take(0)),
            Status::One | Status::Two | Status::Three => {
                let items: smallvec::SmallVec<[Word; 3]> = (0..status as usize).map(take).collect();
                let cons = |rest, first| self.run.record(tag::CONS, [first, rest]);
                Reply::Value(items.into_iter().try_rfold(Raw::NIL.into_word(), cons)?)
            }
            Status::Raised => Reply::Raised(take(0), take(1)),
            Status::Shifting => Reply::Shifting(take(0), take(1)),
            Status::Unwinding => Reply::Unwinding,
            Status::Stopped => return Err(Stop),
            Status::Exited => unreachable!("tier 1 goes through the door"),
        })
    }
}

//! Counts the bytes that a thread has taken, and says whether it may take more.
//!
//! Rust aborts where a `Box` or a `String` gets no memory. So the ledger asks the system ahead,
//! for a margin more than is needed, and ends the run while there is still room to say why.

use std::cell::Cell;
use std::hint::black_box;

use super::Finally;
use crate::{Error, ErrorKind};

/// How much is taken between two questions to the system, at the least.
const STRIDE_BYTES: usize = 1 << 20;
/// The margin is this many strides, for the tables that grow beside the values.
const MARGIN_STRIDES: usize = 4;

#[derive(Clone, Copy)]
struct Bounds {
    /// The most that `used` may be.
    ceiling: usize,
    /// The budget that set the ceiling.
    budget: usize,
    /// How far `used` can go before the system must be asked again.
    assured: usize,
}

const UNBOUNDED: Bounds = Bounds { ceiling: usize::MAX, budget: usize::MAX, assured: usize::MAX };

pub(crate) struct Ledger {
    used: Cell<usize>,
    bounds: Cell<Bounds>,
    was_refused: Cell<bool>,
}

impl Default for Ledger {
    fn default() -> Self {
        Self { used: Cell::new(0), bounds: Cell::new(UNBOUNDED), was_refused: Cell::new(false) }
    }
}

fn system_has(bytes: usize) -> bool {
    if !crate::raw::system_can_map(bytes) {
        return false;
    }
    let mut trial = Vec::<u8>::new();
    let is_granted = trial.try_reserve_exact(bytes).is_ok();
    // Freeing a large block would teach glibc to keep such blocks from then on.
    black_box(&mut trial).shrink_to(1);
    is_granted
}

impl Ledger {
    pub(crate) fn used(&self) -> usize {
        self.used.get()
    }

    pub(crate) fn charge(&self, bytes: usize) {
        self.used.update(|used| used + bytes);
    }

    pub(crate) fn refund(&self, bytes: usize) {
        self.used.update(|used| used - bytes);
    }

    /// Runs `action` with at most `budget` more bytes, and within any budget already in force.
    pub(crate) fn within<R>(&self, budget: usize, action: impl FnOnce() -> R) -> R {
        let (outer, used) = (self.bounds.get(), self.used());
        let assured = outer.assured.min(used + STRIDE_BYTES);
        let own = Bounds { ceiling: used.saturating_add(budget), budget, assured };
        self.bounded(if own.ceiling <= outer.ceiling { own } else { outer }, action)
    }

    /// Runs `action` for the host, whom no run's budget may refuse.
    pub(crate) fn unbounded<R>(&self, action: impl FnOnce() -> R) -> R {
        self.bounded(UNBOUNDED, action)
    }

    fn bounded<R>(&self, bounds: Bounds, action: impl FnOnce() -> R) -> R {
        let outer = self.bounds.replace(bounds);
        let _restore = Finally(|| self.bounds.set(outer));
        action()
    }

    /// Whether both the budget and the system have `bytes` more.
    #[inline]
    pub(crate) fn affords(&self, bytes: usize) -> bool {
        let (Bounds { ceiling, assured, .. }, wanted) =
            (self.bounds.get(), self.used().saturating_add(bytes));
        wanted <= ceiling && (wanted <= assured || self.ask_system(bytes))
    }

    pub(crate) fn is_within_budget(&self, bytes: usize) -> bool {
        self.used().saturating_add(bytes) <= self.bounds.get().ceiling
    }

    /// How many more bytes the budget has.
    pub(crate) fn room(&self) -> usize {
        self.bounds.get().ceiling.saturating_sub(self.used())
    }

    /// Whether the system could give as much again, for a moment and outside any budget.
    pub(crate) fn can_double(&self) -> bool {
        self.used() < MARGIN_STRIDES * STRIDE_BYTES || system_has(self.used())
    }

    #[cold]
    fn ask_system(&self, bytes: usize) -> bool {
        let stride = STRIDE_BYTES.max(self.used() / 32);
        if !system_has(bytes.saturating_add(MARGIN_STRIDES * stride)) {
            self.note_refusal();
            return false;
        }
        self.bounds.update(|bounds| Bounds { assured: self.used() + bytes + stride, ..bounds });
        true
    }

    /// Notes that the system, and not the budget, has said no.
    pub(crate) fn note_refusal(&self) {
        self.was_refused.set(true);
    }

    /// Why the run in progress got no memory.
    pub(crate) fn shortage(&self) -> Shortage {
        let Bounds { ceiling, budget, .. } = self.bounds.get();
        if self.was_refused.take() {
            Shortage::System
        } else {
            Shortage::Budget { ceiling, budget }
        }
    }

    /// Whether the shortage of a nested run is that of the run in progress too.
    pub(crate) fn shares(&self, shortage: Shortage) -> bool {
        match shortage {
            Shortage::System => true,
            Shortage::Budget { ceiling, .. } => ceiling == self.bounds.get().ceiling,
        }
    }
}

/// What has refused memory to a run.
#[derive(Clone, Copy)]
pub(crate) enum Shortage {
    System,
    Budget { ceiling: usize, budget: usize },
}

impl Shortage {
    pub(crate) fn error(self) -> Error {
        let cause = match self {
            Self::System => "the system refused to give the run more memory".into(),
            Self::Budget { budget, .. } if budget % (1 << 20) == 0 => {
                format!("the run exceeded its memory budget of {} MiB", budget >> 20)
            }
            Self::Budget { budget, .. } => {
                format!("the run exceeded its memory budget of {budget} bytes")
            }
        };
        Error::new(ErrorKind::MemoryLimit, cause)
    }
}

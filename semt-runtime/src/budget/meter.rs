//! Counts a thread's steps, and every so many of them looks for a reason to stop.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use super::{Finally, Options, is_watched};
use crate::{Error, ErrorKind};

/// Some tens of microseconds.
const STEPS_BETWEEN_CHECKS: u64 = 4096;

#[derive(Default)]
pub(crate) struct Meter {
    /// The steps that can be taken without a check.
    fuel: Cell<u64>,
    /// The thread's count of steps when the fuel will have run out.
    checkpoint: Cell<u64>,
    is_watched: Cell<bool>,
    watch: RefCell<Watch>,
}

/// The reasons to stop that the runs in progress have between them.
#[derive(Clone, Default)]
struct Watch {
    /// The last step that is allowed, and the budget that says so.
    steps: Option<(u64, u64)>,
    deadline: Option<Instant>,
    cancellations: Vec<Arc<AtomicBool>>,
}

impl Meter {
    /// Runs `action` within `options`, and within any that are already in force.
    pub(crate) fn within<R>(&self, options: &Options, action: impl FnOnce() -> R) -> R {
        let Options { deadline, cancellation, .. } = options;
        let budget = options.limits().steps();
        if !is_watched(options) {
            return action();
        }
        let (now, outer) = (self.now(), self.watch.borrow().clone());
        let steps = budget.map(|budget| (now.saturating_add(budget), budget));
        self.watch.replace(Watch {
            steps: steps.into_iter().chain(outer.steps).min(),
            deadline: deadline.iter().copied().chain(outer.deadline).min(),
            cancellations: cancellation.iter().chain(&outer.cancellations).cloned().collect(),
        });
        self.refuel(now, 0);
        let was_watched = self.is_watched.replace(true);
        let _restore = Finally(|| {
            self.watch.replace(outer.clone());
            self.is_watched.set(was_watched);
        });
        action()
    }

    fn now(&self) -> u64 {
        self.checkpoint.get() - self.fuel.get()
    }

    fn refuel(&self, now: u64, fuel: u64) {
        self.fuel.set(fuel);
        self.checkpoint.set(now + fuel);
    }

    /// Whether there can be a reason to stop. If not, steps need not be counted.
    #[inline(always)]
    pub(crate) fn is_watched(&self) -> bool {
        self.is_watched.get()
    }

    pub(crate) fn fuel(&self) -> &Cell<u64> {
        &self.fuel
    }

    /// Counts steps that are about to be taken.
    #[inline]
    pub(crate) fn spend(&self, steps: u64) -> Result<(), Error> {
        match self.fuel.get().checked_sub(steps) {
            Some(fuel) => self.fuel.set(fuel),
            None => self.check(steps)?,
        }
        Ok(())
    }

    /// Counts steps where the run cannot stop. If a check is due, the next step makes it.
    pub(crate) fn owe(&self, steps: u64) {
        if self.is_watched() {
            self.refuel(self.now() + steps, self.fuel.get().saturating_sub(steps));
        }
    }

    /// Has the next step make a check, after long work that is not the program's to pay for.
    pub(crate) fn check_soon(&self) {
        self.refuel(self.now(), 0);
    }

    /// Counts steps that are about to be taken, unless there is a reason to stop.
    #[cold]
    pub(crate) fn check(&self, steps: u64) -> Result<(), Error> {
        let (watch, now) = (self.watch.borrow(), self.now() + steps);
        let (last, budget) = watch.steps.unwrap_or((u64::MAX, u64::MAX));
        let (kind, cause) = if now > last {
            (ErrorKind::StepLimit, format!("the run exceeded its budget of {budget} steps"))
        } else if watch.cancellations.iter().any(|flag| flag.load(Ordering::Relaxed)) {
            (ErrorKind::Cancelled, "the run was cancelled".to_owned())
        } else if watch.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            (ErrorKind::Deadline, "the run passed its deadline".to_owned())
        } else {
            self.refuel(now, STEPS_BETWEEN_CHECKS.min(last - now));
            return Ok(());
        };
        // One step too many stays counted, so that the run whose budget it was stops too.
        self.refuel(if now > last { last + 1 } else { self.now() }, 0);
        Err(Error::new(kind, cause))
    }
}

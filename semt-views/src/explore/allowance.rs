//! What listing and drawing may spend once the search is over.
//!
//! A search of `n` states can have `n` outcomes with `n` choices each, so telling of it can cost far
//! more than making it did. Some of that is always granted, so that a search which has run out of
//! time still shows what it found. The rest must fit the limits of the search.

use semt_runtime::Error;
use semt_runtime::internal::{Run, Stop};

/// So many units of work count as one step of the run.
const WORK_IN_A_STEP: usize = 16;
/// So much may be held even when the budget is spent.
const FREE_BYTES: usize = 1 << 20;

pub(super) struct Allowance<'r> {
    run: Run<'r>,
    free_work: usize,
    bytes: usize,
    /// The limit that was reached first, by the search or after it.
    pub(super) interruption: Option<Error>,
}

impl<'r> Allowance<'r> {
    pub(super) fn new(run: Run<'r>, interruption: Option<Error>) -> Self {
        Self { run, free_work: 0, bytes: 0, interruption }
    }

    /// Starts a task that may do this much work whatever the limits say.
    pub(super) fn grant(&mut self, work: usize) {
        self.free_work = work;
    }

    /// Whether there is room for some more work, and for what it keeps.
    pub(super) fn allows(&mut self, work: usize, bytes: usize) -> bool {
        self.bytes += bytes;
        let is_free = work <= self.free_work;
        self.free_work = self.free_work.saturating_sub(work);
        if !is_free && self.interruption.is_some() {
            return false;
        }
        let is_in_time = is_free || (0..=work / WORK_IN_A_STEP).all(|_| self.run.tick());
        let fits = is_in_time && (self.bytes <= FREE_BYTES || self.run.afford(self.bytes).is_ok());
        if !fits {
            self.bytes -= bytes;
            self.note(Stop);
        }
        fits
    }

    /// Notes that the run has reached a limit.
    pub(super) fn note(&mut self, stop: Stop) {
        self.interruption.get_or_insert(self.run.recover(stop));
    }
}

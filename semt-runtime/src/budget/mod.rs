//! What a run may use, and the accounts that hold it to that.
//!
//! The accounts belong to the thread, so a run that a host function starts is within the budgets
//! of all the runs around it.

mod ledger;
mod limits;
mod meter;
mod options;
mod stack;

pub(crate) use ledger::{Ledger, Shortage};
pub use limits::Limits;
pub(crate) use meter::Meter;
pub use options::{Options, is_watched};
pub(crate) use stack::{StackAccount, stack_pointer};

/// Work on this many bytes counts as one step.
pub(crate) const BYTES_PER_STEP: usize = 128;

/// Does something when a scope is left, even by a panic.
pub(crate) struct Finally<F: FnMut()>(pub(crate) F);

impl<F: FnMut()> Drop for Finally<F> {
    fn drop(&mut self) {
        (self.0)();
    }
}

//! Charges native stack to the ledger, whether it is the thread's own or a segment.
//!
//! A run pays for the depth that it has reached, since the system keeps the pages that were touched.
//! Runs that are nested on one stack share its account, and the outermost settles it.

use std::cell::Cell;

use super::{Finally, Ledger};

/// The top of each stack is free, so that a shallow run fits in any budget.
const FREE_BYTES: usize = 32 << 10;

#[inline(always)]
pub(crate) fn stack_pointer() -> usize {
    let marker = std::mem::MaybeUninit::<u8>::uninit();
    (&raw const marker).addr()
}

/// The lowest address of the stack that is in use, or about the current one if that is not known.
fn stack_end() -> usize {
    stack_pointer().saturating_sub(stacker::remaining_stack().unwrap_or(0))
}

#[derive(Clone, Copy, Default)]
struct Extent {
    end: usize,
    /// Where the account was opened.
    top: usize,
    /// All above this address is paid for.
    paid: usize,
}

#[derive(Default)]
pub(crate) struct StackAccount(Cell<Extent>);

impl StackAccount {
    /// Runs `action` with an account for the stack that is in use. If a run further out has opened
    /// one there, the frames since then are charged to it.
    pub(crate) fn open<R>(&self, ledger: &Ledger, action: impl FnOnce() -> R) -> R {
        let (outer, top) = (self.0.get(), stack_pointer());
        if (outer.end..outer.top).contains(&top) {
            self.pay(ledger, self.due());
            return action();
        }
        let free = top.saturating_sub(FREE_BYTES);
        self.0.set(Extent { end: stack_end(), top, paid: free });
        let _settle = Finally(|| ledger.refund(free - self.0.replace(outer).paid));
        action()
    }

    pub(crate) fn end(&self) -> usize {
        self.0.get().end
    }

    pub(crate) fn paid(&self) -> usize {
        self.0.get().paid
    }

    /// The bytes that are in use and not yet paid for.
    pub(crate) fn due(&self) -> usize {
        self.paid().saturating_sub(stack_pointer())
    }

    pub(crate) fn pay(&self, ledger: &Ledger, bytes: usize) {
        ledger.charge(bytes);
        self.0.update(|extent| Extent { paid: extent.paid - bytes, ..extent });
    }
}

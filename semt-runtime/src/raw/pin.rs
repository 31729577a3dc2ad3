//! Keeps syntax alive for a whole run, so that the run need not count references to it.
//!
//! A piece of syntax that comes out of a closure is only borrowed from that closure. The first
//! time, the run takes a reference and sets a flag in the header; afterwards the flag is enough.

use std::cell::RefCell;
use std::collections::HashMap;

use super::{Heap, Ref, Word};

pub(crate) struct Pins<'h> {
    heap: &'h Heap,
    /// Everyone trusts the flag, so only the scope that outlives all others may set it.
    outermost: bool,
    held: RefCell<HashMap<u64, Word>>,
}

impl Pins<'_> {
    /// Lending the pins to a closure makes the scopes of one thread nest.
    pub(crate) fn scope<R>(heap: &Heap, action: impl FnOnce(&Pins<'_>) -> R) -> R {
        action(&Pins { heap, outermost: !heap.pinning.replace(true), held: RefCell::default() })
    }

    pub(crate) fn is_outermost(&self) -> bool {
        self.outermost
    }

    #[inline(always)]
    pub(crate) fn keep(&self, value: Ref<'_>) -> Ref<'_> {
        if matches!(value.block(), Some(block) if !block.is_pinned()) {
            self.pin(value);
        }
        // SAFETY: if it is a block, this scope or the outermost one holds a reference to it.
        unsafe { Ref::from_bits(value.bits()) }
    }

    #[cold]
    #[inline(never)]
    extern "C" fn pin(&self, value: Ref<'_>) {
        self.held.borrow_mut().entry(value.bits()).or_insert_with(|| value.own());
        if let Some(block) = value.block().filter(|_| self.outermost) {
            // SAFETY: the reference taken above is held until `drop` has cleared the flag.
            unsafe { block.set_pinned(true) };
        }
    }
}

impl Drop for Pins<'_> {
    fn drop(&mut self) {
        if self.outermost {
            for block in self.held.get_mut().values().filter_map(|word| word.view().block()) {
                // SAFETY: no other scope is left to rely on the flag.
                unsafe { block.set_pinned(false) };
            }
            self.heap.pinning.set(false);
        }
    }
}

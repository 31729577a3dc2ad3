//! The memory of one thread: where blocks come from, and where they go.

use std::alloc;
use std::cell::{Cell, RefCell};
use std::ptr;

use super::Stop;
use super::block::Block;
use super::cycles::Cycles;
use super::opaque::Departed;
use super::payload::Strings;
use super::pool::{FreeList, Pool};
use super::release::Dying;
use crate::budget::{Ledger, Meter, StackAccount};
use crate::run::relay::Relay;

/// Records with fewer fields than this are pooled.
pub(super) const CLASSES: usize = 16;
/// A heap smaller than this is not worth sweeping between runs.
const SWEEP_FLOOR_BYTES: usize = 32 << 20;

#[derive(Default)]
pub(crate) struct Heap {
    pub(super) free: [FreeList; CLASSES],
    pools: RefCell<[Pool; CLASSES]>,
    pub(super) strings: RefCell<Strings>,
    pub(super) cycles: Cycles,
    pub(super) departed: Departed,
    /// Live blocks that came straight from the system allocator.
    pub(super) unpooled_blocks: Cell<usize>,
    /// Whether some `Pins` is using the flag in block headers, as one does during any run.
    pub(super) pinning: Cell<bool>,
    /// Bytes taken from the system, for pages, payloads and stacks.
    pub(crate) ledger: Ledger,
    pub(crate) meter: Meter,
    pub(crate) stack: StackAccount,
    pub(crate) relay: Relay,
    /// The size of the segment of native stack that is in use, or 0 on the thread's own stack.
    pub(crate) segment_bytes: Cell<usize>,
    used_after_sweep: Cell<usize>,
    pub(super) dying: Dying,
}

/// How many blocks this thread holds. Tests use it to show that nothing leaks.
pub fn live_blocks() -> usize {
    Heap::with(|heap| {
        let pools = heap.pools.borrow();
        let pooled = pools.iter().zip(&heap.free).map(|(pool, free)| pool.live_blocks(free));
        pooled.sum::<usize>() + heap.unpooled_blocks.get()
    })
}

/// How many bytes this thread has taken from the system and not yet returned.
pub fn held_bytes() -> usize {
    Heap::with(|heap| heap.ledger.used())
}

#[inline(always)]
pub(super) const fn is_pooled(arity: usize) -> bool {
    arity < CLASSES && !cfg!(feature = "unpooled")
}

impl Heap {
    /// Fails unless both the budget and the system have `bytes` more.
    #[inline]
    pub(crate) fn afford(&self, bytes: usize) -> Result<(), Stop> {
        self.make_room(bytes, false);
        if self.ledger.affords(bytes) { Ok(()) } else { Err(Stop) }
    }

    /// Charges the bytes that `take` gets from the system, if the budget has room for them.
    pub(super) fn acquire(&self, bytes: usize, take: impl FnOnce() -> *mut u8) -> *mut u8 {
        if !self.ledger.affords(bytes) {
            return ptr::null_mut();
        }
        let memory = take();
        if memory.is_null() {
            self.ledger.note_refusal()
        } else {
            self.ledger.charge(bytes)
        }
        memory
    }

    /// Memory for a record, or null if the budget or the system has no more.
    #[inline(always)]
    pub(super) fn allocate(&self, arity: usize) -> *mut u8 {
        let memory = if is_pooled(arity) { self.free[arity].pop() } else { ptr::null_mut() };
        if memory as usize == 0 { self.allocate_slowly(arity) } else { memory }
    }

    /// Memory for a record that the host builds, which no run's budget may refuse.
    pub(super) fn allocate_for_host(&self, arity: usize) -> *mut u8 {
        let memory = self.ledger.unbounded(|| self.allocate(arity));
        if memory.is_null() { alloc::handle_alloc_error(Block::layout(arity)) } else { memory }
    }

    #[cold]
    #[inline(never)]
    extern "C" fn allocate_slowly(&self, arity: usize) -> *mut u8 {
        let block_bytes = Block::layout(arity).size();
        if !is_pooled(arity) {
            return self.allocate_unpooled(arity);
        }
        let wanted = self.pools.borrow()[arity].wanted_bytes(block_bytes);
        if let Some(bytes) = wanted {
            self.make_room(bytes, true);
            let memory = self.free[arity].pop();
            if !memory.is_null() {
                return memory;
            }
        }
        let pool = &mut self.pools.borrow_mut()[arity];
        if let Some(memory) = pool.take_counted() {
            return memory;
        }
        if let Some(bytes) = pool.wanted_bytes(block_bytes)
            && self.acquire(bytes, || pool.add_page(bytes)).is_null()
        {
            return ptr::null_mut();
        }
        // SAFETY: the list and the size are those of the pool's class.
        unsafe { pool.carve(&self.free[arity], block_bytes) };
        self.free[arity].pop()
    }

    fn allocate_unpooled(&self, arity: usize) -> *mut u8 {
        let layout = Block::layout(arity);
        self.make_room(layout.size(), false);
        // SAFETY: the size is not zero.
        let memory = self.acquire(layout.size(), || unsafe { alloc::alloc(layout) });
        self.unpooled_blocks.update(|blocks| blocks + usize::from(!memory.is_null()));
        memory
    }

    /// # Safety
    /// `memory` was allocated for this arity and is no longer used.
    #[inline(always)]
    pub(super) unsafe fn deallocate(&self, memory: *mut u8, arity: usize) {
        if is_pooled(arity) {
            // SAFETY: by the contract.
            unsafe { self.free[arity].push(memory) }
        } else {
            // SAFETY: by the contract.
            unsafe { self.deallocate_unpooled(memory, arity) }
        }
    }

    #[cold]
    unsafe extern "C" fn deallocate_unpooled(&self, memory: *mut u8, arity: usize) {
        self.ledger.refund(Block::layout(arity).size());
        self.unpooled_blocks.update(|blocks| blocks - 1);
        // SAFETY: as in `deallocate`.
        unsafe { alloc::dealloc(memory, Block::layout(arity)) };
    }

    /// Sweeps if the heap has doubled since the last time, which keeps the cost proportional.
    pub(crate) fn sweep_if_grown(&self) {
        if self.ledger.used() > SWEEP_FLOOR_BYTES.max(2 * self.used_after_sweep.get()) {
            self.sweep();
        }
    }

    /// Frees the pools that have no live block, at little cost, and says whether nothing is left.
    pub(super) fn sweep_empty_pools(&self) -> bool {
        for (pool, free) in self.pools.borrow_mut().iter_mut().zip(&self.free) {
            // SAFETY: pools and lists correspond by position.
            self.ledger.refund(unsafe { pool.sweep_if_empty(free) });
        }
        self.ledger.used() == 0
    }

    pub(super) fn sweep(&self) {
        for (pool, free) in self.pools.borrow_mut().iter_mut().zip(&self.free) {
            // SAFETY: pools and lists correspond by position.
            self.ledger.refund(unsafe { pool.sweep(free) });
        }
        self.strings.borrow_mut().shrink();
        self.cycles.shrink();
        self.used_after_sweep.set(self.ledger.used());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::raw::{Ref, Word};

    fn list(length: usize) -> Word {
        (0..length).fold(Ref::unit(21).own(), |rest, _| {
            Word::record(20, vec![Ref::integer(1).own(), rest])
        })
    }

    #[test]
    fn a_sweep_returns_empty_pages_and_keeps_live_blocks() {
        let kept = list(10);
        drop(list(100_000));
        Heap::with(Heap::sweep);
        assert!(held_bytes() <= 4096);
        assert_eq!(live_blocks(), 10);
        let more = list(1000);
        assert_eq!(kept.view().fields::<2>()[0].small(), Some(1));
        drop((kept, more));
        Heap::with(Heap::sweep);
        assert_eq!(held_bytes(), 0);
    }
}

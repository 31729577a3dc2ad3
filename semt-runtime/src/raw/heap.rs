//! The memory of one thread: where blocks come from, where they go, and how much there may be.

use std::alloc;
use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::ptr;

use super::block::Block;
use super::payload::{self, Strings};
use super::pool::{FreeList, Pool};
use super::{Ref, Stop, Word};

/// Records with fewer fields than this are pooled.
const CLASSES: usize = 16;
/// A heap smaller than this is not worth sweeping between runs.
const SWEEP_FLOOR_BYTES: usize = 32 << 20;

thread_local! {
    /// It has no destructor, so a value in another thread-local can be dropped at any time.
    static HEAP: ManuallyDrop<Heap> = const { ManuallyDrop::new(Heap::new()) };
    static EXIT: SweepAtExit = const { SweepAtExit };
}

struct SweepAtExit;

impl Drop for SweepAtExit {
    fn drop(&mut self) {
        Heap::with(|heap| {
            heap.exiting.set(true);
            heap.sweep();
        });
    }
}

pub(crate) struct Heap {
    free: [FreeList; CLASSES],
    pools: RefCell<[Pool; CLASSES]>,
    pub(super) strings: RefCell<Strings>,
    /// Live blocks that came straight from the system allocator.
    pub(super) unpooled_blocks: Cell<usize>,
    /// Whether some `Pins` is using the flag in block headers.
    pub(super) pinning: Cell<bool>,
    /// Bytes taken from the system, for pages, payloads and stacks.
    used: Cell<usize>,
    ceiling: Cell<usize>,
    used_after_sweep: Cell<usize>,
    has_memory: Cell<bool>,
    exiting: Cell<bool>,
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
    Heap::with(|heap| heap.used.get())
}

#[inline(always)]
const fn is_pooled(arity: usize) -> bool {
    arity < CLASSES && !cfg!(feature = "unpooled")
}

impl Heap {
    const fn new() -> Self {
        Self {
            free: [const { FreeList::new() }; CLASSES],
            pools: RefCell::new([const { Pool::new() }; CLASSES]),
            strings: RefCell::new(Strings::new()),
            unpooled_blocks: Cell::new(0),
            pinning: Cell::new(false),
            used: Cell::new(0),
            ceiling: Cell::new(usize::MAX),
            used_after_sweep: Cell::new(0),
            has_memory: Cell::new(false),
            exiting: Cell::new(false),
        }
    }

    pub(crate) fn with<R>(action: impl FnOnce(&Self) -> R) -> R {
        HEAP.with(|heap| action(heap))
    }

    /// Runs `action` with at most `budget` more bytes, and within any budget already in force.
    pub(crate) fn with_budget<R>(&self, budget: usize, action: impl FnOnce() -> R) -> R {
        struct Restore<'a>(&'a Cell<usize>, usize);
        impl Drop for Restore<'_> {
            fn drop(&mut self) {
                self.0.set(self.1);
            }
        }
        let outer = Restore(&self.ceiling, self.ceiling.get());
        self.ceiling.set(outer.1.min(self.used.get().saturating_add(budget)));
        action()
    }

    /// Fails if `bytes` more would exceed the budget.
    pub(crate) fn afford(&self, bytes: usize) -> Result<(), Stop> {
        let fits = self.used.get().saturating_add(bytes) <= self.ceiling.get();
        if fits { Ok(()) } else { Err(Stop) }
    }

    pub(crate) fn charge(&self, bytes: usize) {
        // The main thread's exit is that of the process, which frees everything much faster.
        if !self.has_memory.replace(true) && std::thread::current().name() != Some("main") {
            let _ = EXIT.try_with(|_| ());
        }
        self.used.set(self.used.get() + bytes);
    }

    pub(crate) fn refund(&self, bytes: usize) {
        self.used.set(self.used.get() - bytes);
    }

    /// Memory for a record, or null if the budget or the system has no more.
    #[inline(always)]
    pub(super) fn allocate(&self, arity: usize) -> *mut u8 {
        let memory = if is_pooled(arity) { self.free[arity].pop() } else { ptr::null_mut() };
        if memory as usize == 0 { self.allocate_slowly(arity) } else { memory }
    }

    /// Memory for a record that the host builds, which no run's budget may refuse.
    pub(super) fn allocate_for_host(&self, arity: usize) -> *mut u8 {
        let ceiling = self.ceiling.replace(usize::MAX);
        let memory = self.allocate(arity);
        self.ceiling.set(ceiling);
        if memory.is_null() { alloc::handle_alloc_error(Block::layout(arity)) } else { memory }
    }

    #[cold]
    #[inline(never)]
    extern "C" fn allocate_slowly(&self, arity: usize) -> *mut u8 {
        let block_bytes = Block::layout(arity).size();
        if !is_pooled(arity) {
            return self.allocate_unpooled(arity);
        }
        let pool = &mut self.pools.borrow_mut()[arity];
        if let Some(memory) = pool.take_counted() {
            return memory;
        }
        if let Some(bytes) = pool.wanted_bytes(block_bytes) {
            if self.afford(bytes).is_err() || !pool.add_page(bytes) {
                return ptr::null_mut();
            }
            self.charge(bytes);
        }
        // SAFETY: the list and the size are those of the pool's class.
        unsafe { pool.carve(&self.free[arity], block_bytes) };
        self.free[arity].pop()
    }

    fn allocate_unpooled(&self, arity: usize) -> *mut u8 {
        let layout = Block::layout(arity);
        if self.afford(layout.size()).is_err() {
            return ptr::null_mut();
        }
        // SAFETY: the size is not zero.
        let memory = unsafe { alloc::alloc(layout) };
        if !memory.is_null() {
            self.charge(layout.size());
            self.unpooled_blocks.update(|blocks| blocks + 1);
        }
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
        self.refund(Block::layout(arity).size());
        self.unpooled_blocks.update(|blocks| blocks - 1);
        // SAFETY: as in `deallocate`.
        unsafe { alloc::dealloc(memory, Block::layout(arity)) };
    }

    #[inline(always)]
    pub(crate) fn release(&self, word: Word) {
        if let Some(block) = word.leak().block() {
            // SAFETY: the word owned a reference, and only the last one destroys.
            unsafe {
                if block.release() {
                    self.destroy(block);
                }
            }
        }
    }

    pub(super) fn release_for_host(&self, word: Word) {
        self.release(word);
        self.sweep_if_exiting();
    }

    /// Frees a block and whatever only it holds. The usual case is a chain of small records, and
    /// handling only that keeps this a leaf function. It is marked cold, though it is not, so
    /// that its callers keep their variables in registers.
    ///
    /// # Safety
    /// The block's last reference has been released.
    #[cold]
    #[inline(never)]
    unsafe extern "C" fn destroy(&self, mut dead: Block) {
        // SAFETY: each reference is given up once, and each dead block is freed once, after its
        // fields were read.
        unsafe {
            while dead.arity() > 0 && is_pooled(dead.arity()) {
                let (fields, arity) = (dead.fields(), dead.arity());
                let mut next = None;
                let mut index = 0;
                while index < arity {
                    if let Some(field) = (*fields.wrapping_add(index)).block()
                        && field.release()
                    {
                        if let Some(other) = next {
                            return self.destroy_tree(dead, index + 1, [other, field]);
                        }
                        next = Some(field);
                    }
                    index += 1;
                }
                self.deallocate(dead.memory(), arity);
                let Some(next) = next else { return };
                dead = next;
            }
            self.destroy_tree(dead, 0, [dead; 2]);
        }
    }

    /// Frees any block in constant space: dead records wait in a list that is linked through
    /// their first fields.
    ///
    /// # Safety
    /// As for `destroy`. Any fields before `index` are released, which `killed` exactly two.
    #[inline(never)]
    unsafe extern "C" fn destroy_tree(
        &self,
        mut dead: Block,
        mut index: usize,
        killed: [Block; 2],
    ) {
        let mut waiting = Ref::integer(0);
        // SAFETY: as in `destroy`.
        unsafe {
            if dead.arity() == 0 {
                return payload::destroy(self, dead);
            }
            if index > 0 {
                self.postpone(killed[0], &mut waiting);
                self.postpone(killed[1], &mut waiting);
            }
            loop {
                while index < dead.arity() {
                    if let Some(field) = (*dead.fields().wrapping_add(index)).block()
                        && field.release()
                    {
                        self.postpone(field, &mut waiting);
                    }
                    index += 1;
                }
                self.deallocate(dead.memory(), dead.arity());
                let Some(postponed) = waiting.block() else { return };
                (dead, waiting, index) = (postponed, *postponed.fields(), 1);
            }
        }
    }

    /// Puts a dead block on the list. Its first field makes room for the link, and so goes first.
    ///
    /// # Safety
    /// As for `destroy`, which goes on to free what is `waiting`.
    #[inline(always)]
    unsafe fn postpone(&self, mut dead: Block, waiting: &mut Ref<'static>) {
        // SAFETY: a dead block is ours to change and to free.
        unsafe {
            while dead.arity() > 0 {
                let first = ptr::replace(dead.fields(), *waiting);
                *waiting = dead.into_word().leak();
                match first.block() {
                    Some(field) if field.release() => dead = field,
                    _ => return,
                }
            }
            payload::destroy(self, dead);
        }
    }

    /// Sweeps if the heap has doubled since the last time, which keeps the cost proportional.
    pub(crate) fn sweep_if_grown(&self) {
        if self.used.get() > SWEEP_FLOOR_BYTES.max(2 * self.used_after_sweep.get()) {
            self.sweep();
        }
    }

    /// No sweep follows the one at exit, so from then on a pool must go with its last block.
    pub(crate) fn sweep_if_exiting(&self) {
        if self.exiting.get() {
            for (pool, free) in self.pools.borrow_mut().iter_mut().zip(&self.free) {
                // SAFETY: pools and lists correspond by position.
                self.refund(unsafe { pool.sweep_if_empty(free) });
            }
            self.strings.borrow_mut().shrink();
        }
    }

    fn sweep(&self) {
        for (pool, free) in self.pools.borrow_mut().iter_mut().zip(&self.free) {
            // SAFETY: pools and lists correspond by position.
            self.refund(unsafe { pool.sweep(free) });
        }
        self.strings.borrow_mut().shrink();
        self.used_after_sweep.set(self.used.get());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn list(length: usize) -> Word {
        (0..length)
            .fold(Ref::unit(8).own(), |rest, _| Word::record(9, vec![Ref::integer(1).own(), rest]))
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

    /// A sweep for each of these values would take hours.
    #[test]
    fn many_values_can_die_after_the_sweep_at_exit() {
        let values: Vec<Word> = (0..300_000).map(|_| list(1)).collect();
        drop(SweepAtExit);
        for value in values {
            drop((value, list(2)));
        }
        assert_eq!(held_bytes(), 0);
    }
}

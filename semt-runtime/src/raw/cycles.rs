//! Frees the cycles that counting cannot.
//!
//! A value can only be built from older ones, so every cycle goes through a mutable value that
//! has been written to. Those are tracked. A collection takes away the references inside all that
//! they reach: what is then neither referenced nor reachable from something that is, is garbage.

use std::cell::{Cell, RefCell};

use super::block::Block;
use super::mutable::UNTRACKED;
use super::{Heap, Ref, tag};

/// The heap grows by this much between collections, or by what the last one left, if that is more.
const LEAST_GROWTH_BYTES: usize = 1 << 20;
/// A run's end, or the drop of a value by the host, pays for looking through this much.
const BYTES_PER_OCCASION: usize = 16 << 10;

#[derive(Default)]
pub(super) struct Cycles {
    /// It holds no references: a block leaves it when it dies.
    tracked: RefCell<Vec<Block>>,
    is_collecting: Cell<bool>,
    last: Cell<Collection>,
    /// What the occasions since then have paid for.
    credit: Cell<usize>,
    /// The host's values that may hold cycles. Without any, all cycles are likely to be garbage.
    handles: Cell<usize>,
    has_occasion: Cell<bool>,
}

#[derive(Clone, Copy, Default)]
struct Collection {
    live_bytes: usize,
    freed_bytes: usize,
    /// What the thread held afterwards.
    used: usize,
    /// Whether something was alive although the host had no handle on it.
    was_misled: bool,
}

impl Cycles {
    #[inline]
    pub(super) fn is_tracking(&self) -> bool {
        !self.tracked.borrow().is_empty()
    }

    /// Notes that the host gets a value, and says whether that counts as a handle.
    pub(super) fn add_handle(&self) -> bool {
        self.handles.update(|handles| handles + usize::from(self.is_tracking()));
        self.is_tracking()
    }

    pub(super) fn drop_handle(&self, is_handle: bool) {
        self.handles.update(|handles| handles - usize::from(is_handle));
        self.has_occasion.set(self.is_tracking());
    }
}

/// A block that can lead to a mutable value. One that has been checked holds none.
#[inline(always)]
fn traced(word: Ref<'_>) -> Option<Block> {
    word.block().filter(|block| block.tag() >= tag::CONS && !block.is_checked())
}

impl Heap {
    /// # Safety
    /// `block` is alive and mutable.
    #[inline(always)]
    pub(super) unsafe fn before_store(&self, block: Block, value: Ref<'_>) {
        // SAFETY: by the contract.
        unsafe {
            if value.is_block() && block.word(0).is(UNTRACKED) && traced(value).is_some() {
                self.track(block);
            }
        }
    }

    #[inline(never)]
    unsafe extern "C" fn track(&self, block: Block) {
        let tracked = &mut *self.cycles.tracked.borrow_mut();
        // Without the memory to track it, a cycle is better leaked.
        if tracked.try_reserve(1).is_ok() {
            // SAFETY: a mutable block has a slot.
            unsafe { *block.fields() = Ref::integer(tracked.len() as i64) };
            tracked.push(block);
        }
    }

    /// # Safety
    /// `block` is mutable, has died, and still has its slot.
    #[inline(always)]
    pub(super) unsafe fn untrack(&self, block: Block) {
        // SAFETY: by the contract; a tracked block is allocated and has a slot.
        unsafe {
            let slot = block.word(0);
            if !slot.is(UNTRACKED) {
                let (tracked, position) =
                    (&mut *self.cycles.tracked.borrow_mut(), (slot.bits() >> 1) as usize);
                tracked.swap_remove(position);
                tracked.get(position).inspect(|moved| *moved.fields() = slot);
            }
        }
    }

    /// Collects if a run is about to take `bytes` more, and it is time or they are not to be had.
    #[inline]
    pub(super) fn make_room(&self, bytes: usize, is_for_pool: bool) {
        if self.cycles.is_tracking() && self.pinning.get() {
            self.make_room_slowly(bytes, is_for_pool);
        }
    }

    #[inline(never)]
    fn make_room_slowly(&self, bytes: usize, is_for_pool: bool) {
        let last = self.cycles.last.get();
        let allowance = LEAST_GROWTH_BYTES.max(last.live_bytes);
        // What was freed into the pools has been used up again, without any growth to show for it.
        let is_refilled = is_for_pool && last.freed_bytes >= allowance;
        if !self.ledger.is_within_budget(bytes) {
            self.collect();
            self.sweep();
        } else if is_refilled || self.ledger.used() > last.used + allowance {
            self.collect();
        }
    }

    /// Gives the collector an occasion, as the end of a run does.
    pub(crate) fn after_run(&self) {
        self.cycles.has_occasion.set(self.cycles.is_tracking());
        self.settle();
    }

    /// Does what had to wait until the heap was whole again.
    #[inline]
    pub(super) fn settle(&self) {
        self.departed.drop_all();
        if self.cycles.has_occasion.get() {
            self.take_occasion();
        }
    }

    /// A collection each time would make many small calls on a large heap quadratic.
    #[cold]
    fn take_occasion(&self) {
        let Cycles { credit, handles, has_occasion, last, .. } = &self.cycles;
        has_occasion.set(false);
        if !self.pinning.get() {
            credit.update(|credit| credit + BYTES_PER_OCCASION);
            let is_all_garbage = handles.get() == 0 && !last.get().was_misled;
            if is_all_garbage || credit.get() >= last.get().live_bytes {
                self.collect();
            }
        }
    }

    pub(super) fn collect(&self) {
        let cycles = &self.cycles;
        // The lists of blocks can take as much as the blocks themselves.
        if !cycles.is_tracking() || !self.ledger.can_double() || cycles.is_collecting.replace(true)
        {
            return;
        }
        // SAFETY: tracked blocks are alive and mutable.
        let (garbage, live_bytes, freed_bytes) = unsafe { find_garbage(&cycles.tracked.borrow()) };
        // SAFETY: each block is kept alive while the cycles through it are cut, and then let go.
        unsafe {
            garbage.iter().for_each(|block| block.retain());
            garbage.iter().for_each(|&block| self.empty(block));
            garbage.into_iter().for_each(|block| self.release(block.into_word()));
        }
        let was_misled = live_bytes > 0
            && (cycles.last.get().was_misled || cycles.handles.get() == 0 && !self.pinning.get());
        cycles.last.set(Collection {
            live_bytes,
            freed_bytes,
            used: self.ledger.used(),
            was_misled,
        });
        cycles.credit.set(0);
        cycles.is_collecting.set(false);
    }
}

/// The tracked blocks that are garbage, and the bytes of all that is alive and of all that is not.
///
/// # Safety
/// The roots are alive and distinct.
unsafe fn find_garbage(roots: &[Block]) -> (Vec<Block>, usize, usize) {
    let bytes = |block: Block| {
        // SAFETY: nothing changes a table here.
        8 * (1 + block.span()) + unsafe { block.large_table() }.map_or(0, |it| it.allocation_size())
    };
    // SAFETY: no other code runs until every mark is off and every reference has been put back.
    unsafe {
        let mut reached = roots.to_vec();
        reached.iter().for_each(|root| root.flip_mark());
        let mut next = 0;
        while let Some(&block) = reached.get(next) {
            next += 1;
            for_each_traced(block, |child| {
                child.adjust(-1);
                if !child.is_marked() {
                    child.flip_mark();
                    reached.push(child);
                }
            });
        }

        let (mut alive, mut live_bytes) = (Vec::new(), 0);
        for &block in reached.iter().filter(|block| block.is_marked() && !block.is_unreferenced()) {
            block.flip_mark();
            alive.push(block);
            while let Some(block) = alive.pop() {
                live_bytes += bytes(block);
                for_each_traced(block, |child| {
                    child.adjust(1);
                    if child.is_marked() {
                        child.flip_mark();
                        alive.push(child);
                    }
                });
            }
        }

        let garbage = roots.iter().copied().filter(|root| root.is_marked()).collect();
        let mut freed_bytes = 0;
        for block in reached.into_iter().filter(|block| block.is_marked()) {
            block.flip_mark();
            freed_bytes += bytes(block);
            for_each_traced(block, |child| child.adjust(1));
        }
        (garbage, live_bytes, freed_bytes)
    }
}

/// # Safety
/// As for [`Block::for_each_word`].
#[inline(always)]
unsafe fn for_each_traced(block: Block, mut visit: impl FnMut(Block)) {
    // SAFETY: by the contract.
    unsafe { block.for_each_word(|word| traced(word).into_iter().for_each(&mut visit)) }
}

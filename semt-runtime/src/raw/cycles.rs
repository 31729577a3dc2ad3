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
/// The end of a run pays for looking through this much. No more than this is little.
const BYTES_PER_RUN: isize = 16 << 10;
/// The drop of a value by the host pays for this much, which takes about as long as the drop.
const BYTES_PER_DROP: isize = 128;
/// While little is alive, collections may run this far ahead of what has been paid. So a drop
/// frees its cycles at once, unless it is one of very many.
const OVERDRAFT_BYTES: isize = 1 << 20;

#[derive(Default)]
pub(super) struct Cycles {
    /// It holds no references: a block leaves it when it dies.
    tracked: RefCell<Vec<Block>>,
    is_collecting: Cell<bool>,
    last: Cell<Collection>,
    /// What the occasions since then have paid for, less any overdraft.
    credit: Cell<isize>,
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
        self.give_occasion(BYTES_PER_DROP);
    }

    fn give_occasion(&self, bytes: isize) {
        if self.is_tracking() {
            self.credit.update(|credit| credit.saturating_add(bytes));
            self.has_occasion.set(true);
        }
    }

    /// The credit that would be left after looking through `bytes`, and the least that it may be.
    fn balance(&self, bytes: usize) -> (isize, isize) {
        let least = if bytes as isize <= BYTES_PER_RUN { -OVERDRAFT_BYTES } else { 0 };
        (self.credit.get().saturating_sub_unsigned(bytes), least)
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
        self.cycles.give_occasion(BYTES_PER_RUN);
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
        let Cycles { handles, has_occasion, last, .. } = &self.cycles;
        has_occasion.set(false);
        if !self.pinning.get() {
            let (left, least) = self.cycles.balance(last.get().live_bytes);
            let is_all_garbage = handles.get() == 0 && !last.get().was_misled;
            if is_all_garbage || left >= least {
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
        let (left, least) = cycles.balance(live_bytes);
        cycles.credit.set(if live_bytes == 0 { 0 } else { left.clamp(least, 0) });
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
    #[cfg(test)]
    tests::TRACED_BLOCKS.set(tests::TRACED_BLOCKS.get() + 1);
    // SAFETY: by the contract.
    unsafe { block.for_each_word(|word| traced(word).into_iter().for_each(&mut visit)) }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::Value;
    use crate::raw::{Word, live_blocks};
    use crate::schema::Schema;
    use crate::value::equality::same_shape;

    thread_local!(pub(super) static TRACED_BLOCKS: Cell<usize> = const { Cell::new(0) });

    fn zero() -> Word {
        Ref::integer(0).own()
    }

    /// A box that is written to, with a value that may hold the box.
    fn written(value: impl FnOnce(Word) -> Word) -> Word {
        Heap::with(|heap| {
            let cell = heap.new_box(zero()).unwrap();
            cell.view().as_mutable::<{ tag::BOX }>().unwrap().set(heap, value(cell.own()));
            cell
        })
    }

    /// A list of boxes that hold themselves, as a run would return it.
    fn knots(count: usize) -> Value {
        let list = Word::list((0..count).map(|_| written(|cell| cell)).collect());
        let value = Value::new(list, &Arc::new(Schema::new(Vec::new(), Vec::new(), true)));
        Heap::with(Heap::after_run);
        value
    }

    fn traced_blocks(action: impl FnOnce()) -> usize {
        TRACED_BLOCKS.set(0);
        action();
        TRACED_BLOCKS.get()
    }

    #[test]
    fn the_host_pays_little_for_each_value_that_it_drops() {
        const COUNT: usize = 5000;
        let value = knots(COUNT);
        let copy = Value::from(value.snapshot().unwrap());
        let items: Vec<Value> = copy.as_list().unwrap().collect();
        let costs = [
            traced_blocks(|| drop(value.snapshot())),
            traced_blocks(|| assert!(same_shape(&value, &copy))),
            traced_blocks(|| value.as_list().unwrap().for_each(drop)),
            traced_blocks(|| drop((value, copy, items))),
        ];
        assert!(costs.iter().all(|&blocks| blocks < 50 * COUNT), "{costs:?}");
        assert_eq!(live_blocks(), 0);
    }

    #[test]
    fn many_drops_are_cheap_while_little_is_alive() {
        let value = knots(100);
        let walk = || (0..200).for_each(|_| value.as_list().unwrap().for_each(drop));
        assert!(traced_blocks(walk) < 50 * 200 * 100);
    }

    #[test]
    fn a_drop_frees_its_cycles_at_once_while_little_is_alive() {
        let kept = knots(100);
        // This uses up the overdraft, and the end of each run pays some of it back.
        (0..10).for_each(|_| kept.as_list().unwrap().for_each(drop));
        let before = live_blocks();
        for _ in 0..100 {
            drop(knots(10));
            assert_eq!(live_blocks(), before);
        }
    }

    #[test]
    fn drops_alone_free_cycles_in_the_end_while_much_is_alive() {
        let kept = knots(2000);
        let before = live_blocks();
        drop(knots(10));
        kept.as_list().unwrap().for_each(drop);
        assert_eq!(live_blocks(), before);
    }
}

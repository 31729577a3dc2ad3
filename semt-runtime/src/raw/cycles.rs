//! Frees the cycles that counting cannot.
//!
//! A value can only be built from older ones, so every cycle goes through a mutable value that
//! has been written to. Those are tracked, and this module decides when [`trial`] looks for the
//! garbage among them.
//!
//! Where much is alive, the tracked values that have survived are *old*, and most collections stop
//! at those. That frees young garbage while it is still in the cache. An old value has the flag of a
//! checked one, which no other mutable value has.

use std::cell::{Cell, RefCell};

use super::block::Block;
use super::mutable::UNTRACKED;
use super::trial::{self, traced};
use super::{Heap, Ref, Word};

/// The heap grows by this much between collections, or by what the last one left, if that is more.
const LEAST_GROWTH_BYTES: usize = 1 << 20;
/// A collection is in vain if it frees less than this share of what it leaves.
const VAIN_SHARE: usize = 16;
/// The heap then grows by this many times as much before the next.
const PATIENCE: usize = 3;
/// The end of a run pays for looking through this much. No more than this is little.
const BYTES_PER_RUN: isize = 16 << 10;
/// The drop of a value by the host pays for this much, which takes about as long as the drop.
const BYTES_PER_DROP: isize = 128;
/// While little is alive, collections may run this far ahead of what has been paid. So a drop
/// frees its cycles at once, unless it is one of very many.
const OVERDRAFT_BYTES: isize = 1 << 20;
/// The drop of each of the host's last few values from before any cycle is worth a collection.
const FEW_OLDER_VALUES: usize = 16;

#[derive(Default)]
pub(super) struct Cycles {
    /// It holds no references: a block leaves it when it dies. Each entry is charged to the ledger.
    tracked: RefCell<Vec<Block>>,
    is_collecting: Cell<bool>,
    /// The values from this position on are young. So are a few that have filled gaps before it.
    first_young: Cell<usize>,
    /// The last collection that looked at all of them.
    last: Cell<Collection>,
    /// The last one that looked at the young.
    last_of_young: Cell<Collection>,
    /// What the occasions since then have paid for, less any overdraft.
    credit: Cell<isize>,
    /// The host's values that may hold cycles. Without any, all cycles are likely to be garbage.
    handles: Cell<usize>,
    /// The host's other values, which it got while nothing was tracked. They may hold cycles by now.
    older_values: Cell<usize>,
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

impl Collection {
    /// Whether it is time for the next of its kind, when the thread holds `used` bytes.
    fn is_outgrown(self, used: usize, is_for_pool: bool) -> bool {
        let was_in_vain = self.freed_bytes < self.live_bytes / VAIN_SHARE;
        let allowance =
            LEAST_GROWTH_BYTES.max(self.live_bytes * if was_in_vain { PATIENCE } else { 1 });
        // What was freed into the pools has been used up again, without any growth to show for it.
        is_for_pool && self.freed_bytes >= allowance || used > self.used + allowance
    }
}

impl Cycles {
    /// Makes old all that are tracked.
    fn age(&self) {
        let tracked = self.tracked.borrow();
        let young = tracked.iter().skip(self.first_young.replace(tracked.len()));
        young.for_each(|block| block.set_checked(true));
    }

    /// Makes them all young again.
    fn rejuvenate(&self) {
        let tracked = self.tracked.borrow();
        tracked.iter().take(self.first_young.take()).for_each(|block| block.set_checked(false));
    }

    #[inline]
    pub(super) fn is_tracking(&self) -> bool {
        !self.tracked.borrow().is_empty()
    }

    /// Notes that the host gets a value, and says whether that counts as a handle.
    pub(super) fn add_handle(&self) -> bool {
        let count = if self.is_tracking() { &self.handles } else { &self.older_values };
        count.update(|count| count + 1);
        self.is_tracking()
    }

    pub(super) fn shrink(&self) {
        self.tracked.borrow_mut().shrink_to_fit();
    }

    pub(super) fn drop_handle(&self, is_handle: bool) {
        let count = if is_handle { &self.handles } else { &self.older_values };
        count.update(|count| count - 1);
        // This may be the one that kept cycles alive, as the host's very last value may.
        let is_last = self.handles.get() + self.older_values.get() == 0;
        if is_last || !is_handle && count.get() < FEW_OLDER_VALUES {
            self.last.update(|last| Collection { was_misled: false, ..last });
        }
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
            self.ledger.charge(size_of::<Block>());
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
                self.ledger.refund(size_of::<Block>());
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
        let (cycles, used) = (&self.cycles, self.ledger.used());
        if !self.ledger.is_within_budget(bytes) {
            self.collect();
            self.sweep();
        } else if cycles.last.get().is_outgrown(used, is_for_pool) {
            self.collect();
        } else if cycles.last_of_young.get().is_outgrown(used, is_for_pool) {
            self.collect_young();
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

    /// Says whether a collection can start, and if so notes that it has.
    fn start_collecting(&self) -> bool {
        // A trial cannot stop halfway, and at worst its lists grow with the heap.
        self.cycles.is_tracking()
            && self.ledger.can_double()
            && !self.cycles.is_collecting.replace(true)
    }

    fn collect_young(&self) {
        if self.start_collecting() {
            let (live_bytes, freed_bytes) = self.free_garbage();
            self.meter.check_soon();
            self.cycles.age();
            self.cycles.last_of_young.set(Collection {
                live_bytes,
                freed_bytes,
                used: self.ledger.used(),
                was_misled: false,
            });
            self.cycles.is_collecting.set(false);
        }
    }

    pub(super) fn collect(&self) {
        let cycles = &self.cycles;
        if !self.start_collecting() {
            return;
        }
        cycles.rejuvenate();
        let (live_bytes, freed_bytes) = self.free_garbage();
        if live_bytes > LEAST_GROWTH_BYTES {
            cycles.age();
        }
        cycles.last_of_young.set(Collection { used: self.ledger.used(), ..Collection::default() });
        self.meter.check_soon();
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

    /// Collects until that gains nothing: an opaque value in one cycle may have held another.
    pub(super) fn collect_all(&self) {
        let mut before = usize::MAX;
        while self.cycles.tracked.borrow().len() < before {
            before = self.cycles.tracked.borrow().len();
            self.collect();
        }
    }

    /// How many bytes would be garbage without these references. It frees nothing, but makes every
    /// value young again, so that the trial can reach it.
    pub(super) fn bytes_held_only_by(&self, holders: &[&Word]) -> usize {
        if self.cycles.is_collecting.get() || !self.ledger.can_double() {
            return 0;
        }
        self.cycles.rejuvenate();
        let roots = Vec::from_iter(holders.iter().filter_map(|word| traced(word.view())));
        // SAFETY: the roots are alive, and no other code runs until all have their counts back.
        unsafe {
            roots.iter().for_each(|root| root.adjust(-1));
            trial::condemn(&roots);
            let bytes = trial::restore(roots.iter().copied());
            roots.iter().for_each(|root| root.adjust(1));
            bytes
        }
    }

    /// Gives the bytes of all that the young values reach and that is alive, and of all that was not.
    fn free_garbage(&self) -> (usize, usize) {
        // SAFETY: tracked blocks are alive and mutable, and no other code runs until the garbage
        // has its counts back. Each block of it is then kept alive until it has been emptied.
        unsafe {
            self.cycles.first_young.update(|first| first.min(self.cycles.tracked.borrow().len()));
            let live_bytes =
                trial::condemn(&self.cycles.tracked.borrow()[self.cycles.first_young.get()..]);
            let garbage = self.untrack_condemned();
            let freed_bytes = trial::restore(garbage.clone());
            garbage.clone().for_each(Block::retain);
            for block in garbage {
                *block.fields() = UNTRACKED;
                self.empty(block);
                self.release(block.into_word());
            }
            (live_bytes, freed_bytes)
        }
    }

    /// Links the blocks through their slots, which takes no memory. The result reads a block's slot
    /// before it yields the block.
    ///
    /// # Safety
    /// Each block stays allocated, and its slot unchanged, until it is yielded for the last time.
    unsafe fn untrack_condemned(&self) -> impl Iterator<Item = Block> + Clone + use<> {
        let (mut link, first) = (UNTRACKED, self.cycles.first_young.get());
        let mut position = first as i64;
        // SAFETY: tracked blocks have a slot. A link is odd, so it passes for a small integer.
        let is_garbage = |&mut block: &mut Block| unsafe {
            let is_kept = !trial::is_condemned(block);
            if is_kept {
                *block.fields() = Ref::integer(position);
                position += 1;
            } else {
                *block.fields() = link;
                link = Ref::from_odd(block.memory() as usize as i64);
                self.ledger.refund(size_of::<Block>());
            }
            !is_kept
        };
        self.cycles.tracked.borrow_mut().extract_if(first.., is_garbage).for_each(drop);
        // SAFETY: by the contract.
        std::iter::from_fn(move || unsafe {
            let block = (!link.is(UNTRACKED)).then(|| Block::at(link.bits() - 1))?;
            link = block.word(0);
            Some(block)
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;
    use std::sync::Arc;

    use super::*;
    use crate::Value;
    use crate::raw::trial::{LONGEST_LISTS, TRACED_BLOCKS};
    use crate::raw::{Word, held_bytes, live_blocks, tag};
    use crate::schema::Schema;
    use crate::value::equality::same_shape;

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

    fn record<const N: usize>(fields: [Word; N]) -> Word {
        Word::record(20, Vec::from(fields))
    }

    fn chain(length: usize, link: impl Fn(Word) -> Word) -> Word {
        (0..length).fold(zero(), |rest, _| link(rest))
    }

    fn tree(depth: u32) -> Word {
        if depth == 0 { zero() } else { record([tree(depth - 1), tree(depth - 1)]) }
    }

    fn vector(length: usize, item: impl Fn() -> Word) -> Word {
        Heap::with(|heap| {
            let word = heap.new_vector(length, Ref::integer(0)).unwrap().unwrap();
            let vector = word.view().as_mutable::<{ tag::VECTOR }>().unwrap();
            (0..length).for_each(|index| assert!(vector.set(heap, index, item())));
            word
        })
    }

    fn table(length: usize, item: impl Fn() -> Word) -> Word {
        Heap::with(|heap| {
            let word = heap.new_table().unwrap();
            let table = word.view().as_mutable::<{ tag::HASH }>().unwrap();
            (0..length as i64).for_each(|key| table.set(heap, Ref::integer(key), item()).unwrap());
            word
        })
    }

    #[test]
    fn a_collection_is_linear_and_keeps_short_lists_whatever_the_shape() {
        const LENGTH: usize = 10_000;
        let leaf = || record([zero()]);
        let shapes: [(&str, &dyn Fn() -> Word); 10] = [
            ("boxes", &|| chain(LENGTH, |rest| written(|_| record([rest])))),
            ("rest first", &|| chain(LENGTH, |rest| record([rest, leaf()]))),
            ("rest last", &|| chain(LENGTH, |rest| record([leaf(), rest]))),
            ("rest between", &|| chain(LENGTH, |rest| record([leaf(), rest, leaf()]))),
            ("tree", &|| tree(14)),
            ("vector", &|| vector(LENGTH, leaf)),
            ("table", &|| table(LENGTH, leaf)),
            ("vectors", &|| vector(100, || vector(100, leaf))),
            ("two chains", &|| vector(2, || chain(LENGTH, |rest| record([rest, leaf()])))),
            ("lists", &|| vector(20, || chain(500, |rest| record([leaf(), rest])))),
        ];
        let collect = || traced_blocks(|| Heap::with(Heap::collect));
        for (name, shape) in shapes {
            let knot = written(|cell| record([cell, shape()]));
            let blocks = live_blocks();
            assert!(collect() <= 3 * blocks, "{name}");
            assert_eq!(live_blocks(), blocks, "{name}");
            drop(knot);
            assert!(collect() <= 3 * blocks, "{name}");
            assert_eq!(live_blocks(), 0, "{name}");
            assert!(LONGEST_LISTS.get() < 1000, "{name}: {}", LONGEST_LISTS.get());
        }
    }

    /// The counts that a random graph is left with must free exactly what nothing reaches.
    #[test]
    fn a_collection_frees_all_that_is_unreachable_and_nothing_else() {
        const NODES: usize = 60;
        let mut seed = 1_u64;
        let mut random = |below: usize| {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (seed >> 33) as usize % below
        };
        for _ in 0..100 {
            let cells: Vec<Word> = (0..NODES).map(|_| written(|_| zero())).collect();
            let edges: Vec<Vec<usize>> = (0..NODES)
                .map(|_| (0..1 + random(3) / 2).map(|_| random(NODES)).collect())
                .collect();
            let mut held = Vec::new();
            for (node, targets) in edges.iter().enumerate() {
                let fields =
                    Word::record(20, Vec::from_iter(targets.iter().map(|&n| cells[n].own())));
                held.extend((random(10) == 0).then(|| (fields.own(), node)));
                Heap::with(|heap| {
                    cells[node].view().as_mutable::<{ tag::BOX }>().unwrap().set(heap, fields);
                });
            }
            drop(cells);
            loop {
                let (mut boxes, mut records) = (HashSet::<usize>::new(), HashSet::new());
                let mut pending: Vec<usize> = held.iter().map(|held| held.1).collect();
                while let Some(node) = pending.pop() {
                    if records.insert(node) {
                        boxes.extend(&edges[node]);
                        pending.extend(&edges[node]);
                    }
                }
                Heap::with(Heap::collect_young);
                assert!(live_blocks() >= boxes.len() + records.len());
                Heap::with(Heap::collect);
                assert_eq!(live_blocks(), boxes.len() + records.len());
                if held.pop().is_none() {
                    break;
                }
            }
        }
    }

    #[test]
    fn young_garbage_is_freed_without_a_look_at_what_is_old() {
        let old = written(|cell| record([cell, tree(16)]));
        Heap::with(Heap::collect);
        let (blocks, kept) = (live_blocks(), written(|cell| record([cell, old.own()])));
        (0..10).for_each(|_| drop(written(|cell| record([cell, old.own()]))));
        assert!(traced_blocks(|| Heap::with(Heap::collect_young)) < 100);
        assert_eq!(live_blocks(), blocks + 2);
        drop((old, kept));
        Heap::with(Heap::collect);
        assert_eq!(live_blocks(), 0);
    }

    #[test]
    fn tracking_is_charged_until_the_block_dies() {
        let cells: Vec<Word> = (0..100).map(|_| written(|_| zero())).collect();
        let before = held_bytes();
        for (index, cell) in cells.iter().enumerate() {
            let this = cell.view().as_mutable::<{ tag::BOX }>().unwrap();
            Heap::with(|heap| this.set(heap, cells[index / 2].own()));
        }
        assert_eq!(held_bytes(), before + 100 * size_of::<Block>());
        drop(cells);
        Heap::with(Heap::collect);
        Heap::with(Heap::sweep);
        assert_eq!(held_bytes(), 0);
    }
}

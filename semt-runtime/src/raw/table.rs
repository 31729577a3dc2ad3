//! Tables. Most are an object's few fields, so the first keys live in the block itself.
//!
//! After the slot come the address of the large table if there is one, the keys, and their values.
//! A table that has outgrown the block keeps every entry in the large one. Both keep the order of insertion.

use super::block::Block;
use super::large_table::{Entry, LargeTable, is_unique};
use super::mutable::Mutable;
use super::{Heap, Ref, Stop, Word, tag};

const SMALL: usize = 6;
const LARGE: usize = 1;
const FIRST_KEY: usize = 2;
const FIRST_VALUE: usize = FIRST_KEY + SMALL;
pub(super) const WORDS: usize = FIRST_VALUE + SMALL;

/// In place of the large table's address.
const NOT_LARGE: Ref<'static> = Ref::integer(0);
/// In place of a key. No value is this word.
const VACANT: Ref<'static> = Ref::unit(tag::ABSENT);

impl Block {
    #[inline(always)]
    fn large_address(self) -> Option<*mut LargeTable> {
        let is_table = self.unmarked_arity() == 0 && self.tag() == tag::HASH;
        // SAFETY: it is a table.
        if is_table { unsafe { self.large_address_of_table() } } else { None }
    }

    /// # Safety
    /// The block is a table.
    #[inline(always)]
    unsafe fn large_address_of_table(self) -> Option<*mut LargeTable> {
        // SAFETY: a table has this word.
        let word = unsafe { self.word(LARGE) };
        (!word.is(NOT_LARGE)).then(|| (word.bits() - 1) as usize as *mut LargeTable)
    }

    /// Whether this is a table that has all its entries in the block.
    #[inline(always)]
    pub(super) fn is_small_table(self) -> bool {
        self.has_shape(tag::HASH, 0) && self.large_address().is_none()
    }

    /// The entries of a table that has outgrown its block.
    ///
    /// # Safety
    /// The table does not change during `'a`.
    #[inline(always)]
    pub(super) unsafe fn large_table<'a>(self) -> Option<&'a LargeTable> {
        // SAFETY: by the contract; `enlarge` made the box.
        self.large_address().map(|large| unsafe { &*large })
    }
}

impl Heap {
    #[inline]
    pub(crate) fn new_table(&self) -> Result<Word, Stop> {
        // SAFETY: every word is filled in.
        unsafe {
            let block = self.new_mutable(tag::HASH, WORDS)?;
            *block.fields().add(LARGE) = NOT_LARGE;
            *block.fields().add(FIRST_KEY).cast() = [VACANT; 2 * SMALL];
            Ok(block.into_word())
        }
    }

    /// # Safety
    /// Nothing is borrowing the block's large table.
    #[inline(always)]
    pub(super) unsafe fn take_large_table(&self, block: Block) -> Option<Box<LargeTable>> {
        // SAFETY: `enlarge` made the box, and the block forgets it.
        unsafe {
            let large = Box::from_raw(block.large_address()?);
            *block.fields().add(LARGE) = NOT_LARGE;
            self.ledger.refund(large.bytes());
            Some(large)
        }
    }
}

/// Any word can be looked for, but only values of built-in types may be put in.
impl Mutable<'_, { tag::HASH }> {
    /// Where the block has this key.
    #[inline(always)]
    fn position(self, key: Ref<'_>) -> Option<usize> {
        // SAFETY: the block has these keys, which are only compared.
        (0..SMALL).find(|index| unsafe { self.0.word(FIRST_KEY + index) }.is(key))
    }

    #[inline(always)]
    fn large(self) -> Option<*mut LargeTable> {
        // SAFETY: this is a live table.
        unsafe { self.0.large_address_of_table() }
    }

    /// # Safety
    /// The table does not change while the result is in use.
    #[inline(always)]
    unsafe fn find(self, key: Ref<'_>) -> Option<Ref<'static>> {
        // SAFETY: by the contract.
        unsafe {
            match self.large() {
                Some(large) => (*large).find(key),
                None => Some(self.0.word(FIRST_VALUE + self.position(key)?)),
            }
        }
    }

    #[inline(always)]
    pub(crate) fn get(self, key: Ref<'_>, default: Ref<'_>) -> Word {
        // SAFETY: the value is owned at once.
        unsafe { self.find(key) }.unwrap_or(default).own()
    }

    #[inline(always)]
    pub(crate) fn contains(self, key: Ref<'_>) -> bool {
        // SAFETY: the value is not used.
        unsafe { self.find(key) }.is_some()
    }

    pub(crate) fn len(self) -> usize {
        // SAFETY: nothing changes, and the keys are only compared.
        unsafe {
            let is_taken = |index: &usize| !self.0.word(FIRST_KEY + index).is(VACANT);
            self.0
                .large_table()
                .map_or_else(|| (0..SMALL).filter(is_taken).count(), LargeTable::len)
        }
    }

    /// How many places a walk through its entries visits.
    pub(crate) fn extent(self) -> usize {
        // SAFETY: nothing changes.
        unsafe { self.0.large_table() }.map_or(SMALL, LargeTable::extent)
    }

    /// The keys and values in turn.
    pub(super) fn contents(self) -> Vec<Word> {
        // SAFETY: each word is owned before anything changes.
        unsafe {
            let small = (0..SMALL)
                .map(|index| [FIRST_KEY, FIRST_VALUE].map(|first| self.0.word(first + index)));
            let large = self.0.large_table().into_iter().flat_map(LargeTable::words);
            small.filter(|[key, _]| !key.is(VACANT)).flatten().chain(large).map(Ref::own).collect()
        }
    }

    #[inline(always)]
    pub(crate) fn set(self, heap: &Heap, key: Ref<'_>, value: Word) -> Result<(), Stop> {
        // SAFETY: the positions are those of a live table's keys and values.
        unsafe {
            if self.large().is_none() && is_unique(key) {
                if let Some(index) = self.position(key) {
                    heap.store(self.0, FIRST_VALUE + index, value);
                    return Ok(());
                }
                if let Some(index) = self.position(VACANT) {
                    heap.before_store(self.0, key);
                    heap.before_store(self.0, value.view());
                    *self.0.fields().add(FIRST_KEY + index) = key.own().leak();
                    *self.0.fields().add(FIRST_VALUE + index) = value.leak();
                    return Ok(());
                }
            }
        }
        self.set_large(heap, key, value)
    }

    #[inline(never)]
    extern "C" fn set_large(self, heap: &Heap, key: Ref<'_>, value: Word) -> Result<(), Stop> {
        // SAFETY: the large table is borrowed only between the calls that can run other code.
        unsafe {
            heap.before_store(self.0, key);
            heap.before_store(self.0, value.view());
            if let Some(large) = self.large()
                && let Some(old) = (*large).find_mut(key)
            {
                heap.release(std::mem::replace(old, value));
                return Ok(());
            }
            match self.large().filter(|&large| !(*large).is_full()) {
                Some(large) => {
                    (*large).insert((key.own(), value));
                    Ok(())
                }
                None => self.enlarge(heap).and_then(|()| self.set_large(heap, key, value)),
            }
        }
    }

    /// Moves every entry to a large table with room for as many again.
    #[cold]
    fn enlarge(self, heap: &Heap) -> Result<(), Stop> {
        // The entries take two of these five parts, and their positions up to three.
        heap.afford((1 + self.len()) * 5 * size_of::<Entry>())?;
        let mut large = Box::new(LargeTable::with_capacity(SMALL.max(2 * self.len())));
        // SAFETY: the entries move without being released, and the block takes over the box.
        unsafe {
            if let Some(old) = heap.take_large_table(self.0) {
                old.into_entries().for_each(|entry| large.insert(entry));
            }
            (0..SMALL).filter_map(|index| self.vacate(index)).for_each(|entry| large.insert(entry));
            heap.ledger.charge(large.bytes());
            *self.0.fields().add(LARGE) = Ref::from_odd(Box::into_raw(large) as usize as i64);
        }
        Ok(())
    }

    fn vacate(self, index: usize) -> Option<Entry> {
        assert!(index < SMALL);
        // SAFETY: the block has this key and value, and gives up its references to them.
        let [key, value] = [FIRST_KEY, FIRST_VALUE].map(|first| unsafe {
            Word::assume_owned(std::ptr::replace(self.0.fields().add(first + index), VACANT))
        });
        (!key.view().is(VACANT)).then_some((key, value))
    }

    /// Takes an entry out of the block. The later ones move up, so that a new key comes last.
    fn close_up(self, index: usize) -> Option<Entry> {
        let entry = self.vacate(index);
        for first in [FIRST_KEY, FIRST_VALUE] {
            // SAFETY: the block has these words, and each stays in it.
            let words = unsafe { &mut *self.0.fields().add(first).cast::<[Ref<'_>; SMALL]>() };
            words[index..].rotate_left(1);
        }
        entry
    }

    pub(crate) fn remove(self, key: Ref<'_>) {
        let entry = match self.large() {
            // SAFETY: the entry is dropped only after this borrow has ended.
            Some(large) => unsafe { (*large).remove(key) },
            None => self.position(key).and_then(|index| self.close_up(index)),
        };
        drop(entry);
    }
}

//! Tables. Most are an object's few fields, so the first keys live in the block itself.
//!
//! After the slot come the address of the large table if there is one, the keys, and their values.
//! A table that has outgrown the block keeps every entry in the large one. Both keep the order of insertion.
//! Its block then has vacant keys, and in place of values it says where native code finds the entries.

use super::block::Block;
use super::large_table::{Entry, LargeTable, is_unique};
use super::mutable::Mutable;
use super::{Heap, Ref, Stop, Word, tag};

/// How many keys fit in the block.
pub const SMALL: usize = 6;
/// The word that has the address of the large table, or else [`NOT_LARGE`].
pub const LARGE: usize = 1;
/// The word at which the keys in the block start.
pub const FIRST_KEY: usize = 2;
/// The word at which their values start.
pub const FIRST_VALUE: usize = FIRST_KEY + SMALL;
/// The size of the block.
pub const WORDS: usize = FIRST_VALUE + SMALL;
/// Of a large table, the word that is one more than the address of its pairs of a key and a value.
pub const ENTRIES: usize = FIRST_VALUE;
/// The word that has the number of those, vacant ones included, as a small integer.
pub const CAPACITY: usize = FIRST_VALUE + 1;
/// The word that is one more than the address of the 32-bit positions of the keys 0, 1 and so on.
pub const DENSE: usize = FIRST_VALUE + 2;
/// The word that has the number of those, as a small integer.
pub const DENSE_LENGTH: usize = FIRST_VALUE + 3;
/// In place of the large table's address.
pub const NOT_LARGE: Ref<'static> = Ref::integer(0);
/// In place of a key, and of the value of a missing one. No value is this word.
pub const VACANT: Ref<'static> = Ref::unit(tag::ABSENT);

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
                Some(large) => match (*large).position(key) {
                    0 => None,
                    position => {
                        Some(*(*large).entries.as_ptr().add(position).cast::<Ref<'_>>().add(1))
                    }
                },
                None => Some(self.0.word(FIRST_VALUE + self.position(key)?)),
            }
        }
    }

    /// The position of a key among the entries of the block or of the large table, and the address
    /// of its value.
    #[inline(always)]
    pub(super) fn locate(self, key: Ref<'_>) -> Option<(usize, *mut Word)> {
        // SAFETY: the positions are those of a live table's values.
        unsafe {
            match self.large() {
                Some(large) => {
                    let position = Some((*large).position(key)).filter(|&it| it > 0)?;
                    Some((
                        position,
                        (*large).entries.as_mut_ptr().add(position).cast::<Word>().add(1),
                    ))
                }
                None => (self.position(key))
                    .map(|index| (index, self.0.fields().add(FIRST_VALUE + index).cast())),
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
            if let Some((_, old)) = self.locate(key) {
                heap.release(old.replace(value));
                return Ok(());
            }
            let large = match self.large().filter(|&large| (*large).has_room_for(key)) {
                Some(large) => large,
                None => self.enlarge(heap, key)?,
            };
            (*large).insert([key.own(), value]);
            Ok(())
        }
    }

    /// Moves every entry to a large table with room for this key, and for as many again.
    #[cold]
    fn enlarge(self, heap: &Heap, key: Ref<'_>) -> Result<*mut LargeTable, Stop> {
        let count = 1 + self.len();
        let is_countable = u32::try_from(2 * count).is_ok();
        heap.afford(if is_countable { count * LargeTable::BYTES_PER_KEY } else { usize::MAX })?;
        // SAFETY: the entries move without being released, and the block takes over the box.
        unsafe {
            let old = heap.take_large_table(self.0);
            let own = (0..SMALL).map(|index| self.0.word(FIRST_KEY + index));
            let moved = old.iter().flat_map(|old| old.occupied()).map(|[key, _]| key.view());
            let keys = own.filter(|key| !key.is(VACANT)).chain(moved).chain([key]);
            let mut large = Box::new(LargeTable::with_room_for(keys));
            match old {
                Some(old) => old.into_entries().for_each(|entry| large.insert(entry)),
                None => (0..SMALL).filter_map(|at| self.vacate(at)).for_each(|it| large.insert(it)),
            }
            heap.ledger.charge(large.bytes());
            let (large, words) = (Box::into_raw(large), self.0.fields());
            *words.add(LARGE) = Ref::from_odd(large as usize as i64);
            let LargeTable { entries, dense, .. } = &mut *large;
            *words.add(ENTRIES) = Ref::from_odd(entries.as_mut_ptr() as usize as i64);
            *words.add(CAPACITY) = Ref::integer(entries.len() as i64);
            *words.add(DENSE) = Ref::from_odd(dense.as_ptr() as usize as i64);
            *words.add(DENSE_LENGTH) = Ref::integer(dense.len() as i64);
            Ok(large)
        }
    }

    fn vacate(self, index: usize) -> Option<Entry> {
        assert!(index < SMALL);
        // SAFETY: the block has this key and value, and gives up its references to them.
        let [key, value] = [FIRST_KEY, FIRST_VALUE].map(|first| unsafe {
            Word::assume_owned(std::ptr::replace(self.0.fields().add(first + index), VACANT))
        });
        (!key.view().is(VACANT)).then_some([key, value])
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

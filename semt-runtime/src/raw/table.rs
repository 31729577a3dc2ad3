//! Tables. Most are an object's few fields, so the first keys live in the block itself.
//!
//! After the slot come the address of the large table if there is one, the keys, and their values.
//! A table that has outgrown the block keeps every entry in the large one.

use hashbrown::HashTable;

use super::block::Block;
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

type Large = HashTable<(Word, Word)>;

/// Whether no other word is the same key. Only the large table takes the others: big integers.
#[inline(always)]
fn is_unique(key: Ref<'_>) -> bool {
    !matches!(key.block(), Some(block) if block.tag() == tag::INTEGER)
}

#[inline(always)]
fn mix(word: u64) -> u64 {
    let product = u128::from(word) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

#[inline(always)]
fn hash(key: Ref<'_>) -> u64 {
    match key.payload() {
        Some(super::Payload::Integer(n)) => {
            super::count_reading(n).iter_u64_digits().fold(0, |hash, digit| mix(hash ^ digit))
        }
        _ => mix(key.bits()),
    }
}

#[inline(always)]
fn has_key(key: Ref<'_>) -> impl Fn(&(Word, Word)) -> bool {
    move |(own, _)| own.view().is(key) || !is_unique(key) && own.view().equals_base(key)
}

/// Out of line, since the registers that it needs would crowd a machine's loop.
#[inline(never)]
extern "C" fn find_in_large<'a>(large: &'a Large, key: Ref<'_>) -> Option<Ref<'a>> {
    #[inline(never)]
    extern "C" fn find_big_integer<'a>(large: &'a Large, key: Ref<'_>) -> Option<Ref<'a>> {
        Some(large.find(hash(key), has_key(key))?.1.view())
    }
    if !is_unique(key) {
        return find_big_integer(large, key);
    }
    Some(large.find(mix(key.bits()), |(own, _)| own.view().is(key))?.1.view())
}

fn bytes(large: &Large) -> usize {
    size_of::<Large>() + large.allocation_size()
}

impl Block {
    #[inline(always)]
    fn large_address(self) -> Option<*mut Large> {
        let is_table = self.unmarked_arity() == 0 && self.tag() == tag::HASH;
        // SAFETY: it is a table.
        if is_table { unsafe { self.large_address_of_table() } } else { None }
    }

    /// # Safety
    /// The block is a table.
    #[inline(always)]
    unsafe fn large_address_of_table(self) -> Option<*mut Large> {
        // SAFETY: a table has this word.
        let word = unsafe { self.word(LARGE) };
        (!word.is(NOT_LARGE)).then(|| (word.bits() - 1) as usize as *mut Large)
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
    pub(super) unsafe fn large_table<'a>(self) -> Option<&'a Large> {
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
    pub(super) unsafe fn take_large_table(&self, block: Block) -> Option<Box<Large>> {
        // SAFETY: `enlarge` made the box, and the block forgets it.
        unsafe {
            let large = Box::from_raw(block.large_address()?);
            *block.fields().add(LARGE) = NOT_LARGE;
            self.ledger.refund(bytes(&large));
            Some(large)
        }
    }
}

/// Any word can be looked for, but only integers, strings and booleans may be put in.
impl Mutable<'_, { tag::HASH }> {
    /// Where the block has this key.
    #[inline(always)]
    fn position(self, key: Ref<'_>) -> Option<usize> {
        // SAFETY: the block has these keys, which are only compared.
        (0..SMALL).find(|index| unsafe { self.0.word(FIRST_KEY + index) }.is(key))
    }

    #[inline(always)]
    fn large(self) -> Option<*mut Large> {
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
                Some(large) => find_in_large(&*large, key),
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
            self.0.large_table().map_or_else(|| (0..SMALL).filter(is_taken).count(), Large::len)
        }
    }

    /// The keys and values in turn.
    pub(super) fn contents(self) -> Vec<Word> {
        // SAFETY: each word is owned before anything changes.
        unsafe {
            let small = (0..SMALL)
                .map(|index| [FIRST_KEY, FIRST_VALUE].map(|first| self.0.word(first + index)));
            let large = self
                .0
                .large_table()
                .into_iter()
                .flatten()
                .map(|(key, value)| [key.view(), value.view()]);
            small.filter(|[key, _]| !key.is(VACANT)).chain(large).flatten().map(Ref::own).collect()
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
            heap.before_store(self.0, value.view());
            if let Some(large) = self.large()
                && let Some(entry) = (*large).find_mut(hash(key), has_key(key))
            {
                heap.release(std::mem::replace(&mut entry.1, value));
                return Ok(());
            }
            match self.large().filter(|&large| (*large).len() < (*large).capacity()) {
                Some(large) => {
                    (*large)
                        .insert_unique(hash(key), (key.own(), value), |entry| hash(entry.0.view()));
                    Ok(())
                }
                None => self.enlarge(heap).and_then(|()| self.set_large(heap, key, value)),
            }
        }
    }

    /// Moves every entry to a large table with room for as many again.
    #[cold]
    fn enlarge(self, heap: &Heap) -> Result<(), Stop> {
        // The capacity is rounded up, to as much as double.
        heap.afford((1 + self.len()) * 5 * size_of::<(Word, Word)>())?;
        let mut large = Box::new(Large::with_capacity(SMALL.max(2 * self.len())));
        let mut insert = |entry: (Word, Word)| {
            large.insert_unique(hash(entry.0.view()), entry, |entry| hash(entry.0.view()));
        };
        // SAFETY: the entries move without being released, and the block takes over the box.
        unsafe {
            heap.take_large_table(self.0).into_iter().flat_map(|old| *old).for_each(&mut insert);
            (0..SMALL).filter_map(|index| self.vacate(index)).for_each(insert);
            heap.ledger.charge(bytes(&large));
            *self.0.fields().add(LARGE) = Ref::from_odd(Box::into_raw(large) as usize as i64);
        }
        Ok(())
    }

    fn vacate(self, index: usize) -> Option<(Word, Word)> {
        assert!(index < SMALL);
        // SAFETY: the block has this key and value, and gives up its references to them.
        let [key, value] = [FIRST_KEY, FIRST_VALUE].map(|first| unsafe {
            Word::assume_owned(std::ptr::replace(self.0.fields().add(first + index), VACANT))
        });
        (!key.view().is(VACANT)).then_some((key, value))
    }

    pub(crate) fn remove(self, key: Ref<'_>) {
        let entry = match self.large() {
            // SAFETY: the entry is dropped only after this borrow has ended.
            Some(large) => unsafe {
                (*large).find_entry(hash(key), has_key(key)).ok().map(|it| it.remove().0)
            },
            None => self.position(key).and_then(|index| self.vacate(index)),
        };
        drop(entry);
    }
}

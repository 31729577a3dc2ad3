//! Boxes and vectors, and what they share with tables and bytes.
//!
//! To the rest of the runtime such a block has no fields, so nothing can borrow from it. Its words
//! are read by taking a reference to them.
//!
//! | Kind | Words after the header |
//! |---|---|
//! | Box | slot, value |
//! | Vector | slot, length, items |
//! | Bytes | slot, length, and see [`bytes`](super::bytes) |
//! | Table | slot, and see [`table`](super::table) |
//!
//! The slot is the block's position among those that the collector tracks. Words that are no values
//! are odd, so they pass for small integers.

use std::ptr;

use super::block::{Block, Header};
use super::{Heap, Ref, Stop, Tag, Word, bytes, table, tag};

/// The slot, which is the first word, of a value that the collector does not track.
pub const UNTRACKED: Ref<'static> = Ref::integer(-1);
/// The size of a box.
pub const BOX_WORDS: usize = 2;
/// The word that a box holds.
pub const VALUE: usize = 1;
/// The word that has a vector's length, as a small integer.
pub const LENGTH: usize = 1;
/// The word at which a vector's items start.
pub const FIRST_ITEM: usize = 2;

impl Block {
    #[inline(always)]
    pub(super) fn is_mutable(self) -> bool {
        self.unmarked_arity() == 0 && tag::is_mutable(self.tag())
    }

    /// # Safety
    /// The block has this word, and the result is used only until that word changes.
    #[inline(always)]
    pub(super) unsafe fn word(self, index: usize) -> Ref<'static> {
        // SAFETY: by the contract.
        unsafe { *self.fields().wrapping_add(index) }
    }

    /// How many words follow the header of a record or a mutable value.
    #[inline(always)]
    pub(super) fn span(self) -> usize {
        match (self.unmarked_arity(), self.tag()) {
            (0, tag::BOX) => BOX_WORDS,
            (0, tag::HASH) => table::WORDS,
            // SAFETY: a vector has a length, which never changes.
            (0, tag::VECTOR) => FIRST_ITEM + (unsafe { self.word(LENGTH) }.bits() >> 1) as usize,
            // SAFETY: so do bytes.
            (0, tag::BYTES) => bytes::span((unsafe { self.word(LENGTH) }.bits() >> 1) as usize),
            (arity, _) => arity,
        }
    }

    /// Visits each word of a record or a mutable value. The last comes first, so that the rest of a
    /// list waits longest on a stack.
    ///
    /// # Safety
    /// The block is not bytes. `visit` changes none of those words, and does not free the block.
    #[inline(always)]
    pub(super) unsafe fn for_each_word(self, mut visit: impl FnMut(Ref<'_>)) {
        // SAFETY: the words are within the span, and by the contract they stay.
        unsafe {
            for index in (0..self.span()).rev() {
                visit(self.word(index));
            }
            if let Some(large) = self.large_table() {
                large.used_words().iter().for_each(|word| visit(word.view()));
            }
        }
    }
}

/// A box, a vector, a table or bytes, as `TAG` says.
#[derive(Clone, Copy)]
pub(crate) struct Mutable<'a, const TAG: Tag>(pub(super) Block, std::marker::PhantomData<Ref<'a>>);

impl<'a> Ref<'a> {
    #[inline(always)]
    pub(crate) fn as_mutable<const TAG: Tag>(self) -> Option<Mutable<'a, TAG>> {
        const { assert!(tag::is_mutable(TAG)) };
        match self.block() {
            Some(block) if block.has_shape(TAG, 0) => {
                Some(Mutable(block, std::marker::PhantomData))
            }
            _ => None,
        }
    }

    /// What a box or a vector holds, or the keys and values of a table in turn. Bytes hold no values.
    pub fn contents(self) -> Vec<Word> {
        if let Some(cell) = self.as_mutable::<{ tag::BOX }>() {
            vec![cell.get()]
        } else if let Some(vector) = self.as_mutable::<{ tag::VECTOR }>() {
            (0..vector.len()).filter_map(|index| vector.get(index)).collect()
        } else {
            self.as_mutable::<{ tag::HASH }>().map_or(Vec::new(), |table| table.contents())
        }
    }
}

impl Heap {
    /// # Safety
    /// The caller fills in the other words, of which there are as many as `span` will say.
    #[inline(always)]
    pub(super) unsafe fn new_mutable(&self, tag: Tag, words: usize) -> Result<Block, Stop> {
        let memory = self.allocate(words);
        if memory as usize == 0 {
            return Err(Stop);
        }
        // SAFETY: the memory is unused, and has room for the slot.
        unsafe {
            let block = Block::create(memory, Header::new(tag, 0));
            *block.fields() = UNTRACKED;
            Ok(block)
        }
    }

    #[inline(always)]
    pub(crate) fn new_box(&self, value: Word) -> Result<Word, Stop> {
        let value = std::mem::ManuallyDrop::new(value);
        // SAFETY: the box takes over the value as its other word.
        unsafe {
            let block = self.new_mutable(tag::BOX, BOX_WORDS);
            let value = std::mem::ManuallyDrop::into_inner(value);
            let block = block?;
            *block.fields().wrapping_add(VALUE) = value.leak();
            Ok(block.into_word())
        }
    }

    /// `None` if a count cannot hold that many references to `fill`.
    pub(crate) fn new_vector(&self, length: usize, fill: Ref<'_>) -> Option<Result<Word, Stop>> {
        let bytes = length.checked_add(1 + FIRST_ITEM).and_then(|words| words.checked_mul(8));
        let bytes = bytes.filter(|&bytes| isize::try_from(bytes).is_ok()).unwrap_or(usize::MAX);
        if let Err(stop) = self.afford(bytes) {
            return Some(Err(stop));
        }
        // SAFETY: the length and that many items are filled in.
        let build = || unsafe {
            let block = self.new_mutable(tag::VECTOR, FIRST_ITEM + length)?;
            *block.fields().add(LENGTH) = Ref::integer(length as i64);
            (0..length)
                .for_each(|index| *block.fields().add(FIRST_ITEM + index) = fill.own().leak());
            Ok(block.into_word())
        };
        fill.block().is_none_or(|block| block.room() >= length).then(build)
    }

    /// # Safety
    /// The block is alive and mutable, and has a value at `index`.
    #[inline(always)]
    pub(super) unsafe fn store(&self, block: Block, index: usize, value: Word) {
        // SAFETY: by the contract; the block takes over one reference and gives up another.
        unsafe {
            self.before_store(block, value.view());
            let old = ptr::replace(block.fields().wrapping_add(index), value.leak());
            self.release(Word::assume_owned(old));
        }
    }

    /// Releases all that a mutable value holds.
    ///
    /// # Safety
    /// The caller keeps the block alive, and no program looks at it again.
    pub(super) unsafe fn empty(&self, block: Block) {
        let first = if block.tag() == tag::BOX { VALUE } else { FIRST_ITEM };
        // SAFETY: by the contract; the words from `first` on are values.
        unsafe {
            for index in first..block.span() {
                if block.word(index).is_block() {
                    self.store(block, index, Ref::integer(0).own());
                }
            }
            if let Some(large) = self.take_large_table(block) {
                large.into_entries().for_each(drop);
            }
        }
    }
}

impl Mutable<'_, { tag::BOX }> {
    #[inline(always)]
    pub(crate) fn get(self) -> Word {
        // SAFETY: a box has a value, which is owned at once.
        unsafe { self.0.word(VALUE) }.own()
    }

    #[inline(always)]
    pub(crate) fn set(self, heap: &Heap, value: Word) {
        // SAFETY: this is a live box.
        unsafe { heap.store(self.0, VALUE, value) }
    }
}

impl Mutable<'_, { tag::VECTOR }> {
    #[inline(always)]
    pub(crate) fn len(self) -> usize {
        // SAFETY: a vector has a length, which never changes.
        (unsafe { self.0.word(LENGTH) }.bits() >> 1) as usize
    }

    #[inline(always)]
    pub(crate) fn get(self, index: usize) -> Option<Word> {
        if index < self.len() {
            // SAFETY: the item exists, and is owned at once.
            Some(unsafe { self.0.word(FIRST_ITEM + index) }.own())
        } else {
            None
        }
    }

    /// Whether there is such an item.
    #[inline(always)]
    pub(crate) fn set(self, heap: &Heap, index: usize, value: Word) -> bool {
        let exists = index < self.len();
        if exists {
            // SAFETY: this is a live vector, and the item exists.
            unsafe { heap.store(self.0, FIRST_ITEM + index, value) }
        }
        exists
    }
}

//! Building records, and taking them apart.

use std::mem::{self, ManuallyDrop};
use std::ptr;

use super::block::{Block, Header, LARGEST_ARITY};
use super::{Heap, Ref, Stop, Tag, Word};

/// The memory of a record with `N` fields that was taken apart, if nobody else held it.
pub struct Spare<'r, const N: usize> {
    memory: *mut u8,
    heap: &'r Heap,
}

impl<const N: usize> Drop for Spare<'_, N> {
    #[inline]
    fn drop(&mut self) {
        if self.memory as usize != 0 {
            // SAFETY: `take` emptied a block of this arity, and left it to this value alone.
            unsafe { self.heap.deallocate(self.memory, N) };
        }
    }
}

impl<const N: usize> Spare<'_, N> {
    /// Builds a record, in the spare memory if there is any.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn reuse(self, tag: Tag, fields: [Word; N]) -> Result<Word, Stop> {
        let spare = ManuallyDrop::new(self);
        if spare.memory as usize == 0 {
            return spare.heap.record(tag, fields);
        }
        // SAFETY: the memory is an unused block of this arity.
        Ok(unsafe { fill(spare.memory, tag, fields) })
    }
}

/// # Safety
/// `memory` was allocated for `N` fields and is unused.
#[inline(always)]
unsafe fn fill<const N: usize>(memory: *mut u8, tag: Tag, fields: [Word; N]) -> Word {
    const { assert!(N > 0 && N <= LARGEST_ARITY) };
    // SAFETY: by the contract; the block takes over the references in `fields`.
    unsafe {
        let block = Block::create(memory, Header::new(tag, N as u16));
        block.fields().cast::<[Word; N]>().write(fields);
        block.into_word()
    }
}

/// The collections that yield exactly the words that they show.
pub(crate) trait Fields: AsRef<[Word]> + IntoIterator<Item = Word> {}

impl Fields for Vec<Word> {}
impl<const N: usize> Fields for [Word; N] {}

/// # Safety
/// `memory` was allocated for this many fields, from 1 to `LARGEST_ARITY`, and is unused.
unsafe fn fill_from(memory: *mut u8, tag: Tag, fields: impl Fields) -> Word {
    // SAFETY: by the contract; the block takes over the references in `fields`.
    unsafe {
        let block = Block::create(memory, Header::new(tag, fields.as_ref().len() as u16));
        for (index, field) in fields.into_iter().enumerate() {
            *block.fields().add(index) = field.leak();
        }
        block.into_word()
    }
}

fn checked_arity(fields: &[Word]) -> usize {
    assert!(fields.len() <= LARGEST_ARITY, "a record has at most 32,767 fields");
    fields.len()
}

impl Word {
    /// Builds a record outside any run's budget.
    pub(crate) fn record(tag: Tag, fields: impl Fields) -> Self {
        if fields.as_ref().is_empty() {
            return Ref::unit(tag).own();
        }
        let memory = Heap::with(|heap| heap.allocate_for_host(checked_arity(fields.as_ref())));
        // SAFETY: just allocated for these fields.
        unsafe { fill_from(memory, tag, fields) }
    }
}

/// Releases `words` because memory ran out. Word by word, so that they can stay in registers.
#[inline(always)]
pub(super) fn give_up<const N: usize>(words: [Word; N]) -> Stop {
    let words = ManuallyDrop::new(words);
    let mut index = 0;
    while index < N {
        // SAFETY: each word is read once, and the array is not dropped.
        drop(unsafe { ptr::read(&words[index]) });
        index += 1;
    }
    Stop
}

impl Heap {
    #[inline(always)]
    pub(crate) fn record<const N: usize>(&self, tag: Tag, fields: [Word; N]) -> Result<Word, Stop> {
        // Otherwise unwinding would need the fields in memory before every allocation.
        let fields = ManuallyDrop::new(fields);
        let memory = self.allocate(N);
        let fields = ManuallyDrop::into_inner(fields);
        if memory as usize == 0 {
            return Err(give_up(fields));
        }
        // SAFETY: just allocated for `N` fields.
        Ok(unsafe { fill(memory, tag, fields) })
    }

    pub(crate) fn record_from(&self, tag: Tag, fields: Vec<Word>) -> Result<Word, Stop> {
        if fields.is_empty() {
            return Ok(Ref::unit(tag).own());
        }
        let memory = self.allocate(checked_arity(&fields));
        // SAFETY: just allocated for these fields.
        if memory.is_null() { Err(Stop) } else { Ok(unsafe { fill_from(memory, tag, fields) }) }
    }

    /// Gives up `record` in exchange for its `wanted` fields; the others come back as 0.
    #[inline(always)]
    pub(crate) fn take<const N: usize>(
        &self,
        record: Word,
        wanted: [bool; N],
    ) -> (Spare<'_, N>, [Word; N]) {
        let record = record.leak();
        let block = record.block_of::<N>();
        let mut fields = record.fields::<N>();
        let mut index = 0;
        let memory = if block.is_unique() {
            while index < N {
                if !wanted[index] {
                    // SAFETY: the record is gone, so its reference to the field is ours.
                    self.release(unsafe { Word::assume_owned(fields[index]) });
                    fields[index] = Ref::integer(0);
                }
                index += 1;
            }
            block.memory()
        } else {
            while index < N {
                fields[index] =
                    if wanted[index] { fields[index].own().leak() } else { Ref::integer(0) };
                index += 1;
            }
            // SAFETY: `record` owned a reference, and there are others.
            unsafe { block.release() };
            ptr::null_mut()
        };
        // SAFETY: either way we hold one reference to each wanted field.
        (Spare { memory, heap: self }, unsafe { mem::transmute_copy(&fields) })
    }
}

//! What code that is generated at run time needs, to do by itself what the inlined paths here do.
//!
//! Offsets are in bytes. See `word` for the bits of a word, and `block` for a header.

use std::cell::Cell;

pub use super::block::{
    COUNT_OFFSET, ONE as ONE_REFERENCE, PINNED, SHAPE_OFFSET, count_overflowed,
};
pub use super::mutable::{BOX_WORDS, FIRST_ITEM, LENGTH, UNTRACKED, VALUE};
pub use super::word::{FLOAT, FLOAT_NUDGE, FLOAT_ROTATION, PLAIN_MASK, SHORT_STRING};
use super::{Ref, Tag, block, heap};
use crate::run::Run;

/// The low bits of a word that say what kind it is. Those of a block are 0.
pub const KIND_MASK: u64 = 0b111;

/// Where a block has this word after its header.
pub const fn word_offset(index: usize) -> usize {
    size_of::<block::Header>() + index * size_of::<Ref<'_>>()
}

/// The half of a header that has the tag and the arity. A new block's other half is 0.
pub const fn shape(tag: Tag, arity: u16) -> u32 {
    block::Header::new(tag, arity).shape
}

/// Where [`Run::free_lists`] has the list for blocks of this many words, if they have one.
/// The first word of a free block is the address of the next, or 0.
pub const fn free_list_offset(words: usize) -> Option<usize> {
    if heap::is_pooled(words) { Some(words * size_of::<super::pool::FreeList>()) } else { None }
}

impl<'r> Run<'r> {
    /// The heads of this thread's lists of free blocks.
    pub fn free_lists(self) -> *const () {
        self.heap.free.as_ptr().cast()
    }

    /// Memory for a block of this many words, or null if the run may take no more.
    pub fn allocate(self, words: usize) -> *mut u8 {
        self.heap.allocate(words)
    }

    /// Must come before a store of a block into a mutable value that is `UNTRACKED`.
    pub fn before_store(self, mutable: Ref<'_>, value: Ref<'_>) {
        if let Some(block) = mutable.block().filter(|block| block.is_mutable()) {
            // SAFETY: the block is alive and mutable.
            unsafe { self.heap.before_store(block, value) }
        }
    }

    /// The steps that can be taken before [`Run::tick`] must be asked, if steps are being counted.
    pub fn fuel(self) -> Option<&'r Cell<u64>> {
        self.heap.meter.fuel()
    }
}

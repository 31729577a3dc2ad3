//! What code that is generated at run time needs, to do by itself what the inlined paths here do.
//!
//! Offsets are in bytes. See `word` for the bits of a word, and `block` for a header.

use std::cell::Cell;

pub use super::block::{
    COUNT_OFFSET, ONE as ONE_REFERENCE, PINNED, SHAPE_OFFSET, count_overflowed,
};
pub use super::mutable::{BOX_WORDS, FIRST_ITEM, LENGTH, UNTRACKED, VALUE};
pub use super::word::{FLOAT, FLOAT_NUDGE, FLOAT_ROTATION, PLAIN_MASK, SHORT_STRING};
use super::{Ref, Stop, Tag, Word, block, heap, tag};
use crate::run::Run;

/// The words of a table.
pub mod table {
    pub use super::super::table::{
        CAPACITY, DENSE, DENSE_LENGTH, ENTRIES, FIRST_KEY, FIRST_VALUE, LARGE, NOT_LARGE, SMALL,
        VACANT, WORDS,
    };
}

/// The low bits of a word that say what kind it is. Those of a block are 0.
pub const KIND_MASK: u64 = 0b111;

/// Where a block has this word after its header.
#[inline]
pub const fn word_offset(index: usize) -> usize {
    size_of::<block::Header>() + index * size_of::<Ref<'_>>()
}

/// The half of a header that has the tag and the arity. A new block's other half is 0.
#[inline]
pub const fn shape(tag: Tag, arity: u16) -> u32 {
    block::Header::new(tag, arity).shape
}

/// Where [`Run::free_lists`] has the list for blocks of this many words, if they have one.
/// The first word of a free block is the address of the next, or 0.
#[inline]
pub const fn free_list_offset(words: usize) -> Option<usize> {
    if heap::is_pooled(words) { Some(words * size_of::<super::pool::FreeList>()) } else { None }
}

impl<'r> Run<'r> {
    /// The heads of this thread's lists of free blocks.
    pub fn free_lists(self) -> *const () {
        self.heap.free.as_ptr().cast()
    }

    /// Memory for a block of this many words. If the budget has none, it is lent, and the next
    /// [`Run::poll`] ends the run.
    #[inline]
    pub fn allocate(self, words: usize) -> *mut u8 {
        let memory = self.heap.allocate(words);
        if !memory.is_null() {
            return memory;
        }
        self.heap.meter.check_soon();
        self.heap.allocate_for_host(words)
    }

    /// Must come before a store of a block into a mutable value that is `UNTRACKED`.
    #[inline]
    pub fn before_store(self, mutable: Ref<'_>, value: Ref<'_>) {
        if let Some(block) = mutable.block().filter(|block| block.is_mutable()) {
            // SAFETY: the block is alive and mutable.
            unsafe { self.heap.before_store(block, value) }
        }
    }

    /// The steps that can be taken before [`Run::poll`] must be asked.
    #[inline]
    pub fn fuel(self) -> &'r Cell<u64> {
        self.heap.meter.fuel()
    }

    /// Counts a step and refuels, unless there is a reason to stop. The caller holds `bytes` besides
    /// its values.
    pub fn poll(self, bytes: usize) -> Result<(), Stop> {
        self.heap.afford(bytes)?;
        self.state.spend(1)
    }

    /// Stops if there is a reason to, but counts no step and leaves the fuel empty.
    #[cold]
    pub fn check_debts(self) -> Result<(), Stop> {
        self.state.poll().inspect(|()| self.heap.meter.check_soon())
    }

    /// How many bytes would be garbage without these references, cycles included.
    pub fn bytes_held_only_by(self, holders: &[&Word]) -> usize {
        self.heap.bytes_held_only_by(holders)
    }

    /// How many bytes the thread has taken.
    pub fn held_bytes(self) -> usize {
        self.heap.ledger.used()
    }

    /// How many more the budget has.
    pub fn room(self) -> usize {
        self.heap.ledger.room()
    }

    /// Says whether opaque values that die must wait to be dropped, and gives the former setting.
    /// Those that are waiting are dropped as soon as they may be.
    #[inline]
    pub fn hold_drops(self, is_held: bool) -> bool {
        let was_held = self.heap.departed.is_held.replace(is_held);
        self.heap.departed.drop_all();
        was_held
    }
}

impl Ref<'_> {
    /// Whether this is a block that the compiler has noted. A new block is not.
    #[inline(always)]
    pub fn is_noted(self) -> bool {
        self.block().is_some_and(block::Block::is_noted)
    }

    /// Sets that flag, if this is a block.
    #[inline(always)]
    pub fn set_noted(self, is_noted: bool) {
        self.block().inspect(|block| block.set_noted(is_noted));
    }

    /// Whether this is a block with the flag [`PINNED`].
    #[inline(always)]
    pub fn is_pinned(self) -> bool {
        self.block().is_some_and(block::Block::is_pinned)
    }

    /// Lets the compiler use that flag for a purpose of its own.
    ///
    /// # Safety
    /// No evaluator or machine ever sees the block, as is so of a mutable value of another program.
    pub unsafe fn set_pinned(self, is_pinned: bool) {
        // SAFETY: by the contract, nothing trusts the flag.
        self.block().inspect(|block| unsafe { block.set_pinned(is_pinned) });
    }

    /// How many holders a block has. Anything else has none.
    #[inline]
    pub fn references(self) -> usize {
        self.block().map_or(0, block::Block::references)
    }

    /// If this is a table with that key, its position and the address of its value. Both hold
    /// until the table gains or loses a key.
    #[inline]
    pub fn locate(self, key: Ref<'_>) -> Option<(usize, *mut Word)> {
        self.as_mutable::<{ tag::HASH }>()?.locate(key)
    }
}

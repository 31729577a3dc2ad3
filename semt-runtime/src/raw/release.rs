//! Giving up a reference, and freeing what dies of that, in constant space.
//!
//! No code of the user's runs while dead blocks are waiting: the host's values are dropped last.

use std::cell::UnsafeCell;
use std::mem::MaybeUninit;
use std::ptr;

use super::block::Block;
use super::heap::{CLASSES, is_pooled};
use super::mutable::BOX_WORDS;
use super::{Heap, Ref, Word, payload, tag};

/// Scratch space for the dead blocks that `destroy` has yet to free.
pub(super) struct Dying(UnsafeCell<[MaybeUninit<Block>; Self::ROOM + CLASSES]>);

impl Dying {
    const ROOM: usize = 48;

    #[inline(always)]
    fn start(&self) -> *mut Block {
        self.0.get().cast()
    }
}

impl Default for Dying {
    fn default() -> Self {
        Self(UnsafeCell::new([MaybeUninit::uninit(); _]))
    }
}

impl Heap {
    #[inline(always)]
    pub(crate) fn release(&self, word: Word) {
        if let Some(block) = word.leak().block() {
            // SAFETY: the word owned a reference, and only the last one destroys.
            unsafe {
                if block.release() {
                    self.destroy(block);
                }
            }
        }
    }

    /// Frees a block and whatever only it holds. The usual case is a shallow tree of pooled blocks, and
    /// handling only that keeps this a leaf function. It is marked cold, though it is not, so
    /// that its callers keep their variables in registers.
    ///
    /// # Safety
    /// The block's last reference has been released.
    #[cold]
    #[inline(never)]
    unsafe extern "C" fn destroy(&self, mut dead: Block) {
        let (dying, mut count) = (self.dying.start(), 0);
        // SAFETY: each reference is given up once, and each dead block is freed once, after its
        // fields were read. A pooled block adds fewer than `CLASSES` to the dying.
        unsafe {
            loop {
                let mut words = dead.arity();
                if dead.has_shape(tag::BOX, 0) && is_pooled(BOX_WORDS) {
                    self.untrack(dead);
                    let value = dead.word(BOX_WORDS - 1);
                    self.deallocate(dead.memory(), BOX_WORDS);
                    if let Some(value) = value.block()
                        && value.release()
                    {
                        dead = value;
                        continue;
                    }
                } else {
                    if words == 0 || !is_pooled(words) || count >= Dying::ROOM {
                        words = dead.span();
                        let is_all_in_block =
                            dead.has_shape(tag::VECTOR, 0) || dead.is_small_table();
                        if !is_all_in_block || !is_pooled(words) || count >= Dying::ROOM {
                            return self.destroy_tree(dead, count);
                        }
                        self.untrack(dead);
                    }
                    // The last field, which is usually the rest of a chain, waits longest.
                    let mut index = words;
                    while index > 0 {
                        index -= 1;
                        if let Some(field) = dead.word(index).block()
                            && field.release()
                        {
                            *dying.wrapping_add(count) = field;
                            count += 1;
                        }
                    }
                    self.deallocate(dead.memory(), words);
                }
                if count == 0 {
                    return;
                }
                count -= 1;
                dead = *dying.wrapping_add(count);
            }
        }
    }

    /// Frees any block in constant space: dead records wait in a list that is linked through
    /// their first fields.
    ///
    /// # Safety
    /// As for `destroy`, both for `dead` and for the first `count` of the dying.
    #[inline(never)]
    unsafe extern "C" fn destroy_tree(&self, dead: Block, count: usize) {
        let mut waiting = Ref::integer(0);
        // SAFETY: as in `destroy`. Nothing releases a value in another way before `settle`.
        unsafe {
            self.postpone(dead, &mut waiting);
            (0..count)
                .for_each(|index| self.postpone(*self.dying.start().add(index), &mut waiting));
            while let Some(dead) = waiting.block() {
                waiting = *dead.fields();
                self.dismantle(dead, &mut waiting);
            }
        }
        self.settle();
    }

    /// Releases the words of a dead block but the first, and frees it.
    ///
    /// # Safety
    /// As for `postpone`. The block has no payload, and is not tracked.
    #[inline(always)]
    unsafe fn dismantle(&self, dead: Block, waiting: &mut Ref<'static>) {
        // SAFETY: as in `destroy`.
        unsafe {
            let mut release = |word: Ref<'_>| match word.block() {
                Some(block) if block.release() => self.postpone(block, waiting),
                _ => {}
            };
            let (span, mut index) = (dead.span(), 1);
            while index < span {
                release(dead.word(index));
                index += 1;
            }
            if let Some(large) = self.take_large_table(dead) {
                for [key, value] in large.into_entries() {
                    release(key.leak());
                    release(value.leak());
                }
            }
            self.deallocate(dead.memory(), span);
        }
    }

    /// Puts a dead block on the list. Its first field makes room for the link, and so goes first.
    ///
    /// # Safety
    /// As for `destroy`, which goes on to free what is `waiting`.
    #[inline(always)]
    unsafe fn postpone(&self, mut dead: Block, waiting: &mut Ref<'static>) {
        // SAFETY: a dead block is ours to change and to free.
        unsafe {
            loop {
                match dead.arity() {
                    0 if dead.tag() == tag::BYTES => {
                        self.untrack(dead);
                        return self.deallocate(dead.memory(), dead.span());
                    }
                    0 if dead.is_mutable() => self.untrack(dead),
                    0 => return payload::destroy(self, dead),
                    _ => {}
                }
                let first = ptr::replace(dead.fields(), *waiting);
                *waiting = dead.into_word().leak();
                match first.block() {
                    Some(field) if field.release() => dead = field,
                    _ => return,
                }
            }
        }
    }
}

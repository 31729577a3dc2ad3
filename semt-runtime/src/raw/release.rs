//! Giving up a reference, and freeing what dies of that, in constant space.
//!
//! No code of the user's runs while dead blocks are waiting: the host's values are dropped last.

use std::ptr;

use super::block::Block;
use super::heap::is_pooled;
use super::mutable::{BOX_WORDS, UNTRACKED};
use super::{Heap, Ref, Word, payload, tag};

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

    /// Frees a block and whatever only it holds. The usual case is a chain of small records and boxes, and
    /// handling only that keeps this a leaf function. It is marked cold, though it is not, so
    /// that its callers keep their variables in registers.
    ///
    /// # Safety
    /// The block's last reference has been released.
    #[cold]
    #[inline(never)]
    unsafe extern "C" fn destroy(&self, mut dead: Block) {
        // SAFETY: each reference is given up once, and each dead block is freed once, after its
        // fields were read.
        unsafe {
            loop {
                let is_plain_box = || dead.tag() == tag::BOX && dead.word(0).is(UNTRACKED);
                let arity = match dead.arity() {
                    0 if is_plain_box() && is_pooled(BOX_WORDS) => BOX_WORDS,
                    arity if arity > 0 && is_pooled(arity) => arity,
                    _ => return self.destroy_tree(dead, 0, [dead; 2]),
                };
                let fields = dead.fields();
                let mut next = None;
                let mut index = 0;
                while index < arity {
                    if let Some(field) = (*fields.wrapping_add(index)).block()
                        && field.release()
                    {
                        if let Some(other) = next {
                            return self.destroy_tree(dead, index + 1, [other, field]);
                        }
                        next = Some(field);
                    }
                    index += 1;
                }
                self.deallocate(dead.memory(), arity);
                let Some(next) = next else { return };
                dead = next;
            }
        }
    }

    /// Frees any block in constant space: dead records wait in a list that is linked through
    /// their first fields.
    ///
    /// # Safety
    /// As for `destroy`. Any fields before `index` are released, which `killed` exactly two.
    #[inline(never)]
    unsafe extern "C" fn destroy_tree(&self, dead: Block, index: usize, killed: [Block; 2]) {
        let mut waiting = Ref::integer(0);
        // SAFETY: as in `destroy`.
        unsafe {
            if index == 0 {
                self.postpone(dead, &mut waiting);
            } else {
                self.postpone(killed[0], &mut waiting);
                self.postpone(killed[1], &mut waiting);
                self.dismantle(dead, index, &mut waiting);
            }
            while let Some(dead) = waiting.block() {
                waiting = *dead.fields();
                self.dismantle(dead, 1, &mut waiting);
            }
        }
        self.settle();
    }

    /// Releases the words of a dead block from `first` on, and frees it.
    ///
    /// # Safety
    /// As for `postpone`. The block has no payload, and is not tracked.
    #[inline(always)]
    unsafe fn dismantle(&self, dead: Block, first: usize, waiting: &mut Ref<'static>) {
        // SAFETY: as in `destroy`.
        unsafe {
            let mut release = |word: Ref<'_>| match word.block() {
                Some(block) if block.release() => self.postpone(block, waiting),
                _ => {}
            };
            let (span, mut index) = (dead.span(), first);
            while index < span {
                release(dead.word(index));
                index += 1;
            }
            if let Some(large) = self.take_large_table(dead) {
                large.into_iter().flat_map(<[Word; 2]>::from).for_each(|word| release(word.leak()));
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

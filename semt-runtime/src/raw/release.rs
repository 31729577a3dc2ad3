//! Giving up a reference, and freeing what dies of that, in constant space.
//!
//! No code of the user's runs while dead blocks are waiting: the host's values are dropped last.

use std::ptr;

use super::block::Block;
use super::heap::is_pooled;
use super::{Heap, Ref, Word, payload};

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

    /// Frees a block and whatever only it holds. The usual case is a chain of small records, and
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
            while dead.arity() > 0 && is_pooled(dead.arity()) {
                let (fields, arity) = (dead.fields(), dead.arity());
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
            self.destroy_tree(dead, 0, [dead; 2]);
        }
    }

    /// Frees any block in constant space: dead records wait in a list that is linked through
    /// their first fields.
    ///
    /// # Safety
    /// As for `destroy`. Any fields before `index` are released, which `killed` exactly two.
    #[inline(never)]
    unsafe extern "C" fn destroy_tree(
        &self,
        mut dead: Block,
        mut index: usize,
        killed: [Block; 2],
    ) {
        let mut waiting = Ref::integer(0);
        // SAFETY: as in `destroy`.
        unsafe {
            if dead.arity() == 0 {
                payload::destroy(self, dead);
                return self.departed.drop_all();
            }
            if index > 0 {
                self.postpone(killed[0], &mut waiting);
                self.postpone(killed[1], &mut waiting);
            }
            loop {
                while index < dead.arity() {
                    if let Some(field) = (*dead.fields().wrapping_add(index)).block()
                        && field.release()
                    {
                        self.postpone(field, &mut waiting);
                    }
                    index += 1;
                }
                self.deallocate(dead.memory(), dead.arity());
                let Some(postponed) = waiting.block() else { return self.departed.drop_all() };
                (dead, waiting, index) = (postponed, *postponed.fields(), 1);
            }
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
            while dead.arity() > 0 {
                let first = ptr::replace(dead.fields(), *waiting);
                *waiting = dead.into_word().leak();
                match first.block() {
                    Some(field) if field.release() => dead = field,
                    _ => return,
                }
            }
            payload::destroy(self, dead);
        }
    }
}

//! Trial deletion, which tells garbage from what is alive.
//!
//! It takes away the references inside all that the roots reach. What is then neither referenced nor
//! reachable from something that is, is garbage. A list of those blocks would be a large part of
//! the heap, so each pass walks them again, and their state is in their headers.
//!
//! | State | Marked | Checked | Its references to others |
//! |---|---|---|---|
//! | Not reached, or alive | No | No | Count |
//! | On trial | Yes | No | Do not count |
//! | Condemned, unless something alive turns out to reach it | Yes | Yes | Do not count |

use std::collections::VecDeque;

use super::block::Block;
use super::{Ref, tag};

/// A walk is depth first until this many blocks are waiting.
const DEPTH: usize = 256;
/// A block of more bytes than this has too many children for them all to wait at once.
const WIDE_BYTES: usize = 512;

#[cfg(test)]
thread_local! {
    pub(super) static TRACED_BLOCKS: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
    pub(super) static LONGEST_LISTS: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

/// A block that can lead to a young mutable value. A record that has been checked holds none.
#[inline(always)]
pub(super) fn traced(word: Ref<'_>) -> Option<Block> {
    word.block().filter(|&block| is_traced(block))
}

#[inline(always)]
fn is_traced(block: Block) -> bool {
    block.tag() >= tag::CONS && (!block.is_checked() || block.is_marked())
}

#[inline(always)]
pub(super) fn is_condemned(block: Block) -> bool {
    block.is_marked() && block.is_checked()
}

/// Condemns the garbage that the roots reach, and gives the bytes of the rest.
///
/// # Safety
/// The roots are alive. Only the collector runs until it has called [`restore`] on those of them
/// that are condemned.
pub(super) unsafe fn condemn(roots: &[Block]) -> usize {
    let (mut walk, mut rescue, mut live_bytes) = (Walk::default(), Walk::default(), 0);
    let roots = || roots.iter().copied().filter(|&root| is_traced(root));
    // SAFETY: by the contract. The second pass leaves each block either alive or condemned.
    unsafe {
        let accuse = |block: Block| {
            let is_new = !block.is_marked();
            if is_new {
                block.flip_mark();
            }
            is_new
        };
        for root in roots().filter(|&root| accuse(root)) {
            walk.from(root, |child| {
                child.adjust(-1);
                accuse(child)
            });
        }

        let mut judge = |block: Block| {
            if !block.is_marked() || is_condemned(block) {
                false
            } else if block.is_unreferenced() {
                block.set_checked(true);
                true
            } else {
                live_bytes += rescue.restore(block);
                false
            }
        };
        for root in roots() {
            if judge(root) {
                walk.from(root, &mut judge);
            }
        }
    }
    live_bytes
}

/// Ends the trial, so that the garbage can be freed by counting, and gives its bytes.
///
/// # Safety
/// These are the roots that were condemned.
pub(super) unsafe fn restore(roots: impl Iterator<Item = Block>) -> usize {
    let mut walk = Walk::default();
    // SAFETY: by the contract.
    roots.filter(|root| root.is_marked()).map(|root| unsafe { walk.restore(root) }).sum()
}

/// The blocks whose children have yet to be visited.
///
/// Depth first, a tree keeps few waiting, but a chain can leave one behind for each link. Breadth
/// first, it is the other way round. So a full stack moves to the back of a queue.
#[derive(Default)]
struct Walk {
    stack: Vec<Block>,
    queue: VecDeque<Block>,
    /// Each child of these is walked to its end before the next.
    wide: Vec<Block>,
}

impl Walk {
    /// Takes `start` and all that it reaches off trial, and gives their bytes.
    ///
    /// # Safety
    /// As for `from`, and `start` is marked.
    unsafe fn restore(&mut self, start: Block) -> usize {
        // SAFETY: by the contract; a block gives its references back once, as it loses its mark.
        unsafe {
            let acquit = |block: Block| {
                let is_new = block.is_marked();
                if is_new {
                    block.set_checked(false);
                    block.flip_mark();
                }
                is_new
            };
            acquit(start);
            self.from(start, |child| {
                child.adjust(1);
                acquit(child)
            })
        }
    }

    /// Calls `enter` for each reference in `start` and in the blocks for which it says yes, and gives
    /// the bytes of all those.
    ///
    /// # Safety
    /// `start` is alive, and `enter` changes nothing but headers.
    #[inline(always)]
    unsafe fn from(&mut self, start: Block, mut enter: impl FnMut(Block) -> bool) -> usize {
        let (mut next, mut total) = (Some(start), 0);
        // SAFETY: by the contract.
        unsafe {
            while let Some(block) = next {
                total += bytes(block);
                for_each_traced(block, |child| {
                    if enter(child) {
                        total += self.through_narrow(child, &mut enter);
                    }
                });
                next = self.wide.pop();
            }
        }
        total
    }

    /// As `from`, but it sets wide blocks aside.
    #[inline(always)]
    unsafe fn through_narrow(
        &mut self,
        start: Block,
        enter: &mut impl FnMut(Block) -> bool,
    ) -> usize {
        let (mut next, mut total) = (Some(start), 0);
        // SAFETY: as in `from`.
        unsafe {
            while let Some(block) = next.take() {
                let bytes = bytes(block);
                if bytes > WIDE_BYTES {
                    self.wide.push(block);
                } else {
                    total += bytes;
                    for_each_traced(block, |child| {
                        if enter(child)
                            && let Some(earlier) = next.replace(child)
                        {
                            self.stack.push(earlier);
                        }
                    });
                }
                if self.stack.len() > DEPTH {
                    self.queue.extend(self.stack.drain(..).chain(next.take()));
                }
                #[cfg(test)]
                LONGEST_LISTS.set(
                    LONGEST_LISTS.get().max(self.stack.len() + self.queue.len() + self.wide.len()),
                );
                next = next.or_else(|| self.stack.pop()).or_else(|| self.queue.pop_front());
            }
        }
        total
    }
}

/// # Safety
/// Nothing is changing the block.
#[inline(always)]
unsafe fn bytes(block: Block) -> usize {
    // SAFETY: by the contract.
    8 * (1 + block.span()) + unsafe { block.large_table() }.map_or(0, |it| it.bytes())
}

/// # Safety
/// As for [`Block::for_each_word`].
#[inline(always)]
unsafe fn for_each_traced(block: Block, mut visit: impl FnMut(Block)) {
    #[cfg(test)]
    TRACED_BLOCKS.set(TRACED_BLOCKS.get() + 1);
    // SAFETY: by the contract.
    unsafe {
        block.for_each_word(
            #[inline(always)]
            |word| {
                if let Some(child) = traced(word) {
                    visit(child)
                }
            },
        )
    }
}

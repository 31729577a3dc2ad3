//! The continuation of a machine: frames of different sizes, side by side in one buffer.
//!
//! A frame is its owned words, then the words that the run keeps alive, then a header. At the
//! bottom is a header that cannot be popped. Past the limit is the size of the buffer.

use std::alloc::{self, Layout};
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ptr;

use super::record::give_up;
use super::word::wrong_layout;
use super::{Heap, Ref, Stop, Word};

const FIRST_WORDS: usize = 32;
/// Growth slows to this step, so that a stack can use nearly all of its run's budget.
const LARGEST_GROWTH_WORDS: usize = 16 << 20;
const BOTTOM: Sizes = Sizes(u32::MAX);

/// How many owned and kept words a frame has.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Sizes(u32);

impl Sizes {
    const fn of(owned: usize, kept: usize) -> Self {
        assert!(owned < u16::MAX as usize && kept < u16::MAX as usize);
        Self(owned as u32 | (kept as u32) << 16)
    }
}

#[repr(C)]
struct Header<F> {
    sizes: Sizes,
    frame: F,
}

/// A stack of frames named by the enum `F`. Two pointers, so that it lives in registers.
pub struct Stack<'r, F: Copy> {
    /// The header of the top frame.
    top: *mut u64,
    limit: *mut u64,
    /// Invariant in `'r`: kept words both enter and leave.
    contents: PhantomData<*mut (Ref<'r>, F)>,
}

impl<'r, F: Copy> Stack<'r, F> {
    #[inline]
    pub(crate) fn new(halt: F) -> Result<Self, Stop> {
        const { assert!(size_of::<Header<F>>() == 8) };
        let top = resize(ptr::null_mut(), 0, FIRST_WORDS).ok_or(Stop)?;
        // SAFETY: the buffer has `FIRST_WORDS` words.
        let limit = unsafe {
            top.cast::<Header<F>>().write(Header { sizes: BOTTOM, frame: halt });
            top.add(FIRST_WORDS - 1)
        };
        Ok(Self { top, limit, contents: PhantomData })
    }

    /// Pushes a frame.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn push<const OWNED: usize, const KEPT: usize>(
        &mut self,
        frame: F,
        owned: [Word; OWNED],
        kept: [Ref<'r>; KEPT],
    ) -> Result<(), Stop> {
        let words = OWNED + KEPT + 1;
        let owned = ManuallyDrop::new(owned);
        if self.top as usize + 8 * words >= self.limit as usize {
            // SAFETY: these are the pointers of this stack, and are replaced if it moves.
            let (top, limit) = unsafe { grow(self.top, self.limit, words) };
            if top.is_null() {
                let owned = ManuallyDrop::into_inner(owned);
                return Err(give_up(owned));
            }
            (self.top, self.limit) = (top, limit);
        }
        // SAFETY: the frame ends below the limit. The stack takes over the owned references.
        unsafe {
            *self.top.wrapping_add(1).cast() = owned;
            *self.top.wrapping_add(1 + OWNED).cast() = kept;
            self.top = self.top.wrapping_add(words);
            *self.top.cast() = Header { sizes: const { Sizes::of(OWNED, KEPT) }, frame };
        }
        Ok(())
    }

    /// The frame on top, which is the one given to `new` if nothing is pushed.
    #[inline]
    pub fn top(&self) -> F {
        // SAFETY: `top` always points to a header.
        unsafe { (*self.top.cast::<Header<F>>()).frame }
    }

    /// Pops the top frame, which must have these sizes.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pop<const OWNED: usize, const KEPT: usize>(
        &mut self,
    ) -> ([Word; OWNED], [Ref<'r>; KEPT]) {
        // SAFETY: `top` points to a header, which says what `push` wrote beneath it.
        unsafe {
            if *self.top.cast::<u32>() != const { Sizes::of(OWNED, KEPT).0 } {
                wrong_layout();
            }
            self.top = self.top.wrapping_sub(OWNED + KEPT + 1);
            let owned = self.top.wrapping_add(1).cast::<[Word; OWNED]>().read();
            (owned, *self.top.wrapping_add(1 + OWNED).cast())
        }
    }
}

impl<F: Copy> Drop for Stack<'_, F> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: these are the pointers of this stack, which is not used again.
        unsafe { destroy(self.top, self.limit) };
    }
}

fn layout(words: usize) -> Option<Layout> {
    Layout::array::<u64>(words).ok()
}

/// Moves a buffer, or makes one from null, and writes the new size in its last word.
extern "C" fn resize(old: *mut u64, old_words: usize, words: usize) -> Option<*mut u64> {
    let (old_layout, new_layout) = (layout(old_words)?, layout(words)?);
    let growth = new_layout.size() - old_layout.size();
    // SAFETY: the callers in this file pass null, or a buffer with its true size.
    let take = || unsafe {
        match old.is_null() {
            true => alloc::alloc(new_layout),
            false => alloc::realloc(old.cast(), old_layout, new_layout.size()),
        }
    };
    let acquire = |heap: &Heap| {
        heap.make_room(growth, false);
        heap.acquire(growth, take)
    };
    let new = ptr::NonNull::new(Heap::with(acquire))?.as_ptr().cast::<u64>();
    // SAFETY: the last word is inside the buffer.
    unsafe { *new.add(words - 1) = words as u64 };
    Some(new)
}

/// # Safety
/// `limit` is a stack's limit.
unsafe fn buffer(limit: *mut u64) -> (*mut u64, usize) {
    // SAFETY: the limit is the last word of the buffer, and holds its size.
    unsafe { (limit.sub(*limit as usize - 1), *limit as usize) }
}

/// The pointers of a stack with room for `wanted` more words, or nulls.
///
/// # Safety
/// `top` and `limit` are a stack's, which takes the new ones unless they are null.
#[cold]
#[inline(never)]
unsafe extern "C" fn grow(top: *mut u64, limit: *mut u64, wanted: usize) -> (*mut u64, *mut u64) {
    // SAFETY: by the contract; the new buffer is the larger.
    unsafe {
        let (base, old_words) = buffer(limit);
        let height = top.offset_from_unsigned(base);
        let words = old_words + old_words.min(LARGEST_GROWTH_WORDS).max(wanted);
        match resize(base, old_words, words) {
            Some(base) => (base.add(height), base.add(words - 1)),
            None => (ptr::null_mut(), ptr::null_mut()),
        }
    }
}

/// # Safety
/// `top` and `limit` are a stack's, which is not used again.
#[inline(never)]
unsafe extern "C" fn destroy(mut top: *mut u64, limit: *mut u64) {
    // SAFETY: each header says what lies beneath it, down to the bottom.
    Heap::with(|heap| unsafe {
        let (base, words) = buffer(limit);
        while top != base {
            let sizes = *top.cast::<u32>() as usize;
            let mut owned = sizes & 0xffff;
            top = top.wrapping_sub(owned + (sizes >> 16) + 1);
            while owned > 0 {
                heap.release(top.wrapping_add(owned).cast::<Word>().read());
                owned -= 1;
            }
        }
        heap.ledger.refund(8 * words);
        alloc::dealloc(base.cast(), layout(words).expect("it was allocated"));
    });
}

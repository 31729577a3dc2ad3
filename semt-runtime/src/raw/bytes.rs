//! Bytes. The block is laid out as a vector's, but what follows the length is no values, so the
//! collector never looks at it.

use std::cell::Cell;
use std::{ptr, slice};

use super::mutable::{FIRST_ITEM, LENGTH};
use super::{Heap, Ref, Stop, Word, tag};

/// How many words follow the header of this many bytes.
#[inline(always)]
pub(super) fn span(length: usize) -> usize {
    FIRST_ITEM + length.div_ceil(size_of::<Word>())
}

impl Heap {
    pub(crate) fn new_bytes(&self, length: usize, fill: u8) -> Result<Word, Stop> {
        let size = span(length).checked_add(1).and_then(|it| it.checked_mul(size_of::<Word>()));
        self.afford(size.filter(|&it| isize::try_from(it).is_ok()).unwrap_or(usize::MAX))?;
        // SAFETY: the length and that many cells are filled in.
        unsafe {
            let block = self.new_mutable(tag::BYTES, span(length))?;
            *block.fields().add(LENGTH) = Ref::integer(length as i64);
            block.fields().add(FIRST_ITEM).cast::<u8>().write_bytes(fill, length);
            Ok(block.into_word())
        }
    }
}

impl<'a> Ref<'a> {
    /// The cells of bytes.
    #[inline(always)]
    pub fn as_bytes(self) -> Option<&'a [Cell<u8>]> {
        let block = self.as_mutable::<{ tag::BYTES }>()?.0;
        // SAFETY: the block is alive for `'a`, and its cells are only ever reached as `Cell`s.
        Some(unsafe {
            let length = (block.word(LENGTH).bits() >> 1) as usize;
            slice::from_raw_parts(block.fields().add(FIRST_ITEM).cast(), length)
        })
    }
}

/// Copies between two rows of one length, which may overlap.
pub(crate) fn copy_cells(to: &[Cell<u8>], from: &[Cell<u8>]) {
    assert_eq!(to.len(), from.len());
    // SAFETY: both have this length, and a `Cell` may be written through a shared reference.
    unsafe { ptr::copy(from.as_ptr(), to.as_ptr().cast_mut(), to.len()) }
}

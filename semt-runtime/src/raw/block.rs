//! A block is a header word followed by its fields, or, if its arity is 0, by a payload or by
//! the words of a mutable value.

use std::alloc::Layout;
use std::slice;

use super::{Ref, Tag, Word};

/// One reference. Counts go in eights, which leaves the low bits for flags.
pub const ONE: u32 = 8;
/// While it is set, the outermost `Pins` of this thread owns a reference.
pub const PINNED: u32 = 1;
/// See [`Ref::is_checked`]. Memory safety does not depend on it. In a marked block it belongs to
/// the collector.
const CHECKED: u32 = 2;

/// The compiler for run time notes here what it has learnt of a block. Nothing else reads it.
const NOTED: u32 = 4;
/// The top bit of the arity. It is set only while the collector of cycles runs.
const MARKED: u32 = 1 << 31;
pub(super) const LARGEST_ARITY: usize = i16::MAX as usize;

#[repr(C, align(8))]
pub(super) struct Header {
    /// The references beyond the first, so that releasing the last one borrows, whatever the flags.
    count: u32,
    /// The tag, and above it the arity, so that one comparison tests both.
    pub(super) shape: u32,
}

/// Where a block has its count of the references beyond the first.
pub const COUNT_OFFSET: usize = std::mem::offset_of!(Header, count);
/// Where it has its tag and its arity.
pub const SHAPE_OFFSET: usize = std::mem::offset_of!(Header, shape);

impl Header {
    /// The header of a new block with one owner.
    #[inline(always)]
    pub(super) const fn new(tag: Tag, arity: u16) -> Self {
        Self { count: 0, shape: tag as u32 | (arity as u32) << 16 }
    }
}

/// The address of a block. Whoever makes one uses it only while the block is allocated.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Block(*mut Header);

impl Block {
    pub(super) const fn layout(arity: usize) -> Layout {
        match Layout::from_size_align(8 * (1 + arity), 8) {
            Ok(layout) => layout,
            Err(_) => panic!("a block is smaller than the address space"),
        }
    }

    /// # Safety
    /// `address` is that of a block with a header, which outlives every use of the result.
    #[inline(always)]
    pub(super) unsafe fn at(address: u64) -> Self {
        Self(address as usize as *mut Header)
    }

    /// # Safety
    /// `memory` is unused, and has room for the header and whatever it announces.
    #[inline(always)]
    pub(super) unsafe fn create(memory: *mut u8, header: Header) -> Self {
        let block = Self(memory.cast());
        // SAFETY: by the contract.
        unsafe { *block.0 = header };
        block
    }

    /// # Safety
    /// The block is fully initialised, and the caller hands over one of its references.
    #[inline(always)]
    pub(super) unsafe fn into_word(self) -> Word {
        // SAFETY: by the contract.
        unsafe { Word::assume_owned(Ref::from_bits(self.0 as usize as u64)) }
    }

    #[inline(always)]
    pub(super) fn memory(self) -> *mut u8 {
        self.0.cast()
    }

    #[inline(always)]
    fn shape(self) -> u32 {
        // SAFETY: the block is allocated.
        unsafe { (*self.0).shape }
    }

    #[inline(always)]
    pub(super) fn tag(self) -> Tag {
        self.shape() as Tag
    }

    #[inline(always)]
    pub(super) fn arity(self) -> usize {
        (self.shape() >> 16) as usize
    }

    /// Whether `arity()` is this. Reading half of the shape makes it one instruction.
    #[inline(always)]
    pub(super) fn has_arity(self, arity: u16) -> bool {
        // SAFETY: the block is allocated, and this half of its shape is the upper one.
        unsafe {
            let shape = (&raw const (*self.0).shape).cast::<u16>();
            *shape.wrapping_add(cfg!(target_endian = "little") as usize) == arity
        }
    }

    /// The arity, whether or not the block is marked.
    #[inline(always)]
    pub(super) fn unmarked_arity(self) -> usize {
        self.arity() & LARGEST_ARITY
    }

    #[inline(always)]
    pub(super) fn is_marked(self) -> bool {
        self.shape() & MARKED != 0
    }

    /// # Safety
    /// Only the collector looks at a block until its mark has been flipped back.
    #[inline(always)]
    pub(super) unsafe fn flip_mark(self) {
        // SAFETY: the block is allocated, and no Rust reference ever covers a header.
        unsafe { (*self.0).shape ^= MARKED };
    }

    /// Changes the count with no effect on the block, even if that passes zero.
    ///
    /// # Safety
    /// Only the collector looks at a block until its changes have added up to nothing.
    #[inline(always)]
    pub(super) unsafe fn adjust(self, references: i32) {
        self.set_count(self.count().wrapping_add_signed(references * ONE as i32));
    }

    /// Whether `adjust` has taken every reference away.
    #[inline(always)]
    pub(super) fn is_unreferenced(self) -> bool {
        self.count().wrapping_add(ONE) < ONE
    }

    /// How many more references the count has room for.
    pub(super) fn room(self) -> usize {
        ((u32::MAX - self.count()) / ONE) as usize
    }

    #[inline(always)]
    pub(super) fn has_shape(self, tag: Tag, arity: u16) -> bool {
        self.shape() == Header::new(tag, arity).shape
    }

    #[inline(always)]
    fn count(self) -> u32 {
        // SAFETY: the block is allocated.
        unsafe { (*self.0).count }
    }

    #[inline(always)]
    fn set_count(self, count: u32) {
        // SAFETY: the block is allocated, and no Rust reference ever covers a count.
        unsafe { (*self.0).count = count };
    }

    #[inline(always)]
    pub(super) fn is_unique(self) -> bool {
        self.count() < ONE
    }

    /// Aborts if the count is full, as `Rc` does.
    #[inline(always)]
    pub(super) fn retain(self) {
        // Storing before testing makes this one instruction and a jump.
        let (count, overflowed) = self.count().overflowing_add(ONE);
        self.set_count(count);
        if overflowed {
            count_overflowed();
        }
    }

    /// Says whether that was the last reference.
    ///
    /// # Safety
    /// The caller gives up a reference, and frees the block if it was the last.
    #[inline(always)]
    pub(super) unsafe fn release(self) -> bool {
        let (count, was_last) = self.count().overflowing_sub(ONE);
        self.set_count(count);
        was_last
    }

    #[inline(always)]
    pub(super) fn is_pinned(self) -> bool {
        self.count() & PINNED != 0
    }

    /// # Safety
    /// While the flag is set, the outermost `Pins` of this thread owns a reference.
    pub(super) unsafe fn set_pinned(self, pinned: bool) {
        self.set_flag(PINNED, pinned);
    }

    #[inline(always)]
    pub(super) fn is_checked(self) -> bool {
        self.count() & CHECKED != 0
    }

    pub(super) fn set_checked(self, checked: bool) {
        self.set_flag(CHECKED, checked);
    }

    #[inline(always)]
    pub(super) fn is_noted(self) -> bool {
        self.count() & NOTED != 0
    }

    #[inline(always)]
    pub(super) fn set_noted(self, noted: bool) {
        self.set_flag(NOTED, noted);
    }

    pub(super) fn references(self) -> usize {
        (self.count() / ONE) as usize + 1
    }

    #[inline(always)]
    fn set_flag(self, flag: u32, is_set: bool) {
        self.set_count(if is_set { self.count() | flag } else { self.count() & !flag });
    }

    #[inline(always)]
    pub(super) fn fields(self) -> *mut Ref<'static> {
        self.0.wrapping_add(1).cast()
    }

    /// # Safety
    /// The block is initialised and stays alive for `'a`.
    pub(super) unsafe fn field_slice<'a>(self) -> &'a [Word] {
        // SAFETY: by the contract; a `Word` is a transparent wrapper of a `Ref`.
        unsafe { slice::from_raw_parts(self.fields().cast(), self.arity()) }
    }
}

/// Ends the process, since a block's count is full.
#[cold]
#[inline(never)]
pub extern "C" fn count_overflowed() -> ! {
    super::system::abort("more than 536,870,912 references to one value")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_count_aborts_instead_of_wrapping() {
        if std::env::var_os("SEMT_OVERFLOW_A_COUNT").is_some() {
            let word = Word::record(20, vec![Ref::integer(1).own()]);
            word.view().block().unwrap().set_count(u32::MAX - (ONE - 1));
            std::panic::set_hook(Box::new(|_| std::process::exit(0)));
            std::mem::forget((word.own(), word));
            return;
        }
        let mut this_test = std::process::Command::new(std::env::current_exe().unwrap());
        let output = this_test
            .args(["a_full_count", "--nocapture"])
            .env("SEMT_OVERFLOW_A_COUNT", "1")
            .output()
            .unwrap();
        assert!(!output.status.success(), "a panic would have run the hook");
        #[cfg(unix)]
        assert_eq!(
            std::os::unix::process::ExitStatusExt::signal(&output.status),
            Some(libc::SIGABRT)
        );
        assert!(String::from_utf8_lossy(&output.stderr).contains("references to one value"));
    }
}

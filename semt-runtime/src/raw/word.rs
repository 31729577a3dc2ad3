//! A value is one word.
//!
//! | Low bits | Kind | The other bits |
//! |---|---|---|
//! | `__1` | small integer | 63-bit two's complement |
//! | `000` | block | its address |
//! | `100` | float | its bits, rotated |
//! | `010` | boolean, or record without fields | the tag from bit 8, the truth at bit 32 |
//! | `110` | string of up to 7 bytes | the length from bit 3, the bytes from bit 8 |
//!
//! Each number and each string has one representation, so equal strings are equal words.
//!
//! A float fits if three bits of its exponent, after a nudge, happen to be `100`. That holds from
//! 2⁻⁶³ to 2⁶⁵, and for zero and the infinities. No NaN is put in a word, since each keeps its own
//! bits and yet equals all others.

use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop};
use std::num::NonZeroU64;

use super::block::{Block, LARGEST_ARITY};
use super::{Heap, Tag, tag};

const CONSTANT: u64 = 0b010;
/// The low bits of a float.
pub const FLOAT: u64 = 0b100;
/// What is added to a float's bits to make its word, before they are rotated left.
pub const FLOAT_NUDGE: u64 = 1 << 58 | FLOAT << 59;
/// By how much they are.
pub const FLOAT_ROTATION: u32 = 5;
/// The low bits of a short string.
pub const SHORT_STRING: u64 = 0b110;
/// Only a number or a string that fits in a word has one of these bits.
pub const PLAIN_MASK: u64 = 0b101;
const SHORT_STRING_BYTES: usize = 7;

/// An owned value.
#[repr(transparent)]
pub struct Word(Ref<'static>);

/// A value that something else keeps alive for `'a`.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Ref<'a>(NonZeroU64, PhantomData<(&'a (), *const ())>);

impl Word {
    /// # Safety
    /// If `value` is a block, the caller hands over one of its references.
    #[inline(always)]
    pub(super) unsafe fn assume_owned(value: Ref<'_>) -> Self {
        Self(Ref(value.0, PhantomData))
    }

    /// Gives up the word without releasing it.
    #[inline(always)]
    pub(super) fn leak(self) -> Ref<'static> {
        ManuallyDrop::new(self).0
    }

    /// Borrows the value.
    #[inline]
    pub fn view(&self) -> Ref<'_> {
        self.0
    }

    /// Takes another reference to the value.
    #[inline]
    pub fn own(&self) -> Self {
        self.0.own()
    }

    /// The bytes of a short string, which live in the word itself.
    #[inline]
    pub(super) fn short_string(&self) -> Option<&str> {
        let bits = self.0.bits();
        if bits & 0b111 != SHORT_STRING {
            return None;
        }
        // SAFETY: a word is a transparent wrapper of eight initialised bytes.
        let bytes: &[u8; 8] = unsafe { &*std::ptr::from_ref(self).cast() };
        let start = usize::from(cfg!(target_endian = "little"));
        // SAFETY: `try_string` copied these bytes from a `str`, and nothing else makes such a word.
        Some(unsafe { str::from_utf8_unchecked(&bytes[start..][..(bits >> 3 & 0b111) as usize]) })
    }
}

impl Clone for Word {
    #[inline]
    fn clone(&self) -> Self {
        self.own()
    }
}

impl Drop for Word {
    #[inline]
    fn drop(&mut self) {
        // Generated code releases through its run, so only failures and the host come here.
        #[cold]
        #[inline(never)]
        extern "C" fn release(word: Word) {
            Heap::with(|heap| heap.release(word));
        }
        if self.0.is_block() {
            release(Self(self.0));
        }
    }
}

impl Ref<'static> {
    /// The integer `n`, if it fits in 63 bits.
    #[inline]
    pub const fn try_integer(n: i64) -> Option<Self> {
        if n << 1 >> 1 == n { Some(Self::integer(n)) } else { None }
    }

    /// The integer `n`, less its top bit.
    #[inline]
    pub const fn integer(n: i64) -> Self {
        Self::from_odd(n << 1)
    }

    /// The small integer whose word is `bits` with the low bit set.
    #[inline(always)]
    pub(crate) const fn from_odd(bits: i64) -> Self {
        // SAFETY: an odd word is neither zero nor a block.
        unsafe { Self::from_bits(bits as u64 | 1) }
    }

    /// The float `x`, if it fits in a word.
    #[inline(always)]
    pub const fn try_float(x: f64) -> Option<Self> {
        if x.is_nan() {
            std::hint::cold_path();
            return None;
        }
        let bits = x.to_bits().wrapping_add(FLOAT_NUDGE).rotate_left(FLOAT_ROTATION);
        // SAFETY: the low bits are those of a float.
        if bits & 0b111 == FLOAT { Some(unsafe { Self::from_bits(bits) }) } else { None }
    }

    /// The float with these bits, which must fit in a word.
    pub const fn float(bits: u64) -> Self {
        Self::try_float(f64::from_bits(bits)).expect("an ordinary float")
    }

    /// `#t` or `#f`.
    #[inline]
    pub const fn boolean(truth: bool) -> Self {
        // SAFETY: the low bits are those of a constant.
        unsafe { Self::from_bits((truth as u64) << 32 | (tag::BOOLEAN as u64) << 8 | CONSTANT) }
    }

    /// A record without fields.
    #[inline]
    pub const fn unit(tag: Tag) -> Self {
        // SAFETY: the low bits are those of a constant.
        unsafe { Self::from_bits((tag as u64) << 8 | CONSTANT) }
    }

    /// The string `text`, if it fits in a word.
    pub const fn try_string(text: &str) -> Option<Self> {
        if text.len() > SHORT_STRING_BYTES {
            return None;
        }
        let mut bytes = [0; 8];
        let start = cfg!(target_endian = "little") as usize;
        let mut index = 0;
        while index < text.len() {
            bytes[start + index] = text.as_bytes()[index];
            index += 1;
        }
        let bits = u64::from_ne_bytes(bytes) | (text.len() as u64) << 3 | SHORT_STRING;
        // SAFETY: the low bits are those of a short string.
        Some(unsafe { Self::from_bits(bits) })
    }

    /// The string `text`, which must fit in a word.
    pub const fn string(text: &str) -> Self {
        Self::try_string(text).expect("a short string")
    }
}

impl<'a> Ref<'a> {
    /// # Safety
    /// `bits` is not zero, and if it is an address then that block is alive for `'a`.
    #[inline(always)]
    pub(super) const unsafe fn from_bits(bits: u64) -> Self {
        // SAFETY: not zero, by the contract. Unlike `new_unchecked` this is free in debug builds.
        unsafe { mem::transmute::<u64, Self>(bits) }
    }

    /// The word itself, which identifies a block while that block is alive.
    #[inline(always)]
    pub const fn bits(self) -> u64 {
        // SAFETY: a `Ref` is a transparent wrapper of a `u64`.
        unsafe { mem::transmute::<Self, u64>(self) }
    }

    #[inline(always)]
    pub(super) const fn is_block(self) -> bool {
        self.bits() & 0b111 == 0
    }

    #[inline(always)]
    pub(super) fn block(self) -> Option<Block> {
        // SAFETY: a word with these low bits is the address of a live block.
        if self.is_block() { Some(unsafe { Block::at(self.bits()) }) } else { None }
    }

    /// Itself, so that generated code borrows a `Word` and a `Ref` alike.
    #[inline]
    pub fn view(self) -> Self {
        self
    }

    /// The same value for what wants a [`Word`], with no reference taken.
    #[inline(always)]
    pub(crate) fn as_word(&self) -> &Word {
        // SAFETY: a `Word` is a transparent wrapper of a `Ref`, and a shared one is never dropped.
        unsafe { &*std::ptr::from_ref(self).cast() }
    }

    /// Takes a reference to the value.
    #[inline]
    pub fn own(self) -> Word {
        if let Some(block) = self.block() {
            block.retain();
        }
        // SAFETY: the reference was taken above.
        unsafe { Word::assume_owned(self) }
    }

    /// Which record or base type this is.
    #[inline]
    pub fn tag(self) -> Tag {
        let bits = self.bits();
        match self.block() {
            Some(block) => block.tag(),
            None if bits & 1 == 1 => tag::INTEGER,
            None if bits & 0b111 == SHORT_STRING => tag::STRING,
            None if bits & 0b111 == FLOAT => tag::FLOAT,
            None => (bits >> 8) as Tag,
        }
    }

    /// The tag of a record with fields. Anything else gives a number that no such record has.
    #[inline]
    pub fn block_tag(self) -> Tag {
        match self.block() {
            Some(block) => block.tag(),
            None => tag::INTEGER,
        }
    }

    /// Whether this is of the built-in type with this tag.
    #[inline]
    pub fn has_base_type(self, base: Tag) -> bool {
        match base {
            tag::INTEGER if self.bits() & 1 == 1 => true,
            tag::STRING if self.bits() & 0b111 == SHORT_STRING => true,
            tag::FLOAT if self.bits() & 0b111 == FLOAT => true,
            tag::VOID | tag::NIL => self.is(Ref::unit(base)),
            tag::BOOLEAN => self.truth().is_some(),
            _ => matches!(self.block(), Some(block) if block.tag() == base),
        }
    }

    /// Whether the two are one word: equality, unless both are numbers in blocks or have fields.
    #[inline]
    pub fn is(self, other: Ref<'_>) -> bool {
        self.bits() == other.bits()
    }

    /// Whether this is a number or a string that fits in a word, which only its own word equals.
    #[inline(always)]
    pub(crate) fn is_plain(self) -> bool {
        self.bits() & PLAIN_MASK != 0
    }

    /// The value of a small integer.
    #[inline]
    pub fn small(self) -> Option<i64> {
        if self.bits() & 1 == 1 { Some(self.bits() as i64 >> 1) } else { None }
    }

    /// The value of a float that fits in a word.
    #[inline(always)]
    pub(crate) fn small_float(self) -> Option<f64> {
        let bits = self.bits().rotate_right(FLOAT_ROTATION).wrapping_sub(FLOAT_NUDGE);
        if self.bits() & 0b111 == FLOAT { Some(f64::from_bits(bits)) } else { None }
    }

    /// The number of a site, which an apply function gets from its caller as a small integer.
    #[inline]
    pub fn site(self) -> u32 {
        (self.bits() >> 1) as u32
    }

    /// The value of a boolean.
    #[inline]
    pub fn truth(self) -> Option<bool> {
        let is_boolean = self.bits() as u32 == Ref::boolean(false).bits() as u32;
        is_boolean.then_some(self.is(Ref::boolean(true)))
    }

    /// Whether a traversal can meet this block again by another path.
    pub(crate) fn is_shared(self) -> bool {
        self.block().is_some_and(|block| !block.is_unique())
    }

    /// Whether this is a record whose fields are known to have their declared types, all the way down.
    #[inline]
    pub(crate) fn is_checked(self) -> bool {
        self.block().is_some_and(Block::is_checked)
    }

    pub(crate) fn set_checked(self, checked: bool) {
        self.block().inspect(|block| block.set_checked(checked));
    }

    /// The fields of a record; none for anything else.
    #[inline]
    pub fn all_fields(self) -> &'a [Word] {
        // SAFETY: the block is alive for `'a`, and nothing writes to a live block's fields.
        self.block().map_or(&[], |block| unsafe { block.field_slice() })
    }

    /// Whether this is a record with this tag and `N` fields, where `N` is not 0.
    #[inline]
    pub fn is_record<const N: usize>(self, tag: Tag) -> bool {
        matches!(self.block(), Some(block) if block.has_shape(tag, N as u16))
    }

    /// The fields of a record that must have `N` of them.
    #[inline]
    pub fn fields<const N: usize>(self) -> [Ref<'a>; N] {
        // SAFETY: the block has `N` fields, and keeps them alive for `'a`.
        let fields: &[Ref<'a>; N] = unsafe { &*self.block_of::<N>().fields().cast() };
        *fields
    }

    #[inline(always)]
    pub(super) fn block_of<const N: usize>(self) -> Block {
        const { assert!(N > 0 && N <= LARGEST_ARITY) };
        match self.block() {
            Some(block) if block.has_arity(N as u16) => block,
            _ => wrong_layout(),
        }
    }
}

/// Generated code tests before it reads, so only a mistake in semt comes here.
#[cold]
#[inline(never)]
pub(super) extern "C" fn wrong_layout() -> ! {
    super::system::abort("a record or frame was read with the wrong number of fields")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ordinary_floats_fit_in_a_word_and_come_back() {
        for x in [0.0, 1.0, 0.1, 1.1e-19, 3.6e19, f64::INFINITY, f64::MAX] {
            for x in [x, -x] {
                let word = Ref::try_float(x).unwrap();
                assert_eq!(
                    (word.tag(), word.small_float().unwrap().to_bits()),
                    (tag::FLOAT, x.to_bits())
                );
            }
        }
        assert!(Ref::try_float(1e-20).is_none() && Ref::try_float(1e20).is_none());
        assert!(Ref::try_float(f64::NAN).is_none());
    }
}

//! Words as compiled code holds them: bare bits, with no owner that Rust could check.
//!
//! The invariant: a [`Raw`] that points to a block is used only while something holds a reference
//! to that block. For a constant that is the cache, and for a variable it is what
//! `specialise/counting.rs` describes and `ir/verify.rs` checks.

use std::mem::{self, ManuallyDrop};

use semt_runtime::internal::{Ref, Tag, Word, layout, tag};

/// A word that neither owns nor borrows in Rust's eyes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub(crate) struct Raw(pub(crate) u64);

/// What one quick test can tell of a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Class {
    /// An integer that fits in the word.
    Small,
    /// A float that fits in the word.
    Float,
    Boolean,
    /// A string of any length.
    String,
    /// A record without fields. There is only one for each tag.
    Unit(Tag),
    /// Any other block, such as a record, a mutable value or a large number.
    Block(Tag),
}

impl Class {
    pub(crate) const CONS: Self = Self::Block(tag::CONS);

    pub(crate) fn tag(self) -> Tag {
        match self {
            Self::Small => tag::INTEGER,
            Self::Float => tag::FLOAT,
            Self::Boolean => tag::BOOLEAN,
            Self::String => tag::STRING,
            Self::Unit(tag) | Self::Block(tag) => tag,
        }
    }
}

impl Raw {
    pub(crate) const VOID: Self = Self::of(Ref::unit(tag::VOID));
    pub(crate) const NIL: Self = Self::of(Ref::unit(tag::NIL));
    /// What a table has for a missing key.
    pub(crate) const ABSENT: Self = Self::of(layout::table::VACANT);

    pub(crate) const fn of(word: Ref<'_>) -> Self {
        Self(word.bits())
    }

    pub(crate) const fn small(n: i64) -> Self {
        Self::of(Ref::integer(n))
    }

    pub(crate) const fn boolean(truth: bool) -> Self {
        Self::of(Ref::boolean(truth))
    }

    /// The caller becomes responsible for the word's reference.
    #[inline(always)]
    pub(crate) fn leak(word: Word) -> Self {
        Self::of(ManuallyDrop::new(word).view())
    }

    /// Takes over a reference for which the caller was responsible.
    #[inline(always)]
    pub(crate) fn into_word(self) -> Word {
        // SAFETY: by the module's invariant, and a `Word` is a transparent wrapper of its bits.
        unsafe { mem::transmute::<u64, Word>(self.0) }
    }

    #[inline(always)]
    pub(crate) fn view(self) -> Ref<'static> {
        // SAFETY: by the module's invariant, and a `Ref` is a transparent wrapper of its bits.
        unsafe { mem::transmute::<u64, Ref<'static>>(self.0) }
    }

    #[inline(always)]
    pub(crate) fn all_of(words: &[Word]) -> &[Self] {
        // SAFETY: both are transparent wrappers of the same bits.
        unsafe { &*(std::ptr::from_ref(words) as *const [Self]) }
    }

    #[inline(always)]
    pub(crate) fn views(words: &[Self]) -> &[Ref<'_>] {
        // SAFETY: as in `view`.
        unsafe { &*(std::ptr::from_ref(words) as *const [Ref<'_>]) }
    }

    /// The fields of a record. Anything else has none.
    #[inline(always)]
    pub(crate) fn fields(self) -> &'static [Self] {
        Self::all_of(self.view().all_fields())
    }

    /// A field of a record, what a box holds at index 0, or an item of a vector.
    pub(crate) fn part(self, index: usize) -> Option<Self> {
        // SAFETY: each kind of block has the words that are read of it.
        let word =
            |index| unsafe { *((self.0 as usize + layout::word_offset(index)) as *const Self) };
        match self.class() {
            Class::Block(tag::BOX) => (index == 0).then(|| word(layout::VALUE)),
            Class::Block(tag::VECTOR) => {
                (index < self.length()).then(|| word(layout::FIRST_ITEM + index))
            }
            _ => self.fields().get(index).copied(),
        }
    }

    /// How many cells a vector or bytes have.
    pub(crate) fn length(self) -> usize {
        assert!(matches!(self.class(), Class::Block(tag::VECTOR | tag::BYTES)));
        // SAFETY: both have their length in this word.
        unsafe { *((self.0 as usize + layout::word_offset(layout::LENGTH)) as *const usize) >> 1 }
    }

    /// What a table has for a key, which may be [`Self::ABSENT`].
    pub(crate) fn entry(self, key: Self) -> Self {
        // SAFETY: the address is that of a value in a live table.
        self.view().locate(key.view()).map_or(Self::ABSENT, |(_, at)| unsafe { *at.cast() })
    }

    /// Whether a table has outgrown its block.
    pub(crate) fn is_large_table(self) -> bool {
        let word = (self.0 as usize + layout::word_offset(layout::table::LARGE)) as *const u64;
        // SAFETY: a table has this word.
        self.class() == Class::Block(tag::HASH)
            && unsafe { *word } != layout::table::NOT_LARGE.bits()
    }

    /// Whether the collector of cycles knows of a mutable value, as it then does for good.
    pub(crate) fn is_tracked(self) -> bool {
        let word = (self.0 as usize + layout::word_offset(0)) as *const u64;
        // SAFETY: a mutable value has this word.
        self.is_mutable() && unsafe { *word } != layout::UNTRACKED.bits()
    }

    #[inline(always)]
    pub(crate) fn is_block(self) -> bool {
        self.0 & layout::KIND_MASK == 0
    }

    pub(crate) fn is_mutable(self) -> bool {
        tag::is_mutable(self.tag())
    }

    #[inline(always)]
    pub(crate) fn tag(self) -> Tag {
        self.view().tag()
    }

    #[inline]
    pub(crate) fn class(self) -> Class {
        match (self.tag(), self.is_block()) {
            (tag::STRING, _) => Class::String,
            (tag, true) => Class::Block(tag),
            (tag::INTEGER, false) => Class::Small,
            (tag::FLOAT, false) => Class::Float,
            (tag::BOOLEAN, false) => Class::Boolean,
            (tag, false) => Class::Unit(tag),
        }
    }

    pub(crate) fn is_number(self) -> bool {
        matches!(self.tag(), tag::INTEGER | tag::FLOAT)
    }

    /// The value of an integer from 0 to 2⁶⁴ − 1.
    pub(crate) fn as_natural(self) -> Option<u64> {
        self.view().as_wide_integer()?.try_into().ok()
    }

    /// Whether it is a node of the object program. On a record, the note says so.
    #[inline(always)]
    pub(crate) fn is_syntax(self) -> bool {
        self.view().is_noted() && !self.fields().is_empty()
    }

    /// Whether tier 0 has seen a mutable value change. On those, the note says so.
    pub(crate) fn is_restless(self) -> bool {
        self.view().is_noted()
    }

    /// Whether some code has folded what a mutable value holds.
    #[inline(always)]
    pub(crate) fn is_watched(self) -> bool {
        self.view().is_pinned()
    }

    pub(crate) fn set_watched(self, is_watched: bool) {
        assert!(self.is_mutable());
        // SAFETY: a mutable value never passes from one program to another.
        unsafe { self.view().set_pinned(is_watched) }
    }
}

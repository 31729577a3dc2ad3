//! A call's *key* says which part of the object program it runs.
//!
//! It is a hash of the function, its operands that are syntax, the syntax in a *code value* that it
//! opens, and its selectors. A code value is a closure or another record that holds syntax without
//! being syntax. Two calls that share a key by accident only share code that is slower, since
//! everything that code assumes is guarded.

use semt_core::ir::Id;
use semt_runtime::internal::Tag;

use crate::bytecode::FunctionId;
use crate::engine::Engine;
use crate::word::Raw;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Key(pub(crate) u64);

impl Key {
    pub(crate) const START: Self = Self(0x243F_6A88_85A3_08D3);

    #[inline(always)]
    pub(crate) fn with(self, part: impl Into<u64>) -> Self {
        let product = u128::from(self.0 ^ part.into()) * 0x9E37_79B9_7F4A_7C15;
        Self((product as u64 ^ (product >> 64) as u64).wrapping_add(Self::START.0))
    }

    pub(crate) fn of(function: FunctionId) -> Self {
        Self::START.with(function.index() as u64)
    }
}

/// What a call is to the object program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// It has no syntax, as a lookup or an addition has none.
    Helper,
    /// It runs a term, or what a selector picks.
    Fragment,
    /// It opens the code value at this position, and so calls a function of the object program.
    ObjectCall(usize),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Signature {
    pub(crate) key: Key,
    pub(crate) role: Role,
    /// Whether some operand is itself syntax. An object call with one expands a macro.
    pub(crate) takes_syntax: bool,
}

/// A way to look at operands, which are words in tier 0 and abstract values in the specialiser.
pub(crate) trait Inspector {
    type Value: Copy;

    /// It is `None` for a value that has not been made.
    fn word(&self, value: Self::Value) -> Option<Raw>;

    fn tag(&self, value: Self::Value) -> Tag;

    /// As [`Raw::part`].
    fn part(&self, value: Self::Value, index: usize) -> Option<Self::Value>;

    /// The syntax that the fields of a record are.
    #[inline]
    fn syntax_in(&self, record: Self::Value) -> impl Iterator<Item = Raw> {
        let is_record = self.tag(record) >= semt_runtime::internal::tag::FIRST_SHAPE;
        let fields = (0..).map_while(move |index| self.part(record, index).filter(|_| is_record));
        fields.filter_map(|field| self.word(field)).filter(|word| word.is_syntax())
    }
}

/// Looks at words.
pub(crate) struct Concrete;

impl Inspector for Concrete {
    type Value = Raw;

    #[inline(always)]
    fn word(&self, value: Raw) -> Option<Raw> {
        Some(value)
    }

    #[inline(always)]
    fn tag(&self, value: Raw) -> Tag {
        value.tag()
    }

    fn part(&self, value: Raw, index: usize) -> Option<Raw> {
        value.part(index)
    }

    #[inline(always)]
    fn syntax_in(&self, record: Raw) -> impl Iterator<Item = Raw> {
        record.fields().iter().copied().filter(|word| word.is_syntax())
    }
}

impl Signature {
    #[inline]
    pub(crate) fn of<I: Inspector>(
        engine: &Engine,
        inspector: &I,
        function: FunctionId,
        operands: &[I::Value],
    ) -> Self {
        let mut signature =
            Self { key: Key::of(function), role: Role::Helper, takes_syntax: false };
        for (position, &operand) in (0_u64..).zip(operands) {
            if let Some(term) = inspector.word(operand).filter(|word| word.is_syntax()) {
                signature.key = signature.key.with(term.0 + position);
                (signature.role, signature.takes_syntax) = (Role::Fragment, true);
            }
        }
        for selector in engine.profile.borrow().selectors(function) {
            if let Some(selected) = selector.select(&engine.policy, inspector, operands) {
                (signature.key, signature.role) = (signature.key.with(selected.0), Role::Fragment);
            }
        }
        for &position in &engine.program.functions[function].opened {
            let tag = inspector.tag(operands[position]);
            if tag >= semt_runtime::internal::tag::FIRST_SHAPE
                && !engine.syntax.borrow().has_tag(tag)
            {
                for term in inspector.syntax_in(operands[position]) {
                    signature.key = signature.key.with(term.0);
                    signature.role = Role::ObjectCall(position);
                }
            }
        }
        signature
    }
}

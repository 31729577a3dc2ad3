//! Boxes, vectors, and the tables that are laid out as vectors.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use semt_core::ir::Primitive::*;
use semt_lower::ir::*;
use semt_runtime::internal::{Ref, Tag, layout, tag};

use super::values::Held;
use super::{Call, Computed, Emitter};
use crate::context::Helper;

const ABSENT: Operand = Operand::Constant(Constant::Unit(tag::ABSENT), Passing::AsIs);

/// A word of a mutable value: the value, where to count from, and how far.
struct Address(Value, Value, usize);

impl Emitter<'_> {
    /// `None` for a primitive that is left to the runtime. The result is known to have this representation type.
    pub(super) fn on_mutable(&mut self, call: Call<'_>, repr: Repr) -> Option<Computed> {
        let slot = |operand| {
            if let Operand::Constant(Constant::Slot(slot), _) = operand { Some(slot) } else { None }
        };
        Some(match (call.primitive, call.operands) {
            (MakeVoid, _) => Computed::VOID,
            (MakeHash, &[size]) => Computed::Owned(self.make_table(call.site, slot(size)?)),
            (HashHasKey, &[table, key]) => {
                let entry = self.entry(table, slot(key)?);
                Computed::Lent(Held::Flag(self.is_present(entry)))
            }
            (HashRef, &[table, key, default]) => {
                let entry = self.entry(table, slot(key)?);
                let is_present = self.is_present(entry);
                let default = self.word(default);
                let word = self.ins().select(is_present, entry, default);
                let result = self.read_out(word, repr);
                self.release_made_words();
                result
            }
            (HashSet, &[table, key, value]) => self.write_entry(table, slot(key)?, value),
            (HashRemove, &[table, key]) => self.write_entry(table, slot(key)?, ABSENT),
            _ if self.is_cold
                || call.operands.first().is_some_and(|&it| !self.may_suit(call, it)) =>
            {
                return None;
            }
            (MakeBox, &[value]) => {
                let (cell, word) =
                    (self.new_mutable(tag::BOX, layout::BOX_WORDS), self.owned_word(value));
                self.write_word(cell, layout::VALUE, word);
                Computed::Owned(cell)
            }
            (Unbox | VectorRef, _) => {
                let Address(_, start, position) = self.place(call);
                let word = self.read_word(start, position);
                self.read_out(word, repr)
            }
            (SetBox | VectorSet, &[.., value]) => {
                let place = self.place(call);
                self.write(place, value)
            }
            _ => return None,
        })
    }

    /// Whether the fast path can be written at all, which it cannot for an unboxed float.
    fn may_suit(&self, call: Call<'_>, first: Operand) -> bool {
        match call.primitive {
            Unbox | SetBox => self.repr(first).contains(Repr::BOX),
            VectorRef | VectorSet => {
                self.repr(first).contains(Repr::VECTOR)
                    && self.repr(call.operands[1]).contains(Repr::INTEGER)
            }
            _ => true,
        }
    }

    /// Goes on only if an operand of the call has the built-in type with this tag.
    pub(super) fn require_type(&mut self, operand: Operand, base: Tag, call: Call<'_>) {
        let (repr, wanted) = (self.repr(operand), Repr::of_tag(base, 0));
        if repr.is_within(wanted) {
            return;
        }
        let word = self.word(operand);
        let check = |this: &mut Self, refused| {
            let passed = this.new_block();
            this.branch_on_type(word, repr, base, [passed, refused]);
            this.builder.switch_to_block(passed);
        };
        self.require(check, |this| this.refuse(call));
        self.learn(operand, |binding| binding.repr = wanted);
    }

    fn place(&mut self, call: Call<'_>) -> Address {
        let is_box = matches!(call.primitive, Unbox | SetBox);
        self.require_type(call.operands[0], if is_box { tag::BOX } else { tag::VECTOR }, call);
        let mutable = self.word(call.operands[0]);
        if is_box {
            return Address(mutable, mutable, layout::VALUE);
        }
        let index = self.word(call.operands[1]);
        let is_in_range = |this: &mut Self, refused| {
            let is_small = this.ins().band_imm_u(index, 1);
            this.leave_unless(is_small, refused);
            let length = this.read_word(mutable, layout::LENGTH);
            let is_below = this.ins().icmp(IntCC::UnsignedLessThan, index, length);
            this.leave_unless(is_below, refused);
        };
        self.require(is_in_range, |this| this.refuse(call));
        let twice_index = self.ins().iadd_imm_s(index, -1);
        let bytes = self.ins().ishl_imm_u(twice_index, 2);
        Address(mutable, self.ins().iadd(mutable, bytes), layout::FIRST_ITEM)
    }

    fn new_mutable(&mut self, tag: Tag, words: usize) -> Value {
        let (mutable, untracked) =
            (self.allocate(tag, 0, words), self.integer(layout::UNTRACKED.bits()));
        self.write_word(mutable, 0, untracked);
        mutable
    }

    fn make_table(&mut self, site: Operand, size: usize) -> Value {
        let (words, size_operand) = (layout::FIRST_ITEM + size, Constant::Slot(size).into());
        if layout::free_list_offset(words).is_none() {
            return self.apply(Call {
                primitive: MakeVector,
                site,
                operands: &[size_operand, ABSENT],
            });
        }
        let (table, length, absent) =
            (self.new_mutable(tag::VECTOR, words), self.word(size_operand), self.word(ABSENT));
        self.write_word(table, layout::LENGTH, length);
        (layout::FIRST_ITEM..words).for_each(|position| self.write_word(table, position, absent));
        table
    }

    /// It is not counted, so it must be used before anything is written.
    pub(super) fn entry(&mut self, table: Operand, slot: usize) -> Value {
        let table = self.word(table);
        self.read_word(table, layout::FIRST_ITEM + slot)
    }

    fn is_present(&mut self, entry: Value) -> Value {
        self.ins().icmp_imm_u(IntCC::NotEqual, entry, Ref::unit(tag::ABSENT).bits() as i64)
    }

    /// Makes a result of a word that a mutable value holds.
    pub(super) fn read_out(&mut self, word: Value, repr: Repr) -> Computed {
        if repr == Repr::FLOAT {
            return Computed::Lent(Held::Float(self.unboxed(word, false)));
        }
        self.retain(word, repr);
        Computed::Owned(word)
    }

    fn write_entry(&mut self, table: Operand, slot: usize, value: Operand) -> Computed {
        let table = self.word(table);
        self.write(Address(table, table, layout::FIRST_ITEM + slot), value)
    }

    fn write(&mut self, Address(mutable, start, position): Address, value: Operand) -> Computed {
        let (repr, word) = (self.repr(value), self.owned_word(value));
        // Only these can lead back to a mutable value.
        if repr.intersects(Repr::HEAP) {
            self.if_block(word, repr, |this, done| {
                let slot = this.read_word(mutable, 0);
                let is_tracked =
                    this.ins().icmp_imm_s(IntCC::NotEqual, slot, layout::UNTRACKED.bits() as i64);
                let first = this.cold_block();
                this.branch(is_tracked, [done, first]);
                this.builder.switch_to_block(first);
                this.help_directly(Helper::BeforeStore, &[mutable, word]);
            });
        }
        let old = self.read_word(start, position);
        self.write_word(start, position, word);
        self.release(old, Repr::ALL);
        Computed::VOID
    }
}

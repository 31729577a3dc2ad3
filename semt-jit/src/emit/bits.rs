//! Casts, and loads and stores of bytes. Whatever does not fit in a word is left to the runtime.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F32, F64, I32, I64};
use cranelift_codegen::ir::{self, Endianness, InstBuilder, MemFlagsData, Value};
use semt_core::ir::Primitive::*;
use semt_core::ir::Wanted;
use semt_lower::ir::*;
use semt_runtime::internal::{layout, tag};

use super::values::Held;
use super::{Call, Computed, Emitter};

/// A natural number fits in a word if it has no more bits than this.
const SMALL_BITS: u32 = 62;
const FIRST_CELL: i32 = layout::word_offset(layout::FIRST_ITEM) as i32;

fn unaligned() -> MemFlagsData {
    MemFlagsData::new().with_notrap().with_endianness(Endianness::Little)
}

impl Emitter<'_> {
    /// `None` for a primitive that is left to the runtime.
    pub(super) fn on_bits(&mut self, call: Call<'_>) -> Option<Computed> {
        let may_suit = |(&operand, wanted): (&Operand, &Wanted)| {
            wanted.base().is_some_and(|it| self.repr(operand).contains(Repr::of_tag(it.tag(), 0)))
        };
        if self.is_cold || !call.operands.iter().zip(call.primitive.operands()).all(may_suit) {
            return None;
        }
        Some(match (call.primitive, call.operands) {
            (BitwiseNot, &[n]) => {
                let word = self.word(n);
                Computed::Owned(self.or_in_rust(call, |this, other| {
                    this.leave_unless_small(word, other);
                    // The word of `-n - 1` is `-2n - 1`.
                    this.ins().ineg(word)
                }))
            }
            (FloatToBits | SingleToBits, &[x]) => self.cast_to_bits(call, x),
            (BitsToFloat, &[n]) => self.cast_to_float(call, n, F64),
            (BitsToSingle, &[n]) => self.cast_to_float(call, n, F32),
            (BytesLength, &[bytes]) => {
                self.require_type(bytes, tag::BYTES, call);
                let bytes = self.word(bytes);
                Computed::Owned(self.read_word(bytes, layout::LENGTH))
            }
            (BytesRef, _) => self.load_cells(call, ir::types::I8),
            (BytesSet, &[.., n]) => self.store_cells(call, ir::types::I8, n),
            (BytesLoad, &[.., size]) => self.load_cells(call, self.width(size)?),
            (BytesStore, &[.., size, n]) => self.store_cells(call, self.width(size)?, n),
            _ => return None,
        })
    }

    fn width(&self, size: Operand) -> Option<ir::Type> {
        match self.binding(size).held {
            Held::Constant(Constant::Integer(size @ (1 | 2 | 4 | 8))) => {
                ir::Type::int_with_byte_size(size as u16)
            }
            _ => None,
        }
    }

    fn or_in_rust(
        &mut self,
        call: Call<'_>,
        usual: impl FnOnce(&mut Self, ir::Block) -> Value,
    ) -> Value {
        self.usually(I64, usual, |this| this.apply(call))
    }

    fn cast_to_bits(&mut self, call: Call<'_>, operand: Operand) -> Computed {
        self.require_type(operand, tag::FLOAT, call);
        let float = self.take_float(operand);
        Computed::Owned(self.or_in_rust(call, |this, other| {
            let (float, ty) = match call.primitive {
                SingleToBits => (this.ins().fdemote(F32, float), I32),
                _ => (float, I64),
            };
            let bits = this.ins().bitcast(ty, MemFlagsData::new(), float);
            this.word_of_natural(bits, ty, other)
        }))
    }

    fn cast_to_float(&mut self, call: Call<'_>, operand: Operand, ty: ir::Type) -> Computed {
        let word = self.word(operand);
        let usual = |this: &mut Self, other| {
            let bits = this.natural_of_word(word, ty.as_int(), other);
            let float = this.ins().bitcast(ty, MemFlagsData::new(), bits);
            if ty == F64 { float } else { this.ins().fpromote(F64, float) }
        };
        Computed::Lent(Held::Float(self.usually(F64, usual, |this| {
            let result = this.apply(call);
            this.unboxed(result, true)
        })))
    }

    fn load_cells(&mut self, call: Call<'_>, ty: ir::Type) -> Computed {
        let start = self.window(call, ty);
        Computed::Owned(self.or_in_rust(call, |this, other| {
            let bits = this.ins().load(ty, unaligned(), start, FIRST_CELL);
            this.word_of_natural(bits, ty, other)
        }))
    }

    fn store_cells(&mut self, call: Call<'_>, ty: ir::Type, n: Operand) -> Computed {
        let (start, word) = (self.window(call, ty), self.word(n));
        self.or_in_rust(call, |this, other| {
            let bits = this.natural_of_word(word, ty, other);
            this.ins().store(unaligned(), bits, start, FIRST_CELL);
            word
        });
        Computed::VOID
    }

    /// The address of the bytes plus the position, once all the cells are known to be there.
    fn window(&mut self, call: Call<'_>, ty: ir::Type) -> Value {
        self.require_type(call.operands[0], tag::BYTES, call);
        let [bytes, at] = [0, 1].map(|position| self.word(call.operands[position]));
        let is_in_range = |this: &mut Self, refused| {
            this.leave_unless_small(at, refused);
            let length = this.read_word(bytes, layout::LENGTH);
            // The sum for the last cell wraps for a negative position, so the first is tested too.
            let last = this.ins().iadd_imm_u(at, 2 * (i64::from(ty.bytes()) - 1));
            let furthest = if ty.bytes() == 1 { at } else { this.ins().umax(at, last) };
            let is_below = this.ins().icmp(IntCC::UnsignedLessThan, furthest, length);
            this.leave_unless(is_below, refused);
        };
        self.require(is_in_range, |this| this.refuse(call));
        let offset = self.ins().ushr_imm_u(at, 1);
        self.ins().iadd(bytes, offset)
    }

    fn leave_unless_small(&mut self, word: Value, other: ir::Block) {
        let is_small = self.ins().band_imm_u(word, 1);
        self.leave_unless(is_small, other);
    }

    /// Leaves for `other` if the number does not fit in a word.
    fn word_of_natural(&mut self, bits: Value, ty: ir::Type, other: ir::Block) -> Value {
        let n = if ty == I64 {
            let excess = self.ins().ushr_imm_u(bits, i64::from(SMALL_BITS));
            self.leave_if(excess, other);
            bits
        } else {
            self.ins().uextend(I64, bits)
        };
        let twice = self.ins().iadd(n, n);
        self.ins().bor_imm_u(twice, 1)
    }

    /// Leaves for `other` unless the word is a small natural number that fits in the type.
    fn natural_of_word(&mut self, word: Value, ty: ir::Type, other: ir::Block) -> Value {
        self.leave_unless_small(word, other);
        let excess = self.ins().ushr_imm_u(word, i64::from(ty.bits().min(SMALL_BITS) + 1));
        self.leave_if(excess, other);
        let n = self.ins().ushr_imm_u(word, 1);
        if ty == I64 { n } else { self.ins().ireduce(ty, n) }
    }
}

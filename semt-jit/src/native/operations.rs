//! Conditions and arithmetic, as `ir/evaluate.rs` defines them. The word of a small integer `n` is `2n + 1`.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32, F64, I16, I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use semt_runtime::internal::{Ref, Tag, layout, tag};

use super::backend::TRUSTED;
use super::emit::Emitter;
use super::helpers::Helper;
use crate::context::offset;
use crate::ir::{Binary, Comparison, Condition, Domain, Expression, Operand, Operation, Unary};
use crate::word::{Class, Raw};

impl Emitter<'_, '_> {
    /// Gives its result, if it has one. It goes to `failure` if it fails.
    pub(super) fn operation(
        &mut self,
        operation: &Operation,
        failure: Option<Block>,
    ) -> Option<Value> {
        let failure = || failure.expect("it has an exit");
        Some(match *operation {
            Operation::Guard(condition, truth) => {
                let next = self.builder.create_block();
                self.branch(condition, if truth { [next, failure()] } else { [failure(), next] });
                self.builder.switch_to_block(next);
                return None;
            }
            Operation::Pure(Expression::Test(condition, truth)) => {
                let flag = self.flag(condition);
                let [yes, no] = [truth, !truth].map(|it| self.integer(Raw::boolean(it).0));
                self.ins().select(flag, yes, no)
            }
            Operation::Pure(Expression::Unary(unary, operand)) => self.unary(unary, operand),
            Operation::Pure(Expression::Binary(Domain::Small, binary, a, b)) => {
                self.on_smalls(binary, a, b, failure)
            }
            Operation::Pure(Expression::Binary(domain, binary, a, b)) => {
                self.binary(domain, binary, a, b)
            }
            Operation::Box(domain, operand) => self.boxed(domain, operand),
            Operation::Apply { ref operands, .. } => {
                self.transfer(operands);
                let address = self.address_of(operation);
                let result = self.help(Helper::Apply, address, address);
                self.expect(result, true, failure());
                result
            }
            Operation::Result(index) => self.read_register(I64, offset::result(index as usize)),
            _ => return self.on_heap(operation),
        })
    }

    pub(super) fn is(&mut self, value: Value, bits: u64) -> Value {
        self.ins().icmp_imm_u(IntCC::Equal, value, bits as i64)
    }

    /// It is 0 for a block.
    pub(super) fn kind(&mut self, word: Value) -> Value {
        self.ins().band_imm_u(word, layout::KIND_MASK as i64)
    }

    fn branch(&mut self, condition: Condition, [yes, no]: [Block; 2]) {
        let flag = match condition {
            Condition::Is(Class::Block(tag), word) => self.has_tag(word, tag, no),
            Condition::Is(Class::String, operand) => {
                let word = self.word(operand);
                let kind = self.kind(word);
                let is_short = self.is(kind, layout::SHORT_STRING);
                self.expect(is_short, false, yes);
                self.has_tag(operand, tag::STRING, no)
            }
            Condition::IsList(operand) => {
                let is_empty = self.flag(Condition::Same(operand, Raw::NIL.into()));
                self.expect(is_empty, false, yes);
                self.has_tag(operand, tag::CONS, no)
            }
            _ => self.flag(condition),
        };
        self.ins().brif(flag, yes, &[], no, &[]);
    }

    /// Whether a block has a tag. Any other word goes to `other`.
    fn has_tag(&mut self, operand: Operand, tag: Tag, other: Block) -> Value {
        let word = self.word(operand);
        let kind = self.kind(word);
        self.expect(kind, false, other);
        let own = self.ins().load(I16, TRUSTED, word, layout::SHAPE_OFFSET as i32);
        let own = self.ins().uextend(I32, own);
        self.is(own, tag.into())
    }

    /// A value that is not 0 if a condition holds, where no branch is needed for that.
    fn flag(&mut self, condition: Condition) -> Value {
        let (code, a, b) = match condition {
            Condition::Same(a, b) => (IntCC::Equal, a, b),
            Condition::Within(index, bound) => (IntCC::UnsignedLessThan, index, bound),
            Condition::Is(Class::Unit(tag), a) => (IntCC::Equal, a, Raw::of(Ref::unit(tag)).into()),
            Condition::Compare(Domain::Float, comparison, a, b) => {
                let [a, b] = [a, b].map(|it| self.operand(it, Domain::Float.repr()));
                let code = match comparison {
                    Comparison::Equal => FloatCC::Equal,
                    Comparison::Less => FloatCC::LessThan,
                    Comparison::AtMost => FloatCC::LessThanOrEqual,
                };
                return self.ins().fcmp(code, a, b);
            }
            Condition::Compare(domain, comparison, a, b) => {
                let code = match comparison {
                    Comparison::Equal => IntCC::Equal,
                    Comparison::Less => IntCC::SignedLessThan,
                    Comparison::AtMost => IntCC::SignedLessThanOrEqual,
                };
                (if domain == Domain::Bits { code.unsigned() } else { code }, a, b)
            }
            Condition::Is(_, a)
            | Condition::IsList(a)
            | Condition::IsNatural(a)
            | Condition::IsWatched(a) => {
                let word = self.word(a);
                return self.flag_of_word(condition, word);
            }
        };
        let [a, b] = [a, b].map(|it| self.word(it));
        self.ins().icmp(code, a, b)
    }

    fn flag_of_word(&mut self, condition: Condition, word: Value) -> Value {
        match condition {
            Condition::Is(Class::Small, _) => self.ins().band_imm_u(word, 1),
            Condition::Is(Class::Float, _) => {
                let kind = self.kind(word);
                self.is(kind, layout::FLOAT)
            }
            Condition::Is(Class::Boolean, _) => {
                let low = self.ins().ireduce(I32, word);
                self.is(low, Raw::boolean(false).0)
            }
            Condition::IsNatural(_) => self.help(Helper::IsNatural, word, word),
            Condition::IsWatched(_) => {
                let count = self.ins().load(I32, TRUSTED, word, layout::COUNT_OFFSET as i32);
                self.ins().band_imm_u(count, i64::from(layout::PINNED))
            }
            _ => unreachable!("only a guard has {condition:?}"),
        }
    }

    fn tagged(&mut self, bits: Value) -> Value {
        let twice = self.ins().ishl_imm_u(bits, 1);
        self.ins().iadd_imm_u(twice, 1)
    }

    fn unary(&mut self, unary: Unary, operand: Operand) -> Value {
        let a = self.operand(operand, unary.signature().0);
        match unary {
            Unary::Untag => self.ins().sshr_imm_u(a, 1),
            Unary::Length => self.read(a, layout::LENGTH),
            Unary::Tag => self.tagged(a),
            Unary::Unbox => {
                let nudged = self.ins().rotr_imm_u(a, i64::from(layout::FLOAT_ROTATION));
                let bits = self.ins().iadd_imm_u(nudged, layout::FLOAT_NUDGE.wrapping_neg() as i64);
                self.cast(F64, bits)
            }
            Unary::UnboxLarge => {
                let bits = self.help(Helper::UnboxFloat, a, a);
                self.cast(F64, bits)
            }
            Unary::UnboxNatural => self.help(Helper::UnboxNatural, a, a),
            Unary::ToFloat => self.ins().fcvt_from_sint(F64, a),
            Unary::ToInteger => self.ins().fcvt_to_sint_sat(I64, a),
            Unary::DoubleBits => self.cast(I64, a),
            Unary::BitsDouble => self.cast(F64, a),
            Unary::SingleBits => {
                let single = self.ins().fdemote(F32, a);
                let bits = self.cast(I32, single);
                self.ins().uextend(I64, bits)
            }
            Unary::BitsSingle => {
                let bits = self.ins().ireduce(I32, a);
                let single = self.cast(F32, bits);
                self.ins().fpromote(F64, single)
            }
            Unary::Negate => self.ins().fneg(a),
            Unary::Absolute => self.ins().fabs(a),
            Unary::SquareRoot => self.ins().sqrt(a),
            Unary::Floor => self.ins().floor(a),
            Unary::Ceiling => self.ins().ceil(a),
            Unary::Truncate => self.ins().trunc(a),
            Unary::Round => self.ins().nearest(a),
            Unary::CountOnes => self.ins().popcnt(a),
            Unary::BitLength => {
                let (all, zeros) = (self.integer(u64::BITS.into()), self.ins().clz(a));
                self.ins().isub(all, zeros)
            }
        }
    }

    fn on_smalls(
        &mut self,
        binary: Binary,
        a: Operand,
        b: Operand,
        failure: impl Fn() -> Block,
    ) -> Value {
        let commutes = matches!(binary, Binary::Add | Binary::Multiply);
        let (a, b) = if commutes && matches!(a, Operand::Constant(_)) { (b, a) } else { (a, b) };
        let [a, word] = [a, b].map(|it| self.word(it));
        // What is derived from a constant is derived now, so that it can be part of an instruction.
        let twice_b = |this: &mut Self| match b {
            Operand::Constant(bits) => this.integer(bits - 1),
            _ => this.ins().iadd_imm_s(word, -1),
        };
        let plain_b = |this: &mut Self| match b {
            Operand::Constant(bits) => this.integer(Unary::Untag.evaluate(bits)),
            _ => this.ins().sshr_imm_u(word, 1),
        };
        let untagged = match binary {
            Binary::Add | Binary::Subtract | Binary::Multiply => {
                let b = twice_b(self);
                let (result, overflows) = match binary {
                    Binary::Add => self.ins().sadd_overflow(a, b),
                    Binary::Subtract => self.ins().ssub_overflow(a, b),
                    _ => {
                        let a = self.ins().sshr_imm_u(a, 1);
                        self.ins().smul_overflow(a, b)
                    }
                };
                self.expect(overflows, false, failure());
                if binary != Binary::Multiply {
                    return result;
                }
                result
            }
            Binary::Divide | Binary::Remainder => {
                let (a, b) = (self.ins().sshr_imm_u(a, 1), plain_b(self));
                let result = if binary == Binary::Divide {
                    self.ins().sdiv(a, b)
                } else {
                    self.ins().srem(a, b)
                };
                return self.tagged(result);
            }
            Binary::And => return self.ins().band(a, word),
            Binary::Or => return self.ins().bor(a, word),
            Binary::Minimum => return self.ins().smin(a, word),
            Binary::Maximum => return self.ins().smax(a, word),
            Binary::Xor => self.ins().bxor(a, word),
            Binary::ShiftRight => {
                let distance = plain_b(self);
                self.ins().sshr(a, distance)
            }
            Binary::ShiftLeft => unreachable!("it is a product"),
        };
        self.ins().bor_imm_u(untagged, 1)
    }

    fn binary(&mut self, domain: Domain, binary: Binary, a: Operand, b: Operand) -> Value {
        let [a, b] = [a, b].map(|it| self.operand(it, domain.repr()));
        let ins = self.ins();
        match (domain, binary) {
            (Domain::Float, Binary::Add) => ins.fadd(a, b),
            (Domain::Float, Binary::Subtract) => ins.fsub(a, b),
            (Domain::Float, Binary::Multiply) => ins.fmul(a, b),
            (Domain::Float, _) => ins.fdiv(a, b),
            (_, Binary::Add) => ins.iadd(a, b),
            (_, Binary::Subtract) => ins.isub(a, b),
            (_, Binary::Multiply) => ins.imul(a, b),
            (_, Binary::Divide) => ins.udiv(a, b),
            (_, Binary::Remainder) => ins.urem(a, b),
            (_, Binary::And) => ins.band(a, b),
            (_, Binary::Or) => ins.bor(a, b),
            (_, Binary::Xor) => ins.bxor(a, b),
            (_, Binary::ShiftLeft) => ins.ishl(a, b),
            (_, Binary::ShiftRight) => ins.ushr(a, b),
            (_, Binary::Minimum) => ins.umin(a, b),
            (_, Binary::Maximum) => ins.umax(a, b),
        }
    }

    fn boxed(&mut self, domain: Domain, operand: Operand) -> Value {
        let value = self.operand(operand, domain.repr());
        let bits = self.cast(I64, value);
        if domain == Domain::Bits {
            let small = |this: &mut Self, large| {
                let excess = this.ins().ushr_imm_u(bits, 62);
                this.expect(excess, false, large);
                this.tagged(bits)
            };
            return self.usually(small, |this| this.help(Helper::BoxNatural, bits, bits));
        }
        let small = |this: &mut Self, large| {
            let is_nan = this.ins().fcmp(FloatCC::Unordered, value, value);
            this.expect(is_nan, false, large);
            let nudged = this.ins().iadd_imm_u(bits, layout::FLOAT_NUDGE as i64);
            let word = this.ins().rotl_imm_u(nudged, i64::from(layout::FLOAT_ROTATION));
            let kind = this.kind(word);
            let fits = this.is(kind, layout::FLOAT);
            this.expect(fits, true, large);
            word
        };
        self.usually(small, |this| this.help(Helper::BoxFloat, bits, bits))
    }
}

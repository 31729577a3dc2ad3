//! Arithmetic and comparisons. The word of a small integer `n` is `2n + 1`.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, Value};
use semt_core::ir::Primitive::{self, *};
use semt_lower::ir::*;
use semt_runtime::internal::{Ref, layout, tag};

use super::values::Held;
use super::{Call, Computed, Emitter};

fn conditions(primitive: Primitive) -> Option<(IntCC, FloatCC)> {
    Some(match primitive {
        Less => (IntCC::SignedLessThan, FloatCC::LessThan),
        Greater => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
        AtMost => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
        AtLeast => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
        Equals => (IntCC::Equal, FloatCC::Equal),
        _ => return None,
    })
}

/// Where the paths for each kind of number go with their results.
#[derive(Clone, Copy)]
enum Goal {
    Word(ir::Block),
    Truth([ir::Block; 2]),
}

impl Emitter<'_> {
    /// `None` for a primitive that is left to the runtime.
    pub(super) fn arithmetic(&mut self, call: Call<'_>) -> Option<Computed> {
        let common = call.operands.iter().fold(Repr::NUMBER, |all, &it| all & self.repr(it));
        let is_binary = matches!(call.primitive, Plus | Minus | Times | Divide)
            || conditions(call.primitive).is_some();
        match call.primitive {
            _ if self.is_cold => None,
            Not if self.repr(call.operands[0]) == Repr::BOOLEAN => {
                Some(self.negation(call.operands[0]))
            }
            Eq => Some(self.equality(call)),
            Neg | Sqrt if common == Repr::FLOAT => Some(self.on_floats(call)),
            _ if is_binary && common == Repr::FLOAT => Some(self.on_floats(call)),
            Remainder | Modulo | BitwiseAnd | BitwiseIor | BitwiseXor | ArithmeticShift
                if common.contains(Repr::INTEGER) =>
            {
                Some(self.on_words(call, false))
            }
            _ if is_binary && !common.is_empty() => {
                Some(self.on_words(call, common.contains(Repr::FLOAT)))
            }
            _ => None,
        }
    }

    fn negation(&mut self, operand: Operand) -> Computed {
        let flag = match self.binding(operand).held {
            Held::Flag(flag) => self.ins().icmp_imm_u(IntCC::Equal, flag, 0),
            _ => {
                let word = self.word(operand);
                self.ins().icmp_imm_u(IntCC::Equal, word, Ref::boolean(false).bits() as i64)
            }
        };
        Computed::Lent(Held::Flag(flag))
    }

    /// A number or a string that fits in a word equals only that word.
    fn equality(&mut self, call: Call<'_>) -> Computed {
        if call.operands.iter().any(|&it| matches!(self.binding(it).held, Held::Float(_))) {
            return Computed::Owned(self.in_rust(call));
        }
        let (arms, other) = ([self.new_block(), self.new_block()], self.new_block());
        let (a, b) = (self.word(call.operands[0]), self.word(call.operands[1]));
        let either = self.ins().bor(a, b);
        let is_plain = self.ins().band_imm_u(either, layout::PLAIN_MASK as i64);
        self.leave_unless(is_plain, other);
        let is_same = self.ins().icmp(IntCC::Equal, a, b);
        self.branch(is_same, arms);
        self.path(other, |this| this.finish_in_rust(call, Goal::Truth(arms)));
        Computed::Branched(arms)
    }

    /// One operand is a float, so the primitive takes nothing else.
    fn on_floats(&mut self, call: Call<'_>) -> Computed {
        for &operand in call.operands {
            self.require_type(operand, tag::FLOAT, call);
        }
        let floats = Vec::from_iter(call.operands.iter().map(|&operand| self.take_float(operand)));
        Computed::Lent(match conditions(call.primitive) {
            Some((_, condition)) => Held::Flag(self.ins().fcmp(condition, floats[0], floats[1])),
            None => Held::Float(self.calculate(call.primitive, &floats)),
        })
    }

    fn calculate(&mut self, primitive: Primitive, floats: &[Value]) -> Value {
        match (primitive, floats) {
            (Plus, &[a, b]) => self.ins().fadd(a, b),
            (Minus, &[a, b]) => self.ins().fsub(a, b),
            (Times, &[a, b]) => self.ins().fmul(a, b),
            (Divide, &[a, b]) => self.ins().fdiv(a, b),
            (Neg, &[a]) => self.ins().fneg(a),
            (Sqrt, &[a]) => self.ins().sqrt(a),
            _ => unreachable!("`arithmetic` has chosen the primitive"),
        }
    }

    /// Numbers that fit in a word need no releasing, so only the runtime's path does that.
    fn on_words(&mut self, call: Call<'_>, may_be_floats: bool) -> Computed {
        let (goal, computed) = if conditions(call.primitive).is_some() {
            let arms = [self.new_block(), self.new_block()];
            (Goal::Truth(arms), Computed::Branched(arms))
        } else {
            let (done, result) = self.meeting(I64);
            (Goal::Word(done), Computed::Owned(result))
        };
        let (words, other) = ([0, 1].map(|at| self.word(call.operands[at])), self.cold_block());
        let not_integers = if may_be_floats { self.new_block() } else { other };
        let is_small =
            |operand| matches!(self.binding(operand).held, Held::Constant(Constant::Integer(_)));
        let both = match [0, 1].map(|at| is_small(call.operands[at])) {
            [true, _] => words[1],
            [_, true] => words[0],
            _ => self.ins().band(words[0], words[1]),
        };
        let are_small = self.ins().band_imm_u(both, 1);
        self.leave_unless(are_small, not_integers);
        self.on_small_integers(call.primitive, words, goal, other);
        if may_be_floats {
            self.path(not_integers, |this| {
                this.on_small_floats(call.primitive, words, goal, other)
            });
        }
        self.path(other, |this| this.finish_in_rust(call, goal));
        call.operands.iter().for_each(|&operand| _ = self.forget_if_moved(operand));
        if let Goal::Word(done) = goal {
            self.builder.switch_to_block(done);
        }
        computed
    }

    fn finish_in_rust(&mut self, call: Call<'_>, goal: Goal) {
        let word = self.in_rust(call);
        match goal {
            Goal::Word(done) => self.go(done, &[word]),
            Goal::Truth(arms) => {
                let holds =
                    self.ins().icmp_imm_u(IntCC::Equal, word, Ref::boolean(true).bits() as i64);
                self.branch(holds, arms);
            }
        }
    }

    fn on_small_floats(
        &mut self,
        primitive: Primitive,
        words: [Value; 2],
        goal: Goal,
        other: ir::Block,
    ) {
        let [a, b] = words.map(|word| {
            let is_small = self.has_low_bits(word, layout::FLOAT);
            self.leave_unless(is_small, other);
            self.small_float(word)
        });
        match (goal, conditions(primitive)) {
            (Goal::Truth(arms), Some((_, condition))) => {
                let holds = self.ins().fcmp(condition, a, b);
                self.branch(holds, arms);
            }
            (Goal::Word(done), _) => {
                let float = self.calculate(primitive, &[a, b]);
                let word = self.boxed(float);
                self.go(done, &[word]);
            }
            _ => unreachable!("only a comparison gives a truth"),
        }
    }

    fn on_small_integers(
        &mut self,
        primitive: Primitive,
        [a, b]: [Value; 2],
        goal: Goal,
        other: ir::Block,
    ) {
        match (goal, conditions(primitive)) {
            (Goal::Truth(arms), Some((condition, _))) => {
                let holds = self.ins().icmp(condition, a, b);
                self.branch(holds, arms);
            }
            (Goal::Word(done), _) => {
                let word = self.small_result(primitive, a, b, other);
                self.go(done, &[word]);
            }
            _ => unreachable!("only a comparison gives a truth"),
        }
    }

    /// Leaves for `other` if the result does not fit in a word.
    fn small_result(
        &mut self,
        primitive: Primitive,
        a: Value,
        b: Value,
        other: ir::Block,
    ) -> Value {
        let twice_b = self.ins().bxor_imm_u(b, 1);
        let (result, overflows) = match primitive {
            BitwiseAnd => return self.ins().band(a, b),
            BitwiseIor => return self.ins().bor(a, b),
            BitwiseXor => return self.ins().bxor(a, twice_b),
            ArithmeticShift => return self.shifted(a, b, other),
            Plus => self.ins().sadd_overflow(a, twice_b),
            Minus => self.ins().ssub_overflow(a, twice_b),
            Times => {
                let a = self.ins().sshr_imm_u(a, 1);
                self.ins().smul_overflow(a, twice_b)
            }
            _ => {
                self.leave_unless(twice_b, other);
                let [a, b] = [a, b].map(|word| self.ins().sshr_imm_u(word, 1));
                let n = match primitive {
                    Divide => self.ins().sdiv(a, b),
                    Modulo => self.modulo(a, b),
                    _ => self.ins().srem(a, b),
                };
                self.ins().sadd_overflow(n, n)
            }
        };
        self.leave_if(overflows, other);
        if matches!(primitive, Plus | Minus) { result } else { self.ins().bor_imm_u(result, 1) }
    }

    /// Takes the integers themselves, and not their words.
    fn modulo(&mut self, a: Value, b: Value) -> Value {
        let rest = self.ins().srem(a, b);
        let (signs, moved) = (self.ins().bxor(rest, b), self.ins().iadd(rest, b));
        let differ = self.ins().icmp_imm_s(IntCC::SignedLessThan, signs, 0);
        let unless_zero = self.ins().select(differ, moved, rest);
        self.ins().select(rest, unless_zero, rest)
    }

    /// Shifts both ways, one of them by nothing, which a constant distance folds away.
    fn shifted(&mut self, word: Value, distance: Value, other: ir::Block) -> Value {
        let (distance, zero) = (self.ins().sshr_imm_u(distance, 1), self.integer(0));
        let (left, most) = (self.ins().smax(distance, zero), self.integer(63));
        let right = self.ins().isub(left, distance);
        let right = self.ins().smin(right, most);
        let is_far = self.ins().icmp(IntCC::SignedGreaterThan, left, most);
        self.leave_if(is_far, other);
        let twice = self.ins().bxor_imm_u(word, 1);
        let moved = self.ins().ishl(twice, left);
        let back = self.ins().sshr(moved, left);
        let overflows = self.ins().icmp(IntCC::NotEqual, back, twice);
        self.leave_if(overflows, other);
        let moved = self.ins().sshr(moved, right);
        self.ins().bor_imm_u(moved, 1)
    }
}

//! Arithmetic, once its operands have been guarded to be of one kind.

use semt_core::ir::Primitive::{self, *};
use semt_runtime::internal::tag;

use super::*;
use crate::ir::{Binary, Comparison, Domain, Unary};
use crate::word::{Class, Raw};

/// A whole float below this is a small integer.
const SMALL_FLOATS: f64 = (1_u64 << 61) as f64;

pub(super) fn comparison(primitive: Primitive) -> Option<(Comparison, bool)> {
    Some(match primitive {
        Equals => (Comparison::Equal, false),
        Less => (Comparison::Less, false),
        AtMost => (Comparison::AtMost, false),
        Greater => (Comparison::Less, true),
        AtLeast => (Comparison::AtMost, true),
        _ => return None,
    })
}

impl Specialiser<'_, '_> {
    /// A value as an unboxed float, if it is a float.
    pub(super) fn float(&mut self, value: Value) -> Option<Operand> {
        let variable = match self.resolve(value) {
            Value::Constant(word) => {
                return Some(Operand::Constant(word.view().as_float()?.to_bits()));
            }
            Value::Variable(it) if self.types[it] == Type::Float => {
                return Some(Operand::Variable(it));
            }
            Value::Variable(variable) => variable,
            Value::Object(_) => return None,
        };
        let unboxing = match self.class_of(value)? {
            Class::Float => Unary::Unbox,
            Class::Block(tag::FLOAT) => Unary::UnboxLarge,
            _ => return None,
        };
        let float = self.unary(unboxing, Operand::Variable(variable));
        self.known.words.insert(float, Value::Variable(variable));
        Some(Operand::Variable(float))
    }

    pub(super) fn on_numbers(&mut self, primitive: Primitive, operands: &[Value]) -> Option<Value> {
        use crate::key::Inspector;
        let &first = operands.first()?;
        if let Some((comparison, is_reversed)) = comparison(primitive) {
            let (a, b) = if is_reversed { (operands[1], first) } else { (first, operands[1]) };
            if self.tag(a) != tag::FLOAT {
                return self.compare_integers(comparison, a, b);
            }
            let condition =
                Condition::Compare(Domain::Float, comparison, self.float(a)?, self.float(b)?);
            return Some(self.test(condition, true));
        }
        match self.tag(first) {
            tag::FLOAT => self
                .on_floats(primitive, operands)
                .map(|result| self.resolve(Value::Variable(result))),
            tag::INTEGER => self.on_integers(primitive, operands),
            _ => None,
        }
    }

    fn on_floats(&mut self, primitive: Primitive, operands: &[Value]) -> Option<Variable> {
        let unary = match primitive {
            Plus | Minus | Times | Divide => {
                let binary = match primitive {
                    Plus => Binary::Add,
                    Minus => Binary::Subtract,
                    Times => Binary::Multiply,
                    _ => Binary::Divide,
                };
                let (a, b) = (self.float(operands[0])?, self.float(operands[1])?);
                return Some(self.binary(Domain::Float, binary, a, b));
            }
            ToInexact => {
                return if let Operand::Variable(it) = self.float(operands[0])? {
                    Some(it)
                } else {
                    None
                };
            }
            ToExact => return self.exact(operands[0]),
            SingleToBits => {
                let float = self.float(operands[0])?;
                let bits = self.unary(Unary::SingleBits, float);
                return Some(self.tagged(Operand::Variable(bits), u32::MAX.into()));
            }
            Neg => Unary::Negate,
            Absolute => Unary::Absolute,
            Sqrt => Unary::SquareRoot,
            Floor => Unary::Floor,
            Ceiling => Unary::Ceiling,
            Truncate => Unary::Truncate,
            Round => Unary::Round,
            FloatToBits => Unary::DoubleBits,
            _ => return None,
        };
        let float = self.float(operands[0])?;
        Some(self.unary(unary, float))
    }

    fn exact(&mut self, value: Value) -> Option<Variable> {
        let float = self.float(value)?;
        let size = Operand::Variable(self.unary(Unary::Absolute, float));
        self.require(Condition::Compare(
            Domain::Float,
            Comparison::Less,
            size,
            Operand::Constant(SMALL_FLOATS.to_bits()),
        ))?;
        let bits = Operand::Variable(self.unary(Unary::ToInteger, float));
        let back = Operand::Variable(self.unary(Unary::ToFloat, bits));
        self.require(Condition::Compare(Domain::Float, Comparison::Equal, back, float))?;
        Some(self.unary(Unary::Tag, bits))
    }

    fn on_integers(&mut self, primitive: Primitive, operands: &[Value]) -> Option<Value> {
        let a = operands[0];
        let result = match (primitive, &operands[1..]) {
            (Plus | Minus | Times, &[b]) => return self.checked(primitive, a, b),
            (Neg, []) => return self.checked(Minus, Value::Constant(Raw::small(0)), a),
            (Divide | Remainder | Modulo, &[b]) => return self.divide(primitive, a, b),
            (BitwiseAnd | BitwiseIor | BitwiseXor, &[b]) => return self.logic(primitive, a, b),
            (ArithmeticShift, &[distance]) => return self.shift_right(a, distance),
            (ToExact, []) => return (self.tag_of(a) == tag::INTEGER).then_some(a),
            (Minimum | Maximum, &[b]) => {
                let (a, b) = (self.small(a)?, self.small(b)?);
                self.binary(
                    Domain::Small,
                    if primitive == Minimum { Binary::Minimum } else { Binary::Maximum },
                    a,
                    b,
                )
            }
            (Absolute, []) => {
                let (negated, a) = (self.on_integers(Neg, &[a])?, self.small(a)?);
                self.binary(Domain::Small, Binary::Maximum, a, negated.into())
            }
            (BitwiseNot, []) => {
                let a = self.small(a)?;
                self.binary(Domain::Small, Binary::Xor, a, Raw::small(-1).into())
            }
            (ToInexact, []) => {
                let a = self.small(a)?;
                let bits = self.untagged(a);
                self.unary(Unary::ToFloat, bits)
            }
            (BitsToFloat, []) => {
                let bits = self.natural(a)?;
                self.unary(Unary::BitsDouble, bits)
            }
            (BitsToSingle, []) => {
                let bits = self.at_most(a, u32::MAX.into())?;
                self.unary(Unary::BitsSingle, bits)
            }
            (IntegerLength | BitCount, []) => {
                let bits = self.natural(a)?;
                let count = self.unary(
                    if primitive == BitCount { Unary::CountOnes } else { Unary::BitLength },
                    bits,
                );
                self.tagged(Operand::Variable(count), u64::BITS.into())
            }
            _ => return None,
        };
        Some(self.resolve(Value::Variable(result)))
    }
}

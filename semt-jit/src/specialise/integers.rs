//! Integers of any size, at the speed of machine words.
//!
//! Most are small, and their arithmetic has an exit for overflow. Those from 0 to 2⁶⁴ − 1 can be
//! unboxed. A product, or a sum that is too large, is *deferred*: it is a virtual object until it is
//! used. If that use is a mask, as in `(bitwise-and (* a b) #xFFFFFFFF)`, only low bits are computed.

use semt_core::ir::Primitive::{self, *};
use semt_runtime::internal::Word;

use super::*;
use crate::ir::{Binary, Comparison, Domain, Unary};
use crate::policy::Mechanisms;
use crate::state::Kind;
use crate::word::{Class, Raw};

/// The largest small integer.
const LARGEST_SMALL: u64 = (1 << 62) - 1;
/// A deferred integer is made of at most this many operations in a row.
const DEEPEST: usize = 6;

fn operator(primitive: Primitive) -> Binary {
    match primitive {
        Plus => Binary::Add,
        Minus => Binary::Subtract,
        Times => Binary::Multiply,
        Divide => Binary::Divide,
        Remainder | Modulo => Binary::Remainder,
        BitwiseAnd => Binary::And,
        BitwiseIor => Binary::Or,
        BitwiseXor => Binary::Xor,
        _ => unreachable!("it is no operator"),
    }
}

fn wide_constant(value: Value) -> Option<i128> {
    value.constant()?.view().as_wide_integer()
}

impl Specialiser<'_, '_> {
    /// A value as a small integer, if it is one in this run.
    pub(super) fn small(&mut self, value: Value) -> Option<Operand> {
        let value = self.resolve(value);
        if self.type_of(value) == Type::Natural {
            self.require(Condition::Compare(
                Domain::Bits,
                Comparison::AtMost,
                value.into(),
                Operand::Constant(LARGEST_SMALL),
            ))?;
            return Some(Operand::Variable(self.tagged(value.into(), LARGEST_SMALL)));
        }
        (self.real(value)?.class() == Class::Small).then(|| self.class_of(value))?;
        Some(self.resolve(value).into())
    }

    /// A value as unboxed bits, if it is from 0 to 2⁶⁴ − 1 in this run.
    pub(super) fn natural(&mut self, value: Value) -> Option<Operand> {
        let value = self.resolve(value);
        if self.type_of(value) == Type::Natural {
            return Some(value.into());
        }
        let natural = self.real(value)?.as_natural()?;
        match (value, self.class_of(value)?) {
            (Value::Constant(_), _) => Some(Operand::Constant(natural)),
            (_, Class::Small) => self.at_most(value, LARGEST_SMALL),
            _ => {
                self.require(Condition::IsNatural(value.into()))?;
                Some(Operand::Variable(self.unary(Unary::UnboxNatural, value.into())))
            }
        }
    }

    /// The same for a value that is at most this.
    pub(super) fn at_most(&mut self, value: Value, most: u64) -> Option<Operand> {
        if most > LARGEST_SMALL {
            return self.natural(value);
        }
        let small = self.small(value)?;
        if self.bound(small).is_none_or(|bound| bound > most) {
            self.require(match most {
                LARGEST_SMALL => Condition::Compare(
                    Domain::Small,
                    Comparison::AtMost,
                    Raw::small(0).into(),
                    small,
                ),
                _ => Condition::Within(small, Raw::small(most as i64 + 1).into()),
            })?;
            self.note_bound(small, most);
        }
        Some(self.untagged(small))
    }

    /// The largest value of a small integer that is known not to be negative.
    fn bound(&self, small: Operand) -> Option<u64> {
        match small {
            Operand::Variable(variable) => self.known.bounds.get(&variable).copied(),
            Operand::Constant(bits) => Raw(bits).as_natural(),
        }
    }

    fn note_bound(&mut self, small: Operand, most: u64) {
        if let Operand::Variable(variable) = small {
            self.known.bounds.insert(variable, most);
        }
    }

    pub(super) fn untagged(&mut self, small: Operand) -> Operand {
        match small {
            Operand::Constant(bits) => Operand::Constant(Unary::Untag.evaluate(bits)),
            variable => Operand::Variable(self.unary(Unary::Untag, variable)),
        }
    }

    /// The small integer for bits that are at most this.
    pub(super) fn tagged(&mut self, bits: Operand, most: u64) -> Variable {
        let small = self.unary(Unary::Tag, bits);
        self.note_bound(Operand::Variable(small), most);
        small
    }

    /// The value of unboxed bits that are at most this.
    pub(super) fn unsigned(&mut self, bits: Variable, most: u64) -> Value {
        let variable =
            if most <= LARGEST_SMALL { self.tagged(Operand::Variable(bits), most) } else { bits };
        self.resolve(Value::Variable(variable))
    }

    fn deferred(&self, value: Value) -> Option<(Primitive, u32, [Value; 2])> {
        let Value::Object(id) = self.resolve(value) else { return None };
        let Object { kind: Kind::Integer(primitive, site), parts } = &self.objects[id] else {
            return None;
        };
        Some((*primitive, *site, [parts[0], parts[1]].map(|part| self.resolve(part))))
    }

    fn depth(&self, value: Value) -> usize {
        self.deferred(value).map_or(0, |(.., [a, b])| 1 + self.depth(a).max(self.depth(b)))
    }

    /// A value that is no deferred integer.
    pub(super) fn force(&mut self, value: Value) -> Going<Value> {
        let (Value::Object(id), Some((primitive, site, [a, b]))) =
            (self.resolve(value), self.deferred(value))
        else {
            return Ok(self.resolve(value));
        };
        let (a, b) = (self.force(a)?, self.force(b)?);
        let result = match self.checked(primitive, a, b) {
            Some(result) => result,
            None => {
                let words = [a, b].map(|operand| self.materialise(operand));
                self.call_runtime(primitive, site, &words)?
            }
        };
        self.made[id] = Some(result);
        Ok(result)
    }

    /// Afterwards the state can be materialised without a guard.
    pub(super) fn force_all(&mut self) -> Going {
        self.live_slots().into_iter().try_for_each(|slot| self.force(slot).map(drop))
    }

    /// A sum, a difference or a product of small integers, if it is small in this run.
    pub(super) fn checked(&mut self, primitive: Primitive, a: Value, b: Value) -> Option<Value> {
        let (a, b) = (self.small(a)?, self.small(b)?);
        operator(primitive).evaluate(Domain::Small, self.bits(a), self.bits(b))?;
        let result = self.binary(Domain::Small, operator(primitive), a, b);
        if let (Plus, Some((a, b))) = (primitive, self.bound(a).zip(self.bound(b))) {
            self.note_bound(Operand::Variable(result), LARGEST_SMALL.min(a + b));
        }
        Some(self.resolve(Value::Variable(result)))
    }

    /// An integer whose low bits can be had without the runtime, and whether it may be large.
    fn operand(&mut self, value: Value) -> Option<(Value, bool)> {
        let value = self.resolve(value);
        if self.deferred(value).is_some() || self.type_of(value) == Type::Natural {
            return (self.depth(value) < DEEPEST).then_some((value, true));
        }
        match (value, self.real(value)?.class()) {
            (_, Class::Small) => self.small(value).map(|_| (self.resolve(value), false)),
            (Value::Constant(_), _) => wide_constant(value).map(|_| (value, true)),
            _ => match self.natural(value)? {
                Operand::Variable(natural) => Some((Value::Variable(natural), true)),
                Operand::Constant(_) => None,
            },
        }
    }

    fn low_bits(&mut self, value: Value) -> Operand {
        if let Some((primitive, _, parts)) = self.deferred(value) {
            let [a, b] = parts.map(|part| self.low_bits(part));
            return Operand::Variable(self.binary(Domain::Bits, operator(primitive), a, b));
        }
        match (self.resolve(value), self.type_of(value)) {
            (constant, _) if let Some(n) = wide_constant(constant) => Operand::Constant(n as u64),
            (natural, Type::Natural) => natural.into(),
            (small, Type::SMALL) => self.untagged(small.into()),
            _ => unreachable!("a deferred integer that the runtime has computed is no operand"),
        }
    }

    /// Whether no part of a deferred integer has since been left to the runtime.
    fn has_low_bits(&self, value: Value) -> bool {
        match self.deferred(value) {
            Some((.., parts)) => parts.into_iter().all(|part| self.has_low_bits(part)),
            None => {
                wide_constant(self.resolve(value)).is_some()
                    || matches!(self.type_of(value), Type::Natural | Type::SMALL)
            }
        }
    }

    /// The primitives that defer an integer, or that need only its low bits.
    pub(super) fn modular(&mut self, primitive: Primitive, operands: &[Value]) -> Option<Value> {
        let (&[a, b], Plus | Minus | Times | ArithmeticShift | BitwiseAnd | Modulo) =
            (operands, primitive)
        else {
            return None;
        };
        self.policy.uses(Mechanisms::WIDE).then_some(())?;
        let ((a, is_a_wide), (b, is_b_wide)) = (self.operand(a)?, self.operand(b)?);
        let mask = |value| wide_constant(value).and_then(|n| u64::try_from(n).ok());
        let (primitive, b) = match (primitive, wide_constant(a), wide_constant(b)) {
            (Plus, Some(0), _) | (Times, Some(1), _) => return Some(b),
            (Plus | Minus | ArithmeticShift, _, Some(0)) | (Times, _, Some(1)) => return Some(a),
            (BitwiseAnd, ..) => {
                return mask(b)
                    .map(|it| (a, it))
                    .or(mask(a).map(|it| (b, it)))
                    .and_then(|(n, mask)| self.mask(n, mask));
            }
            (Modulo, _, Some(n @ 1..)) if n.count_ones() == 1 => {
                return self.mask(a, u64::try_from(n - 1).ok()?);
            }
            (ArithmeticShift, ..) => (Times, self.power_of_two(b)?),
            (Plus | Minus, ..)
                if !is_a_wide
                    && !is_b_wide
                    && let Some(small) = self.checked(primitive, a, b) =>
            {
                return Some(small);
            }
            (Plus | Minus | Times, ..) => (primitive, b),
            _ => return None,
        };
        Some(self.object(Kind::Integer(primitive, self.site()), [a, b]))
    }

    fn power_of_two(&mut self, exponent: Value) -> Option<Value> {
        if let Some(exponent) = wide_constant(exponent) {
            let power = Word::integer(
                (1_u128 << u32::try_from(exponent).ok().filter(|&it| it <= 64)?).into(),
            );
            return Some(self.constant(Raw::of(power.view())));
        }
        self.deferred(exponent).is_none().then_some(())?;
        let exponent = self.at_most(exponent, 63)?;
        Some(Value::Variable(self.binary(
            Domain::Bits,
            Binary::ShiftLeft,
            Operand::Constant(1),
            exponent,
        )))
    }

    fn mask(&mut self, value: Value, mask: u64) -> Option<Value> {
        if self.type_of(value) == Type::SMALL && mask <= LARGEST_SMALL {
            let keeps_all = (mask + 1).is_power_of_two()
                && self.bound(value.into()).is_some_and(|bound| bound <= mask);
            if keeps_all {
                return Some(value);
            }
            let result = self.binary(
                Domain::Small,
                Binary::And,
                value.into(),
                Raw::small(mask as i64).into(),
            );
            self.note_bound(Operand::Variable(result), mask);
            return Some(self.resolve(Value::Variable(result)));
        }
        let bits = self.has_low_bits(value).then(|| self.low_bits(value))?;
        let masked = match bits {
            Operand::Variable(bits) if mask == u64::MAX => bits,
            _ => self.binary(Domain::Bits, Binary::And, bits, Operand::Constant(mask)),
        };
        Some(self.unsigned(masked, mask))
    }

    fn is_small(&self, value: Value) -> bool {
        self.real(value).is_some_and(|word| word.class() == Class::Small)
    }

    /// Two integers in one domain: as small ones if both are held so, and else as natural numbers.
    fn pair(&mut self, a: Value, b: Value) -> Option<(Domain, Operand, Operand)> {
        Some(match self.is_small(a) && self.is_small(b) {
            true => (Domain::Small, self.small(a)?, self.small(b)?),
            false => (Domain::Bits, self.natural(a)?, self.natural(b)?),
        })
    }

    pub(super) fn compare_integers(
        &mut self,
        comparison: Comparison,
        a: Value,
        b: Value,
    ) -> Option<Value> {
        // A constant beyond the other operand's range settles the matter.
        for (position, (constant, other)) in [(a, b), (b, a)].into_iter().enumerate() {
            let range = match self.type_of(other) {
                Type::Natural => 0..=i128::from(u64::MAX),
                _ if self.is_small(other) => -i128::from(LARGEST_SMALL) - 1..=LARGEST_SMALL.into(),
                _ => continue,
            };
            if let Some(n) = wide_constant(constant).filter(|n| !range.contains(n)) {
                self.class_of(other);
                let holds =
                    if position == 0 { comparison.holds(n, 0) } else { comparison.holds(0, n) };
                return Some(Value::Constant(Raw::boolean(holds)));
            }
        }
        let condition = match (self.pair(a, b)?, comparison) {
            ((Domain::Small, ..), Comparison::Equal) => return Some(self.same(a, b)),
            ((domain, a, b), _) => Condition::Compare(domain, comparison, a, b),
        };
        Some(self.test(condition, true))
    }

    pub(super) fn logic(&mut self, primitive: Primitive, a: Value, b: Value) -> Option<Value> {
        let (domain, a, b) = self.pair(a, b)?;
        let result = self.binary(domain, operator(primitive), a, b);
        if domain == Domain::Small
            && let Some((a, b)) = self.bound(a).zip(self.bound(b))
        {
            self.note_bound(Operand::Variable(result), (a.max(b) + 1).next_power_of_two() - 1);
        }
        Some(self.resolve(Value::Variable(result)))
    }

    pub(super) fn shift_right(&mut self, value: Value, distance: Value) -> Option<Value> {
        let places = match wide_constant(distance) {
            Some(n) => {
                Value::Constant(Raw::small(i64::try_from(-n).ok()?.min(LARGEST_SMALL as i64)))
            }
            None => self.checked(Minus, Value::Constant(Raw::small(0)), distance)?,
        };
        let bits = self.at_most(places, 63)?;
        if self.is_small(value) {
            let value = self.small(value)?;
            let result =
                self.binary(Domain::Small, Binary::ShiftRight, value, self.resolve(places).into());
            self.bound(value)
                .into_iter()
                .for_each(|bound| self.note_bound(Operand::Variable(result), bound));
            return Some(self.resolve(Value::Variable(result)));
        }
        let natural = self.natural(value)?;
        let result = self.binary(Domain::Bits, Binary::ShiftRight, natural, bits);
        Some(self.unsigned(
            result,
            if let Operand::Constant(places) = bits { u64::MAX >> places } else { u64::MAX },
        ))
    }

    pub(super) fn divide(&mut self, primitive: Primitive, a: Value, b: Value) -> Option<Value> {
        // A small integer is its own remainder by a larger one.
        let is_large =
            wide_constant(b).is_some_and(|n| n.unsigned_abs() > u128::from(LARGEST_SMALL) + 1);
        if primitive == Remainder && is_large && self.is_small(a) {
            return self.small(a).map(|_| self.resolve(a));
        }
        let (domain, dividend, divisor) = self.pair(a, b)?;
        let zero =
            if domain == Domain::Small { Raw::small(0).into() } else { Operand::Constant(0) };
        self.require(Condition::Compare(domain, Comparison::Less, zero, divisor))?;
        let result = self.binary(domain, operator(primitive), dividend, divisor);
        if domain == Domain::Bits {
            let most = match (primitive, divisor) {
                (Remainder | Modulo, Operand::Constant(divisor)) => divisor - 1,
                _ => u64::MAX,
            };
            return Some(self.unsigned(result, most));
        }
        let result = self.resolve(Value::Variable(result));
        let is_negative = Condition::Compare(Domain::Small, Comparison::Less, result.into(), zero);
        match primitive == Modulo && self.bound(dividend).is_none() && self.guard(is_negative) {
            true => self.checked(Plus, result, b),
            false => Some(result),
        }
    }
}

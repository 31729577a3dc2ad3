//! Integers as endless rows of bits, in two's complement. Small integers take inlined paths.

use num_bigint::{BigInt, Sign};

use super::numbers::words;
use crate::raw::{Ref, Word, count_reading};
use crate::run::{Outcome, Run, State};

macro_rules! logic {
    ($($name:literal $method:ident $operator:tt;)*) => {$(
        #[doc = concat!("`", $name, "`")]
        #[inline]
        pub fn $method(self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Outcome {
            match a.small().zip(b.small()) {
                Some((a, b)) => Ok(Ref::integer(a $operator b).own()),
                None => self.state.combine(site, $name, a, b, |a, b| a $operator b),
            }
        }
    )*};
}

impl Run<'_> {
    logic! {
        "bitwise-and" bitwise_and &;
        "bitwise-ior" bitwise_or |;
        "bitwise-xor" bitwise_xor ^;
    }

    /// `bitwise-not`
    #[inline]
    pub fn bitwise_not(self, site: u32, a: Ref<'_>) -> Outcome {
        match a.small() {
            Some(n) => Ok(Ref::integer(!n).own()),
            None => self.state.combine(site, "bitwise-not", a, Ref::integer(0), |a, _| !a),
        }
    }

    /// `arithmetic-shift`, to the left unless the distance is negative.
    #[inline]
    pub fn shift(self, site: u32, a: Ref<'_>, distance: Ref<'_>) -> Outcome {
        let small = a.small().zip(distance.small()).and_then(|(n, distance)| match distance {
            ..=0 => Some(Ref::integer(n >> (-distance).min(63))),
            1..64 if n << distance >> distance == n => Ref::try_integer(n << distance),
            _ => None,
        });
        small.map_or_else(|| self.state.shift(site, a, distance), |small| Ok(small.own()))
    }

    /// `integer-length`, which leaves out the sign.
    #[inline]
    pub fn integer_length(self, site: u32, a: Ref<'_>) -> Outcome {
        match a.small() {
            Some(n) => Ok(Ref::integer((i64::BITS - n.max(!n).leading_zeros()).into()).own()),
            None => self.state.combine(site, "integer-length", a, Ref::integer(0), |n, _| {
                if n.sign() == Sign::Minus { (!n).bits() } else { n.bits() }.into()
            }),
        }
    }

    /// `bit-count`
    #[inline]
    pub fn bit_count(self, site: u32, a: Ref<'_>) -> Outcome {
        match a.small() {
            Some(n @ 0..) => Ok(Ref::integer(n.count_ones().into()).own()),
            _ => self.state.bit_count(site, a),
        }
    }
}

impl State<'_> {
    /// The result of `operation` may be no larger than its operands together.
    #[cold]
    #[inline(never)]
    extern "C" fn combine(
        &self,
        site: u32,
        primitive: &str,
        a: Ref<'_>,
        b: Ref<'_>,
        operation: fn(&BigInt, &BigInt) -> BigInt,
    ) -> Outcome {
        let (a, b) = (self.integer(site, primitive, a)?, self.integer(site, primitive, b)?);
        self.pay_for_words(words(&a) + words(&b))?;
        Ok(Word::integer(operation(&a, &b)))
    }

    #[cold]
    #[inline(never)]
    extern "C" fn shift(&self, site: u32, a: Ref<'_>, distance: Ref<'_>) -> Outcome {
        let n = &*self.integer(site, "arithmetic-shift", a)?;
        let distance = self.integer(site, "arithmetic-shift", distance)?;
        let places = u64::try_from(distance.magnitude()).unwrap_or(u64::MAX);
        if distance.sign() == Sign::Minus || n.sign() == Sign::NoSign {
            self.pay_for_words(words(n))?;
            return Ok(Word::integer(n >> places.min(n.bits())));
        }
        self.pay_for_words(words(n) + places / 64)?;
        Ok(Word::integer(n << places))
    }

    #[cold]
    #[inline(never)]
    extern "C" fn bit_count(&self, site: u32, a: Ref<'_>) -> Outcome {
        let n = a.as_integer().filter(|n| n.sign() != Sign::Minus);
        let n = n.ok_or_else(|| self.wrong_operand(site, "bit-count", "a natural number", a))?;
        Ok(Word::natural(count_reading(&n).magnitude().count_ones()))
    }
}

//! Arithmetic. Each primitive has inlined paths for the kinds of number that its caller expects,
//! `INTEGERS` or `FLOATS`, where they fit in a word; and a cold one for all else.
//!
//! The word of a small integer `n` is `2n + 1`, so 64-bit overflow of the words is 63-bit
//! overflow of the integers.

use std::borrow::Cow;
use std::cmp::Ordering;

use num_bigint::BigInt;
use num_traits::{FromPrimitive, Signed, ToPrimitive, Zero};

use super::Verdict;
use crate::raw::{Payload, Ref, Stop, Word, count_reading};
use crate::run::{Outcome, Run, State};
use crate::{Error, ErrorKind};

/// Multiplying takes far longer than the product takes to store, so repeated squaring would run
/// for hours within the budget. A product may fill only this share of it.
const PRODUCT_SHARE: usize = 1024;
const PRODUCT_FLOOR_BYTES: usize = 64 << 10;
/// A pass over this many words counts as one step.
const WORDS_PER_STEP: u64 = 16;

/// An operand of arithmetic, owned or borrowed. A small integer needs no releasing, so handing
/// over an owned one keeps that test on the cold path.
pub trait Operand {
    /// The value.
    fn peek(&self) -> Ref<'_>;
}

impl Operand for Word {
    #[inline(always)]
    fn peek(&self) -> Ref<'_> {
        self.view()
    }
}

impl Operand for Ref<'_> {
    #[inline(always)]
    fn peek(&self) -> Ref<'_> {
        *self
    }
}

/// The words of two small integers.
#[inline(always)]
fn both_small(a: &impl Operand, b: &impl Operand) -> Option<(i64, i64)> {
    let (a, b) = (a.peek().bits() as i64, b.peek().bits() as i64);
    if a & b & 1 == 1 { Some((a, b)) } else { None }
}

#[inline(always)]
fn both_small_floats(a: &impl Operand, b: &impl Operand) -> Option<(f64, f64)> {
    match (a.peek().small_float(), b.peek().small_float()) {
        (Some(a), Some(b)) => Some((a, b)),
        _ => None,
    }
}

impl<'a> Ref<'a> {
    /// The value of a float of any size.
    #[inline]
    pub fn as_float(self) -> Option<f64> {
        match self.payload() {
            Some(&Payload::Float(x)) => Some(x),
            _ => self.small_float(),
        }
    }

    pub(crate) fn as_integer(self) -> Option<Cow<'a, BigInt>> {
        match self.payload() {
            Some(Payload::Integer(n)) => Some(Cow::Borrowed(n)),
            _ => self.small().map(|n| Cow::Owned(n.into())),
        }
    }
}

macro_rules! arithmetic {
    ($($name:literal $method:ident $operation:ident $on_words:expr;)*) => {$(
        #[doc = concat!("`", $name, "`")]
        #[cfg_attr(not(debug_assertions), inline(always))]
        pub fn $method<const INTEGERS: bool, const FLOATS: bool>(self, site: u32, a: impl Operand, b: impl Operand) -> Outcome {
            self.arithmetic::<INTEGERS, FLOATS>(site, Arithmetic::$operation, a, b, $on_words)
        }
    )*};
}

macro_rules! comparisons {
    ($($name:literal $method:ident $operator:tt;)*) => {$(
        #[doc = concat!("`", $name, "`")]
        #[cfg_attr(not(debug_assertions), inline(always))]
        pub fn $method<const INTEGERS: bool, const FLOATS: bool>(self, site: u32, a: impl Operand, b: impl Operand) -> Verdict {
            // Each path makes its own test, so that the usual one is a single comparison.
            let holds = if INTEGERS && let Some((left, right)) = both_small(&a, &b) {
                left $operator right
            } else if FLOATS && let Some((left, right)) = both_small_floats(&a, &b) {
                left $operator right
            } else {
                let order = self.state.compare(site, $name, a, b)?;
                return Ok(Ref::boolean(order.is_some_and(|order| order $operator Ordering::Equal)));
            };
            std::mem::forget((a, b));
            Ok(Ref::boolean(holds))
        }
    )*};
}

impl Run<'_> {
    arithmetic! {
        "+" add Add |a, b| a.overflowing_add(b ^ 1);
        "-" subtract Subtract i64::overflowing_sub;
        "*" multiply Multiply |a, b| (a >> 1).overflowing_mul(b ^ 1);
        "/" divide Divide |a, b| (a >> 1).checked_div(b >> 1).map_or((0, true), |n| n.overflowing_mul(2));
        "min" minimum Minimum |a, b| (a.min(b), false);
        "max" maximum Maximum |a, b| (a.max(b), false);
        "expt" power Power |a, b| small_power(a >> 1, b >> 1).map_or((0, true), |n| n.overflowing_mul(2));
    }

    comparisons! {
        "<" less <;
        ">" greater >;
        "<=" at_most <=;
        ">=" at_least >=;
        "=" same_number ==;
    }

    #[inline(always)]
    fn arithmetic<const INTEGERS: bool, const FLOATS: bool>(
        self,
        site: u32,
        operation: Arithmetic,
        a: impl Operand,
        b: impl Operand,
        on_words: impl Fn(i64, i64) -> (i64, bool),
    ) -> Outcome {
        let result = if INTEGERS
            && let Some((left, right)) = both_small(&a, &b)
            && let (result, false) = on_words(left, right)
        {
            Ref::from_odd(result)
        } else if FLOATS
            && let Some((left, right)) = both_small_floats(&a, &b)
            && let Some(result) = Ref::try_float(operation.on_floats(left, right))
        {
            result
        } else {
            return self.state.calculate_and_release(site, operation, a, b);
        };
        std::mem::forget((a, b));
        Ok(result.own())
    }

    /// `remainder`, which has the sign of the dividend.
    #[inline]
    pub fn remainder(self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Outcome {
        match a.small().zip(b.small()).and_then(|(a, b)| a.checked_rem(b)) {
            Some(remainder) => Ok(Ref::integer(remainder).own()),
            None => self.state.calculate(site, Arithmetic::Remainder, a, b),
        }
    }

    /// `neg`
    #[inline]
    pub fn negate(self, site: u32, a: Ref<'_>) -> Outcome {
        match a.small().and_then(|n| Ref::try_integer(-n)) {
            Some(negated) => Ok(negated.own()),
            None if let Some(x) = a.as_float() => Ok(Word::float(-x)),
            None => self.state.calculate(site, Arithmetic::Negate, Ref::integer(0), a),
        }
    }

    /// `modulo`, which has the sign of the divisor.
    #[inline]
    pub fn modulo(self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Outcome {
        match a.small().zip(b.small()).and_then(|(a, b)| Some((a.checked_rem(b)?, b))) {
            Some((rest, b)) if rest != 0 && (rest ^ b) < 0 => Ok(Ref::integer(rest + b).own()),
            Some((rest, _)) => Ok(Ref::integer(rest).own()),
            None => self.state.calculate(site, Arithmetic::Modulo, a, b),
        }
    }

    /// `abs`
    #[inline]
    pub fn absolute(self, site: u32, a: Ref<'_>) -> Outcome {
        match a.small().and_then(|n| Ref::try_integer(n.abs())) {
            Some(magnitude) => Ok(magnitude.own()),
            None if let Some(x) = a.as_float() => Ok(Word::float(x.abs())),
            None => self.state.calculate(site, Arithmetic::Absolute, Ref::integer(0), a),
        }
    }

    /// `exact->inexact`, which rounds to the nearest float.
    #[inline]
    pub fn to_float(self, site: u32, a: Ref<'_>) -> Outcome {
        match a.small() {
            Some(n) => Ok(Word::float(n as f64)),
            None if a.as_float().is_some() => Ok(a.own()),
            None => {
                let n = self.state.integer(site, "exact->inexact", a)?;
                Ok(Word::float(
                    count_reading(&n).to_f64().expect("a large integer rounds to an infinity"),
                ))
            }
        }
    }

    /// `inexact->exact`
    pub extern "C" fn to_integer(self, site: u32, a: Ref<'_>) -> Outcome {
        match a.as_float().filter(|x| x.fract() == 0.0) {
            Some(x) if x.abs() < 1e18 => Ok(Ref::integer(x as i64).own()),
            Some(x) => Ok(Word::integer(BigInt::from_f64(x).expect("it is finite"))),
            None if a.as_integer().is_some() => Ok(a.own()),
            None => Err(self.state.wrong_operand(site, "inexact->exact", "a whole number", a)),
        }
    }
}

#[derive(Clone, Copy)]
enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Modulo,
    Negate,
    Absolute,
    Minimum,
    Maximum,
    Power,
}

impl Arithmetic {
    fn name(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "remainder",
            Self::Modulo => "modulo",
            Self::Negate => "neg",
            Self::Absolute => "abs",
            Self::Minimum => "min",
            Self::Maximum => "max",
            Self::Power => "expt",
        }
    }

    #[inline(always)]
    fn on_floats(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract | Self::Negate => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Absolute => b.abs(),
            Self::Minimum | Self::Maximum if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Minimum => std::cmp::min_by(a, b, f64::total_cmp),
            Self::Maximum => std::cmp::max_by(a, b, f64::total_cmp),
            Self::Power => a.powf(b),
            Self::Remainder | Self::Modulo => unreachable!("they take integers"),
        }
    }
}

#[inline]
fn small_power(base: i64, exponent: i64) -> Option<i64> {
    base.checked_pow(exponent.try_into().ok()?)
}

fn bytes_of(words: u64) -> usize {
    usize::try_from(words).unwrap_or(usize::MAX).saturating_mul(8)
}

pub(crate) fn words(n: &BigInt) -> u64 {
    1 + n.bits() / 64
}

impl State<'_> {
    pub(crate) fn integer<'a>(
        &self,
        site: u32,
        primitive: &str,
        value: Ref<'a>,
    ) -> Result<Cow<'a, BigInt>, Stop> {
        value.as_integer().ok_or_else(|| self.wrong_operand(site, primitive, "an integer", value))
    }

    /// The operands as floats, if the first is one. The first decides what the second must be.
    fn floats(
        &self,
        site: u32,
        primitive: &str,
        a: Ref<'_>,
        b: Ref<'_>,
    ) -> Result<Option<(f64, f64)>, Stop> {
        match (a.as_float(), b.as_float()) {
            (Some(a), Some(b)) => Ok(Some((a, b))),
            (Some(_), None) => {
                Err(self.wrong_operand(site, primitive, "a float beside a float", b))
            }
            (None, Some(_)) if a.as_integer().is_none() => {
                Err(self.wrong_operand(site, primitive, "a float beside a float", a))
            }
            (None, Some(_)) => {
                Err(self.wrong_operand(site, primitive, "an integer beside an integer", b))
            }
            (None, None) => Ok(None),
        }
    }

    #[cold]
    #[inline(never)]
    extern "C" fn calculate(
        &self,
        site: u32,
        operation: Arithmetic,
        left: Ref<'_>,
        right: Ref<'_>,
    ) -> Outcome {
        if !matches!(operation, Arithmetic::Remainder | Arithmetic::Modulo)
            && let Some((a, b)) = self.floats(site, operation.name(), left, right)?
        {
            let result = Word::calculated(operation.on_floats(a, b));
            return self.heap.afford(0).map(|()| result);
        }
        let a = &*self.integer(site, operation.name(), left)?;
        let b = &*self.integer(site, operation.name(), right)?;
        let bytes = 8 * (words(a) + words(b)) as usize;
        self.heap.afford(bytes)?;
        match operation {
            Arithmetic::Multiply
            | Arithmetic::Divide
            | Arithmetic::Remainder
            | Arithmetic::Modulo => self.spend_on_product(words(a), words(b))?,
            _ => self.spend(words(a).max(words(b)) / WORDS_PER_STEP)?,
        }
        Ok(Word::integer(match operation {
            Arithmetic::Add => a + b,
            Arithmetic::Subtract | Arithmetic::Negate => a - b,
            Arithmetic::Multiply => self.afford_product(site, bytes).map(|()| a * b)?,
            Arithmetic::Divide | Arithmetic::Remainder | Arithmetic::Modulo if b.is_zero() => {
                return Err(self.fault(site, "division by zero", left));
            }
            Arithmetic::Divide => a / b,
            Arithmetic::Remainder => a % b,
            Arithmetic::Modulo => match a % b {
                rest if rest.sign() == -b.sign() => rest + b,
                rest => rest,
            },
            Arithmetic::Absolute => b.abs(),
            Arithmetic::Minimum => a.min(b).clone(),
            Arithmetic::Maximum => a.max(b).clone(),
            Arithmetic::Power if b.is_negative() => {
                return Err(self.wrong_operand(site, "expt", "a natural exponent", right));
            }
            Arithmetic::Power => self.power(site, a, b)?,
        }))
    }

    fn power(&self, site: u32, base: &BigInt, exponent: &BigInt) -> Result<BigInt, Stop> {
        if base.bits() <= 1 {
            // The powers of 0, 1 and -1 repeat, so any exponent will do.
            return Ok(base.pow(if exponent.is_zero() {
                0
            } else {
                2 - u32::from(exponent.bit(0))
            }));
        }
        let exponent = exponent.to_u64().unwrap_or(u64::MAX);
        let words = (base.magnitude() - 1_u8).bits().saturating_mul(exponent) / 64;
        self.afford_product(site, bytes_of(words))?;
        self.heap.afford(bytes_of(words))?;
        self.spend_on_product(words, words / 2)?;
        Ok(num_traits::Pow::pow(base, exponent))
    }

    fn afford_product(&self, site: u32, bytes: usize) -> Result<(), Stop> {
        let most = PRODUCT_FLOOR_BYTES.max(self.limits.memory() / PRODUCT_SHARE);
        if bytes <= most {
            return Ok(());
        }
        let cause =
            format!("a product exceeded its share of the memory budget, {} KiB", most >> 10);
        Err(self.stop_at(site, Error::new(ErrorKind::MemoryLimit, cause)))
    }

    /// Pays for an integer of this many words, and for one pass over it.
    pub(super) fn pay_for_words(&self, words: u64) -> Result<(), Stop> {
        self.heap.afford(bytes_of(words))?;
        self.spend(words / WORDS_PER_STEP)
    }

    #[cold]
    #[inline(never)]
    extern "C" fn calculate_and_release(
        &self,
        site: u32,
        operation: Arithmetic,
        a: impl Operand,
        b: impl Operand,
    ) -> Outcome {
        self.calculate(site, operation, a.peek(), b.peek())
    }

    #[cold]
    #[inline(never)]
    extern "C" fn compare(
        &self,
        site: u32,
        primitive: &str,
        a: impl Operand,
        b: impl Operand,
    ) -> Result<Option<Ordering>, Stop> {
        let (a, b) = (a.peek(), b.peek());
        Ok(match self.floats(site, primitive, a, b)? {
            Some((a, b)) => a.partial_cmp(&b),
            None => {
                let (a, b) = (self.integer(site, primitive, a)?, self.integer(site, primitive, b)?);
                count_reading(&a).partial_cmp(&b)
            }
        })
    }

    /// Counts work that is proportional to the product of two sizes in words.
    pub(crate) fn spend_on_product(&self, a: u64, b: u64) -> Result<(), Stop> {
        self.spend(a.saturating_mul(b) / 64)
    }
}

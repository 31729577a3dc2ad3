//! The primitives. Each is an inlined path for small integers, and a cold one for all else.
//!
//! The word of a small integer `n` is `2n + 1`, so 64-bit overflow of the words is 63-bit
//! overflow of the integers.

mod strings;

use std::borrow::Cow;
use std::cmp::Ordering;

use num_bigint::BigInt;

use crate::raw::{Payload, Ref, Stop, Word, tag};
use crate::run::{Outcome, Run, State};
use crate::{Error, ErrorKind};

/// Multiplying takes far longer than the product takes to store, so repeated squaring would run
/// for hours within the budget. A product may fill only this share of it.
const PRODUCT_SHARE: usize = 1024;
const PRODUCT_FLOOR_BYTES: usize = 64 << 10;

/// What a test returns. A boolean needs no owner.
pub(crate) type Verdict = Result<Ref<'static>, Stop>;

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

impl<'a> Ref<'a> {
    pub(crate) fn as_integer(self) -> Option<Cow<'a, BigInt>> {
        match self.payload() {
            Some(Payload::Integer(n)) => Some(Cow::Borrowed(n)),
            _ => self.small().map(|n| Cow::Owned(n.into())),
        }
    }

    /// `eq?`, where one of the two is a base value.
    pub extern "C" fn equals_base(self, other: Ref<'_>) -> bool {
        match (self.payload(), other.payload()) {
            (Some(Payload::Integer(a)), Some(Payload::Integer(b))) => a == b,
            _ => self.is(other),
        }
    }
}

impl Run<'_> {
    /// `+`
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn add(self, site: u32, a: impl Operand, b: impl Operand) -> Outcome {
        self.arithmetic(site, Arithmetic::Add, a, b, |a, b| a.overflowing_add(b ^ 1))
    }

    /// `-`
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn subtract(self, site: u32, a: impl Operand, b: impl Operand) -> Outcome {
        self.arithmetic(site, Arithmetic::Subtract, a, b, i64::overflowing_sub)
    }

    /// `*`
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn multiply(self, site: u32, a: impl Operand, b: impl Operand) -> Outcome {
        self.arithmetic(site, Arithmetic::Multiply, a, b, |a, b| (a >> 1).overflowing_mul(b ^ 1))
    }

    #[inline(always)]
    fn arithmetic(
        self,
        site: u32,
        operation: Arithmetic,
        a: impl Operand,
        b: impl Operand,
        on_words: impl Fn(i64, i64) -> (i64, bool),
    ) -> Outcome {
        if let Some((left, right)) = both_small(&a, &b)
            && let (result, false) = on_words(left, right)
        {
            std::mem::forget((a, b));
            return Ok(Ref::from_odd(result).own());
        }
        self.state.calculate_and_release(site, operation, a, b)
    }

    /// `/`, which truncates toward zero.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn divide(self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Outcome {
        if let (Some(a), Some(b)) = (a.small(), b.small())
            && let Some(quotient) = a.checked_div(b).and_then(Ref::try_integer)
        {
            return Ok(quotient.own());
        }
        self.state.calculate(site, Arithmetic::Divide, a, b)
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
            None => self.state.calculate(site, Arithmetic::Negate, Ref::integer(0), a),
        }
    }

    /// `<`
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn less(self, site: u32, a: impl Operand, b: impl Operand) -> Verdict {
        self.compare(site, "<", a, b, Ordering::is_lt)
    }

    /// `>`
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn greater(self, site: u32, a: impl Operand, b: impl Operand) -> Verdict {
        self.compare(site, ">", a, b, Ordering::is_gt)
    }

    /// `<=`
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn at_most(self, site: u32, a: impl Operand, b: impl Operand) -> Verdict {
        self.compare(site, "<=", a, b, Ordering::is_le)
    }

    /// `>=`
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn at_least(self, site: u32, a: impl Operand, b: impl Operand) -> Verdict {
        self.compare(site, ">=", a, b, Ordering::is_ge)
    }

    /// `=`
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn same_number(self, site: u32, a: impl Operand, b: impl Operand) -> Verdict {
        self.compare(site, "=", a, b, Ordering::is_eq)
    }

    #[inline(always)]
    fn compare(
        self,
        site: u32,
        primitive: &'static str,
        a: impl Operand,
        b: impl Operand,
        holds: impl Fn(Ordering) -> bool,
    ) -> Verdict {
        // Each path tests its own ordering, so that the usual one is a single comparison.
        let Some((left, right)) = both_small(&a, &b) else {
            return Ok(Ref::boolean(holds(self.state.compare(site, primitive, a, b)?)));
        };
        std::mem::forget((a, b));
        Ok(Ref::boolean(holds(left.cmp(&right))))
    }

    /// `eq?`
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn equal(self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Verdict {
        let equal =
            if a.is_plain() || b.is_plain() { a.is(b) } else { self.state.equal(site, a, b)? };
        Ok(Ref::boolean(equal))
    }

    /// `not`
    #[inline]
    pub fn not(self, site: u32, a: Ref<'_>) -> Verdict {
        Ok(Ref::boolean(!self.state.truth(site, "not", a)?))
    }

    /// `and` as a value.
    #[inline]
    pub fn and(self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Outcome {
        Ok(if self.state.truth(site, "and", a)? { b.own() } else { a.own() })
    }

    /// `or` as a value.
    #[inline]
    pub fn or(self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Outcome {
        Ok(if self.state.truth(site, "or", a)? { a.own() } else { b.own() })
    }
}

#[derive(Clone, Copy)]
enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Negate,
}

impl Arithmetic {
    fn name(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "remainder",
            Self::Negate => "neg",
        }
    }
}

pub(crate) fn words(n: &BigInt) -> u64 {
    1 + n.bits() / 64
}

impl State<'_> {
    #[cold]
    #[inline(never)]
    pub(crate) extern "C" fn wrong_operand(
        &self,
        site: u32,
        primitive: &str,
        wanted: &str,
        found: Ref<'_>,
    ) -> Stop {
        self.fault(site, format!("`{primitive}` needs {wanted}, found"), found)
    }

    pub(crate) fn integer<'a>(
        &self,
        site: u32,
        primitive: &str,
        value: Ref<'a>,
    ) -> Result<Cow<'a, BigInt>, Stop> {
        value.as_integer().ok_or_else(|| self.wrong_operand(site, primitive, "an integer", value))
    }

    #[inline]
    fn truth(&self, site: u32, primitive: &str, value: Ref<'_>) -> Result<bool, Stop> {
        value.truth().ok_or_else(|| self.wrong_operand(site, primitive, "a boolean", value))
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
        let a = &*self.integer(site, operation.name(), left)?;
        let b = &*self.integer(site, operation.name(), right)?;
        let bytes = 8 * (words(a) + words(b)) as usize;
        self.heap.afford(bytes)?;
        match operation {
            Arithmetic::Multiply | Arithmetic::Divide | Arithmetic::Remainder => {
                self.spend_on_product(words(a), words(b))?
            }
            _ => self.spend(words(a).max(words(b)) / 16)?,
        }
        Ok(Word::integer(match operation {
            Arithmetic::Add => a + b,
            Arithmetic::Subtract | Arithmetic::Negate => a - b,
            Arithmetic::Multiply => {
                let most = PRODUCT_FLOOR_BYTES.max(self.limits.memory() / PRODUCT_SHARE);
                if bytes > most {
                    let cause = format!(
                        "a product exceeded its share of the memory budget, {} KiB",
                        most >> 10
                    );
                    return Err(self.stop_at(site, Error::new(ErrorKind::MemoryLimit, cause)));
                }
                a * b
            }
            Arithmetic::Divide | Arithmetic::Remainder if *b == BigInt::ZERO => {
                return Err(self.fault(site, "division by zero", left));
            }
            Arithmetic::Divide => a / b,
            Arithmetic::Remainder => a % b,
        }))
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
    ) -> Result<Ordering, Stop> {
        Ok(self.integer(site, primitive, a.peek())?.cmp(&self.integer(
            site,
            primitive,
            b.peek(),
        )?))
    }

    /// Counts work that is proportional to the product of two sizes in words.
    pub(crate) fn spend_on_product(&self, a: u64, b: u64) -> Result<(), Stop> {
        self.spend(a.saturating_mul(b) / 64)
    }

    #[inline(never)]
    extern "C" fn equal(&self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Result<bool, Stop> {
        if a.tag() >= tag::FIRST_SHAPE && b.tag() >= tag::FIRST_SHAPE {
            return Err(self.fault(site, "`eq?` cannot compare two records or functions", a));
        }
        Ok(a.equals_base(b))
    }
}

//! The primitives. Each is an inlined path for small integers, and a cold one for all else.
//!
//! The word of a small integer `n` is `2n + 1`, so 64-bit overflow of the words is 63-bit
//! overflow of the integers.

use std::borrow::Cow;

use num_bigint::BigInt;

use crate::raw::{Payload, Ref, Stop, Word, tag};
use crate::run::{Outcome, Run, State};
use crate::{Error, ErrorKind};

/// Multiplying takes far longer than the product takes to store, so repeated squaring would run
/// for hours within the budget. A product may fill only this share of it.
const PRODUCT_SHARE: usize = 1024;
const PRODUCT_FLOOR_BYTES: usize = 64 << 10;

/// What a test returns. A boolean needs no owner.
type Verdict = Result<Ref<'static>, Stop>;

#[inline(always)]
fn both_small(a: Ref<'_>, b: Ref<'_>) -> bool {
    a.bits() & b.bits() & 1 == 1
}

#[inline(always)]
fn signed(value: Ref<'_>) -> i64 {
    value.bits() as i64
}

impl<'a> Ref<'a> {
    pub(crate) fn as_integer(self) -> Option<Cow<'a, BigInt>> {
        match self.payload() {
            Some(Payload::Integer(n)) => Some(Cow::Borrowed(n)),
            _ => self.small().map(|n| Cow::Owned(n.into())),
        }
    }

    /// `eq?`, where one of the two is a base value.
    pub fn equals_base(self, other: Ref<'_>) -> bool {
        match (self.payload(), other.payload()) {
            (Some(Payload::Integer(a)), Some(Payload::Integer(b))) => a == b,
            _ => self.is(other),
        }
    }
}

impl<const METERED: bool> Run<'_, METERED> {
    /// `+`
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn add(self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Outcome {
        if both_small(a, b)
            && let (sum, false) = signed(a).overflowing_add(signed(b) ^ 1)
        {
            return Ok(Ref::from_odd(sum).own());
        }
        self.state.calculate(site, Arithmetic::Add, a, b)
    }

    /// `-`
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn subtract(self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Outcome {
        if both_small(a, b)
            && let (difference, false) = signed(a).overflowing_sub(signed(b))
        {
            return Ok(Ref::from_odd(difference).own());
        }
        self.state.calculate(site, Arithmetic::Subtract, a, b)
    }

    /// `*`
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn multiply(self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Outcome {
        if both_small(a, b)
            && let (product, false) = (signed(a) >> 1).overflowing_mul(signed(b) ^ 1)
        {
            return Ok(Ref::from_odd(product).own());
        }
        self.state.calculate(site, Arithmetic::Multiply, a, b)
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
    pub fn less(self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Verdict {
        let less =
            if both_small(a, b) { signed(a) < signed(b) } else { self.state.less(site, a, b)? };
        Ok(Ref::boolean(less))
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
    Negate,
}

impl Arithmetic {
    fn name(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Negate => "neg",
        }
    }
}

fn words(n: &BigInt) -> u64 {
    1 + n.bits() / 64
}

impl State<'_> {
    #[cold]
    #[inline(never)]
    fn wrong_operand(&self, site: u32, primitive: &str, wanted: &str, found: Ref<'_>) -> Stop {
        self.fault(site, format!("`{primitive}` needs {wanted}, found"), found)
    }

    fn integer<'a>(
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
    fn calculate(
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
        self.spend(match operation {
            Arithmetic::Multiply | Arithmetic::Divide => words(a).saturating_mul(words(b)) / 64,
            _ => words(a).max(words(b)) / 16,
        })?;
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
            Arithmetic::Divide if *b == BigInt::ZERO => {
                return Err(self.fault(site, "division by zero", left));
            }
            Arithmetic::Divide => a / b,
        }))
    }

    #[cold]
    #[inline(never)]
    fn less(&self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Result<bool, Stop> {
        Ok(self.integer(site, "<", a)? < self.integer(site, "<", b)?)
    }

    #[inline(never)]
    fn equal(&self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Result<bool, Stop> {
        if a.tag() >= tag::FIRST_SHAPE && b.tag() >= tag::FIRST_SHAPE {
            return Err(self.fault(site, "`eq?` cannot compare two records or functions", a));
        }
        Ok(a.equals_base(b))
    }
}

//! What each instruction does.
//!
//! The `unsafe` code here relies on the instructions being right: a guard has established the class
//! of each block that is read, and the range of each index.

use semt_core::ir::Id;
use semt_runtime::internal::{Word, layout, tag};

use super::*;
use crate::context::Context;

/// What [`Operation::Locate`] gives the address of, for a missing key. Nothing writes to it.
static MISSING: u64 = Raw::ABSENT.0;

pub(crate) fn missing() -> u64 {
    (&raw const MISSING) as u64
}

#[inline]
pub(crate) fn locate(table: Raw, key: Raw) -> u64 {
    table.view().locate(key.view()).map_or(missing(), |(_, address)| address as u64)
}

/// The header of a new block of this many words.
pub(crate) fn header(tag: Tag, words: usize) -> u64 {
    let arity = if tag::is_mutable(tag) { 0 } else { words as u16 };
    u64::from(layout::shape(tag, arity)) << (8 * layout::SHAPE_OFFSET)
}

impl Operand {
    #[inline(always)]
    pub(crate) fn evaluate(self, values: &[u64]) -> u64 {
        match self {
            Self::Variable(variable) => values[variable.index()],
            Self::Constant(bits) => bits,
        }
    }
}

impl Condition {
    #[inline(always)]
    pub(crate) fn evaluate(self, values: &[u64]) -> bool {
        let word = |operand: Operand| Raw(operand.evaluate(values));
        match self {
            Self::Same(a, b) => word(a) == word(b),
            Self::Within(index, bound) => word(index).0 < word(bound).0,
            Self::Is(class, a) => word(a).class() == class,
            Self::IsList(a) => matches!(word(a).tag(), tag::NIL | tag::CONS),
            Self::IsNatural(a) => word(a).as_natural().is_some(),
            Self::IsWatched(a) => word(a).is_watched(),
            Self::Compare(domain, comparison, a, b) => {
                let (a, b) = (a.evaluate(values), b.evaluate(values));
                match domain {
                    Domain::Small => comparison.holds(a as i64, b as i64),
                    Domain::Bits => comparison.holds(a, b),
                    Domain::Float => comparison.holds(f64::from_bits(a), f64::from_bits(b)),
                }
            }
        }
    }
}

impl Comparison {
    #[inline(always)]
    pub(crate) fn holds<T: PartialOrd>(self, a: T, b: T) -> bool {
        match self {
            Self::Equal => a == b,
            Self::Less => a < b,
            Self::AtMost => a <= b,
        }
    }
}

impl Unary {
    #[inline]
    pub(crate) fn evaluate(self, bits: u64) -> u64 {
        let x = f64::from_bits(bits);
        match self {
            Self::Untag => (bits as i64 >> 1) as u64,
            Self::Length => Raw::small(Raw(bits).length() as i64).0,
            Self::Tag => bits << 1 | 1,
            Self::Unbox | Self::UnboxLarge => Raw(bits).view().as_float().unwrap_or(0.0).to_bits(),
            Self::UnboxNatural => Raw(bits).as_natural().unwrap_or(0),
            Self::ToFloat => (bits as i64 as f64).to_bits(),
            Self::ToInteger => x as i64 as u64,
            Self::DoubleBits | Self::BitsDouble => bits,
            Self::SingleBits => (x as f32).to_bits().into(),
            Self::BitsSingle => f64::from(f32::from_bits(bits as u32)).to_bits(),
            Self::Negate => (-x).to_bits(),
            Self::Absolute => x.abs().to_bits(),
            Self::SquareRoot => quiet(x.sqrt()),
            Self::Floor => quiet(x.floor()),
            Self::Ceiling => quiet(x.ceil()),
            Self::Truncate => quiet(x.trunc()),
            Self::Round => quiet(x.round_ties_even()),
            Self::CountOnes => bits.count_ones().into(),
            Self::BitLength => (u64::BITS - bits.leading_zeros()).into(),
        }
    }
}

/// A library may let a signalling NaN through, as a processor never does.
fn quiet(x: f64) -> u64 {
    if x.is_nan() { f64::NAN } else { x }.to_bits()
}

impl Binary {
    /// It is `None` for an overflow of small integers.
    #[inline(always)]
    pub(crate) fn evaluate(self, domain: Domain, a: u64, b: u64) -> Option<u64> {
        Some(match domain {
            Domain::Small => {
                let (m, n) = (a as i64 >> 1, b as i64 >> 1);
                let result = match self {
                    Self::Add => m + n,
                    Self::Subtract => m - n,
                    Self::Multiply => m.checked_mul(n)?,
                    Self::Divide => m / n,
                    Self::Remainder => m % n,
                    Self::And => m & n,
                    Self::Or => m | n,
                    Self::Xor => m ^ n,
                    Self::ShiftLeft => unreachable!("it is a product"),
                    Self::ShiftRight => m >> n,
                    Self::Minimum => m.min(n),
                    Self::Maximum => m.max(n),
                };
                result.checked_mul(2)? as u64 | 1
            }
            Domain::Bits => match self {
                Self::Add => a.wrapping_add(b),
                Self::Subtract => a.wrapping_sub(b),
                Self::Multiply => a.wrapping_mul(b),
                Self::Divide => a / b,
                Self::Remainder => a % b,
                Self::And => a & b,
                Self::Or => a | b,
                Self::Xor => a ^ b,
                Self::ShiftLeft => a << b,
                Self::ShiftRight => a >> b,
                Self::Minimum => a.min(b),
                Self::Maximum => a.max(b),
            },
            Domain::Float => {
                let (x, y) = (f64::from_bits(a), f64::from_bits(b));
                match self {
                    Self::Add => x + y,
                    Self::Subtract => x - y,
                    Self::Multiply => x * y,
                    Self::Divide => x / y,
                    _ => unreachable!("floats have only these four"),
                }
                .to_bits()
            }
        })
    }
}

#[inline(always)]
fn word_of(block: u64, index: usize) -> *mut u64 {
    (block as usize + layout::word_offset(index)) as *mut u64
}

impl Place {
    #[inline(always)]
    fn address(self, values: &[u64]) -> *mut u64 {
        match self {
            Self::Word(block, index) => word_of(block.evaluate(values), index as usize),
            Self::Item(vector, index) => word_of(
                vector.evaluate(values),
                layout::FIRST_ITEM + (index.evaluate(values) >> 1) as usize,
            ),
            Self::At(address) => address.evaluate(values) as *mut u64,
        }
    }
}

impl Operation {
    /// Gives its result, or `None` if it leaves by its exit.
    #[inline(always)]
    pub(crate) fn evaluate(&self, context: &Context<'_>, values: &[u64]) -> Option<u64> {
        let bits = |operand: Operand| operand.evaluate(values);
        let cells = |bytes, offset| {
            word_of(bits(bytes), layout::FIRST_ITEM)
                .cast::<u8>()
                .wrapping_add(bits(offset) as usize)
        };
        match *self {
            Self::Pure(Expression::Unary(unary, a)) => return Some(unary.evaluate(bits(a))),
            Self::Pure(Expression::Binary(domain, binary, a, b)) => {
                return binary.evaluate(domain, bits(a), bits(b));
            }
            Self::Pure(Expression::Test(condition, truth)) => {
                return Some(Raw::boolean(condition.evaluate(values) == truth).0);
            }
            Self::Pure(Expression::Field(block, index)) => {
                // SAFETY: the block has this word.
                return Some(unsafe { *word_of(bits(block), index as usize) });
            }
            Self::Guard(condition, truth) => {
                return (condition.evaluate(values) == truth).then_some(0);
            }
            // SAFETY: the place is a word of a live mutable value, or is `MISSING`.
            Self::Load(place) => return Some(unsafe { *place.address(values) }),
            // SAFETY: the place is a word of a live mutable value.
            Self::Store { place, value, .. } => unsafe { *place.address(values) = bits(value) },
            Self::Locate { table, key, .. } => {
                return Some(locate(Raw(bits(table)), Raw(bits(key))));
            }
            Self::Barrier { owner, value, .. } => {
                context.run.before_store(Raw(bits(owner)).view(), Raw(bits(value)).view())
            }
            Self::Peek { size, bytes, offset } => {
                let mut all = [0; 8];
                // SAFETY: the bytes have that many cells from the offset on.
                unsafe {
                    cells(bytes, offset).copy_to_nonoverlapping(all.as_mut_ptr(), size.into())
                };
                return Some(u64::from_le_bytes(all));
            }
            // SAFETY: as for reading them.
            Self::Poke { size, bytes, offset, bits: value } => unsafe {
                cells(bytes, offset)
                    .copy_from_nonoverlapping(bits(value).to_le_bytes().as_ptr(), size.into())
            },
            Self::New { tag, ref words } => {
                let block = context.run.allocate(words.len()) as u64;
                // SAFETY: the memory has room for the header and the words.
                unsafe {
                    *(block as *mut u64) = header(tag, words.len());
                    words
                        .iter()
                        .enumerate()
                        .for_each(|(index, &word)| *word_of(block, index) = bits(word));
                }
                return Some(block);
            }
            Self::Box(domain, a) => return Some(boxed(domain, bits(a)).0),
            Self::Retain { word, .. } => _ = Raw::leak(Raw(bits(word)).view().own()),
            Self::Release { word, .. } => context.run.release(Raw(bits(word)).into_word()),
            Self::Apply { primitive, site, ref operands } => {
                let operands: smallvec::SmallVec<[Raw; 5]> =
                    operands.iter().map(|&it| Raw(bits(it))).collect();
                return context.apply(primitive, site, &operands).map(|word| word.0);
            }
            Self::Result(index) => return Some(context.registers().results[index as usize].get()),
        }
        Some(0)
    }
}

/// The caller owns the result.
pub(crate) fn boxed(domain: Domain, bits: u64) -> Raw {
    Raw::leak(if domain == Domain::Float {
        Word::float(f64::from_bits(bits))
    } else {
        Word::natural(bits)
    })
}

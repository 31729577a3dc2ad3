//! Literals: mostly few and small, so that they meet, and now and then one at a boundary.

use semt_core::ir::{Base, Head, Literal};
use semt_runtime::BigInt;
use semt_runtime::internal::Float;

use super::Generator;
use super::grammar::Slot;

pub(super) const NAMES: [&str; 3] = ["x", "y", "f"];
/// Small ones come often, since they are also indices.
const INTEGERS: [i64; 12] = [0, 0, 0, 1, 1, 1, 2, 2, 3, 5, -1, -7];
/// The widths at which representations of integers change.
const WIDTHS: [u32; 10] = [7, 8, 15, 16, 31, 32, 53, 62, 63, 64];
const FLOATS: [f64; 10] = [0.0, 0.0, 1.0, 1.0, 2.0, 0.5, 0.1, 2.5, -1.0, -7.25];
const EXTREMES: [f64; 8] =
    [-0.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY, f64::MAX, f64::MIN, 5e-324, 1e21];
const ODD_STRINGS: [&str; 8] = ["", " ", "0", "-1", "X", "xx", "x\n", "\"\\"];
const ODD_CHARACTERS: &str = "AZ09 _-/\t\n\0\x7f\"\\\u{e9}\u{3bb}\u{301}\u{4e2d}\u{1f600}";

impl Generator<'_> {
    /// A string that is all of its field may bind a name, unless it is all of its record too.
    pub(super) fn literal(
        &mut self,
        base: Base,
        slot: Option<Slot>,
        is_whole_field: bool,
    ) -> Literal {
        let grammar = self.grammar;
        let of_base = |all: &[Literal]| {
            all.iter().filter(|literal| literal.base() == base).cloned().collect::<Vec<_>>()
        };
        let expected = slot.and_then(|slot| grammar.expected.get(&slot));
        let expected = expected.map_or(Vec::new(), |all| of_base(all));
        let binds =
            is_whole_field && slot.is_none_or(|slot| !grammar.is_name(Head::Record(slot.0)));
        // An argument by itself is data. Inside a record it is likelier to be syntax.
        let (own_share, odd_share) = if slot.is_some() { (5, 4) } else { (25, 60) };
        let known = match base {
            Base::Boolean => return Literal::Boolean(self.rng.bool()),
            Base::Void => return Literal::Void,
            Base::String if !expected.is_empty() && self.chance(95) => {
                return self.rng.choice(expected).expect("it is not empty");
            }
            Base::Integer | Base::Float if !expected.is_empty() && self.chance(33) => expected,
            _ if self.chance(own_share) => of_base(&grammar.literals),
            Base::Float if self.chance(25) => vec![self.odd(base)],
            _ if self.chance(odd_share) => vec![self.odd(base)],
            Base::String if self.chance(if binds { 30 } else { 95 }) => self.scope.clone(),
            _ => Vec::new(),
        };
        let literal = self.rng.choice(known).unwrap_or_else(|| match base {
            Base::String => Literal::String(self.pick(&NAMES).into()),
            Base::Float => Literal::Float(Float(self.pick(&FLOATS))),
            _ => Literal::Integer(self.pick(&INTEGERS).into()),
        });
        self.scope.extend((base == Base::String && binds).then(|| literal.clone()));
        literal
    }

    fn pick<T: Copy>(&mut self, pool: &[T]) -> T {
        pool[self.rng.usize(..pool.len())]
    }

    /// A string, a float or an integer of the kind that mistakes hide behind.
    pub(super) fn odd(&mut self, base: Base) -> Literal {
        match base {
            Base::String => Literal::String(self.odd_string().into()),
            Base::Float => Literal::Float(Float(self.pick(&EXTREMES))),
            _ => Literal::Integer(self.odd_integer()),
        }
    }

    fn odd_integer(&mut self) -> BigInt {
        let own = self.grammar.literals.iter().filter(|it| it.base() == Base::Integer);
        let near: BigInt = match (self.rng.u8(..4), self.rng.choice(Vec::from_iter(own))) {
            (0, Some(Literal::Integer(n))) => n.clone(),
            (0 | 1, _) => BigInt::from(1) << self.pick(&WIDTHS),
            (2, _) => self.rng.u16(..300).into(),
            _ => (self.rng.u64(..) >> self.rng.u32(..64)).into(),
        };
        (near + self.rng.i8(-1..=1)) * if self.chance(25) { -1 } else { 1 }
    }

    fn odd_string(&mut self) -> String {
        if self.chance(25) {
            return self.pick(&ODD_STRINGS).to_owned();
        }
        let (longest, odd_share) = (self.pick(&[1, 4, 10, 20, 70, 300]), self.pick(&[0, 20, 100]));
        let characters = Vec::from_iter(ODD_CHARACTERS.chars());
        let length = self.rng.usize(1..=longest);
        let character =
            |_| if self.chance(odd_share) { self.pick(&characters) } else { self.rng.lowercase() };
        (0..length).map(character).collect()
    }
}

//! Literals and inputs. The pools are small, so that patterns match and comparisons hold.

use super::types::{Member, Type};
use super::{Generator, call, record};

const SMALL_INTEGERS: &[&str] = &["0", "1", "1", "2", "2", "3", "5", "-1", "-4"];
/// Around the ends of the range that fits in a word, and far beyond.
pub const LARGE_INTEGERS: &[&str] = &[
    "4611686018427387903",
    "4611686018427387904",
    "-4611686018427387904",
    "-9223372036854775808",
    "18446744073709551616",
    "340282366920938463463374607431768211456",
];
/// Up to seven bytes fit in a word.
const STRINGS: &[&str] = &[
    r#""""#,
    r#""-12""#,
    r#""x""#,
    r#""7 bytes""#,
    r#""8  bytes""#,
    r#""a long \"λ\"\nof two lines""#,
];
const FLOATS: &[&str] = &["0.0", "1.0", "1.0", "1.5", "-2.5", "0.1", "4.0", "2.5e-3"];
/// Those that take a block, that print in another way, or that are no numbers.
#[rustfmt::skip]
const EXTREME_FLOATS: &[&str] = &[
    "-0.0", "+inf.0", "-inf.0", "+nan.0", "5.0e-324", "1.7976931348623157e308", "1.0e21", "-1.0e-7",
    "1.0e77", "1.0e-77", "1.0e150", "-1.0e-150", "9007199254740993.0", "4611686018427387904.0",
];
const KEYS: &[&str] = &["0", "1", "2", "3", "5", "-1", "#t", "#f", r#""x""#, r#""8  bytes""#];

impl Generator {
    pub(super) fn literal(&mut self, base: &Type) -> String {
        let pool = match base {
            Type::Integer if self.chance(0.25) => &[self.large_integer],
            Type::Integer => SMALL_INTEGERS,
            Type::String => STRINGS,
            Type::Boolean => &["#t", "#f"],
            Type::Float if self.chance(0.3) => EXTREME_FLOATS,
            Type::Float => FLOATS,
            Type::Index | Type::Size if self.chance(self.mistakes) => &["-1", "0", "2", "40"],
            Type::Index => &["0", "1"],
            Type::Size => &["2", "3", "9"],
            Type::Key if self.chance(0.2) => &[self.large_integer],
            Type::Key => KEYS,
            Type::Among(pool) => pool,
            _ => unreachable!("only base types have literals"),
        };
        self.pick(pool).to_owned()
    }

    pub(super) fn input(&mut self, ty: &Type, size: usize) -> String {
        if let Type::Holder(_, item) = ty {
            return call("list", &self.several(size - 1..=size, |this| this.input(item, size / 2)));
        }
        let Some(members) = self.members(ty) else { return self.literal(ty) };
        match self.member_of(&members, size) {
            Member::Base(base) => self.literal(&base),
            Member::Record(name, fields) => {
                let field = |ty| self.input(ty, size.saturating_sub(1));
                record(&name, &fields.iter().map(field).collect::<Vec<_>>())
            }
        }
    }
}

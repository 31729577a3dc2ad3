//! Literals and inputs. The pools are small, so that patterns match and comparisons hold.

use super::types::{Member, Type};
use super::{Generator, record};

const SMALL_INTEGERS: &[&str] = &["0", "1", "1", "2", "2", "3", "5", "-1", "-4"];
/// Around the ends of the range that fits in a word, and far beyond.
pub const LARGE_INTEGERS: &[&str] = &[
    "4611686018427387903",
    "4611686018427387904",
    "-4611686018427387904",
    "-9223372036854775808",
    "340282366920938463463374607431768211456",
];
/// Up to seven bytes fit in a word.
const STRINGS: &[&str] =
    &[r#""""#, r#""x""#, r#""7 bytes""#, r#""8  bytes""#, r#""a long \"λ\"\nof two lines""#];

impl Generator {
    pub(super) fn literal(&mut self, base: &Type) -> String {
        let pool = match base {
            Type::Integer if self.chance(0.25) => &[self.large_integer],
            Type::Integer => SMALL_INTEGERS,
            Type::String => STRINGS,
            Type::Boolean => &["#t", "#f"],
            Type::Data(_) | Type::Function(_) => unreachable!("only base types have literals"),
        };
        self.pick(pool).to_owned()
    }

    pub(super) fn input(&mut self, ty: &Type, size: usize) -> String {
        let Type::Data(data) = *ty else { return self.literal(ty) };
        match self.member_of(data, size) {
            Member::Base(base) => self.literal(&base),
            Member::Record(name, fields) => {
                let field = |ty| self.input(ty, size.saturating_sub(1));
                record(&name, &fields.iter().map(field).collect::<Vec<_>>())
            }
        }
    }
}

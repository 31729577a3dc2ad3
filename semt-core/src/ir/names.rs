//! Fresh names, which carry a number only to avoid a clash.

use crate::collections::{Map, Set};
use crate::ir::Name;

/// `App` and 1 give `App1`; `Op1` and 1 give `Op1-1`, which no other pair gives.
pub(crate) fn numbered(base: &str, number: usize) -> Name {
    let separator = if base.ends_with(|c: char| c.is_ascii_digit()) { "-" } else { "" };
    with_number(&format!("{base}{separator}"), number).into()
}

/// `base` and then `number`, with `_` between them if they would read as one number.
pub(crate) fn with_number(base: &str, number: usize) -> String {
    let name = format!("{base}{number}");
    if is_racket_number(&name) { format!("{base}_{number}") } else { name }
}

/// Racket's numbers that end in a digit and have only the characters of names, such as `-1`, `1/2`
/// and `1/2e-3`. They include IDL's integers, and `1/0` and `1t1`, which are no symbols either.
fn is_racket_number(text: &str) -> bool {
    let is_natural = |text: &str| !text.is_empty() && text.bytes().all(|c| c.is_ascii_digit());
    let is_integer = |text: &str| is_natural(text.strip_prefix(['+', '-']).unwrap_or(text));
    let (fraction, exponent) =
        text.split_once(|c| "defltsDEFLTS".contains(c)).unwrap_or((text, "0"));
    let (numerator, denominator) = fraction.split_once('/').unwrap_or((fraction, "1"));
    is_integer(numerator) && is_natural(denominator) && is_integer(exponent)
}

/// The names in use in one namespace.
#[derive(Default)]
pub struct Namespace {
    taken: Set<Name>,
    last_number: Map<Name, usize>,
}

impl Namespace {
    pub(crate) fn is_free(&self, name: &str) -> bool {
        !self.taken.contains(name)
    }

    /// `base` itself if it is free.
    pub fn fresh(&mut self, base: &str) -> Name {
        if self.taken.insert(base.into()) { base.into() } else { self.fresh_numbered(base) }
    }

    /// `base` with the next number that is free.
    pub fn fresh_numbered(&mut self, base: &str) -> Name {
        let number = self.last_number.entry(base.into()).or_default();
        loop {
            *number += 1;
            let name = numbered(base, *number);
            if self.taken.insert(name.clone()) {
                return name;
            }
        }
    }
}

impl FromIterator<Name> for Namespace {
    fn from_iter<I: IntoIterator<Item = Name>>(names: I) -> Self {
        Self { taken: names.into_iter().collect(), last_number: Map::default() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_numbered_name_is_never_a_number() {
        for base in ["+", "-", "1e", "1E", "1d", "1f", "1l", "1s", "1t", "1/", "-1e+", "+1/2e-"] {
            assert_eq!(*numbered(base, 1), format!("{base}_1"));
        }
    }

    #[test]
    fn other_names_take_the_number_as_it_is() {
        for base in ["x", "e", "/", "+i", "1+", "1-", "1x", "+e", "--", "1e/", "1/-", "1/e", "1ee"]
        {
            assert_eq!(*numbered(base, 1), format!("{base}1"));
        }
        assert_eq!(["Op1", "1e1"].map(|base| numbered(base, 2).to_string()), ["Op1-2", "1e1-2"]);
    }
}

//! Floats as IDL spells and compares them.

use std::fmt;
use std::hash::{Hash, Hasher};

/// A float that is equal to another if `eq?` says so: by its bits, all NaNs being one.
#[derive(Clone, Copy, Debug)]
pub struct Float(pub f64);

impl Float {
    /// Reads `1.5`, `-2.5e-3`, `+inf.0` or `+nan.0`.
    pub(crate) fn read(text: &str) -> Option<Self> {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.split_once('.')?;
        let is_decimal = [whole, fraction, exponent].into_iter().all(crate::lex::is_integer);
        match text {
            "+inf.0" => Some(Self(f64::INFINITY)),
            "-inf.0" => Some(Self(f64::NEG_INFINITY)),
            "+nan.0" | "-nan.0" => Some(Self(f64::NAN)),
            _ => text.parse().ok().filter(|_| is_decimal).map(Self),
        }
    }

    /// The same number for equal floats, and for no others.
    pub fn bits(self) -> u64 {
        if self.0.is_nan() { f64::NAN } else { self.0 }.to_bits()
    }
}

impl PartialEq for Float {
    fn eq(&self, other: &Self) -> bool {
        self.bits() == other.bits()
    }
}

impl Eq for Float {}

impl Hash for Float {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.bits().hash(state);
    }
}

/// The fewest digits that read back, always with a point.
impl fmt::Display for Float {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match self.0 {
            x if x.is_nan() => return f.write_str("+nan.0"),
            x if x.is_infinite() => return f.write_str(if x > 0.0 { "+inf.0" } else { "-inf.0" }),
            x if x == 0.0 || (1e-7..1e21).contains(&x.abs()) => x.to_string(),
            x => format!("{x:e}"),
        };
        let (mantissa, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
        write!(f, "{mantissa}{}{exponent}", if mantissa.contains('.') { "" } else { ".0" })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_print_as_they_read() {
        let all = "1.5 -0.0 0.0000001 9.9e-8 100000000000000000000.0 1.0e21 5.0e-324 -inf.0 +nan.0";
        for text in all.split(' ') {
            assert_eq!(Float::read(text).unwrap().to_string(), text);
        }
    }

    #[test]
    fn a_float_has_digits_on_both_sides_of_its_point() {
        for text in ["1e3", "1.", ".5", "1.-5", "1.5e", "1.5.2", "inf.0"] {
            assert_eq!(Float::read(text), None, "{text}");
        }
    }
}

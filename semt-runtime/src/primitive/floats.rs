//! The functions of one float, and the casts between floats and their bits.

use crate::raw::{Ref, Stop, Word};
use crate::run::{Outcome, Run, State};

impl Word {
    /// The result of arithmetic. Processors and libraries differ in the NaNs that they give, and
    /// some let a signalling one through.
    #[inline(always)]
    pub(super) fn calculated(x: f64) -> Self {
        Self::float(if x.is_nan() { f64::NAN } else { x })
    }
}

macro_rules! functions {
    ($($name:literal $method:ident $function:ident;)*) => {$(
        #[doc = concat!("`", $name, "`")]
        #[inline]
        pub fn $method(self, site: u32, a: Ref<'_>) -> Outcome {
            Ok(Word::calculated(self.state.float(site, $name, a)?.$function()))
        }
    )*};
}

impl Run<'_> {
    functions! {
        "sqrt" sqrt sqrt;
        "floor" floor floor;
        "truncate" truncate trunc;
        "round" round round_ties_even;
        "ceiling" ceiling ceil;
        "sin" sine sin;
        "cos" cosine cos;
        "atan" arc_tangent atan;
        "exp" exponential exp;
        "log" logarithm ln;
    }

    /// `float->bits`
    #[inline]
    pub fn float_to_bits(self, site: u32, a: Ref<'_>) -> Outcome {
        Ok(Word::natural(self.state.float(site, "float->bits", a)?.to_bits()))
    }

    /// `bits->float`
    #[inline]
    pub fn bits_to_float(self, site: u32, a: Ref<'_>) -> Outcome {
        Ok(Word::float(f64::from_bits(self.state.unsigned(site, "bits->float", 64, a)?)))
    }

    /// `float32->bits`, which rounds to the nearest single.
    #[inline]
    pub fn single_to_bits(self, site: u32, a: Ref<'_>) -> Outcome {
        let single = self.state.float(site, "float32->bits", a)? as f32;
        Ok(Ref::integer(single.to_bits().into()).own())
    }

    /// `bits->float32`
    #[inline]
    pub fn bits_to_single(self, site: u32, a: Ref<'_>) -> Outcome {
        let bits = self.state.unsigned(site, "bits->float32", 32, a)?;
        Ok(Word::float(f32::from_bits(bits as u32).into()))
    }
}

impl State<'_> {
    #[inline]
    fn float(&self, site: u32, primitive: &str, value: Ref<'_>) -> Result<f64, Stop> {
        value.as_float().ok_or_else(|| self.wrong_operand(site, primitive, "a float", value))
    }
}

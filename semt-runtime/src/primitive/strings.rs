//! The primitives on strings, with Racket's meanings.

use std::cmp::Ordering;

use num_bigint::BigInt;

use crate::lex::is_integer;
use crate::primitive::{Verdict, words};
use crate::raw::{Ref, Stop, Word};
use crate::run::{Outcome, Run, State};

/// Work on this many bytes counts as one step.
const BYTES_PER_STEP: usize = 128;
/// A word of an integer has about this many digits.
const DIGITS_PER_WORD: u64 = 19;

impl Run<'_> {
    /// `string-append`
    pub extern "C" fn append(self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Outcome {
        self.state.with_strings(site, "string-append", [a, b], |[a, b]| {
            // The result is built, and then copied into its block.
            self.heap.afford(2 * (a.len() + b.len()))?;
            Ok(Word::string(&[a, b].concat()))
        })
    }

    /// `string-length`, in characters.
    pub extern "C" fn length(self, site: u32, text: Ref<'_>) -> Outcome {
        self.state.with_strings(site, "string-length", [text], |[text]| {
            Ok(Word::integer(text.chars().count().into()))
        })
    }

    /// `string=?`
    pub extern "C" fn string_equal(self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Verdict {
        self.state.with_strings(site, "string=?", [a, b], |_| Ok(Ref::boolean(a.is(b))))
    }

    /// `string<?`, by code points.
    pub extern "C" fn string_less(self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Verdict {
        self.state.with_strings(site, "string<?", [a, b], |[a, b]| {
            Ok(Ref::boolean(a.cmp(b) == Ordering::Less))
        })
    }

    /// `number->string`
    pub extern "C" fn number_to_string(self, site: u32, n: Ref<'_>) -> Outcome {
        let n = self.state.integer(site, "number->string", n)?;
        self.state.spend_on_product(words(&n), words(&n))?;
        self.heap.afford((2 * (DIGITS_PER_WORD + 1) * words(&n)) as usize)?;
        Ok(Word::string(&n.to_string()))
    }

    /// `string->number`, which gives `#f` for anything but an integer.
    pub extern "C" fn string_to_number(self, site: u32, text: Ref<'_>) -> Outcome {
        self.state.with_strings(site, "string->number", [text], |[text]| {
            if !is_integer(text) {
                return Ok(Ref::boolean(false).own());
            }
            let words = text.len() as u64 / DIGITS_PER_WORD;
            self.state.spend_on_product(words, words)?;
            Ok(Word::integer(text.parse::<BigInt>().expect("a sign and digits")))
        })
    }
}

impl State<'_> {
    fn with_strings<const N: usize, T>(
        &self,
        site: u32,
        primitive: &str,
        operands: [Ref<'_>; N],
        action: impl FnOnce([&str; N]) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let words = operands.map(Ref::own);
        let mut texts = [""; N];
        for (text, word) in texts.iter_mut().zip(&words) {
            *text = word
                .as_str()
                .ok_or_else(|| self.wrong_operand(site, primitive, "a string", word.view()))?;
            self.spend((text.len() / BYTES_PER_STEP) as u64)?;
        }
        action(texts)
    }
}

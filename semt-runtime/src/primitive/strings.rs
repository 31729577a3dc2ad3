//! The primitives on strings, with Racket's meanings.

use std::cmp::Ordering;

use num_bigint::BigInt;

use super::{Verdict, numbers::words};
use crate::float::Float;
use crate::lex::is_integer;
use crate::raw::{Ref, Stop, Word, tag};
use crate::run::{Outcome, Run, State};
use crate::{Error, ErrorKind};

/// Work on this many bytes counts as one step.
const BYTES_PER_STEP: usize = 128;
/// A word of an integer has about this many digits.
const DIGITS_PER_WORD: u64 = 19;

impl Run<'_> {
    /// `string-append`
    pub extern "C" fn concatenate(self, site: u32, parts: &[Ref<'_>]) -> Outcome {
        let mut length = 0;
        for &part in parts {
            length +=
                self.state.with_strings(site, "string-append", [part], |[text]| Ok(text.len()))?;
        }
        self.heap.afford(length)?;
        let mut whole = String::with_capacity(length);
        parts.iter().for_each(|part| whole.extend(part.own().as_str()));
        Ok(Word::intern(whole))
    }

    /// `substring`, which counts characters.
    pub extern "C" fn substring(
        self,
        site: u32,
        text: Ref<'_>,
        start: Ref<'_>,
        end: Ref<'_>,
    ) -> Outcome {
        self.state.with_strings(site, "substring", [text], |[text]| {
            let offset = |index: Ref<'_>| {
                let mut offsets = text.char_indices().map(|(offset, _)| offset).chain([text.len()]);
                let offset = index.as_index().and_then(|index| offsets.nth(index));
                offset.ok_or_else(|| {
                    self.state.wrong_index(site, "substring", text.chars().count(), index)
                })
            };
            let part = text.get(offset(start)?..offset(end)?);
            let part = part.ok_or_else(|| {
                self.state.fault(site, "`substring` ends before it starts, at", end)
            })?;
            self.heap.afford(part.len())?;
            Ok(Word::string(part))
        })
    }

    /// `error`, of a computed message.
    #[cold]
    pub extern "C" fn fail(self, site: u32, message: Ref<'_>) -> Outcome {
        self.state.with_strings(site, "error", [message], |[message]| {
            self.heap.afford(message.len())?;
            Err(self.state.stop_at(site, Error::new(ErrorKind::User, message)))
        })
    }

    /// `string-length`, in characters.
    pub extern "C" fn string_length(self, site: u32, text: Ref<'_>) -> Outcome {
        self.state.with_strings(site, "string-length", [text], |[text]| {
            Ok(Word::integer(text.chars().count().into()))
        })
    }

    /// `string=?`
    #[inline]
    pub fn string_equal(self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Verdict {
        match [a, b].into_iter().find(|operand| !operand.has_base_type(tag::STRING)) {
            Some(wrong) => Err(self.state.wrong_operand(site, "string=?", "a string", wrong)),
            None => Ok(Ref::boolean(a.is(b))),
        }
    }

    /// `string<?`, by code points.
    pub extern "C" fn string_less(self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Verdict {
        self.state.with_strings(site, "string<?", [a, b], |[a, b]| {
            Ok(Ref::boolean(a.cmp(b) == Ordering::Less))
        })
    }

    /// `number->string`
    pub extern "C" fn number_to_string(self, site: u32, n: Ref<'_>) -> Outcome {
        if let Some(x) = n.as_float() {
            self.heap.afford(0)?;
            return Ok(Word::string(&Float(x).to_string()));
        }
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
    #[inline]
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
            if text.len() >= BYTES_PER_STEP {
                self.spend((text.len() / BYTES_PER_STEP) as u64)?;
            }
        }
        action(texts)
    }
}

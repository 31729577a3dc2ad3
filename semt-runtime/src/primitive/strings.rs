//! The primitives on strings, with Racket's meanings.

use std::cmp::Ordering;

use arrayvec::ArrayString;
use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::{Verdict, numbers::words};
use crate::budget::BYTES_PER_STEP;
use crate::characters::Characters;
use crate::float::Float;
use crate::lex::{self, Token, is_integer};
use crate::raw::{Ref, Stop, Word, tag};
use crate::run::{Outcome, Run, State};
use crate::{Error, ErrorKind};

/// A word of an integer has about this many digits.
const DIGITS_PER_WORD: u64 = 19;
/// A string this short is joined on the stack, since it may fit in a word or exist already.
const BUFFERED_BYTES: usize = 64;

impl Run<'_> {
    /// `string-append`
    pub extern "C" fn concatenate(self, site: u32, parts: &[Ref<'_>]) -> Outcome {
        self.join(site, "string-append", || parts.iter().copied())
    }

    /// `string-append*`
    pub extern "C" fn concatenate_list(self, site: u32, parts: Ref<'_>) -> Outcome {
        self.state.measure(site, "string-append*", parts)?;
        self.join(site, "string-append*", || parts.items())
    }

    fn join<'a, Parts: Iterator<Item = Ref<'a>>>(
        self,
        site: u32,
        primitive: &str,
        parts: impl Fn() -> Parts,
    ) -> Outcome {
        let mut length = 0_usize;
        for part in parts() {
            let more = self.state.with_strings(site, primitive, [part], |[text]| Ok(text.len()))?;
            length = length.saturating_add(more);
        }
        self.heap.afford(length)?;
        if length <= BUFFERED_BYTES {
            let mut whole = ArrayString::<BUFFERED_BYTES>::new();
            parts().for_each(|part| whole.push_str(part.as_word().as_str().unwrap_or_default()));
            return Ok(Word::string(&whole));
        }
        let mut whole = String::with_capacity(length);
        parts().for_each(|part| whole.extend(part.as_word().as_str()));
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
        self.state.with_characters(site, "substring", text, |all| {
            let offset = |index: Ref<'_>| {
                let offset = index.as_index().and_then(|index| all.offset(index));
                offset.ok_or_else(|| self.state.wrong_index(site, "substring", all.count(), index))
            };
            let part = all.text.get(offset(start)?..offset(end)?);
            let part = part.ok_or_else(|| {
                self.state.fault(site, "`substring` ends before it starts, at", end)
            })?;
            self.heap.afford(part.len())?;
            self.state.spend((part.len() / BYTES_PER_STEP) as u64)?;
            Ok(Word::string(part))
        })
    }

    /// `string-code`
    pub extern "C" fn string_code(self, site: u32, text: Ref<'_>, index: Ref<'_>) -> Outcome {
        self.state.with_characters(site, "string-code", text, |all| {
            match index.as_index().and_then(|at| all.text[all.offset(at)?..].chars().next()) {
                Some(found) => Ok(Ref::integer(u32::from(found).into()).own()),
                None => Err(self.state.wrong_index(site, "string-code", all.count(), index)),
            }
        })
    }

    /// `code->string`
    pub extern "C" fn code_to_string(self, site: u32, code: Ref<'_>) -> Outcome {
        let wanted = "the code point of a character";
        match code.small().and_then(|n| char::from_u32(n.try_into().ok()?)) {
            Some(character) => Ok(Word::string(character.encode_utf8(&mut [0; 4]))),
            None => Err(self.state.wrong_operand(site, "code->string", wanted, code)),
        }
    }

    /// `string->float`, which gives `#f` for anything but a number.
    pub extern "C" fn string_to_float(self, site: u32, text: Ref<'_>) -> Outcome {
        self.state.with_strings(site, "string->float", [text], |[text]| {
            let float = match is_integer(text) {
                // This takes linear time, as reading an integer does not. No integer is -0.
                true => text.parse::<f64>().ok().map(|x| x + 0.0),
                false => match lex::word(text) {
                    Ok(Token::Float(Float(x))) => Some(x),
                    Ok(Token::Integer(n)) => n.to_f64(),
                    _ => None,
                },
            };
            Ok(float.map_or_else(|| Ref::boolean(false).own(), Word::float))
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
        self.state.with_characters(site, "string-length", text, |all| {
            Ok(Ref::integer(all.count() as i64).own())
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
        if let Some(small) = n.small() {
            self.heap.afford(0)?;
            return Ok(Word::string(itoa::Buffer::new().format(small)));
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
    fn with_characters(
        &self,
        site: u32,
        primitive: &str,
        text: Ref<'_>,
        action: impl FnOnce(Characters<'_>) -> Outcome,
    ) -> Outcome {
        match text.as_word().characters(self.heap) {
            Some(characters) => action(characters),
            None => Err(self.wrong_operand(site, primitive, "a string", text)),
        }
    }

    #[inline]
    fn with_strings<const N: usize, T>(
        &self,
        site: u32,
        primitive: &str,
        operands: [Ref<'_>; N],
        action: impl FnOnce([&str; N]) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let mut texts = [""; N];
        for (text, word) in texts.iter_mut().zip(&operands) {
            *text = word
                .as_word()
                .as_str()
                .ok_or_else(|| self.wrong_operand(site, primitive, "a string", word.view()))?;
            if text.len() >= BYTES_PER_STEP {
                self.spend((text.len() / BYTES_PER_STEP) as u64)?;
            }
        }
        action(texts)
    }
}

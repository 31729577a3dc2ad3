//! The primitives, as methods of a run. `table.rs` lists them all and says what each does.
//! Those on truth, equality and control are here.
//!
//! `string_less` in `strings.rs` is a short model. A method keeps to these rules:
//!
//! - It takes the site for its faults, and then a [`Ref`] for each operand, or a `Word` for one that
//!   is `Stored`. It gives a `Verdict` if its row says `Boolean` or `Void`, and else an [`Outcome`].
//! - It checks every operand, and reports a wrong one with `State::wrong_operand`.
//! - Work that grows with its operands is paid for with `State::spend`, so that limits end a run
//!   promptly, and a large result with `Heap::afford` before it is made.
//! - If it is short it is `#[inline]`. Otherwise it is `extern "C"`, which promises that it does not
//!   unwind, so that a machine needs no landing pads around it.

mod bits;
mod bytes;
mod floats;
mod lists;
mod numbers;
mod operands;
mod rows;
mod signature;
mod state;
mod strings;
mod table;

use std::hash::{Hash, Hasher};

pub use signature::{Effect, Gives, Totality, Wanted};
pub use table::Primitive;

use crate::float::Float;
use crate::raw::{Payload, Ref, Stop, count_reading, tag};
use crate::run::{Fault, Outcome, Run, State};
use crate::{Error, ErrorKind};

/// What a test or a write returns. A boolean or `(void)` needs no owner.
pub(crate) type Verdict = Result<Ref<'static>, Stop>;

impl Ref<'_> {
    /// `eq?`, where one of the two is a base value.
    pub extern "C" fn equals_base(self, other: Ref<'_>) -> bool {
        match (self.payload(), other.payload()) {
            (Some(Payload::Integer(a)), Some(Payload::Integer(b))) => count_reading(a) == b,
            (Some(&Payload::Float(a)), Some(&Payload::Float(b))) => Float(a) == Float(b),
            _ => self.is(other),
        }
    }

    /// Agrees with [`Self::equals_base`].
    pub fn hash_base(self, state: &mut impl Hasher) {
        match self.payload() {
            Some(Payload::Integer(n)) => n.hash(state),
            Some(&Payload::Float(x)) => Float(x).hash(state),
            _ => self.bits().hash(state),
        }
    }
}

impl Run<'_> {
    /// `eq?`
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn equal(self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Verdict {
        let equal =
            if a.is_plain() || b.is_plain() { a.is(b) } else { self.state.equal(site, a, b)? };
        Ok(Ref::boolean(equal))
    }

    /// `not`
    #[inline]
    pub fn not(self, site: u32, a: Ref<'_>) -> Verdict {
        Ok(Ref::boolean(!self.state.truth(site, "not", a)?))
    }

    /// `and` as a value.
    #[inline]
    pub fn and(self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Outcome {
        Ok(if self.state.truth(site, "and", a)? { b.own() } else { a.own() })
    }

    /// `or` as a value.
    #[inline]
    pub fn or(self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Outcome {
        Ok(if self.state.truth(site, "or", a)? { a.own() } else { b.own() })
    }

    /// `void`
    #[inline]
    pub fn void(self, _site: u32) -> Verdict {
        Ok(Ref::unit(tag::VOID))
    }

    /// `raise`, where no `try` is waiting. An engine that has one does not come here.
    #[cold]
    pub extern "C" fn raise(self, site: u32, value: Ref<'_>) -> Outcome {
        Err(self.fault(site, Fault::Uncaught, value))
    }

    /// The position of the term that a `choose` of `count` terms evaluates.
    pub extern "C" fn choose(self, site: u32, count: Ref<'_>) -> Outcome {
        let State { choices, chosen, .. } = self.state;
        let choice = choices.get(chosen.replace(chosen.get() + 1)).copied().unwrap_or(0);
        self.take_choice(site, count.as_index().unwrap_or(0), choice)
    }

    /// The same for a choice that does not come from the run's own list.
    pub fn take_choice(self, site: u32, count: usize, choice: usize) -> Outcome {
        if choice < count {
            return Ok(Ref::integer(choice as i64).own());
        }
        let cause = format!("this `choose` has no term {choice}; the last is {}", count.max(1) - 1);
        Err(self.end_with(site, Error::new(ErrorKind::Fault, cause)))
    }
}

impl State<'_> {
    #[cold]
    #[inline(never)]
    pub(crate) extern "C" fn wrong_operand(
        &self,
        site: u32,
        primitive: &str,
        wanted: &str,
        found: Ref<'_>,
    ) -> Stop {
        self.fault(site, format!("`{primitive}` needs {wanted}, found"), found)
    }

    #[inline]
    fn truth(&self, site: u32, primitive: &str, value: Ref<'_>) -> Result<bool, Stop> {
        value.truth().ok_or_else(|| self.wrong_operand(site, primitive, "a boolean", value))
    }

    #[inline(never)]
    extern "C" fn equal(&self, site: u32, a: Ref<'_>, b: Ref<'_>) -> Result<bool, Stop> {
        let has_parts =
            |value: Ref<'_>| matches!(value.tag(), tag::NIL | tag::CONS | tag::FIRST_SHAPE..);
        if has_parts(a) && has_parts(b) {
            return Err(self.fault(
                site,
                "`eq?` cannot compare two records, lists or functions",
                a,
            ));
        }
        Ok(a.equals_base(b))
    }
}

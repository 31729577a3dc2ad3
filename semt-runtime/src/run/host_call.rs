//! Calls from a run into Rust.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::relay::Nested;
use super::{Outcome, Run, State};
use crate::budget::Shortage;
use crate::host::HostFunction;
use crate::raw::{Ref, Stop, Word, tag};
use crate::schema::{Shape, Type};
use crate::{Error, ErrorKind, Value};

/// A `def-extern` as a type, so that each call is compiled for its signature.
pub trait Extern {
    /// Its name in IDL.
    const NAME: &str;
    /// Its declared result.
    const RESULT: Type;
    /// What converts the operands and calls it.
    const FUNCTION: HostFunction;
}

impl Run<'_> {
    /// Calls a host function, and checks its result, on which the analysis relies.
    #[inline(never)]
    pub extern "C" fn call_host<E: Extern, const N: usize>(
        self,
        site: u32,
        operands: [Ref<'_>; N],
    ) -> Outcome {
        let state = self.state;
        state
            .call_host(site, E::NAME, E::RESULT, || E::FUNCTION(&operands.map(|it| state.lend(it))))
    }

    /// The same for a function that rustc does not know. It is `None` where no Rust is at hand.
    pub fn call_any_host(
        self,
        site: u32,
        name: &str,
        result: Type,
        function: Option<HostFunction>,
        operands: &[Word],
    ) -> Outcome {
        let state = self.state;
        let Some(function) = function else {
            let cause =
                format!("the host function `{name}` is not available here; it exists only in Rust");
            return Err(state.stop_at(site, Error::new(ErrorKind::MissingHost, cause)));
        };
        let operands = operands.iter().map(|operand| state.lend(operand.view()));
        state.call_host(site, name, result, || function(&Vec::from_iter(operands)))
    }
}

impl State<'_> {
    #[inline(always)]
    fn lend(&self, operand: Ref<'_>) -> Value {
        if operand.is_plain() || operand.tag() < tag::CONS {
            Value(operand.own())
        } else {
            self.lend_record(operand)
        }
    }

    fn lend_record(&self, operand: Ref<'_>) -> Value {
        let schema = self.engine.schema;
        let scope = || self.scope.get_or_init(|| Word::schema(Arc::clone(schema))).own();
        match (schema.shape(operand.tag()), operand.all_fields()) {
            (Some(Shape::Opaque { .. }), [inner]) => Value(inner.own()),
            _ => Value::scoped(operand.own(), scope),
        }
    }

    #[inline(always)]
    fn call_host(
        &self,
        site: u32,
        name: &str,
        result: Type,
        call: impl FnOnce() -> Result<Value, Error>,
    ) -> Outcome {
        let call_and_check = || match call() {
            Ok(Value(word)) if is_plainly(result, word.view()) => Ok(word),
            other => self.receive(site, name, result, other),
        };
        drop(self.heap.relay.take());
        // A panic waits until the run has let go of everything, since generated code cannot unwind.
        let outcome = catch_unwind(AssertUnwindSafe(call_and_check)).unwrap_or_else(|panic| {
            self.panic.set(Some(panic));
            Err(Stop)
        });
        // The call may have taken long, or have failed because a run of its own met our limits.
        self.poll()?;
        outcome.and_then(|word| self.heap.afford(0).map(|()| word))
    }

    #[inline(never)]
    fn receive(
        &self,
        site: u32,
        name: &str,
        result: Type,
        returned: Result<Value, Error>,
    ) -> Outcome {
        let fail = |part: &str, error: Error| {
            self.stop_at(site, error.in_host(format_args!("{part} of `{name}`")))
        };
        let value = returned.map_err(|error| match self.heap.relay.take() {
            Some(nested) if error.kind() == ErrorKind::Host => self.hand_on(site, error, nested),
            _ => fail("an operand", error),
        })?;
        self.engine.admit(&value, result).map_err(|error| fail("the result", error))
    }

    /// Fails with what a host function has returned after a run of its own had failed.
    #[cold]
    fn hand_on(&self, site: u32, returned: Error, mut nested: Box<Nested>) -> Stop {
        match nested.shortage.filter(|&shortage| self.heap.ledger.shares(shortage)) {
            Some(Shortage::System) => self.heap.ledger.note_refusal(),
            Some(Shortage::Budget { .. }) => {}
            None => _ = self.stop_at(site, nested.abridge(returned)),
        }
        self.inner_failure.set(Some(nested));
        Stop
    }
}

/// Whether a value has a base type that is the one declared.
#[inline(always)]
fn is_plainly(declared: Type, value: Ref<'_>) -> bool {
    matches!(declared, Type::Tag(base) if base < tag::CONS && value.has_base_type(base))
}

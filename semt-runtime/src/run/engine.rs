//! The way into a program: check the arguments, run within the limits, wrap the result.

use std::borrow::Cow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use crate::raw::{Heap, Pins, Ref, Word, tag};
use crate::run::relay::Nested;
use crate::run::{Outcome, Run, State};
use crate::schema::{Schema, Type};
use crate::value::adopt::adopt;
use crate::value::check::check;
use crate::{Error, ErrorKind, Options, Value};

/// A place in the IDL source where a run can fail.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Site {
    /// Counted from 1.
    pub line: u32,
    /// Where the term starts and ends in the source text.
    pub bytes: (u32, u32),
    /// The definition that holds it.
    pub function: Cow<'static, str>,
    /// The file that holds it, if that is an included one.
    pub file: Option<Cow<'static, str>>,
}

impl Site {
    /// A site in a static table.
    pub const fn new(line: u32, bytes: (u32, u32), function: &'static str) -> Self {
        Self { line, bytes, function: Cow::Borrowed(function), file: None }
    }

    /// The same in an included file.
    pub const fn included(
        line: u32,
        bytes: (u32, u32),
        function: &'static str,
        file: &'static str,
    ) -> Self {
        Self { line, bytes, function: Cow::Borrowed(function), file: Some(Cow::Borrowed(file)) }
    }

    /// `line 3`, or `line 3 of core.idl`.
    pub fn place(&self) -> String {
        match &self.file {
            Some(file) => format!("line {} of {file}", self.line),
            None => format!("line {}", self.line),
        }
    }
}

/// A literal that does not fit in a word.
#[derive(Clone, Copy)]
pub enum Literal<'a> {
    /// In decimal.
    Integer(&'a str),
    /// The text itself.
    String(&'a str),
    /// By its bits.
    Float(u64),
}

impl Literal<'_> {
    pub(crate) fn to_word(self) -> Word {
        match self {
            Self::Integer(digits) => {
                Word::integer(digits.parse().expect("the compiler wrote digits"))
            }
            Self::String(text) => Word::string(text),
            Self::Float(bits) => Word::float(f64::from_bits(bits)),
        }
    }
}

/// The tables that an evaluator, a machine or the interpreter runs with.
pub struct Engine<'a> {
    /// What the tags mean.
    pub schema: &'a Arc<Schema>,
    /// What the site numbers mean.
    pub sites: &'a [Site],
    /// What the literal numbers mean.
    pub literals: &'a [Literal<'a>],
    /// How much native stack the code may use between two checks.
    pub stack_reserve: usize,
    /// Whether the code calls host functions, which need native stack too.
    pub has_host: bool,
}

type Body<'a> = dyn for<'r> FnMut(Run<'r>, &[Ref<'r>]) -> Outcome + 'a;

impl Engine<'_> {
    /// Runs `main`, whose parameters have these names and types.
    pub fn run_main(
        &self,
        options: &Options,
        parameters: &[(&str, Type)],
        arguments: &[Value],
        mut main: impl for<'r> FnMut(Run<'r>, &[Ref<'r>]) -> Outcome,
    ) -> Result<Value, Error> {
        self.run(options, &self.admit_all(parameters, arguments)?, &mut main)
    }

    /// Runs the function that is the first of `values` on the others.
    pub fn run_function(
        &self,
        options: &Options,
        values: &[Value],
        mut apply: impl for<'r> FnMut(Run<'r>, &[Ref<'r>]) -> Outcome,
    ) -> Result<Value, Error> {
        let admit = |(position, value): (usize, &Value)| match position {
            0 => Ok(value.view().word.own()),
            _ => self
                .admit(value, Type::Any)
                .map_err(|error| error.within(format_args!("argument {position}"))),
        };
        let words = values.iter().enumerate().map(admit).collect::<Result<Vec<Word>, Error>>()?;
        self.run(options, &words, &mut apply)
    }

    /// Checks the arguments of `main`.
    pub fn admit_all(
        &self,
        parameters: &[(&str, Type)],
        arguments: &[Value],
    ) -> Result<Vec<Word>, Error> {
        if parameters.len() != arguments.len() {
            let plural = if parameters.len() == 1 { "" } else { "s" };
            let cause = format!(
                "`main` takes {} argument{plural}, not {}",
                parameters.len(),
                arguments.len()
            );
            return Err(Error::new(ErrorKind::Type, cause));
        }
        let admit = |(&(name, wanted), value): (&(&str, Type), &Value)| {
            self.admit(value, wanted)
                .map_err(|error| error.within(format_args!("argument `{name}` of `main`")))
        };
        parameters.iter().zip(arguments).map(admit).collect()
    }

    #[inline]
    pub(crate) fn admit(&self, value: &Value, wanted: Type) -> Result<Word, Error> {
        let view = value.view();
        let word = view.word.view();
        if word.tag() >= tag::FIRST_SHAPE
            && word.is_checked()
            && view.belongs_to(self.schema)
            && self.schema.admits(wanted, word.tag())
        {
            return Ok(word.own());
        }
        let word = adopt(view, self.schema)?;
        check(&word, wanted, self.schema)?;
        Ok(word)
    }

    fn run(
        &self,
        options: &Options,
        arguments: &[Word],
        body: &mut Body<'_>,
    ) -> Result<Value, Error> {
        let arguments: Vec<Ref<'_>> = arguments.iter().map(Word::view).collect();
        let mut start = |heap: &Heap, pins: &Pins<'_>, nested: &mut _| {
            let state = State::new(heap, pins, self, options);
            let run = Run { heap, state: &state };
            // The frames of the host between two runs may have spent the budget.
            let is_short = run.native_stack_is_low() || !heap.ledger.is_within_budget(0);
            let outcome = state.poll().and_then(|()| match is_short {
                true => state.native_stack.deepen(heap, &mut || body(run, &arguments)),
                false => body(run, &arguments),
            });
            outcome.map_err(|_| {
                let (error, shortage) = state.failure();
                if !pins.is_outermost() {
                    *nested = Some(Nested::new(&error, shortage, state.inner_failure.take()));
                }
                error
            })
        };
        Heap::with(|heap| {
            // Done before a run and not after it, so that a program that runs once never pays.
            heap.sweep_if_grown();
            let (earlier, mut nested) = (heap.relay.take(), None);
            let attempt = || within_limits(heap, options, |pins| start(heap, pins, &mut nested));
            // The panic of a host function waits for the cycles, whose `Drop`s may panic too.
            let outcome = catch_unwind(AssertUnwindSafe(attempt)).unwrap_or_else(|panic| {
                heap.after_run();
                resume_unwind(panic)
            });
            if outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::MemoryLimit) {
                heap.sweep_if_grown();
            }
            let outcome = outcome.map(|word| Value::new(word, self.schema));
            heap.after_run();
            heap.relay.leave(earlier, nested);
            outcome
        })
    }
}

fn within_limits<R>(heap: &Heap, options: &Options, action: impl FnOnce(&Pins<'_>) -> R) -> R {
    heap.stack.open(&heap.ledger, || {
        heap.ledger.within(options.limits().memory(), || {
            heap.meter.within(options, || Pins::scope(heap, action))
        })
    })
}

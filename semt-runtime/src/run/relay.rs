//! Carries the failure of a nested run past the host function that started it.
//!
//! A host function hands on only text, so the kind would be lost, and each run on the way out would
//! copy a longer message. The run around it learns here what lies behind that text.

use std::cell::Cell;

use crate::budget::Shortage;
use crate::value::print::within;
use crate::{Error, ErrorKind};

/// An error that has ended no more runs than this keeps every word.
const MOST_RUNS_IN_FULL: usize = 8;
/// In characters, of what is kept of the first error, or of a text in which it cannot be found.
const LONGEST_PART: usize = 1000;

/// The failure of a run that the host function in progress has started.
pub(crate) struct Nested {
    error: Error,
    pub(super) shortage: Option<Shortage>,
    /// How many runs it has ended.
    runs: usize,
    /// The message of the innermost of them, unless a host function has since put it in other words.
    first: Option<String>,
}

#[derive(Default)]
pub(crate) struct Relay(Cell<Option<Box<Nested>>>);

fn shortened(text: impl std::fmt::Display) -> String {
    within(LONGEST_PART, |out| write!(out, "{text}")).unwrap_or_else(|start| start)
}

impl Relay {
    #[inline]
    pub(super) fn take(&self) -> Option<Box<Nested>> {
        self.0.take()
    }

    /// Ends a run. A host may start one to tidy up after an `earlier` failure, so the one that has
    /// come further is kept.
    #[inline]
    pub(super) fn leave(&self, earlier: Option<Box<Nested>>, own: Option<Box<Nested>>) {
        self.0.set(earlier.into_iter().chain(own).max_by_key(|it| it.runs));
    }
}

impl Nested {
    /// The failure of a run, which may have come of one further in.
    pub(super) fn new(
        error: &Error,
        shortage: Option<Shortage>,
        inner: Option<Box<Self>>,
    ) -> Box<Self> {
        let (runs, first) = inner.map_or((1, None), |it| (it.runs + 1, it.first));
        let first = first.or_else(|| Some(shortened(error)));
        Box::new(Self { error: error.clone(), shortage, runs, first })
    }

    /// What the host function has returned, without the middle of a long way out.
    pub(super) fn abridge(&mut self, returned: Error) -> Error {
        let text = returned.summary();
        let around = text.split_once(&self.error.to_string());
        self.first.take_if(|_| around.is_none());
        let cause = match around.zip(self.first.as_ref()) {
            _ if self.runs < MOST_RUNS_IN_FULL => return returned,
            Some(((before, after), first)) => {
                let [before, after] = [before, after].map(shortened);
                format!("{before}{first} … through {} runs{after}", self.runs)
            }
            None => shortened(text),
        };
        Error::new(ErrorKind::Host, cause)
    }
}

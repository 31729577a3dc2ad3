//! What a run is given besides its arguments.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use super::Limits;

/// The limits of a run, the ways to end it early, and its choices. The default has
/// [`Limits::default`] alone.
///
/// ```
/// # use semt_runtime::Options;
/// use std::sync::{Arc, atomic::AtomicBool};
/// use std::time::{Duration, Instant};
///
/// let cancelled = Arc::new(AtomicBool::new(false));
/// let options = Options::default()
///     .with_deadline(Instant::now() + Duration::from_secs(5))
///     .with_cancellation(Arc::clone(&cancelled));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Options {
    limits: Limits,
    pub(super) deadline: Option<Instant>,
    pub(super) cancellation: Option<Arc<AtomicBool>>,
    choices: Vec<usize>,
}

impl Options {
    /// Runs within these budgets.
    #[must_use]
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Ends the run soon after this time, with an error of the kind `Deadline`.
    #[must_use]
    pub fn with_deadline(self, deadline: Instant) -> Self {
        Self { deadline: Some(deadline), ..self }
    }

    /// Ends the run soon after any thread sets `flag`, with an error of the kind `Cancelled`.
    #[must_use]
    pub fn with_cancellation(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancellation: Some(flag), ..self }
    }

    /// Says which term each `choose` evaluates, counted from 0. Past the end of the list it is the
    /// first, and one that a `choose` lacks is a fault.
    #[must_use]
    pub fn with_choices(self, choices: Vec<usize>) -> Self {
        Self { choices, ..self }
    }

    /// The list of choices.
    pub fn choices(&self) -> &[usize] {
        &self.choices
    }

    /// The budgets.
    pub fn limits(&self) -> Limits {
        self.limits
    }
}

impl From<Limits> for Options {
    fn from(limits: Limits) -> Self {
        Self::default().with_limits(limits)
    }
}

/// Whether the options give a reason to count steps.
pub fn is_watched(options: &Options) -> bool {
    options.limits.steps().is_some() || options.deadline.is_some() || options.cancellation.is_some()
}

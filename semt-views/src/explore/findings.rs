//! What a search has to say.

use semt_runtime::{Error, Value};

/// One way to end.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Ending {
    /// A value, an `(error ...)`, or a fault that stands for all faults.
    pub outcome: Result<Value, Error>,
    /// A shortest list of choices that leads to it, with every choice that is taken.
    pub choices: Vec<usize>,
}

/// A run that never ends.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Divergence {
    /// The choices that lead to a state which it comes back to.
    pub prefix: Vec<usize>,
    /// Those that bring it back, again and again. There are none if it no longer chooses.
    pub cycle: Vec<usize>,
}

/// What a search has found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exploration {
    /// The distinct outcomes, by their number of choices. Values that print alike count as one.
    pub endings: Vec<Ending>,
    /// How many more it has found, whose choices were too many to list within the limits. They have
    /// no fewer choices than those that are listed.
    pub unlisted: usize,
    /// How many distinct states it has seen.
    pub states: usize,
    /// How many steps from a state to the next, or to an end.
    pub transitions: usize,
    /// A run that goes on for ever, if it has found one.
    pub divergence: Option<Divergence>,
    /// Why the search is incomplete, if it is: a limit, or a call of a host function.
    pub interruption: Option<Error>,
    /// The states and the outcomes for Graphviz, if that was asked for.
    pub drawing: Option<String>,
}

impl Exploration {
    /// What a search that could not even start has found.
    pub(super) fn empty() -> Self {
        let (endings, [unlisted, states, transitions]) = (Vec::new(), [0; 3]);
        let (divergence, interruption, drawing) = (None, None, None);
        Self { endings, unlisted, states, transitions, divergence, interruption, drawing }
    }
}

/// How far a search has got.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// How many distinct states it has seen.
    pub states: usize,
    /// How many distinct outcomes.
    pub endings: usize,
}

//! Online partial evaluation: from an evaluator and the leading arguments of its `main`, which are
//! *static*, to a residual program that takes the others, which are *dynamic*.
//!
//! With an object program as the static argument, this is compilation by the first Futamura
//! projection. The evaluator's ANF is run on *abstract values*. An abstract value is a literal, a
//! record or closure of abstract values, or a dynamic value, which stands for a variable of the
//! residual program. A command that the abstract values decide is done now. Any other is emitted
//! as an instruction, and a test of a dynamic value forks the *path* that is being followed.
//!
//! The abstract state of a path has four parts. Its bindings give each live variable an abstract
//! value. Its stack is an abstract value too, a chain of frames, so calls are unfolded without
//! recursion and a join can compare continuations. Its *context* says which copy of a function it is
//! in, such as that of `eval` for one term. Its *path facts* say what tests have shown of dynamic
//! values, and what the *virtual objects* hold: boxes, vectors and tables that the residual program
//! has not had to allocate yet.
//!
//! Paths that reach the same program point in the same context, with the same syntax, meet in a
//! *version* of that point. Its entry state is widened until it covers them all, and what they
//! disagree on becomes a parameter. There are finitely many contexts and widenings, so this ends.
//!
//! | Module | Job |
//! |---|---|
//! | `binding_time` | Finds beforehand what the evaluator's variables and functions are for |
//! | `domain` | Defines the abstract state |
//! | `drive` | Runs the evaluator on that state, and emits a graph of basic blocks |
//! | `residual` | Optimises that graph, and writes it as a program |
//! | `policy` | Holds every limit and threshold |
//! | `attempts` | Retries with less ambition when a budget runs out |
//! | `report` | Says what is still interpreted, and why |

mod attempts;
mod binding_time;
mod domain;
mod drive;
mod policy;
mod report;
mod residual;

use semt_core::derive::Derivation;
use semt_core::source::Source;
use semt_runtime::{Error, Value};

pub use policy::{Fallback, Policy};
pub use report::{Interpretation, Report};

/// A program that does what an evaluator does for some leading arguments.
pub struct Residual {
    /// This is the program's text, in which `main` takes the remaining arguments.
    pub source: Source,
    /// These are the stages that are derived from that text.
    pub derivation: Derivation,
    /// This says how well the specialiser did.
    pub report: Report,
}

/// The reason why there is no residual program.
#[derive(Debug)]
pub enum Refusal {
    /// `main` does not take these arguments.
    Arguments(Error),
    /// No IDL program can hold these arguments, for the reason given.
    Unwritable(String),
}

impl std::fmt::Display for Refusal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Arguments(error) => error.fmt(f),
            Self::Unwritable(cause) => write!(f, "no program can hold these arguments: {cause}"),
        }
    }
}

impl Residual {
    /// Specialises an evaluator. If that would take too long it tries again with less ambition, and
    /// at last settles for the evaluator itself, applied to the arguments.
    pub fn new(
        source: &Source,
        derivation: &Derivation,
        statics: &[Value],
    ) -> Result<Self, Refusal> {
        Self::with_policy(source, derivation, statics, &Policy::default())
    }

    /// Specialises an evaluator as [`new`](Self::new) does, but within other limits.
    pub fn with_policy(
        source: &Source,
        derivation: &Derivation,
        statics: &[Value],
        policy: &Policy,
    ) -> Result<Self, Refusal> {
        attempts::specialise(source, derivation, statics, policy)
    }
}

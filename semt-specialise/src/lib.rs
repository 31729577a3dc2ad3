//! From an evaluator and the leading arguments of its `main` to a residual program.
//!
//! The evaluator runs on shapes, which say what is known of a value. What they decide is done now,
//! and the rest is written down in order.
//!
//! | Modules | Job |
//! |---|---|
//! | `fixed`, `roles`, `habits` | Survey the arguments and the evaluator |
//! | `shape`, `knowledge`, `places`, `contexts` | The state of a path |
//! | `commands`, `selection`, `folding`, `cells`, `stability`, `unfolding` | Take a step |
//! | `memo`, `linking`, `widening` | Make paths meet, so that there are finitely many |
//! | `reify`, `variants` | Build what the run needs |
//! | `pieces`, `output`, `leaks`, `remarks`, `text` | The result |
//! | `attempts`, `specialiser` | Drive all that, within budgets |

mod attempts;
mod cells;
mod commands;
mod contexts;
mod fixed;
mod folding;
mod habits;
mod knowledge;
mod leaks;
mod linking;
mod memo;
mod output;
mod pieces;
mod places;
mod reify;
mod remarks;
mod roles;
mod selection;
mod shape;
mod specialiser;
mod stability;
mod text;
mod unfolding;
mod variants;
mod widening;

use std::sync::atomic::{AtomicU64, Ordering};

use semt_core::collections::{OrderedMap, Set};
use semt_core::derive::Derivation;
use semt_core::ir::anf::{Body, Kind};
use semt_core::ir::*;
use semt_core::semantics::Interpreter;
use semt_core::semantics::analysis::Flow;
use semt_core::source::{Diagnostics, Source};
use semt_runtime::{Error, Value};

use fixed::Fixed;
use habits::Habits;
use roles::Roles;

/// A program that does what an evaluator does for some leading arguments.
pub struct Residual {
    /// Its text. `main` takes the remaining arguments.
    pub source: Source,
    /// Its stages.
    pub derivation: Derivation,
    /// What was left to the run and why, at places in the evaluator.
    pub notes: Diagnostics,
}

/// Why there is no residual program.
#[derive(Debug)]
pub enum Refusal {
    /// `main` does not take these arguments.
    Arguments(Error),
    /// No IDL program can hold them.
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

/// An evaluator without exceptions or `shift`, and what is known of it.
struct Evaluator<'p> {
    program: &'p Program<Body>,
    flow: &'p Flow,
    roles: Roles,
    habits: OrderedMap<Label, Habits<'p>>,
    /// The calls of function values that are not atomic.
    serious_calls: Set<Label>,
    /// The definitions that have a `try`.
    catchers: Set<Label>,
    /// No list in the fixed arguments is longer.
    tallest: usize,
}

impl<'p> Evaluator<'p> {
    fn new(derivation: &'p Derivation, fixed: &Fixed) -> Self {
        let (program, flow) = derivation.direct();
        let (habits, mut serious_calls) = (habits::survey(program, flow), Set::default());
        program.walk(|command| {
            let Kind::Call(Atom::Var(operator), _) = command.kind else { return };
            // They all agree, or the evaluator would have been refused.
            let callee = flow
                .functions(flow.of(operator))
                .next()
                .and_then(|it| habits::label_of(program, it));
            serious_calls
                .extend(callee.filter(|it| !habits[it].is_atomic).and(Some(command.label)));
        });
        let catchers = habits::catchers(&derivation.anf);
        let tallest =
            fixed.arguments.iter().map(|&it| fixed.shapes[it].height).max().unwrap_or(0) as usize;
        Self {
            program,
            flow,
            roles: Roles::new(program, flow, fixed),
            habits,
            serious_calls,
            catchers,
            tallest,
        }
    }

    fn main(&self) -> &'p Function<Body> {
        &self.program.definitions[self.program.main].function
    }
}

impl Residual {
    /// Specialises an evaluator. If that would take too long it tries again with less ambition, and
    /// at last settles for the evaluator itself, applied to the arguments.
    pub fn new(source: &Source, derivation: &Derivation, fixed: &[Value]) -> Result<Self, Refusal> {
        let interpreter = Interpreter::new(source, derivation.anf.clone());
        let ((source, derivation), notes) =
            attempts::specialise(&interpreter, derivation, fixed, &text::write_and_read)?;
        Ok(Self { source, derivation, notes })
    }
}

/// A residual program that has never been text, so that its places are the evaluator's.
pub struct Specialised {
    /// The program.
    pub program: Program<Body>,
    /// What its variables can hold.
    pub flow: Flow,
}

impl Specialised {
    /// As [`Residual::new`]. The interpreter is that of the evaluator, and checks the arguments.
    pub fn new(
        interpreter: &Interpreter,
        derivation: &Derivation,
        fixed: &[Value],
    ) -> Result<Self, Refusal> {
        static PROGRAMS: AtomicU64 = AtomicU64::new(1);
        let finish = |Self { mut program, flow }| {
            size::check_functions(&program).map_err(text::first_message)?;
            // Its functions are equal to those of no other program.
            program.symbols.fingerprint ^= PROGRAMS.fetch_add(1, Ordering::Relaxed) << 32;
            Ok(Self { program, flow })
        };
        Ok(attempts::specialise(interpreter, derivation, fixed, &finish)?.0)
    }
}

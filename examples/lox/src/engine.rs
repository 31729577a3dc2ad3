//! The ways to run `lox.idl`.

use semt::{Error, Options, Value};

use crate::failure::Failure;
use crate::output;
use crate::semantics::{Program, evaluator, machine};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Engine {
    /// lox.idl as it is written
    Evaluator,
    /// The abstract machine that semt derives from it
    Machine,
    /// Native code that semt compiles from it for this program
    #[cfg(feature = "jit")]
    Jit,
}

impl Engine {
    pub const DEFAULT: &str = if cfg!(feature = "jit") { "jit" } else { "machine" };

    /// The entries of a session come one by one, so there is no program to compile.
    pub fn for_session(self) -> Self {
        if let Self::Evaluator = self { self } else { Self::Machine }
    }

    pub fn run(self, options: &Options, program: Program) -> Result<Value, Failure> {
        finish(match self {
            Self::Evaluator => evaluator::main_using(options, program),
            Self::Machine => machine::main_using(options, program),
            #[cfg(feature = "jit")]
            Self::Jit => semt::Compiled::new(crate::semantics::PROGRAM, [program.into()])
                .and_then(|compiled| compiled.run_using(options, [])),
        })
    }
}

/// Ends a run. What it printed comes out before any message or prompt.
pub fn finish(outcome: Result<Value, Error>) -> Result<Value, Failure> {
    output::flush().map_err(Failure::Output)?;
    outcome.map_err(Failure::Run)
}

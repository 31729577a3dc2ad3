//! The ways to run `lox.idl`.

use semt::{Error, Options, Value};

use crate::failure::Failure;
use crate::semantics::{Program, evaluator, machine};
use crate::{memory, output};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Engine {
    /// lox.idl as it is written
    Evaluator,
    /// The abstract machine that semt derives from it
    Machine,
    /// Native code that semt compiles from it while the program runs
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
        match self {
            Self::Evaluator => perform(|| evaluator::main_using(options, program)),
            Self::Machine => perform(|| machine::main_using(options, program)),
            #[cfg(feature = "jit")]
            Self::Jit => {
                let compiled = semt::Compiled::new(crate::semantics::PROGRAM, [program.into()]);
                perform(|| compiled?.run_using(options, []))
            }
        }
    }
}

/// Does a run. What it printed comes out before any message or prompt.
pub fn perform(run: impl FnOnce() -> Result<Value, Error>) -> Result<Value, Failure> {
    let (outcome, flushed) = memory::running(|| (run(), output::flush()));
    flushed.map_err(Failure::Output)?;
    outcome.map_err(Failure::Run)
}

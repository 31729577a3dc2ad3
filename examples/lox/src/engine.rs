//! The two ways to run `lox.idl`.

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
}

impl Engine {
    pub fn run(self, options: &Options, program: Program) -> Result<Value, Failure> {
        finish(match self {
            Self::Evaluator => evaluator::main_using(options, program),
            Self::Machine => machine::main_using(options, program),
        })
    }
}

/// Ends a run. What it printed comes out before any message or prompt.
pub fn finish(outcome: Result<Value, Error>) -> Result<Value, Failure> {
    output::flush().map_err(Failure::Output)?;
    outcome.map_err(Failure::Run)
}

//! Runs source text against global variables that last from one run to the next.

use std::fmt;

use semt::{ErrorKind, Limits, Value};

use crate::host::{Console, Datum, Term, machine};
use crate::lexer::SyntaxError;
use crate::parser::parse;
use crate::scope::{Scope, declare};

/// Far below semt's default, because each call also holds a scope that the budget cannot see.
const MEMORY: usize = 8 << 20;

/// The `main_with` of the machine, or of the evaluator.
pub type Engine = fn(Limits, Term, Value) -> Result<Value, semt::Error>;

pub struct Interpreter {
    engine: Engine,
    globals: Value,
}

impl Interpreter {
    pub fn new(console: Console) -> Self {
        Self::with_engine(machine::main_with, console)
    }

    pub fn with_engine(engine: Engine, console: Console) -> Self {
        let globals = Scope::default();
        declare(&globals, "print".into(), Datum::printer(Value::opaque(console)).into());
        Self { engine, globals: Value::opaque(globals) }
    }

    /// Gives the value of the last statement.
    pub fn run(&self, source: &str) -> Result<Value, Failure> {
        let program = parse(source).map_err(Failure::Syntax)?;
        let limits = Limits::default().with_memory(MEMORY);
        (self.engine)(limits, program, self.globals.clone()).map_err(Failure::Run)
    }
}

#[derive(Debug)]
pub enum Failure {
    Syntax(SyntaxError),
    Run(semt::Error),
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Syntax(error) => error.fmt(f),
            Self::Run(error) if error.kind() == ErrorKind::MemoryLimit => {
                f.write_str("out of memory: the recursion is too deep or a value too large")
            }
            // The summary omits the place in script.idl, which means nothing to a script's author.
            Self::Run(error) => f.write_str(&error.summary()),
        }
    }
}

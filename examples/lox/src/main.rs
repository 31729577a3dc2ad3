//! Lox. Rust reads a program and checks it; what it means is in `lox.idl`.

mod engine;
mod failure;
#[allow(unsafe_code)]
mod memory;
mod output;
mod parser;
mod repl;
mod scanner;
mod scopes;
mod semantics;
mod signals;
mod source;

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use semt::{Limits, Options, Value};

use crate::engine::Engine;
use crate::failure::Failure;
use crate::parser::{Mode, parse};
use crate::semantics::Program;

/// Runs a Lox program, or starts a REPL
#[derive(Parser)]
struct Arguments {
    /// What runs the program
    #[arg(long, value_enum, default_value = Engine::DEFAULT)]
    engine: Engine,
    /// The most memory that calls and data may take, in MiB
    #[arg(long, value_name = "MIB", default_value_t = 512)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    memory: u32,
    /// Print the program in IDL notation, for `semt compile`, and do not run it
    #[arg(long, requires = "file")]
    syntax: bool,
    /// The program; without one, a REPL
    file: Option<PathBuf>,
}

fn main() -> ExitCode {
    let Arguments { engine, memory, syntax, file } = Arguments::parse();
    let bytes = (memory as usize).saturating_mul(1 << 20);
    let options = Options::from(Limits::default().with_memory(bytes));
    let outcome = match file {
        Some(path) if syntax => read(&path).and_then(print_syntax),
        Some(path) => read(&path).and_then(|program| engine.run(&options, program).map(drop)),
        None => repl::run(engine.for_session(), options),
    };
    outcome.map_or_else(|failure| failure.report(), |()| ExitCode::SUCCESS)
}

fn read(path: &Path) -> Result<Program, Failure> {
    let bytes = fs::read(path)
        .map_err(|error| Failure::Input { name: path.display().to_string(), error })?;
    let text = source::decode(&bytes).map_err(|mistake| Failure::Static(vec![mistake]))?;
    parse(&text, Mode::File).map_err(Failure::Static)
}

fn print_syntax(program: Program) -> Result<(), Failure> {
    writeln!(io::stdout(), "{}", Value::from(program)).map_err(Failure::Output)
}

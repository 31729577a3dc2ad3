//! Lox. Rust reads a program and checks it; what it means is in `lox.idl`.

mod engine;
mod failure;
mod output;
mod parser;
mod repl;
mod scanner;
mod scopes;
mod semantics;
mod source;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use semt::{Limits, Options};

use crate::engine::Engine;
use crate::failure::Failure;
use crate::parser::{Mode, parse};

/// Runs a Lox program, or starts a REPL
#[derive(Parser)]
struct Arguments {
    /// What runs the program
    #[arg(long, value_enum, default_value = "machine")]
    engine: Engine,
    /// The most memory that calls and data may take, in MiB
    #[arg(long, value_name = "MIB", default_value_t = 512)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    memory: u32,
    /// The program; without one, a REPL
    file: Option<PathBuf>,
}

fn main() -> ExitCode {
    let Arguments { engine, memory, file } = Arguments::parse();
    let bytes = (memory as usize).saturating_mul(1 << 20);
    let options = Options::from(Limits::default().with_memory(bytes));
    let outcome = match file {
        Some(path) => run_file(&path, engine, &options),
        None => repl::run(engine, options),
    };
    outcome.map_or_else(|failure| failure.report(), |()| ExitCode::SUCCESS)
}

fn run_file(path: &Path, engine: Engine, options: &Options) -> Result<(), Failure> {
    let bytes = fs::read(path)
        .map_err(|error| Failure::Input { name: path.display().to_string(), error })?;
    let text = source::decode(&bytes).map_err(|mistake| Failure::Static(vec![mistake]))?;
    let program = parse(&text, Mode::File).map_err(Failure::Static)?;
    engine.run(options, program).map(drop)
}

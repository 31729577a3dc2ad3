//! A small scripting language, run by the machine that semt derives from `script.idl`.
//!
//! ```text
//! cargo run --example script -- examples/script/samples/closures.script
//! cargo run --example script        # a REPL
//! ```

mod host;
mod interpreter;
mod lexer;
mod parser;
mod repl;
mod scope;
#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::rc::Rc;
use std::{env, fs, io};

use host::Console;
use interpreter::Interpreter;

fn main() -> ExitCode {
    let console: Console = Rc::new(RefCell::new(io::stdout()));
    let paths: Vec<_> = env::args_os().skip(1).map(PathBuf::from).collect();
    let outcome = match paths.as_slice() {
        [] => repl::run(io::stdin().lock(), console).map_err(|error| error.to_string()),
        [path] => run_file(path, console),
        _ => Err("expected one script file, or none for a REPL".into()),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("error: {message}");
            ExitCode::FAILURE
        }
    }
}

fn run_file(path: &Path, console: Console) -> Result<(), String> {
    let name = path.display();
    let source =
        fs::read_to_string(path).map_err(|error| format!("cannot read {name}: {error}"))?;
    Interpreter::new(console).run(&source).map_err(|failure| format!("{name}: {failure}"))?;
    Ok(())
}

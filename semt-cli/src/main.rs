//! The `semt` command.

mod arguments;
mod check;
mod compile;
mod destination;
mod explore;
mod failure;
mod frames;
mod host;
mod input;
mod jit;
#[cfg(unix)]
#[allow(unsafe_code)]
mod memory;
mod output;
mod passes;
mod racket;
mod rules;
mod test;
mod trace;
mod transform;
mod typeset;
mod usage;

use std::path::Path;
use std::process::ExitCode;

use clap::CommandFactory;
use semt_lower::rust;
use semt_runtime::Options;

use arguments::{Arguments, Call, Command};
use failure::{Failure, Outcome};
use passes::Passes;

fn main() -> ExitCode {
    let Arguments { transform, command } = usage::parse();
    let outcome = semt_core::with_deep_stack(|| match (command, transform) {
        (Some(command), _) => perform(command),
        (None, Some(options)) => transform::transform(&options),
        (None, None) => Err(Failure::bad_input("a file or a command is needed; see `semt --help`")),
    });
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

fn perform(command: Command) -> Outcome {
    match command {
        Command::Run { call, budget, choices, jit } => {
            let options = choices.within(budget.limits());
            if jit.jit { jit.run(&call, &options) } else { run(&call, &options) }
        }
        Command::Explore(options) => explore::explore(&options),
        Command::Compile(options) => compile::compile(&options),
        Command::Check(options) => check::check(&options),
        Command::Test(options) => test::test(&options),
        Command::Rules(options) => rules::rules(&options),
        Command::Graph(machine) => rules::graph(&machine),
        Command::Trace(options) => trace::trace(&options),
        Command::Expand { file, passes } => expand(&file, &passes),
        Command::RacketLibrary { output: None } => output::print(racket::LIBRARY),
        Command::RacketLibrary { output: Some(path) } => {
            output::write_all(&[(path, racket::LIBRARY.into())])
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "semt", &mut script);
            output::print(String::from_utf8_lossy(&script))
        }
    }
}

fn run(call: &Call, options: &Options) -> Outcome {
    let source = input::source(&call.file)?;
    let program = input::load(&source)?;
    let host = host::host(&program.symbols);
    let interpreter = semt_core::Interpreter::with_host(&source, program, host);
    let arguments = input::values(&call.arguments, |text| interpreter.parse(text))?;
    let value = interpreter
        .run_using(options, &arguments)
        .map_err(|error| Failure::of_run(&error, &source))?;
    output::print(format_args!("{value}\n"))
}

fn expand(file: &Path, passes: &Passes) -> Outcome {
    let pipeline = passes.pipeline()?;
    let source = input::source(file)?;
    let items = rust::expand_with(
        &pipeline,
        &source,
        &input::derive(&source)?,
        &rust::Surroundings::plain(&quote::quote!(::semt)),
    );
    output::print(prettyplease::unparse(&syn::parse2(items).expect("the back end emits Rust")))
}

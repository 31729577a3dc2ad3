//! The command line.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};
use semt_runtime::{Limits, Options};

use crate::frames::Frames;
use crate::jit::Jit;
use crate::passes::Passes;

/// Derives an abstract machine from an evaluator that is written in IDL.
///
/// FILE is an IDL file, or a Racket file with IDL between the lines `; begin interpreter` and
/// `; end interpreter`. Exit status: 0 on success; 1 if the program or a test failed when run;
/// 2 for a refused program, bad input or bad usage.
#[derive(Parser)]
#[command(
    name = "semt",
    version,
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true
)]
#[command(arg_required_else_help = true, after_help = "Example:\n  semt cek.rkt -o out -i")]
pub struct Arguments {
    #[command(flatten)]
    pub transform: Option<Transform>,
    #[command(subcommand)]
    pub command: Option<Command>,
}

#[derive(Args)]
// clap leaves the group empty if a struct is flattened into it, and then never finds it given.
#[group(args = ["file"])]
pub struct Transform {
    /// The evaluator; its machine is written under the same name in the output folder
    pub file: PathBuf,
    /// The output folder
    #[arg(short, long, value_name = "DIR", default_value = "out")]
    pub output: PathBuf,
    /// Also write the stages NAME-anf, NAME-cps, NAME-defun and NAME-inline
    #[arg(short, long)]
    pub intermediate: bool,
    /// Also write .dbg files: each stage with its labels and function sets
    #[arg(short, long)]
    pub debug: bool,
    /// Write the stages, and run `raco test` on the source and on each of them
    #[arg(short = 't', long)]
    pub self_test: bool,
    /// Write the machine without its administrative transitions
    #[arg(long)]
    pub compress: bool,
    #[command(flatten)]
    pub frames: Frames,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run `main` in the reference interpreter and print its value
    #[command(after_help = "Example:\n  semt run cek.idl '{App {Lam \"x\" \"x\"} 5}'")]
    Run {
        #[command(flatten)]
        call: Call,
        #[command(flatten)]
        budget: Budget,
        #[command(flatten)]
        choices: Choices,
        #[command(flatten)]
        jit: Jit,
    },
    /// Find every way in which `main` can end, with choices that lead to each
    #[command(after_help = "Example:\n  semt explore threads.idl --graph states.dot -- @race.term")]
    Explore(Explore),
    /// Specialise the evaluator to its first arguments, and print the program that is left
    #[command(after_help = "Example:\n  semt compile cek.idl -o fib.idl -- @fib.term")]
    Compile(Compile),
    /// Derive the machine and report any problems, but write nothing
    #[command(after_help = "Example:\n  semt check cek.idl")]
    Check(crate::check::Check),
    /// Run every stage on random arguments, and compare the outcomes
    #[command(after_help = "Example:\n  semt test cek.idl --cases 2000 --seed 7")]
    Test(Test),
    /// Print the machine's grammar and transition rules, or the evaluator's inference rules
    #[command(
        after_help = "Example:\n  semt rules cek.idl --compress --format latex --standalone > cek.tex"
    )]
    Rules(Rules),
    /// Print each configuration of a run with its rule, then the step count and the result
    #[command(
        after_help = "Example:\n  semt trace cek.idl --html -o run.html -- '{App {Lam \"x\" \"x\"} 5}'"
    )]
    Trace(Trace),
    /// Print the machine's modes and transitions for Graphviz
    #[command(after_help = "Example:\n  semt graph cek.idl | dot -Tsvg > cek.svg")]
    Graph(Machine),
    /// Print the Rust that the macros generate
    #[command(after_help = "Example:\n  semt expand cek.idl > cek.rs")]
    Expand {
        /// The evaluator
        file: PathBuf,
        #[command(flatten)]
        passes: Passes,
    },
    /// Write the library that gives IDL its meaning in Racket
    #[command(after_help = "Example:\n  semt racket-library -o idl.rkt")]
    RacketLibrary {
        /// The file to write, instead of standard output
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(semt completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct Explore {
    #[command(flatten)]
    pub call: Call,
    /// Print one JSON object for each outcome
    #[arg(long)]
    pub json: bool,
    /// Also write the states and the outcomes to this file, for Graphviz
    #[arg(long, value_name = "FILE")]
    pub graph: Option<PathBuf>,
    /// Give up beyond this many states
    #[arg(long, value_name = "N")]
    pub states: Option<usize>,
    /// Give up after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub time: Option<Duration>,
    /// Give up beyond this many MiB
    #[arg(long, value_name = "MIB", default_value_t = Limits::default().memory() >> 20)]
    pub memory: usize,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|it| Duration::try_from_secs_f64(it).ok());
    seconds.ok_or("it must be a number of seconds, such as 30 or 0.5")
}

#[derive(Args)]
pub struct Choices {
    /// Which term each `choose` takes, counted from 0, as in 1,0,2; after these, the first
    // Spelt in full, the type is one value to clap.
    #[arg(long = "choices", value_name = "LIST", value_parser = choices)]
    list: Option<std::vec::Vec<usize>>,
}

fn choices(text: &str) -> Result<Vec<usize>, String> {
    let choice =
        |it: &str| it.trim().parse().map_err(|_| format!("`{it}` is no position of a term"));
    if text.is_empty() { Ok(Vec::new()) } else { text.split(',').map(choice).collect() }
}

impl Choices {
    pub fn within(&self, limits: Limits) -> Options {
        Options::from(limits).with_choices(self.list.clone().unwrap_or_default())
    }
}

#[derive(Args)]
pub struct Compile {
    #[command(flatten)]
    pub call: Call,
    /// The file to write, instead of standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Also say on standard error what was left to run time, and why
    #[arg(long)]
    pub explain: bool,
}

#[derive(Args)]
pub struct Test {
    /// The evaluator
    pub file: PathBuf,
    /// How many inputs to try
    #[arg(long, value_name = "N", default_value_t = semt_testing::Random::CASES)]
    pub cases: u32,
    /// Which sequence of inputs to try
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// Another evaluator, which must give the same outcomes
    #[arg(long, value_name = "FILE")]
    pub against: Option<PathBuf>,
    /// Test only the `def-property` of this name
    #[arg(long, value_name = "NAME", conflicts_with = "against")]
    pub property: Option<String>,
}

#[derive(Args)]
pub struct Rules {
    #[command(flatten)]
    pub machine: Machine,
    /// Print the evaluator itself, as big-step inference rules
    #[arg(long, conflicts_with_all = ["merge_frames", "rename"])]
    pub big_step: bool,
    #[command(flatten)]
    pub notation: NotationFile,
    /// What to print [default: text]
    #[arg(long, value_enum)]
    pub format: Option<Format>,
    /// Print a whole LaTeX document; implies `--format latex`
    #[arg(long)]
    pub standalone: bool,
}

#[derive(Args)]
pub struct Machine {
    /// The evaluator
    pub file: PathBuf,
    /// Inline the administrative transitions
    #[arg(long)]
    pub compress: bool,
    #[command(flatten)]
    pub frames: Frames,
}

#[derive(Args)]
pub struct NotationFile {
    /// A file of templates and metavariables, such as `Lam(x, e) = λx.e` and `e for Term`
    #[arg(long = "notation", id = "notation", value_name = "FILE")]
    pub path: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Text,
    Markdown,
    Latex,
}

#[derive(Args)]
pub struct Trace {
    #[command(flatten)]
    pub call: Call,
    #[command(flatten)]
    pub choices: Choices,
    /// Inline the administrative transitions
    #[arg(long)]
    pub compress: bool,
    #[command(flatten)]
    pub frames: Frames,
    #[command(flatten)]
    pub notation: NotationFile,
    /// Stop after this many steps [default: none, or 10000 with --html]
    #[arg(long, value_name = "N")]
    pub limit: Option<u64>,
    /// Print one JSON object for each line
    #[arg(long, conflicts_with = "html")]
    pub json: bool,
    /// Print a page on which to step through the run
    #[arg(long)]
    pub html: bool,
    /// Write the page to this file instead
    // clap waives `requires` beside a flag that conflicts with the required one.
    #[arg(short, long, value_name = "FILE", requires = "html", conflicts_with = "json")]
    pub output: Option<PathBuf>,
}

/// A program and the arguments of its `main`.
#[derive(Args)]
pub struct Call {
    /// The program
    pub file: PathBuf,
    /// A value in IDL notation, `@FILE` for one in a file, or `-` for one on standard input
    #[arg(value_name = "ARG", allow_negative_numbers = true)]
    pub arguments: Vec<String>,
}

impl Call {
    /// The files that it reads.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let values = self.arguments.iter().filter_map(|argument| argument.strip_prefix('@'));
        values.map(Path::new).chain([&*self.file])
    }
}

#[derive(Args)]
pub struct Budget {
    /// Fail after this many calls
    #[arg(long, value_name = "N")]
    steps: Option<u64>,
    /// Fail beyond this many MiB
    #[arg(long, value_name = "MIB", default_value_t = Limits::default().memory() >> 20)]
    memory: usize,
}

impl Budget {
    pub fn limits(&self) -> Limits {
        let limits = Limits::default().with_memory(self.memory.saturating_mul(1 << 20));
        self.steps.map_or(limits, |steps| limits.with_steps(steps))
    }
}

//! Every way in which `lox` fails, with its message and its exit status.

use std::fmt;
use std::io::{self, Write};
use std::process::ExitCode;

use semt::ErrorKind;

/// The rest are mostly consequences, or show that the file is not Lox at all.
const MOST_MISTAKES_SHOWN: usize = 20;

/// Something wrong with a program that shows before it runs.
pub struct Mistake {
    pub line: usize,
    pub place: Place,
    pub message: String,
}

#[derive(PartialEq)]
pub enum Place {
    /// At a token, which is quoted.
    Token(String),
    /// In text that makes no token.
    Text,
    /// Where the source stops short, so that more of it could mend the mistake.
    End,
}

pub enum Failure {
    Static(Vec<Mistake>),
    Run(semt::Error),
    Input { name: String, error: io::Error },
    Output(io::Error),
}

impl Failure {
    /// Writes the message, and gives the status that `sysexits.h` has for the failure.
    pub fn report(&self) -> ExitCode {
        let status = match self {
            // The reader has all that it wants, as with `lox FILE | head`.
            Self::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                return ExitCode::SUCCESS;
            }
            Self::Static(_) => 65,
            Self::Input { .. } => 66,
            Self::Run(_) => 70,
            Self::Output(_) => 74,
        };
        // If standard error is closed too, the status has to say it all.
        let _ = writeln!(io::stderr(), "{self}");
        ExitCode::from(status)
    }
}

impl fmt::Display for Mistake {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { line, place, message } = self;
        match place {
            Place::Token(text) => write!(f, "[line {line}] Error at '{text}': {message}"),
            Place::Text => write!(f, "[line {line}] Error: {message}"),
            Place::End => write!(f, "[line {line}] Error at end: {message}"),
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Static(mistakes) => {
                let mut lines: Vec<_> =
                    mistakes.iter().take(MOST_MISTAKES_SHOWN).map(Mistake::to_string).collect();
                if mistakes.len() > lines.len() {
                    lines.push(format!("... and {} more.", mistakes.len() - lines.len()));
                }
                f.write_str(&lines.join("\n"))
            }
            Self::Run(error) => match (error.user_message(), error.kind()) {
                (Some(message), _) => f.write_str(message),
                (_, ErrorKind::Cancelled) => f.write_str("Interrupted."),
                (_, ErrorKind::MemoryLimit) => f.write_str(
                    "Out of memory: the recursion is too deep or the data too large. \
                     --memory sets the limit.",
                ),
                _ => write!(f, "Internal error in lox.idl: {error}"),
            },
            Self::Input { name, error } => write!(f, "Cannot read {name}: {error}"),
            Self::Output(error) => write!(f, "Cannot write the output: {error}"),
        }
    }
}

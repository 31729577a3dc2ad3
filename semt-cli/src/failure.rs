//! How the command ends badly.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;

use semt_core::source::Span;
use semt_core::{Diagnostic, Diagnostics, Source};
use semt_runtime::{Error, ErrorKind};

pub type Outcome<T = ()> = Result<T, Failure>;

pub enum Failure {
    /// The program or its tests ran, and failed.
    Failed(String),
    /// The program was refused, or the input or the usage was bad.
    Refused(String),
    /// Whoever was reading the output has had enough.
    PipeClosed,
}

fn wants_colour() -> bool {
    let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    io::stderr().is_terminal()
        && !is_refused
        && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

/// Writes to standard error. If that fails there is nowhere left to say so.
pub fn tell(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

pub fn warn(problems: &Diagnostics, source: &Source) {
    if !problems.is_empty() {
        tell(problems.render(source, wants_colour()) + "\n");
    }
}

impl Failure {
    pub fn bad_input(message: impl Into<String>) -> Self {
        Self::Refused(Diagnostic::error(message).heading(wants_colour()))
    }

    pub fn failed(message: impl Into<String>) -> Self {
        Self::Failed(Diagnostic::error(message).heading(wants_colour()))
    }

    pub fn of_file(action: &str, path: &Path, cause: &io::Error) -> Self {
        let cause = if path.is_dir() && action == "read" {
            "it is a folder".to_owned()
        } else {
            cause.to_string()
        };
        Self::bad_input(format!("cannot {action} `{}`: {cause}", path.display()))
    }

    pub fn refused(problems: &Diagnostics, source: &Source) -> Self {
        Self::Refused(problems.render(source, wants_colour()))
    }

    pub fn of_run(error: &Error, source: &Source) -> Self {
        match (error.kind(), error.site()) {
            (_, Some(site)) => {
                let span = Span { start: site.bytes.0, end: site.bytes.1 };
                let problem =
                    Diagnostic::error(error.summary()).at(span, format!("in `{}`", site.function));
                Self::Failed(problem.render(source, wants_colour()))
            }
            (ErrorKind::Type | ErrorKind::Syntax, None) => Self::bad_input(error.summary()),
            (_, None) => Self::failed(error.summary()),
        }
    }

    pub fn report(self) -> ExitCode {
        let (message, status) = match self {
            Self::Failed(message) => (message, 1),
            Self::Refused(message) => (message, 2),
            Self::PipeClosed => return ExitCode::SUCCESS,
        };
        tell(message);
        ExitCode::from(status)
    }
}

/// An error while writing to standard output.
impl From<io::Error> for Failure {
    fn from(cause: io::Error) -> Self {
        match cause.kind() {
            io::ErrorKind::BrokenPipe => Self::PipeClosed,
            _ => Self::bad_input(format!("cannot write to standard output: {cause}")),
        }
    }
}

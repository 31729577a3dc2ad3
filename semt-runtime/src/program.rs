//! A compiled program as a value.

use crate::{Error, Options, Value};

/// Runs one engine's `main`.
pub type Main = fn(&Options, &[Value]) -> Result<Value, Error>;

/// The constant `PROGRAM` of an expansion, through which it is tested and stepped.
#[derive(Clone, Copy)]
pub struct Program {
    #[doc(hidden)]
    pub source: &'static str,
    /// The line of its file on which `source` starts.
    #[doc(hidden)]
    pub first_line: usize,
    /// The name and the text of the file that each `include` leads to, in the order in which they are
    /// followed. A file that has been read before has no text.
    #[doc(hidden)]
    pub includes: &'static [(&'static str, &'static str)],
    #[doc(hidden)]
    pub evaluator: Main,
    #[doc(hidden)]
    pub machine: Main,
    #[doc(hidden)]
    pub host: crate::host::Host,
}

impl std::fmt::Debug for Program {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Program").field("source", &self.source).finish_non_exhaustive()
    }
}

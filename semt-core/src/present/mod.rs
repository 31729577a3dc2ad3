//! What people read: IDL text and warnings.

mod debug;
mod prepared;
pub mod print;
mod warnings;

pub use debug::debug_text;
pub use prepared::{PerProgram, Prepared};
pub use warnings::warnings;

use crate::derive::{Derivation, Stage, inline};

impl Derivation {
    /// A stage as IDL that reads back and runs.
    pub fn text(&self, stage: Stage) -> String {
        match stage {
            Stage::Anf => print::program(&inline::embed(&self.anf)),
            Stage::Cps => print::program(&inline::embed(&self.cps)),
            Stage::Defun => print::program(&inline::embed(&self.defun)),
            Stage::Inline => print::program(&self.machine),
            Stage::Compressed => print::program(&self.compressed()),
        }
    }
}

/// Backticks enough to quote `text` in Markdown, and at least `fewest`.
pub fn fence(text: &str, fewest: usize) -> String {
    let longest_run = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    "`".repeat(fewest.max(longest_run + 1))
}

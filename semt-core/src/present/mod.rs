//! What people read: IDL text, rules, steps and warnings.

mod debug;
pub mod inference;
pub mod notation;
mod prepared;
pub mod print;
pub mod rules;
pub mod stepping;
mod warnings;
mod words;

pub use debug::debug_text;
pub use prepared::Prepared;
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

/// `text` as it stands between quotes for Graphviz, which would read `&` as the start of an entity.
pub fn graphviz_text(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

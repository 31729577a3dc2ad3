//! What people read of a machine. Depend on `semt`, with its feature `stepping`.
//!
//! This crate serves `semt` and the command, and may change with any release. The macros do not
//! need it, so a user of `idl!` alone does not build it.
//!
//! | Module | Holds |
//! |---|---|
//! | [`rules`] | A grammar and small-step rules, as styled words |
//! | [`inference`] | Big-step rules |
//! | [`notation`] | The user's templates and metavariables |
//! | [`stepping`] | The steps of a run |
//! | [`explore`] | Every way in which a program can end |

pub mod explore;
pub mod inference;
pub mod notation;
pub mod rules;
pub mod stepping;
mod words;

/// Graphviz refuses a string of over 16,384 bytes, and a label has up to a dozen lines.
const LONGEST_LINE: usize = 200;

/// A line of a label as it stands between quotes for Graphviz, which would read `&` as the start of
/// an entity. A long one is cut short.
pub fn graphviz_text(line: &str) -> String {
    let line = semt_runtime::internal::within(LONGEST_LINE, |out| out.write_str(line));
    let line = line.unwrap_or_else(|start| start);
    line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

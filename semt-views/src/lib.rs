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

/// `text` as it stands between quotes for Graphviz, which would read `&` as the start of an entity.
pub fn graphviz_text(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

//! The low form of semt's programs, its optimiser, and the back end that emits Rust.
//!
//! | Module | Job |
//! |---|---|
//! | [`ir`] | The low form: its types, printer, parser and verifier |
//! | `lower` | Makes the low form of first-order ANF |
//! | `optimise` | The passes that change what the code does |
//! | `count` | The passes that make reference counting explicit |
//! | `pipeline` | The list of all passes, and the [`Pipeline`] that runs it |
//! | [`rust`] | The back end, which the macros use |
//!
//! No pass affects the machine that users read.

mod count;
pub mod ir;
mod lower;
mod optimise;
mod pipeline;
pub mod rust;

pub use lower::tables::Tables;
pub use pipeline::{Dump, PassError, Pipeline};

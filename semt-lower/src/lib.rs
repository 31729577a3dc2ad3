//! The low form of semt's programs, its optimiser, and the back end that emits Rust.
//!
//! | Module | Job |
//! |---|---|
//! | [`ir`] | The low form: its types, printer, parser and verifier |
//! | `lower` | Makes the low form of first-order ANF |
//! | `represent` | The passes that choose how values are represented at run time |
//! | `optimise` | The passes that change what the code does |
//! | `count` | The passes that make reference counting explicit |
//! | `pipeline` | The list of all passes, and the [`Pipeline`] that runs it |
//! | [`rust`] | The back end for the macros. `semt-jit` is the one for run time. |
//!
//! No pass affects the machine that users read.

mod count;
pub mod ir;
mod lower;
mod optimise;
mod pipeline;
mod represent;
pub mod rust;

pub use lower::tables::Tables;
pub use pipeline::{Dump, PassError, Pipeline};

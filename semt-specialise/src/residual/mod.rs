//! The residual program, from a graph of basic blocks to text that people can read.
//!
//! | Modules | Job |
//! |---|---|
//! | `blocks`, `graph` | Define the graph, and list the passes over it |
//! | `dead_code`, `jump_threading`, `arity_raising` | Optimise the graph |
//! | `structuring`, `transcription`, `names`, `writer` | Turn the graph into functions in ANF |
//! | `escapes`, `guard` | Keep specialised constructors from the host |
//! | `abbreviation`, `text` | Print the program |

mod abbreviation;
mod arity_raising;
pub(crate) mod blocks;
mod dead_code;
mod escapes;
mod graph;
mod guard;
mod jump_threading;
mod names;
mod structuring;
pub(crate) mod text;
mod transcription;
mod writer;

pub(crate) use escapes::Escapes;
pub(crate) use graph::Graph;
pub(crate) use writer::{Writer, Written};

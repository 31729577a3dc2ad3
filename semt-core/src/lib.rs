//! The compiler behind [semt](https://docs.rs/semt). Depend on `semt`: this interface serves the
//! macros and the command, and changes with any release.
//!
//! Data flows one way, and each arrow is a module:
//!
//! ```text
//! text → forms → syntax → ANF → CPS → first-order program → low-level form → tokens
//! ```
#![doc(hidden)]
#![allow(missing_docs)]

pub mod analysis;
pub mod backend;
mod check;
mod compress;
mod cps;
mod debug;
mod defun;
mod derivation;
pub mod diagnostic;
mod inline;
pub mod ir;
pub mod limits;
pub mod machine;
mod mixing;
mod modes;
mod names;
mod normalize;
pub mod print;
mod reader;
pub mod rules;
mod shapes;
pub mod source;
pub mod stepping;
mod warnings;

pub use debug::debug_text;
pub use derivation::{Derivation, Stage, load, read};
pub use diagnostic::{Diagnostic, Diagnostics};
pub use limits::with_deep_stack;
pub use machine::Interpreter;
pub use shapes::tag;
pub use source::Source;
pub use warnings::warnings;

type Map<K, V> = rustc_hash::FxHashMap<K, V>;
type Set<T> = rustc_hash::FxHashSet<T>;
type OrderedMap<K, V> = indexmap::IndexMap<K, V, rustc_hash::FxBuildHasher>;
type OrderedSet<T> = indexmap::IndexSet<T, rustc_hash::FxBuildHasher>;

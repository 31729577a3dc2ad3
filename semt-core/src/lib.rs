//! The compiler behind semt. Depend on `semt`: this interface serves the
//! macros and the command, and changes with any release.
//!
//! Data flows one way, and each arrow is a module:
//!
//! ```text
//! text → forms → syntax → ANF → CPS → first-order program → low-level form → tokens
//! ```
//!
//! ```
//! use semt_core::{Derivation, Source, Stage};
//!
//! let source = Source::new("twice.idl", "(def twice (n) (* 2 n)) (def main () (twice 21))");
//! let machine = Derivation::new(&source).unwrap().text(Stage::Inline);
//! assert!(machine.contains("(twice 21 {Halt})"));
//! ```

#[doc(hidden)]
pub mod analysis;
#[doc(hidden)]
pub mod backend;
mod check;
mod compress;
mod cps;
mod debug;
mod defun;
mod derivation;
#[doc(hidden)]
pub mod diagnostic;
mod inline;
#[doc(hidden)]
pub mod ir;
#[doc(hidden)]
pub mod limits;
#[doc(hidden)]
pub mod machine;
mod mixing;
mod modes;
mod names;
mod normalize;
#[doc(hidden)]
pub mod print;
mod reader;
#[doc(hidden)]
pub mod rules;
mod shapes;
#[doc(hidden)]
pub mod source;
#[doc(hidden)]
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

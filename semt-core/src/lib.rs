//! The compiler behind semt. Depend on `semt`, which is all that a user needs.
//!
//! The items at this root keep their paths from release to release. The modules serve the macros,
//! the command and the tests, and may change with any release. Each uses only those above it:
//!
//! | Module | Holds |
//! |---|---|
//! | [`source`] | Text, places, diagnostics, limits on size |
//! | [`ir`] | Programs, as syntax and as ANF |
//! | `read` | The reader and the checks |
//! | [`semantics`] | The template of a machine, the reference interpreter, the analysis |
//! | `derive` | The paper: ANF, CPS, defunctionalization, inlining, compression |
//! | [`present`] | What people read: IDL text, rules, steps, warnings |
//! | [`explore`] | Every way in which a program can end |
//! | [`specialise`] | From an evaluator and an object program to a residual program |
//! | [`native`] | The low-level form and its passes |
//! | [`rust`] | Tokens |
//!
//! ```
//! use semt_core::{Derivation, Source, Stage};
//!
//! let source = Source::new("twice.idl", "(def twice (n) (* 2 n)) (def main () (twice 21))");
//! let machine = Derivation::new(&source).unwrap().text(Stage::Inline);
//! assert!(machine.contains("(twice 21 {Halt})"));
//! ```

mod derive;
pub mod explore;
pub mod ir;
pub mod native;
pub mod present;
mod read;
pub mod rust;
pub mod semantics;
pub mod source;
pub mod specialise;

#[doc(inline)]
pub use self::{
    derive::{Derivation, Stage, load},
    present::{debug_text, warnings},
    read::read,
    semantics::{Interpreter, tag},
    source::{Diagnostic, Diagnostics, Source, limits::with_deep_stack},
};

type Map<K, V> = rustc_hash::FxHashMap<K, V>;
type Set<T> = rustc_hash::FxHashSet<T>;
type OrderedMap<K, V> = indexmap::IndexMap<K, V, rustc_hash::FxBuildHasher>;
type OrderedSet<T> = indexmap::IndexSet<T, rustc_hash::FxBuildHasher>;

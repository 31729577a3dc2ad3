//! The language IDL and the functional correspondence. Depend on `semt`, which is all that a user needs.
//!
//! The items at this root keep their paths from release to release. The modules serve semt's other
//! crates, and may change with any release. Each uses only those above it:
//!
//! | Module | Holds |
//! |---|---|
//! | [`source`] | Text, places, diagnostics, limits on size |
//! | [`ir`] | Programs, as syntax and as ANF |
//! | `read` | The reader and the checks |
//! | [`semantics`] | The template of a machine, the reference interpreter, the analysis |
//! | [`derive`](mod@derive) | The paper: ANF, CPS, defunctionalization, inlining, compression |
//! | [`present`] | What people read: IDL text and warnings |
//!
//! ```
//! use semt_core::{Derivation, Source, Stage};
//!
//! let source = Source::new("twice.idl", "(def twice (n) (* 2 n)) (def main () (twice 21))");
//! let machine = Derivation::new(&source).unwrap().text(Stage::Inline);
//! assert!(machine.contains("(twice 21 {Halt})"));
//! ```

pub mod collections;
pub mod derive;
pub mod ir;
pub mod present;
pub mod read;
pub mod semantics;
pub mod source;

#[doc(inline)]
pub use self::{
    derive::{Derivation, Stage, load},
    present::{debug_text, warnings},
    read::read,
    semantics::{Interpreter, tag},
    source::{Diagnostic, Diagnostics, Source, limits::with_deep_stack},
};

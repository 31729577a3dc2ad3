//! The adaptive compiler: it makes any evaluator a compiler for its language. Depend on `semt` with
//! its feature `jit`.
//!
//! A run starts at once in *tier 0*, an interpreter of the evaluator. Where the object program is
//! hot, the evaluator is specialised to it, with the run's values in view. *Tier 1* interprets that
//! residual code, and *tier 2* compiles what stays hot. A guard that fails goes back down.
//!
//! | Module | Job |
//! |---|---|
//! | `compiled`, `report`, `policy` | The interface, and every number and switch |
//! | `engine`, `context` | What lasts from run to run, and what the tiers share in one |
//! | `bytecode`, `interpret`, `continuation` | Tier 0 |
//! | `syntax`, `key`, `selector`, `profile` | Finding the object program, and what is hot in it |
//! | `state`, `specialise` | The partial evaluator |
//! | `ir`, `cache`, `watch` | Residual code, where it is kept, and what it relies on |
//! | `execute` | Tier 1 |
//! | `native` | Tier 2 |
//! | `word` | Values as bare bits |

mod bytecode;
mod cache;
mod compiled;
mod context;
mod continuation;
mod engine;
mod execute;
mod interpret;
mod ir;
mod key;
mod native;
mod policy;
mod profile;
mod report;
mod selector;
mod specialise;
mod state;
mod syntax;
mod watch;
#[allow(unsafe_code)]
mod word;

#[doc(hidden)]
pub use bytecode::Bytecode;
pub use compiled::Compiled;
#[doc(hidden)]
pub use policy::{Mechanisms, Policy};
pub use report::Report;

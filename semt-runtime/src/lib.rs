//! Values, errors and primitives for the code that semt generates.
//!
//! Depend on `semt`, which re-exports everything at this root.

// What generated code calls out of line is `extern "C"` only to promise that it does not unwind.
// Landing pads would push a machine's variables out of registers.
#![allow(improper_ctypes_definitions)]

mod base;
mod budget;
mod characters;
mod error;
mod float;
mod host;
mod lex;
mod primitive;
mod program;
#[allow(unsafe_code)]
mod raw;
mod run;
mod schema;
mod value;

pub use budget::{Limits, Options};
pub use error::{Error, ErrorKind};
pub use num_bigint::BigInt;
pub use program::Program;
pub use value::Value;
pub use value::node::Node;
pub use value::snapshot::Snapshot;

/// What generated code and the compiler use. It is safe, but changes with any release.
pub mod internal {
    pub use crate::base::Base;
    pub use crate::budget::is_watched;
    pub use crate::float::Float;
    pub use crate::host::{Argument, Host, HostFunction, Plain, Returned, declared};
    pub use crate::lex::{Bracket, LexError, Lexer, Token, is_name_character, starts_upper_case};
    pub use crate::primitive::{Effect, Gives, Primitive, Totality, Wanted};
    pub use crate::program::Main;
    pub use crate::raw::{
        Ref, Spare, Stack, Stop, Tag, Word, held_bytes, layout, live_blocks, system_can_map, tag,
    };
    pub use crate::run::engine::{Engine, Literal, Site};
    pub use crate::run::host_call::Extern;
    pub use crate::run::{Fault, Outcome, Run};
    pub use crate::schema::{Caller, HostEntry, Schema, Shape, Type, Union};
    pub use crate::value::equality::{same_but_for_functions, same_shape};
    pub use crate::value::into_node::{Converts, Generated, Holds, IntoNode, Otherwise};
    pub use crate::value::node::{
        Field, admits, admits_items, build, identity, mismatch, open, wrap,
    };
    pub use crate::value::parse::parse;
    pub use crate::value::print::{Quoted, within};
}

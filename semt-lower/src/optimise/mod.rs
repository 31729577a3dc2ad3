//! The passes that change what the code does. They run before references are counted, so each
//! local is defined once, and they need not care who owns what.

pub(crate) mod fuse;
pub(crate) mod inline;
pub(crate) mod merge_lookups;
pub(crate) mod outer_calls;
pub(crate) mod simplify;
pub(crate) mod sink;
pub(crate) mod tail_cycles;
pub(crate) mod thread_jumps;

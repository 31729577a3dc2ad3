//! The abstract state of a path, which the crate's header explains.

pub(crate) mod contexts;
pub(crate) mod facts;
pub(crate) mod points;
pub(crate) mod values;

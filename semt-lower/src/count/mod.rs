//! The passes that make reference counting explicit. They come last.

pub(crate) mod borrow;
pub(crate) mod lend;
pub(crate) mod ownership;

//! What a run may use.

mod limits;

pub use limits::Limits;

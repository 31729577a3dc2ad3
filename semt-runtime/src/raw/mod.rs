//! All of semt's `unsafe` code, behind an interface that safe code cannot misuse.
//!
//! The invariant: a [`Word`] that points to a block owns one of the block's references, and a
//! [`Ref`] cannot outlive some owner. Neither leaves its thread, so neither do blocks.

mod block;
mod bytes;
mod cycles;
mod heap;
mod large_table;
pub mod layout;
mod mutable;
mod opaque;
mod payload;
mod pin;
mod pool;
mod record;
mod release;
mod stack;
mod system;
mod table;
mod thread;
mod trial;
mod word;

pub(crate) use bytes::copy_cells;
pub(crate) use heap::Heap;
pub use heap::{held_bytes, live_blocks};
pub(crate) use mutable::Mutable;
pub(crate) use opaque::HOST_STACK_BYTES;
pub(crate) use payload::{Payload, count_reading, short_name};
pub(crate) use pin::Pins;
pub use record::Spare;
pub use stack::Stack;
pub(crate) use system::prefault;
pub use system::system_can_map;
pub use word::{Ref, Word};

/// Says which record or base type a value is. Records are numbered within one program.
pub type Tag = u16;

/// The tags that mean the same in every program.
pub mod tag {
    use super::Tag;

    /// Small and big integers.
    pub const INTEGER: Tag = 0;
    /// Short and long strings.
    pub const STRING: Tag = 1;
    /// `#t` and `#f`.
    pub const BOOLEAN: Tag = 2;
    /// A value paired with the schema that explains its tags.
    pub const SCOPED: Tag = 3;
    /// As a unit, which no value is: what a table has for a missing key.
    pub const ABSENT: Tag = SCOPED;
    /// A Rust value. In a program it is the one field of a record that gives its declared type.
    pub const OPAQUE: Tag = 4;
    /// Floats, in a word or in a block.
    pub const FLOAT: Tag = 5;
    /// `(void)`
    pub const VOID: Tag = 6;
    /// Bytes.
    pub const BYTES: Tag = 7;
    /// `(list)`
    pub const NIL: Tag = 8;
    /// A record of a list's first item and the rest. From here on a value can hold a program's tags.
    pub const CONS: Tag = 9;
    /// A box.
    pub const BOX: Tag = 10;
    /// A vector.
    pub const VECTOR: Tag = 11;
    /// A table.
    pub const HASH: Tag = 12;
    /// The first tag that a program's schema describes.
    pub const FIRST_SHAPE: Tag = 13;

    /// Whether values with this tag can change.
    pub const fn is_mutable(tag: Tag) -> bool {
        matches!(tag, BYTES | BOX | VECTOR | HASH)
    }
}

/// The run is over. The reason is recorded with the run; with none recorded, memory ran out.
#[derive(Debug)]
pub struct Stop;

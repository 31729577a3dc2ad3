//! The maps and sets of the compiler. No seed shows in their order, so its output never varies.
//!
//! Users' values belong in the ordered ones, which hash with a seed, so that no data can choose keys
//! that collide.

use foldhash::fast::RandomState;

/// A map whose order does not matter.
pub type Map<K, V> = rustc_hash::FxHashMap<K, V>;
/// A set whose order does not matter.
pub type Set<T> = rustc_hash::FxHashSet<T>;
/// A map in the order of insertion.
pub type OrderedMap<K, V> = indexmap::IndexMap<K, V, RandomState>;
/// A set in the order of insertion.
pub type OrderedSet<T> = indexmap::IndexSet<T, RandomState>;

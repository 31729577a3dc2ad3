//! The maps and sets of the compiler. They hash without a seed, so that its output never varies.

/// A map whose order does not matter.
pub type Map<K, V> = rustc_hash::FxHashMap<K, V>;
/// A set whose order does not matter.
pub type Set<T> = rustc_hash::FxHashSet<T>;
/// A map in the order of insertion.
pub type OrderedMap<K, V> = indexmap::IndexMap<K, V, rustc_hash::FxBuildHasher>;
/// A set in the order of insertion.
pub type OrderedSet<T> = indexmap::IndexSet<T, rustc_hash::FxBuildHasher>;

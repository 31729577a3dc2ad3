//! Which code has folded what a mutable value holds, so that a write can invalidate it.
//!
//! A watched value has a flag in its header. Tier 0 looks at that before each write. Compiled code
//! guards against it, unless the value is a constant, which is then marked as never to be folded.

use semt_core::collections::{Map, Set};
use semt_core::ir::Primitive;

use crate::cache::VersionId;
use crate::word::Raw;

/// A mutable value, with one of its keys or indices. With none it stands for all of them.
pub(crate) type Cell = (Raw, Option<Raw>);

/// The key or the index that a primitive writes at, if it writes at one only.
pub(crate) fn key_of<V: Copy>(primitive: Primitive, operands: &[V]) -> Option<V> {
    use Primitive::*;
    matches!(primitive, HashSet | HashRemove | VectorSet).then(|| operands[1])
}

#[derive(Default)]
pub(crate) struct Watch {
    dependents: Map<Raw, Map<Option<Raw>, Vec<VersionId>>>,
    volatile: Set<Cell>,
    pub(crate) invalidations: u32,
}

impl Watch {
    pub(crate) fn is_volatile(&self, (owner, key): Cell) -> bool {
        self.volatile.contains(&(owner, key)) || self.volatile.contains(&(owner, None))
    }

    /// The owner must be a constant of the cache.
    pub(crate) fn add(&mut self, (owner, key): Cell, version: VersionId) {
        owner.set_watched(true);
        let dependents = self.dependents.entry(owner).or_default().entry(key).or_default();
        dependents.extend((dependents.last() != Some(&version)).then_some(version));
    }

    /// Notes that code writes to a cell of a constant. Gives the versions that this invalidates.
    pub(crate) fn will_write(&mut self, cell: Cell) -> Vec<VersionId> {
        self.volatile.insert(cell);
        self.write(cell)
    }

    /// Notes one write. Gives the versions that it invalidates.
    pub(crate) fn write(&mut self, (owner, key): Cell) -> Vec<VersionId> {
        let Some(cells) = self.dependents.get_mut(&owner) else { return Vec::new() };
        let broken = match key {
            Some(_) => cells.remove(&key).unwrap_or_default(),
            None => cells.drain().flat_map(|(_, versions)| versions).collect(),
        };
        if cells.is_empty() {
            self.dependents.remove(&owner);
            owner.set_watched(false);
        }
        if !broken.is_empty() {
            self.volatile.insert((owner, key));
            self.invalidations += 1;
        }
        broken
    }

    pub(crate) fn clear(&mut self) {
        self.dependents.drain().for_each(|(owner, _)| owner.set_watched(false));
    }
}

//! Sets of small numbers. Equal sets are one set, so comparing them is free and the results of
//! operations can be remembered.

use std::collections::BTreeMap;

use crate::collections::{Map, OrderedSet};
use crate::ir::{Id, ids};

ids! {
    /// A set of values. Equal sets have the same id.
    pub struct SetId;
}

impl SetId {
    pub(super) const EMPTY: Self = Self(0);
}

/// The members from `64 * index`, as bits. A set keeps its non-empty chunks in order.
type Chunk = (u32, u64);

pub(super) struct Sets {
    sets: OrderedSet<Box<[Chunk]>>,
    unions: Map<Vec<SetId>, SetId>,
    /// For a set that a union made, its largest part.
    bases: Map<SetId, SetId>,
}

impl Sets {
    pub(super) fn new() -> Self {
        Self {
            sets: OrderedSet::from_iter([Box::default()]),
            unions: Map::default(),
            bases: Map::default(),
        }
    }

    fn chunks(&self, set: SetId) -> &[Chunk] {
        &self.sets[set.index()]
    }

    fn intern(&mut self, chunks: Box<[Chunk]>) -> SetId {
        SetId::new(self.sets.insert_full(chunks).0)
    }

    fn merge(chunks: impl Iterator<Item = Chunk>) -> Box<[Chunk]> {
        let mut merged = BTreeMap::<u32, u64>::new();
        chunks.for_each(|(index, bits)| *merged.entry(index).or_default() |= bits);
        merged.into_iter().collect()
    }

    pub(super) fn of(&mut self, members: impl IntoIterator<Item = usize>) -> SetId {
        self.intern(Self::merge(
            members.into_iter().map(|member| ((member / 64) as u32, 1 << (member % 64))),
        ))
    }

    pub(super) fn members(&self, set: SetId) -> impl Iterator<Item = usize> {
        self.chunks(set).iter().flat_map(|&(index, bits)| {
            let without_lowest = |&bits: &u64| Some(bits & (bits - 1)).filter(|&rest| rest != 0);
            std::iter::successors(Some(bits), without_lowest)
                .map(move |bits| 64 * index as usize + bits.trailing_zeros() as usize)
        })
    }

    pub(super) fn union(&mut self, mut parts: Vec<SetId>) -> SetId {
        parts.retain(|&part| part != SetId::EMPTY);
        parts.sort_unstable();
        parts.dedup();
        if parts.len() < 2 {
            return parts.pop().unwrap_or(SetId::EMPTY);
        }
        if let Some(&known) = self.unions.get(&parts) {
            return known;
        }
        let union =
            self.intern(Self::merge(parts.iter().flat_map(|&part| self.chunks(part)).copied()));
        let size =
            |&part: &SetId| self.chunks(part).iter().map(|chunk| chunk.1.count_ones()).sum::<u32>();
        if let Some(base) = parts.iter().copied().max_by_key(size).filter(|&base| base != union) {
            self.bases.entry(union).or_insert(base);
        }
        self.unions.insert(parts, union);
        union
    }

    pub(super) fn difference(&mut self, set: SetId, removed: SetId) -> SetId {
        let removed = self.chunks(removed);
        let rest = self.chunks(set).iter().map(|&(index, bits)| {
            match removed.binary_search_by_key(&index, |chunk| chunk.0) {
                Ok(position) => (index, bits & !removed[position].1),
                Err(_) => (index, bits),
            }
        });
        self.intern(rest.filter(|chunk| chunk.1 != 0).collect())
    }

    /// A large proper subset, if one is known: work done for it need not be done again.
    pub(super) fn base(&self, set: SetId) -> Option<SetId> {
        self.bases.get(&set).copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_sets_have_one_id_however_they_are_made() {
        let mut sets = Sets::new();
        let (low, high, all) =
            (sets.of([1, 63]), sets.of([64, 1000, 63]), sets.of([1, 63, 64, 1000]));
        assert_eq!(sets.union(vec![low, high]), all);
        assert_eq!(sets.base(all), Some(high));
        assert_eq!(sets.difference(all, high), sets.of([1]));
        assert_eq!(sets.difference(low, all), SetId::EMPTY);
        assert_eq!(sets.members(all).collect::<Vec<_>>(), [1, 63, 64, 1000]);
    }
}

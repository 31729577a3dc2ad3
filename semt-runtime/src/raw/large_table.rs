//! The entries of a table that has outgrown its block.
//!
//! Each table hashes with a seed of its own, so that no data can choose keys that collide. The seed
//! must not show: entries are kept in the order of insertion, and a table grows by a count.
//!
//! Where many keys are small natural numbers, as in an array, those are not hashed. They index a
//! row of positions.

use std::hash::BuildHasher;
use std::mem;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::table::VACANT;
use super::{Payload, Ref, Word, count_reading, tag};
use crate::float::Float;

/// A key and its value.
pub(super) type Entry = [Word; 2];

const LEAST_CAPACITY: usize = 16;
/// The row of positions is worth having if one key in this many falls within this many times the
/// table's capacity.
const SPARSENESS: usize = 4;

pub(super) struct LargeTable {
    /// The first is vacant, so position 0 stands for a missing key. A removal leaves a vacant one
    /// too, which keeps the order in constant time.
    pub(super) entries: Box<[Entry]>,
    /// The entries from here on have never been used.
    extent: usize,
    len: usize,
    /// The position of each key that is a natural number below its length.
    pub(super) dense: Box<[u32]>,
    /// The positions of the other keys.
    hashed: HashTable<u32>,
    /// How many more of those it can take.
    hashed_room: usize,
    seed: RandomState,
}

/// Whether no other word is the same key, as is so of all but the numbers in blocks.
#[inline(always)]
pub(super) fn is_unique(key: Ref<'_>) -> bool {
    !matches!(key.block(), Some(block) if matches!(block.tag(), tag::INTEGER | tag::FLOAT))
}

#[inline(always)]
fn hash(seed: &RandomState, key: Ref<'_>) -> u64 {
    match key.payload() {
        Some(Payload::Integer(n)) => seed.hash_one(count_reading(n)),
        Some(&Payload::Float(x)) => seed.hash_one(Float(x)),
        _ => seed.hash_one(key.bits()),
    }
}

#[inline(always)]
fn index_below(bound: usize, key: Ref<'_>) -> Option<usize> {
    key.small().map(|n| n as usize).filter(|&index| index < bound)
}

fn vacant() -> Entry {
    [VACANT.own(), VACANT.own()]
}

impl LargeTable {
    /// The most bytes that [`Self::with_room_for`] takes for each key.
    pub(super) const BYTES_PER_KEY: usize = 96;

    /// An empty table with room for these keys, and for about as many again of their kinds.
    pub(super) fn with_room_for<'a>(keys: impl Iterator<Item = Ref<'a>> + Clone) -> Self {
        let count = keys.clone().count();
        let capacity = LEAST_CAPACITY.max(2 * count);
        let bound = SPARSENESS * capacity;
        let indices = keys.filter_map(|key| index_below(bound, key));
        let (indexed, largest) = indices.fold((0, 0), |(n, most), index| (n + 1, index.max(most)));
        let (dense, hashed_room) = match count - indexed {
            _ if indexed * SPARSENESS < count.max(1) => (0, capacity),
            0 => ((2 * largest + 2).clamp(capacity + 1, bound), 0),
            others => {
                ((2 * largest + 2).clamp(capacity + 1, bound), (2 * others).max(capacity / 8))
            }
        };
        Self {
            entries: (0..=capacity).map(|_| vacant()).collect(),
            extent: 1,
            len: 0,
            dense: vec![0; dense].into(),
            hashed: HashTable::with_capacity(hashed_room),
            hashed_room,
            seed: RandomState::default(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// How many entries and gaps it has.
    pub(super) fn extent(&self) -> usize {
        self.extent
    }

    pub(super) fn bytes(&self) -> usize {
        let rows = size_of_val(&*self.entries) + size_of_val(&*self.dense);
        size_of::<Self>() + rows + self.hashed.allocation_size()
    }

    #[inline]
    pub(super) fn has_room_for(&self, key: Ref<'_>) -> bool {
        self.extent < self.entries.len()
            && (self.hashed_room > 0 || index_below(self.dense.len(), key).is_some())
    }

    /// It is 0 for a missing key. This stays out of line, since the registers that it needs would
    /// crowd a machine's loop.
    #[inline(never)]
    pub(super) extern "C" fn position(&self, key: Ref<'_>) -> usize {
        if let Some(index) = index_below(self.dense.len(), key) {
            return self.dense[index] as usize;
        }
        if !is_unique(key) {
            return self.position_of_large_number(key);
        }
        let has_key = |&at: &u32| self.entries[at as usize][0].view().is(key);
        self.hashed.find(self.seed.hash_one(key.bits()), has_key).map_or(0, |&at| at as usize)
    }

    #[inline(never)]
    extern "C" fn position_of_large_number(&self, key: Ref<'_>) -> usize {
        let has_key = |&at: &u32| self.entries[at as usize][0].view().equals_base(key);
        self.hashed.find(hash(&self.seed, key), has_key).map_or(0, |&at| at as usize)
    }

    /// Adds a key that it lacks, and has room for.
    #[inline]
    pub(super) fn insert(&mut self, entry: Entry) {
        let Self { entries, extent, len, dense, hashed, hashed_room, seed } = self;
        let position = u32::try_from(*extent).expect("the table has room");
        entries[*extent] = entry;
        if let Some(index) = index_below(dense.len(), entries[*extent][0].view()) {
            dense[index] = position;
        } else {
            let hash = |&at: &u32| hash(seed, entries[at as usize][0].view());
            hashed.insert_unique(hash(&position), position, hash);
            *hashed_room -= 1;
        }
        (*extent, *len) = (*extent + 1, *len + 1);
    }

    pub(super) fn remove(&mut self, key: Ref<'_>) -> Option<Entry> {
        let position = Some(self.position(key)).filter(|&position| position > 0)?;
        if let Some(index) = index_below(self.dense.len(), key) {
            self.dense[index] = 0;
        } else {
            let found =
                self.hashed.find_entry(hash(&self.seed, key), |&at| at as usize == position);
            found.ok()?.remove();
        }
        self.len -= 1;
        Some(mem::replace(&mut self.entries[position], vacant()))
    }

    /// The entries that are in use, in order.
    #[inline]
    pub(super) fn occupied(&self) -> impl Iterator<Item = &Entry> + Clone {
        self.entries[1..self.extent].iter().filter(|[key, _]| !key.view().is(VACANT))
    }

    /// The words of those entries, and of the vacant ones among them.
    #[inline(always)]
    pub(super) fn used_words(&self) -> &[Word] {
        self.entries[1..self.extent].as_flattened()
    }

    /// The keys and values in turn.
    #[inline]
    pub(super) fn words(&self) -> impl Iterator<Item = Ref<'_>> {
        self.occupied().flatten().map(Word::view)
    }

    #[inline]
    pub(super) fn into_entries(self) -> impl Iterator<Item = Entry> {
        let mut entries = self.entries.into_vec();
        entries.truncate(self.extent);
        entries.into_iter().filter(|[key, _]| !key.view().is(VACANT))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use num_bigint::BigInt;

    use super::*;

    #[test]
    fn keys_that_collide_in_one_table_are_spread_in_another() {
        let kinds: [fn(u64) -> Word; 4] = [
            |n| Word::integer(n.into()),
            |n| Word::integer(BigInt::from(n + 1) << 128),
            |n| Word::float(n as f64 * 1e100),
            |n| Word::string(&n.to_string()),
        ];
        for key in kinds {
            let [first, second] = [(); 2].map(|()| LargeTable::with_room_for([].into_iter()));
            let bucket = |table: &LargeTable, key: &Word| hash(&table.seed, key.view()) % 256;
            let colliding = (0..).map(key).filter(|key| bucket(&first, key) == 0).take(200);
            let buckets: HashSet<u64> = colliding.map(|key| bucket(&second, &key)).collect();
            assert!(buckets.len() > 16, "{buckets:?}");
        }
    }

    #[test]
    fn when_a_table_is_full_does_not_depend_on_its_seed() {
        let insertions = |_| {
            let mut table = LargeTable::with_room_for((-50..0).map(Ref::integer));
            let churn = |&n: &i64| {
                table.insert([Ref::integer(n).own(), Ref::integer(0).own()]);
                table.remove(Ref::integer(n - 90));
                table.has_room_for(Ref::integer(n + 1))
            };
            (0..10_000).take_while(churn).count()
        };
        assert_eq!((0..20).map(insertions).collect::<HashSet<_>>().len(), 1);
    }
}

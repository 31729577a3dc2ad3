//! The entries of a table that has outgrown its block.
//!
//! Each table hashes with a seed of its own, so that no data can choose keys that collide. The seed
//! must not show: entries are kept in the order of insertion, and a table grows by a count.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{Payload, Ref, Word, count_reading, tag};
use crate::float::Float;

/// A key and its value.
pub(super) type Entry = (Word, Word);

pub(super) struct LargeTable {
    /// A removal leaves a gap, which keeps the order in constant time. It never grows.
    entries: Vec<Option<Entry>>,
    positions: HashTable<usize>,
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
fn has_key(entries: &[Option<Entry>], key: Ref<'_>) -> impl Fn(&usize) -> bool {
    let is_key = move |own: Ref<'_>| own.is(key) || !is_unique(key) && own.equals_base(key);
    move |&position| matches!(&entries[position], Some((own, _)) if is_key(own.view()))
}

impl LargeTable {
    pub(super) fn with_capacity(capacity: usize) -> Self {
        Self {
            entries: Vec::with_capacity(capacity),
            positions: HashTable::with_capacity(capacity),
            seed: RandomState::default(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.positions.len()
    }

    /// How many entries and gaps it has.
    pub(super) fn extent(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn bytes(&self) -> usize {
        let entries = self.entries.capacity() * size_of::<Entry>();
        size_of::<Self>() + entries + self.positions.allocation_size()
    }

    pub(super) fn is_full(&self) -> bool {
        self.entries.len() == self.entries.capacity()
    }

    /// Out of line, since the registers that it needs would crowd a machine's loop.
    #[inline(never)]
    pub(super) extern "C" fn find(&self, key: Ref<'_>) -> Option<Ref<'_>> {
        if !is_unique(key) {
            return self.find_large_number(key);
        }
        let mut entries = (self.positions.iter_hash(self.seed.hash_one(key.bits())))
            .filter_map(|&position| self.entries.get(position)?.as_ref());
        Some(entries.find(|(own, _)| own.view().is(key))?.1.view())
    }

    #[inline(never)]
    extern "C" fn find_large_number(&self, key: Ref<'_>) -> Option<Ref<'_>> {
        Some(self.entries[self.position(key)?].as_ref()?.1.view())
    }

    #[inline]
    fn position(&self, key: Ref<'_>) -> Option<usize> {
        self.positions.find(hash(&self.seed, key), has_key(&self.entries, key)).copied()
    }

    #[inline]
    pub(super) fn find_mut(&mut self, key: Ref<'_>) -> Option<&mut Word> {
        let position = self.position(key)?;
        Some(&mut self.entries[position].as_mut()?.1)
    }

    /// Adds a key that it lacks. It must not be full.
    #[inline]
    pub(super) fn insert(&mut self, entry: Entry) {
        let Self { entries, positions, seed } = self;
        let position = entries.len();
        entries.push(Some(entry));
        let hash = |&at: &usize| entries[at].as_ref().map_or(0, |(key, _)| hash(seed, key.view()));
        positions.insert_unique(hash(&position), position, hash);
    }

    pub(super) fn remove(&mut self, key: Ref<'_>) -> Option<Entry> {
        let found = self.positions.find_entry(hash(&self.seed, key), has_key(&self.entries, key));
        self.entries[found.ok()?.remove().0].take()
    }

    /// The keys and values in turn.
    #[inline]
    pub(super) fn words(&self) -> impl Iterator<Item = Ref<'_>> {
        self.entries.iter().flatten().flat_map(|(key, value)| [key.view(), value.view()])
    }

    pub(super) fn into_entries(self) -> impl Iterator<Item = Entry> {
        self.entries.into_iter().flatten()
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
            let [first, second] = [0; 2].map(LargeTable::with_capacity);
            let bucket = |table: &LargeTable, key: &Word| hash(&table.seed, key.view()) % 256;
            let colliding = (0..).map(key).filter(|key| bucket(&first, key) == 0).take(200);
            let buckets: HashSet<u64> = colliding.map(|key| bucket(&second, &key)).collect();
            assert!(buckets.len() > 16, "{buckets:?}");
        }
    }

    #[test]
    fn when_a_table_is_full_does_not_depend_on_its_seed() {
        let insertions = |_| {
            let mut table = LargeTable::with_capacity(100);
            let churn = |&n: &i64| {
                table.insert((Ref::integer(n).own(), Ref::integer(0).own()));
                table.remove(Ref::integer(n - 90));
                !table.is_full()
            };
            (0..10_000).take_while(churn).count()
        };
        assert_eq!((0..20).map(insertions).collect::<HashSet<_>>().len(), 1);
    }
}

//! The entries of a table that has outgrown its block.
//!
//! Each table hashes with a seed of its own, so that no data can choose keys that collide. The seed
//! must not show: entries leave in the order of their keys, and a table grows by a count.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{Payload, Ref, Word, count_reading, tag};

/// A key and its value.
pub(super) type Entry = (Word, Word);

pub(super) struct LargeTable {
    entries: HashTable<Entry>,
    seed: RandomState,
    /// How many more keys it takes. Whether a removal makes room would depend on the seed.
    room: usize,
}

/// Whether no other word is the same key, as is so of all but big integers.
#[inline(always)]
pub(super) fn is_unique(key: Ref<'_>) -> bool {
    !matches!(key.block(), Some(block) if block.tag() == tag::INTEGER)
}

#[inline(always)]
fn hash(seed: &RandomState, key: Ref<'_>) -> u64 {
    match key.payload() {
        Some(Payload::Integer(n)) => seed.hash_one(count_reading(n)),
        _ => seed.hash_one(key.bits()),
    }
}

#[inline(always)]
fn has_key(key: Ref<'_>) -> impl Fn(&Entry) -> bool {
    move |(own, _)| own.view().is(key) || !is_unique(key) && own.view().equals_base(key)
}

/// Orders keys by their values, and never by their addresses.
fn rank(key: &Word) -> impl Ord {
    let big = if let Some(Payload::Integer(n)) = key.view().payload() { Some(n) } else { None };
    (key.as_str(), big, key.view().bits())
}

impl LargeTable {
    pub(super) fn with_capacity(capacity: usize) -> Self {
        let entries = HashTable::with_capacity(capacity);
        Self { room: entries.capacity(), entries, seed: RandomState::default() }
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn bytes(&self) -> usize {
        size_of::<Self>() + self.entries.allocation_size()
    }

    pub(super) fn is_full(&self) -> bool {
        self.room == 0
    }

    /// Out of line, since the registers that it needs would crowd a machine's loop.
    #[inline(never)]
    pub(super) extern "C" fn find(&self, key: Ref<'_>) -> Option<Ref<'_>> {
        if !is_unique(key) {
            return self.find_big_integer(key);
        }
        let hash = self.seed.hash_one(key.bits());
        Some(self.entries.find(hash, |(own, _)| own.view().is(key))?.1.view())
    }

    #[inline(never)]
    extern "C" fn find_big_integer(&self, key: Ref<'_>) -> Option<Ref<'_>> {
        Some(self.entries.find(hash(&self.seed, key), has_key(key))?.1.view())
    }

    #[inline]
    pub(super) fn find_mut(&mut self, key: Ref<'_>) -> Option<&mut Word> {
        Some(&mut self.entries.find_mut(hash(&self.seed, key), has_key(key))?.1)
    }

    /// Adds a key that it lacks. It must not be full.
    #[inline]
    pub(super) fn insert(&mut self, entry: Entry) {
        let hash = |(key, _): &Entry| hash(&self.seed, key.view());
        self.room -= 1;
        self.entries.insert_unique(hash(&entry), entry, hash);
    }

    pub(super) fn remove(&mut self, key: Ref<'_>) -> Option<Entry> {
        Some(self.entries.find_entry(hash(&self.seed, key), has_key(key)).ok()?.remove().0)
    }

    /// The keys and values, in an order that must not show.
    #[inline]
    pub(super) fn words(&self) -> impl Iterator<Item = Ref<'_>> {
        self.entries.iter().flat_map(|(key, value)| [key.view(), value.view()])
    }

    pub(super) fn sorted(&self) -> Vec<&Entry> {
        let mut entries = Vec::from_iter(&self.entries);
        entries.sort_unstable_by(|a, b| rank(&a.0).cmp(&rank(&b.0)));
        entries
    }

    /// Gives up the entries. Those whose values can die come in order if `is_order_seen`.
    pub(super) fn into_entries(mut self, is_order_seen: bool) -> impl Iterator<Item = Entry> {
        let mut sorted = Vec::new();
        if is_order_seen && sorted.try_reserve_exact(self.len()).is_ok() {
            sorted.extend(self.entries.extract_if(|(_, value)| value.view().is_block()));
            sorted.sort_unstable_by(|a, b| rank(&a.0).cmp(&rank(&b.0)));
        }
        sorted.into_iter().chain(self.entries)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use num_bigint::BigInt;

    use super::*;

    #[test]
    fn keys_that_collide_in_one_table_are_spread_in_another() {
        let kinds: [fn(u64) -> Word; 3] = [
            |n| Word::integer(n.into()),
            |n| Word::integer(BigInt::from(n + 1) << 128),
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

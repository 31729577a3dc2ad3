//! The primitives on boxes, vectors and tables. Those that store a value take it over.

use super::Verdict;
use super::lists::ITEMS_PER_STEP;
use crate::base::Base;
use crate::raw::{Mutable, Ref, Stop, Tag, Word, tag};
use crate::run::{Outcome, Run};
use crate::{Error, ErrorKind};

impl Run<'_> {
    #[inline(always)]
    fn mutable<'a, const TAG: Tag>(
        self,
        site: u32,
        primitive: &str,
        value: Ref<'a>,
    ) -> Result<Mutable<'a, TAG>, Stop> {
        let wanted = const { Base::of_tag(TAG).expect("it is mutable").with_article() };
        match value.as_mutable() {
            Some(mutable) => Ok(mutable),
            None => Err(self.state.wrong_operand(site, primitive, wanted, value)),
        }
    }

    /// `box`
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn make_box(self, _site: u32, value: Word) -> Outcome {
        self.heap.new_box(value)
    }

    /// `unbox`
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn unbox(self, site: u32, cell: Ref<'_>) -> Outcome {
        Ok(self.mutable::<{ tag::BOX }>(site, "unbox", cell)?.get())
    }

    /// `set-box!`
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn set_box(self, site: u32, cell: Ref<'_>, value: Word) -> Verdict {
        self.mutable::<{ tag::BOX }>(site, "set-box!", cell)?.set(self.heap, value);
        self.void(site)
    }

    /// `make-vector`
    pub extern "C" fn make_vector(self, site: u32, size: Ref<'_>, fill: Ref<'_>) -> Outcome {
        let length = self.state.size(site, "make-vector", size)?;
        let vector = self.heap.new_vector(length, fill).unwrap_or_else(|| {
            let cause = "a vector cannot hold one value that many times";
            Err(self.state.stop_at(site, Error::new(ErrorKind::MemoryLimit, cause)))
        })?;
        self.state.spend((length / ITEMS_PER_STEP) as u64).map(|()| vector)
    }

    /// `vector-length`
    #[inline]
    pub fn vector_length(self, site: u32, vector: Ref<'_>) -> Outcome {
        Ok(Ref::integer(
            self.mutable::<{ tag::VECTOR }>(site, "vector-length", vector)?.len() as i64
        )
        .own())
    }

    /// `vector-ref`
    #[inline]
    pub fn vector_ref(self, site: u32, vector: Ref<'_>, index: Ref<'_>) -> Outcome {
        let vector = self.mutable::<{ tag::VECTOR }>(site, "vector-ref", vector)?;
        let item = index.as_index().and_then(|index| vector.get(index));
        item.ok_or_else(|| self.state.wrong_index(site, "vector-ref", vector.len(), index))
    }

    /// `vector-set!`
    #[inline]
    pub fn vector_set(self, site: u32, vector: Ref<'_>, index: Ref<'_>, value: Word) -> Verdict {
        let vector = self.mutable::<{ tag::VECTOR }>(site, "vector-set!", vector)?;
        match index.as_index().is_some_and(|index| vector.set(self.heap, index, value)) {
            true => self.void(site),
            false => Err(self.state.wrong_index(site, "vector-set!", vector.len(), index)),
        }
    }

    /// `list->vector`
    pub extern "C" fn list_to_vector(self, site: u32, list: Ref<'_>) -> Outcome {
        let length = self.state.measure(site, "list->vector", list)?;
        let result = self.make_vector(site, Ref::integer(length as i64), Ref::integer(0))?;
        let vector = self.mutable::<{ tag::VECTOR }>(site, "list->vector", result.view())?;
        list.items().enumerate().for_each(|(at, item)| _ = vector.set(self.heap, at, item.own()));
        Ok(result)
    }

    /// `vector->list`
    pub extern "C" fn vector_to_list(self, site: u32, vector: Ref<'_>) -> Outcome {
        let vector = self.mutable::<{ tag::VECTOR }>(site, "vector->list", vector)?;
        self.state.spend((vector.len() / ITEMS_PER_STEP) as u64)?;
        let mut items = (0..vector.len()).rev().filter_map(|at| vector.get(at));
        items.try_fold(Ref::unit(tag::NIL).own(), |rest, item| self.record(tag::CONS, [item, rest]))
    }

    /// `vector-copy!`
    pub extern "C" fn vector_copy(
        self,
        site: u32,
        to: Ref<'_>,
        at: Ref<'_>,
        from: Ref<'_>,
        start: Ref<'_>,
        end: Ref<'_>,
    ) -> Verdict {
        let name = "vector-copy!";
        let to = self.mutable::<{ tag::VECTOR }>(site, name, to)?;
        let from = self.mutable::<{ tag::VECTOR }>(site, name, from)?;
        let [target, source] =
            self.state.ranges(site, name, [to.len(), from.len()], [at, start, end])?;
        self.state.spend((source.len() / ITEMS_PER_STEP) as u64)?;
        let copy = |(new, old)| _ = from.get(old).map(|item| to.set(self.heap, new, item));
        // Where the two overlap, each item must be read before it is overwritten.
        match target.start <= source.start {
            true => target.zip(source).for_each(copy),
            false => target.zip(source).rev().for_each(copy),
        }
        self.void(site)
    }

    /// `make-hash`
    #[inline]
    pub fn make_hash(self, _site: u32) -> Outcome {
        self.heap.new_table()
    }

    /// A table, provided that `key` can be one of its keys.
    #[inline(always)]
    fn table<'a>(
        self,
        site: u32,
        primitive: &str,
        table: Ref<'a>,
        key: Ref<'_>,
    ) -> Result<Mutable<'a, { tag::HASH }>, Stop> {
        let table = self.mutable(site, primitive, table)?;
        if key.has_base_type(tag::STRING) || Base::of_tag(key.tag()).is_some_and(Base::is_key) {
            return Ok(table);
        }
        Err(self.state.wrong_operand(
            site,
            primitive,
            "a number, a string, a boolean or a mutable value as its key",
            key,
        ))
    }

    /// `hash-ref`
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn hash_ref(self, site: u32, table: Ref<'_>, key: Ref<'_>, default: Ref<'_>) -> Outcome {
        Ok(self.table(site, "hash-ref", table, key)?.get(key, default))
    }

    /// `hash-has-key?` and `hash-ref` in one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn search(self, site: u32, table: Ref<'_>, key: Ref<'_>) -> Outcome {
        Ok(self.table(site, "hash-has-key?", table, key)?.get(key, Ref::unit(tag::ABSENT)))
    }

    /// `hash-has-key?`
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn hash_has_key(self, site: u32, table: Ref<'_>, key: Ref<'_>) -> Verdict {
        Ok(Ref::boolean(self.table(site, "hash-has-key?", table, key)?.contains(key)))
    }

    /// `hash-set!`
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn hash_set(self, site: u32, table: Ref<'_>, key: Ref<'_>, value: Word) -> Verdict {
        self.table(site, "hash-set!", table, key)?.set(self.heap, key, value)?;
        self.void(site)
    }

    /// `hash-remove!`
    pub extern "C" fn hash_remove(self, site: u32, table: Ref<'_>, key: Ref<'_>) -> Verdict {
        self.table(site, "hash-remove!", table, key)?.remove(key);
        self.void(site)
    }

    /// `hash-keys`
    pub extern "C" fn hash_keys(self, site: u32, table: Ref<'_>) -> Outcome {
        let entries = self.entries(site, "hash-keys", table)?;
        self.push_all(entries.iter().step_by(2).rev().map(Word::view), Ref::unit(tag::NIL))
    }

    /// `hash-copy`
    pub extern "C" fn hash_copy(self, site: u32, table: Ref<'_>) -> Outcome {
        let (entries, copy) = (self.entries(site, "hash-copy", table)?, self.make_hash(site)?);
        for [key, value] in entries.as_chunks().0 {
            self.hash_set(site, copy.view(), key.view(), value.own())?;
        }
        Ok(copy)
    }

    /// The keys and values of a table in turn, which are paid for.
    fn entries(self, site: u32, primitive: &str, table: Ref<'_>) -> Result<Vec<Word>, Stop> {
        let checked = self.mutable::<{ tag::HASH }>(site, primitive, table)?;
        // The result grows by doubling.
        self.heap.afford(4 * checked.len() * size_of::<Word>())?;
        self.state.spend((checked.extent() / ITEMS_PER_STEP) as u64)?;
        Ok(table.contents())
    }

    /// `hash-count`
    pub extern "C" fn hash_count(self, site: u32, table: Ref<'_>) -> Outcome {
        Ok(Ref::integer(self.mutable::<{ tag::HASH }>(site, "hash-count", table)?.len() as i64)
            .own())
    }
}

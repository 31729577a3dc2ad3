//! The primitives on lists. Only `cons` makes a cell of a given rest, and checks it, so a list
//! always ends in `(list)`.

use std::iter;

use super::Verdict;
use crate::raw::{Ref, Stop, Word, tag};
use crate::run::{Outcome, Run, State};

/// Work on this many items counts as one step.
pub(super) const ITEMS_PER_STEP: usize = 16;

impl<'a> Ref<'a> {
    #[inline]
    pub(super) fn items(self) -> impl Iterator<Item = Ref<'a>> {
        let split = |list: Self| list.is_record::<2>(tag::CONS).then(|| list.fields::<2>());
        iter::successors(split(self), move |&[_, rest]| split(rest)).map(|[first, _]| first)
    }

    #[inline(always)]
    pub(super) fn as_index(self) -> Option<usize> {
        usize::try_from(self.small()?).ok()
    }
}

impl Run<'_> {
    /// What `cons` does before it builds a record.
    #[inline]
    pub fn require_list(self, site: u32, rest: Ref<'_>) -> Verdict {
        self.state.list(site, "cons", rest).and_then(|()| self.void(site))
    }

    /// `cons`
    pub fn cons(self, site: u32, first: Ref<'_>, rest: Ref<'_>) -> Outcome {
        self.require_list(site, rest)?;
        self.record(tag::CONS, [first.own(), rest.own()])
    }

    /// `list`
    pub extern "C" fn list(self, _site: u32, items: &[Ref<'_>]) -> Outcome {
        self.push_all(items.iter().rev().copied(), Ref::unit(tag::NIL))
    }

    /// `length`
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn length(self, site: u32, list: Ref<'_>) -> Outcome {
        Ok(Ref::integer(self.state.measure(site, "length", list)? as i64).own())
    }

    /// `reverse`
    pub extern "C" fn reverse(self, site: u32, list: Ref<'_>) -> Outcome {
        self.state.measure(site, "reverse", list)?;
        self.push_all(list.items(), Ref::unit(tag::NIL))
    }

    /// `append`
    pub extern "C" fn append(self, site: u32, front: Ref<'_>, back: Ref<'_>) -> Outcome {
        let length = self.state.measure(site, "append", front)?;
        self.state.list(site, "append", back)?;
        self.prepend(front, length, back)
    }

    /// `list-ref`
    pub extern "C" fn list_ref(self, site: u32, list: Ref<'_>, index: Ref<'_>) -> Outcome {
        self.state.list(site, "list-ref", list)?;
        let found = index.as_index().and_then(|index| Some((index, list.items().nth(index)?)));
        let (position, item) = found
            .ok_or_else(|| self.state.wrong_index(site, "list-ref", list.items().count(), index))?;
        self.state.spend((position / ITEMS_PER_STEP) as u64)?;
        Ok(item.own())
    }

    /// `choose-from`
    pub extern "C" fn choose_from(self, site: u32, list: Ref<'_>) -> Outcome {
        let count = Ref::integer(self.count_choices(site, list)? as i64);
        self.list_ref(site, list, self.choose(site, count)?.view())
    }

    /// How many items a `choose-from` has to choose between. It is a fault if there are none.
    pub fn count_choices(self, site: u32, list: Ref<'_>) -> Result<usize, Stop> {
        match self.state.measure(site, "choose-from", list)? {
            0 => Err(self.state.wrong_operand(site, "choose-from", "a list with an item", list)),
            count => Ok(count),
        }
    }

    /// `take`
    pub extern "C" fn list_take(self, site: u32, list: Ref<'_>, count: Ref<'_>) -> Outcome {
        let (count, _) = self.state.skip(site, "take", list, count)?;
        self.prepend(list, count, Ref::unit(tag::NIL))
    }

    /// `drop`
    pub extern "C" fn list_drop(self, site: u32, list: Ref<'_>, count: Ref<'_>) -> Outcome {
        Ok(self.state.skip(site, "drop", list, count)?.1.own())
    }

    /// Puts the first `count` items of `front` before `back`.
    fn prepend(self, front: Ref<'_>, count: usize, back: Ref<'_>) -> Outcome {
        self.heap.afford(count * size_of::<Word>())?;
        let mut items = Vec::with_capacity(count);
        items.extend(front.items().take(count));
        self.push_all(items.into_iter().rev(), back)
    }

    pub(super) fn push_all<'a>(
        self,
        mut items: impl Iterator<Item = Ref<'a>>,
        rest: Ref<'_>,
    ) -> Outcome {
        items.try_fold(rest.own(), |rest, item| self.record(tag::CONS, [item.own(), rest]))
    }
}

impl State<'_> {
    #[inline(always)]
    fn list(&self, site: u32, primitive: &str, value: Ref<'_>) -> Result<(), Stop> {
        match value.is_record::<2>(tag::CONS) || value.is(Ref::unit(tag::NIL)) {
            true => Ok(()),
            false => Err(self.wrong_operand(site, primitive, "a list", value)),
        }
    }

    /// The count, and what follows that many items. The way there is paid for.
    fn skip<'a>(
        &self,
        site: u32,
        primitive: &str,
        list: Ref<'a>,
        count: Ref<'_>,
    ) -> Result<(usize, Ref<'a>), Stop> {
        self.list(site, primitive, list)?;
        let rest = |list: &Ref<'a>| list.is_record::<2>(tag::CONS).then(|| list.fields::<2>()[1]);
        let mut tails = iter::successors(Some(list), rest).enumerate();
        let found = count.as_index().and_then(|count| tails.nth(count));
        let (count, tail) =
            found.ok_or_else(|| self.wrong_index(site, primitive, list.items().count(), count))?;
        self.spend((count / ITEMS_PER_STEP) as u64).map(|()| (count, tail))
    }

    /// The length of a list, which is paid for.
    #[inline(always)]
    pub(super) fn measure(&self, site: u32, primitive: &str, list: Ref<'_>) -> Result<usize, Stop> {
        let (mut length, mut rest) = (0, list);
        while rest.is_record::<2>(tag::CONS) {
            (length, rest) = (length + 1, rest.fields::<2>()[1]);
        }
        self.list(site, primitive, rest)?;
        if length >= ITEMS_PER_STEP {
            std::hint::cold_path();
            self.spend((length / ITEMS_PER_STEP) as u64)?;
        }
        Ok(length)
    }

    #[cold]
    #[inline(never)]
    pub(super) extern "C" fn wrong_index(
        &self,
        site: u32,
        primitive: &str,
        length: usize,
        index: Ref<'_>,
    ) -> Stop {
        match index.tag() {
            tag::INTEGER => self.fault(
                site,
                format!("`{primitive}` got an index out of range for length {length}"),
                index,
            ),
            _ => self.wrong_operand(site, primitive, "an integer", index),
        }
    }
}

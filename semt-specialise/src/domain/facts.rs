//! Path facts: what one path knows beyond its abstract values. As in positive supercompilation, a
//! test teaches each of its arms something of the subject.

use std::rc::Rc;

use semt_core::collections::{OrderedSet, Set};
use semt_core::ir::{Base, Head, RecordId};

use super::values::{ValueId, Values};

/// The first question that a pattern asks of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Test {
    Literal(ValueId),
    Type(Head),
    Record(RecordId),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fact {
    /// The dynamic value is this literal or record.
    Is(ValueId),
    Has(Head),
    /// It has matched `+nan.0`, which says nothing of its bits.
    IsNan,
    Fails(Test),
    /// The record or closure has been materialised, and this variable holds it.
    Built(ValueId),
}

#[derive(Clone, Default)]
pub(crate) struct PathFacts {
    /// Each fact follows the value that it is about, and the oldest is first.
    learnt: Rc<Vec<(ValueId, Fact)>>,
    /// These mutable values have not been allocated yet. Each comes with its contents.
    virtuals: Rc<Vec<(ValueId, ValueId)>>,
    /// These mutable values have been materialised. Each comes with the contents that it had then,
    /// which speculation may assume that it keeps.
    assumed: Rc<Vec<(ValueId, ValueId)>>,
}

impl PathFacts {
    pub(crate) fn about(&self, value: ValueId) -> impl Iterator<Item = Fact> {
        self.learnt.iter().rev().filter(move |fact| fact.0 == value).map(|fact| fact.1)
    }

    pub(crate) fn learn(&mut self, value: ValueId, fact: Fact) {
        Rc::make_mut(&mut self.learnt).push((value, fact));
    }

    /// Gives the literal or record that a dynamic value has been found to be, or else the value
    /// itself.
    pub(crate) fn view(&self, values: &Values, value: ValueId) -> ValueId {
        let is = |fact| if let Fact::Is(known) = fact { Some(known) } else { None };
        if values[value].is_dynamic() {
            self.about(value).find_map(is).unwrap_or(value)
        } else {
            value
        }
    }

    pub(crate) fn head(&self, values: &Values, value: ValueId) -> Option<Head> {
        let head = |fact| match fact {
            Fact::Is(known) => values.head(known),
            Fact::Has(head) => Some(head),
            Fact::IsNan => Some(Head::Base(Base::Float)),
            Fact::Fails(_) | Fact::Built(_) => None,
        };
        values.head(value).or_else(|| self.about(value).find_map(head))
    }

    pub(crate) fn keep_newest(&mut self, count: usize) {
        if let Some(excess @ 1..) = self.learnt.len().checked_sub(count) {
            self.learnt = Rc::new(self.learnt[excess..].to_vec());
        }
    }

    pub(crate) fn fact_count(&self) -> usize {
        self.learnt.len()
    }

    /// Keeps only the facts about types, which mention no other variable and so need no further
    /// parameter.
    pub(crate) fn keep_types(&mut self) {
        Rc::make_mut(&mut self.learnt).retain(|fact| matches!(fact.1, Fact::Has(_)));
    }

    /// Gives the facts that both paths have, with these virtual objects.
    pub(crate) fn common(&self, other: &Self, virtuals: Vec<(ValueId, ValueId)>) -> Self {
        let learnt = self.learnt.iter().copied().filter(|fact| other.learnt.contains(fact));
        Self {
            learnt: Rc::new(learnt.collect()),
            virtuals: Rc::new(virtuals),
            assumed: Rc::default(),
        }
    }

    pub(crate) fn with_assumed(self, assumed: Vec<(ValueId, ValueId)>) -> Self {
        Self { assumed: Rc::new(assumed), ..self }
    }

    pub(crate) fn assumed(&self) -> &[(ValueId, ValueId)] {
        &self.assumed
    }

    pub(crate) fn assumed_contents(&self, object: ValueId) -> Option<ValueId> {
        self.assumed.iter().find(|it| it.0 == object).map(|it| it.1)
    }

    pub(crate) fn assume(&mut self, object: ValueId, contents: ValueId) {
        Rc::make_mut(&mut self.assumed).push((object, contents));
    }

    /// Says whether these facts, which must come from widening `other`, have lost nothing of it.
    pub(crate) fn is_all_of(&self, other: &Self) -> bool {
        self.learnt.len() == other.learnt.len()
            && self.assumed.len() == other.assumed.len()
            && self.virtuals.len() == other.virtuals.len()
            && self.virtuals.iter().all(|object| other.virtuals.contains(object))
    }

    pub(crate) fn virtuals(&self) -> &[(ValueId, ValueId)] {
        &self.virtuals
    }

    pub(crate) fn contents(&self, object: ValueId) -> Option<ValueId> {
        self.virtuals.iter().find(|it| it.0 == object).map(|it| it.1)
    }

    pub(crate) fn store(&mut self, object: ValueId, contents: ValueId) {
        let virtuals = Rc::make_mut(&mut self.virtuals);
        match virtuals.iter_mut().find(|it| it.0 == object) {
            Some(entry) => entry.1 = contents,
            None => virtuals.push((object, contents)),
        }
    }

    pub(crate) fn retain_virtuals(&mut self, keep: impl Fn(ValueId) -> bool) {
        if !self.virtuals.iter().all(|it| keep(it.0)) {
            Rc::make_mut(&mut self.virtuals).retain(|it| keep(it.0));
        }
    }

    /// Finds the virtual objects that `roots` lead to, and adds the cost of the search to `work`.
    pub(crate) fn reachable(
        &self,
        values: &Values,
        roots: impl IntoIterator<Item = ValueId>,
        work: &mut usize,
    ) -> OrderedSet<ValueId> {
        let mut missing: Vec<ValueId> = self.virtuals.iter().map(|it| it.0).collect();
        missing.sort_unstable();
        let (mut found, mut seen) = (OrderedSet::default(), Set::default());
        let mut waiting = std::collections::VecDeque::from_iter(roots);
        while let (Some(value), Some(&oldest)) = (waiting.pop_front(), missing.first()) {
            *work += 1;
            let node = &values[value];
            if node.is_dynamic() {
                if let Ok(position) = missing.binary_search(&value) {
                    found.insert(missing.remove(position));
                    waiting.extend(self.contents(value));
                }
            } else if seen.insert(value) {
                waiting
                    .extend(node.fields.iter().filter(|&&it| values[it].newest_dynamic >= oldest));
            }
        }
        found
    }
}

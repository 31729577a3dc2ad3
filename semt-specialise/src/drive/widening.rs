//! Widening: finds the most specific generalisation of a version's entry and another state.
//!
//! Where the two differ, the entry gets a parameter. Parts that they share are not looked into,
//! unless they may contain a parameter, or a virtual object that only one of them has.

use semt_core::collections::{Map, OrderedSet, Set};
use semt_core::ir::Base;
use semt_core::source::limits::recurse;

use super::Specialiser;
use super::memo::State;
use crate::domain::facts::PathFacts;
use crate::domain::values::{Digest, Form, ValueId, Values, VersionId};
use crate::residual::blocks::Bindings;

pub(super) struct Fit {
    pub(super) entry: State,
    /// This pairs each parameter with the state's value for it, which is still to be materialised.
    pub(super) operands: Bindings,
    /// These objects of the state stay virtual in the entry.
    pub(super) kept: OrderedSet<ValueId>,
    /// The entry needs these objects of the state to exist. If one is also `kept`, widening must be
    /// done again once it is materialised.
    pub(super) due: Vec<ValueId>,
}

pub(super) struct Widening<'w> {
    values: &'w mut Values,
    work: &'w mut usize,
    most_work: usize,
    flat_constant: u32,
    version: VersionId,
    first_parameter: &'w mut Option<ValueId>,
    old: &'w State,
    new: &'w State,
    /// A value need not be looked into if all its dynamic parts are older than this id.
    floor: ValueId,
    /// Only the old entry's parameters count, since the version is dormant and the rest is out of
    /// date.
    is_revival: bool,
    covers: Map<(ValueId, ValueId), ValueId>,
    /// These dynamic values of the old entry have their place in the new one, and cannot have a
    /// second.
    taken: Set<ValueId>,
    operands: Bindings,
    virtuals: Vec<(ValueId, ValueId)>,
    kept: OrderedSet<ValueId>,
    due: Vec<ValueId>,
}

impl<'w> Widening<'w> {
    pub(super) fn new(
        specialiser: &'w mut Specialiser<'_>,
        version: VersionId,
        new: &'w State,
    ) -> Self {
        let Specialiser { values, meter, policy, memo, .. } = specialiser;
        let target = &mut memo.versions[version];
        let (covers, taken, operands, virtuals, kept, due) = Default::default();
        Self {
            floor: target.first_parameter.unwrap_or(values.next()),
            values,
            most_work: meter.most_work,
            work: &mut meter.work,
            flat_constant: policy.flat_constant,
            version,
            first_parameter: &mut target.first_parameter,
            old: &target.entry,
            new,
            is_revival: false,
            covers,
            taken,
            operands,
            virtuals,
            kept,
            due,
        }
    }

    pub(super) fn widen(mut self) -> Fit {
        let (old, new) = (&self.old.facts, &self.new.facts);
        let (common, doubtful): (Vec<ValueId>, Vec<ValueId>) =
            objects(new).partition(|&it| self.may_pair(it, it));
        self.floor = doubtful.into_iter().fold(self.floor, ValueId::min);
        for &object in &common {
            self.covers.insert((object, object), object);
            self.taken.insert(object);
            self.kept.insert(object);
        }
        common.into_iter().for_each(|object| self.pair_contents(object, object, object));
        let (values, stack) = self.roots();
        self.due.extend(objects(new).filter(|object| !self.kept.contains(object)));
        // Both sides materialise the objects that do not stay virtual, so assumptions about those
        // can be common to both.
        let materialised = old.virtuals().iter().filter(|it| !self.taken.contains(&it.0));
        let is_common = |it: &(ValueId, ValueId)| {
            new.assumed().contains(it) || new.virtuals().contains(it) && !self.kept.contains(&it.0)
        };
        let assumed = old.assumed().iter().chain(materialised).copied().filter(is_common).collect();
        let facts = old.common(new, self.virtuals).with_assumed(assumed);
        let entry = State { values, stack, facts };
        Fit { entry, operands: self.operands, kept: self.kept, due: self.due }
    }

    /// Gives the new state with a parameter wherever the dormant entry had one. That is only a
    /// guess at what the version will need, which `widen` must confirm.
    pub(super) fn revive(mut self) -> State {
        let (old, new) = (&self.old.facts, &self.new.facts);
        (self.floor, self.is_revival) = (objects(old).fold(self.floor, ValueId::min), true);
        *self.first_parameter = None;
        let (values, stack) = self.roots();
        self.virtuals.extend(new.virtuals().iter().filter(|it| !self.kept.contains(&it.0)));
        let mut facts = new.common(new, self.virtuals).with_assumed(new.assumed().to_vec());
        facts.keep_newest(old.fact_count());
        State { values, stack, facts }
    }

    fn roots(&mut self) -> (Vec<ValueId>, ValueId) {
        (self.all(&self.old.values, &self.new.values), self.cover(self.old.stack, self.new.stack))
    }

    fn all(&mut self, old: &[ValueId], new: &[ValueId]) -> Vec<ValueId> {
        old.iter().zip(new).map(|(&old, &new)| self.cover(old, new)).collect()
    }

    fn cover(&mut self, old: ValueId, new: ValueId) -> ValueId {
        *self.work += 1;
        let is_settled =
            (old == new || self.is_revival) && self.values[old].newest_dynamic < self.floor;
        if is_settled || *self.work > self.most_work {
            return new;
        }
        if let Some(&cover) = self.covers.get(&(old, new)) {
            return cover;
        }
        if self.may_pair(old, new) {
            return self.pair(old, new);
        }
        let cover = if self.is_alike(old, new) {
            let (fields, others) = (self.values.fields(old), self.values.fields(new));
            let fields = recurse(|| self.all(&fields, &others));
            self.values.rebuilt(if self.is_revival { new } else { old }, fields)
        } else if (old == new || self.is_revival) && !self.is_parameter(old) {
            self.due.extend(self.new.facts.contents(new).and(Some(new)));
            new
        } else {
            let parameter = self.parameter(old, new);
            self.operands.push((parameter, new));
            parameter
        };
        self.covers.insert((old, new), cover);
        cover
    }

    /// Says whether two values are worth merging field by field.
    fn is_alike(&self, old: ValueId, new: ValueId) -> bool {
        let (a, b) = (&self.values[old], &self.values[new]);
        let are_large_constants =
            a.is_input && b.is_input && a.height.max(b.height) > self.flat_constant;
        !a.is_dynamic() && a.is_like(b) && !are_large_constants
    }

    fn is_parameter(&self, value: ValueId) -> bool {
        matches!(self.values[value].form, Form::Dynamic(_, Some(version)) if version == self.version)
    }

    /// Gives a parameter that covers both values, which is `old` itself if that can be.
    fn parameter(&mut self, old: ValueId, new: ValueId) -> ValueId {
        let old_head = self.old.facts.head(self.values, old);
        let head = old_head.filter(|_| old_head == self.new.facts.head(self.values, new));
        if self.is_parameter(old) && !self.is_revival && head == old_head && self.taken.insert(old)
        {
            return old;
        }
        let parameter = self.values.node(
            Form::Dynamic(head, Some(self.version)),
            [].into(),
            Digest::NONE,
            None,
        );
        self.first_parameter.get_or_insert(parameter);
        [old, new].into_iter().for_each(|it| self.values.name_after_operand(parameter, it));
        parameter
    }

    /// Says whether one virtual object can stand for the two. Each object can be in one pair only.
    fn may_pair(&self, old: ValueId, new: ValueId) -> bool {
        let contents = self.old.facts.contents(old).zip(self.new.facts.contents(new));
        let keys = |contents: ValueId| {
            let node = &self.values[contents];
            node.fields.iter().step_by(2).filter(|_| node.form == Form::Contents(Base::Hash))
        };
        contents
            .is_some_and(|(a, b)| self.values[a].is_like(&self.values[b]) && keys(a).eq(keys(b)))
            && !self.taken.contains(&old)
            && !self.kept.contains(&new)
    }

    fn pair(&mut self, old: ValueId, new: ValueId) -> ValueId {
        let object =
            if self.is_revival && !self.is_parameter(old) { new } else { self.parameter(old, new) };
        self.covers.insert((old, new), object);
        self.taken.insert(old);
        self.kept.insert(new);
        recurse(|| self.pair_contents(object, old, new));
        object
    }

    fn pair_contents(&mut self, object: ValueId, old: ValueId, new: ValueId) {
        let contents = self.old.facts.contents(old).zip(self.new.facts.contents(new));
        let (old, new) = contents.expect("both are virtual");
        let contents = self.cover(old, new);
        self.virtuals.push((object, contents));
    }
}

fn objects(facts: &PathFacts) -> impl Iterator<Item = ValueId> {
    facts.virtuals().iter().map(|it| it.0)
}

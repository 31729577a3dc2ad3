//! Finds the most that a block's entry and another state have in common.
//!
//! Where they differ, the entry gets a parameter. Parts that they share are not looked into, unless
//! a parameter or a mutable value in doubt may be inside.

use semt_core::collections::{Map, OrderedSet, Set};
use semt_core::ir::Base;
use semt_core::source::limits::recurse;

use super::knowledge::Knowledge;
use super::memo::{BlockId, State};
use super::pieces::Bindings;
use super::shape::{Form, Mark, Shape, Shapes};
use super::specialiser::Specialiser;

pub(super) struct Fit {
    pub(super) entry: State,
    /// What the state has for each parameter. That is still to be built.
    pub(super) operands: Bindings,
    /// The state's mutable values that the entry leaves unmade.
    pub(super) kept: OrderedSet<Shape>,
    /// Those that it takes to exist. If one is both, widening must be done again once it is made.
    pub(super) due: Vec<Shape>,
}

pub(super) struct Widening<'w> {
    shapes: &'w mut Shapes,
    work: &'w mut usize,
    most_work: usize,
    block: BlockId,
    first_parameter: &'w mut Option<Shape>,
    old: &'w State,
    new: &'w State,
    /// A shape whose holes are all older than this needs no look.
    floor: Shape,
    /// Whether only the entry's parameters count, since the rest of it is out of date.
    is_revival: bool,
    covers: Map<(Shape, Shape), Shape>,
    /// The holes of the old entry that have been given their part.
    taken: Set<Shape>,
    operands: Bindings,
    unmade: Vec<(Shape, Shape)>,
    kept: OrderedSet<Shape>,
    due: Vec<Shape>,
}

impl<'w> Widening<'w> {
    pub(super) fn new(
        specialiser: &'w mut Specialiser<'_>,
        block: BlockId,
        new: &'w State,
    ) -> Self {
        let Specialiser { shapes, work, effort, memo, .. } = specialiser;
        let target = &mut memo.blocks[block];
        let (covers, taken, operands, unmade, kept, due) = Default::default();
        Self {
            floor: target.first_parameter.unwrap_or(shapes.next()),
            shapes,
            work,
            most_work: effort.work,
            block,
            first_parameter: &mut target.first_parameter,
            old: &target.entry,
            new,
            is_revival: false,
            covers,
            taken,
            operands,
            unmade,
            kept,
            due,
        }
    }

    pub(super) fn widen(mut self) -> Fit {
        let (old, new) = (&self.old.knowledge, &self.new.knowledge);
        let (common, doubtful): (Vec<Shape>, Vec<Shape>) =
            cells(new).partition(|&it| self.may_pair(it, it));
        self.floor = doubtful.into_iter().fold(self.floor, Shape::min);
        for &cell in &common {
            self.covers.insert((cell, cell), cell);
            self.taken.insert(cell);
            self.kept.insert(cell);
        }
        common.into_iter().for_each(|cell| self.pair_contents(cell, cell, cell));
        let (values, stack) = self.roots();
        self.due.extend(cells(new).filter(|cell| !self.kept.contains(cell)));
        // Either side makes what the entry does not leave unmade.
        let made = old.unmade().iter().filter(|it| !self.taken.contains(&it.0));
        let is_common = |it: &(Shape, Shape)| {
            new.stable().contains(it) || new.unmade().contains(it) && !self.kept.contains(&it.0)
        };
        let stable = old.stable().iter().chain(made).copied().filter(is_common).collect();
        let knowledge = old.common(new, self.unmade).with_stable(stable);
        let entry = State { values, stack, knowledge };
        Fit { entry, operands: self.operands, kept: self.kept, due: self.due }
    }

    /// The new state, with a parameter wherever the entry had one. That is only a guess at what it
    /// will need, which `widen` must confirm.
    pub(super) fn revive(mut self) -> State {
        let (old, new) = (&self.old.knowledge, &self.new.knowledge);
        (self.floor, self.is_revival) = (cells(old).fold(self.floor, Shape::min), true);
        *self.first_parameter = None;
        let (values, stack) = self.roots();
        self.unmade.extend(new.unmade().iter().filter(|it| !self.kept.contains(&it.0)));
        let mut knowledge = new.common(new, self.unmade).with_stable(new.stable().to_vec());
        knowledge.keep_newest(old.fact_count());
        State { values, stack, knowledge }
    }

    fn roots(&mut self) -> (Vec<Shape>, Shape) {
        (self.all(&self.old.values, &self.new.values), self.cover(self.old.stack, self.new.stack))
    }

    fn all(&mut self, old: &[Shape], new: &[Shape]) -> Vec<Shape> {
        old.iter().zip(new).map(|(&old, &new)| self.cover(old, new)).collect()
    }

    fn cover(&mut self, old: Shape, new: Shape) -> Shape {
        *self.work += 1;
        let is_settled =
            (old == new || self.is_revival) && self.shapes[old].newest_hole < self.floor;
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
            let (fields, others) = (self.shapes.fields(old), self.shapes.fields(new));
            let fields = recurse(|| self.all(&fields, &others));
            self.shapes.rebuilt(if self.is_revival { new } else { old }, fields)
        } else if (old == new || self.is_revival) && !self.is_parameter(old) {
            self.due.extend(self.new.knowledge.contents(new).and(Some(new)));
            new
        } else {
            let parameter = self.parameter(old, new);
            self.operands.push((parameter, new));
            parameter
        };
        self.covers.insert((old, new), cover);
        cover
    }

    /// Whether the two are worth merging field by field.
    fn is_alike(&self, old: Shape, new: Shape) -> bool {
        let (a, b) = (&self.shapes[old], &self.shapes[new]);
        let are_large_constants = a.is_fixed && b.is_fixed && a.height.max(b.height) > 1;
        !a.is_hole() && a.is_like(b) && !are_large_constants
    }

    fn is_parameter(&self, shape: Shape) -> bool {
        matches!(self.shapes[shape].form, Form::Hole(_, Some(block)) if block == self.block)
    }

    /// `old` itself if it can be.
    fn parameter(&mut self, old: Shape, new: Shape) -> Shape {
        let old_head = self.old.knowledge.head(self.shapes, old);
        let head = old_head.filter(|_| old_head == self.new.knowledge.head(self.shapes, new));
        if self.is_parameter(old) && !self.is_revival && head == old_head && self.taken.insert(old)
        {
            return old;
        }
        let parameter =
            self.shapes.node(Form::Hole(head, Some(self.block)), [].into(), Mark::NONE, None);
        self.first_parameter.get_or_insert(parameter);
        [old, new].into_iter().for_each(|it| self.shapes.name_after_operand(parameter, it));
        parameter
    }

    /// Whether one unmade value can stand for the two. Each can be in one pair only.
    fn may_pair(&self, old: Shape, new: Shape) -> bool {
        let contents = self.old.knowledge.contents(old).zip(self.new.knowledge.contents(new));
        let keys = |contents: Shape| {
            let node = &self.shapes[contents];
            node.fields.iter().step_by(2).filter(|_| node.form == Form::Contents(Base::Hash))
        };
        contents
            .is_some_and(|(a, b)| self.shapes[a].is_like(&self.shapes[b]) && keys(a).eq(keys(b)))
            && !self.taken.contains(&old)
            && !self.kept.contains(&new)
    }

    fn pair(&mut self, old: Shape, new: Shape) -> Shape {
        let cell =
            if self.is_revival && !self.is_parameter(old) { new } else { self.parameter(old, new) };
        self.covers.insert((old, new), cell);
        self.taken.insert(old);
        self.kept.insert(new);
        recurse(|| self.pair_contents(cell, old, new));
        cell
    }

    fn pair_contents(&mut self, cell: Shape, old: Shape, new: Shape) {
        let contents = self.old.knowledge.contents(old).zip(self.new.knowledge.contents(new));
        let (old, new) = contents.expect("both are unmade");
        let contents = self.cover(old, new);
        self.unmade.push((cell, contents));
    }
}

fn cells(knowledge: &Knowledge) -> impl Iterator<Item = Shape> {
    knowledge.unmade().iter().map(|it| it.0)
}

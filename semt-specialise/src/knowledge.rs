//! What one path knows of its holes, beyond their shapes.

use std::rc::Rc;

use semt_core::collections::{OrderedSet, Set};
use semt_core::ir::{Head, RecordId};

use super::shape::{Shape, Shapes};

/// Older facts are forgotten, so that a path's knowledge stays cheap to copy.
const MOST_FACTS: usize = 24;
/// Mutable values that are made after this many are not trusted.
const MOST_STABLE: usize = 64;

/// What a pattern asks first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Test {
    Literal(Shape),
    Type(Head),
    Record(RecordId),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fact {
    /// The hole is this literal or record.
    Is(Shape),
    Has(Head),
    Fails(Test),
    /// The record or closure has been built, and is in this hole.
    Built(Shape),
}

#[derive(Clone, Default)]
pub(super) struct Knowledge {
    /// The oldest is first.
    facts: Rc<Vec<(Shape, Fact)>>,
    /// The mutable values that have not been made yet, with what they hold.
    unmade: Rc<Vec<(Shape, Shape)>>,
    /// Some that have been made, with what they held then.
    stable: Rc<Vec<(Shape, Shape)>>,
}

impl Knowledge {
    pub(super) fn about(&self, shape: Shape) -> impl Iterator<Item = Fact> {
        self.facts.iter().rev().filter(move |fact| fact.0 == shape).map(|fact| fact.1)
    }

    pub(super) fn learn(&mut self, shape: Shape, fact: Fact) {
        Rc::make_mut(&mut self.facts).push((shape, fact));
    }

    /// The most that is known of a shape.
    pub(super) fn view(&self, shapes: &Shapes, shape: Shape) -> Shape {
        let is = |fact| if let Fact::Is(known) = fact { Some(known) } else { None };
        if shapes[shape].is_hole() {
            self.about(shape).find_map(is).unwrap_or(shape)
        } else {
            shape
        }
    }

    pub(super) fn head(&self, shapes: &Shapes, shape: Shape) -> Option<Head> {
        let head = |fact| match fact {
            Fact::Is(known) => shapes.head(known),
            Fact::Has(head) => Some(head),
            Fact::Fails(_) | Fact::Built(_) => None,
        };
        shapes.head(shape).or_else(|| self.about(shape).find_map(head))
    }

    /// Not during a match, which would then ask the same again.
    pub(super) fn forget_oldest(&mut self) {
        self.keep_newest(MOST_FACTS);
    }

    pub(super) fn keep_newest(&mut self, count: usize) {
        if let Some(excess @ 1..) = self.facts.len().checked_sub(count) {
            self.facts = Rc::new(self.facts[excess..].to_vec());
        }
    }

    pub(super) fn fact_count(&self) -> usize {
        self.facts.len()
    }

    /// Keeps the facts that mention no further hole, and so need no further parameter.
    pub(super) fn keep_types(&mut self) {
        Rc::make_mut(&mut self.facts).retain(|fact| matches!(fact.1, Fact::Has(_)));
    }

    /// The facts of both, with these mutable values.
    pub(super) fn common(&self, other: &Self, unmade: Vec<(Shape, Shape)>) -> Self {
        let facts = self.facts.iter().copied().filter(|fact| other.facts.contains(fact));
        Self { facts: Rc::new(facts.collect()), unmade: Rc::new(unmade), stable: Rc::default() }
    }

    pub(super) fn with_stable(self, stable: Vec<(Shape, Shape)>) -> Self {
        Self { stable: Rc::new(stable), ..self }
    }

    pub(super) fn stable(&self) -> &[(Shape, Shape)] {
        &self.stable
    }

    pub(super) fn stable_contents(&self, cell: Shape) -> Option<Shape> {
        self.stable.iter().find(|it| it.0 == cell).map(|it| it.1)
    }

    pub(super) fn trust(&mut self, cell: Shape, contents: Shape) {
        if self.stable.len() < MOST_STABLE {
            Rc::make_mut(&mut self.stable).push((cell, contents));
        }
    }

    /// Whether it has as much as `other`, of which it has no more.
    pub(super) fn is_all_of(&self, other: &Self) -> bool {
        self.facts.len() == other.facts.len()
            && self.stable.len() == other.stable.len()
            && self.unmade.len() == other.unmade.len()
            && self.unmade.iter().all(|cell| other.unmade.contains(cell))
    }

    pub(super) fn unmade(&self) -> &[(Shape, Shape)] {
        &self.unmade
    }

    pub(super) fn contents(&self, cell: Shape) -> Option<Shape> {
        self.unmade.iter().find(|it| it.0 == cell).map(|it| it.1)
    }

    pub(super) fn store(&mut self, cell: Shape, contents: Shape) {
        let unmade = Rc::make_mut(&mut self.unmade);
        match unmade.iter_mut().find(|it| it.0 == cell) {
            Some(entry) => entry.1 = contents,
            None => unmade.push((cell, contents)),
        }
    }

    pub(super) fn retain_unmade(&mut self, keep: impl Fn(Shape) -> bool) {
        if !self.unmade.iter().all(|it| keep(it.0)) {
            Rc::make_mut(&mut self.unmade).retain(|it| keep(it.0));
        }
    }

    /// The unmade values that `roots` lead to. It adds its steps to `work`.
    pub(super) fn reachable(
        &self,
        shapes: &Shapes,
        roots: impl IntoIterator<Item = Shape>,
        work: &mut usize,
    ) -> OrderedSet<Shape> {
        let mut missing: Vec<Shape> = self.unmade.iter().map(|it| it.0).collect();
        missing.sort_unstable();
        let (mut found, mut seen) = (OrderedSet::default(), Set::default());
        let mut waiting = std::collections::VecDeque::from_iter(roots);
        while let (Some(shape), Some(&oldest)) = (waiting.pop_front(), missing.first()) {
            *work += 1;
            let node = &shapes[shape];
            if node.is_hole() {
                if let Ok(position) = missing.binary_search(&shape) {
                    found.insert(missing.remove(position));
                    waiting.extend(self.contents(shape));
                }
            } else if seen.insert(shape) {
                waiting.extend(node.fields.iter().filter(|&&it| shapes[it].newest_hole >= oldest));
            }
        }
        found
    }
}

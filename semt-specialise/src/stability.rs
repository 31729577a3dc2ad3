//! A mutable value that has been made is trusted to keep the functions and syntax that it held then.
//!
//! That is how a table of procedures or of globals stays known. An attempt notes what it relies on
//! and what its code may write. If the two meet, it is made again, knowing of those writes.

use semt_core::collections::{Map, Set};
use semt_core::ir::anf::{Command, Kind};
use semt_core::ir::*;
use semt_core::semantics::analysis::Abstract;

use super::pieces::Needed;
use super::remarks::Cause;
use super::shape::{Form, Shape};
use super::specialiser::Specialiser;

/// Something about all the mutable values that are made at one place in the evaluator.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Aspect {
    /// What is under this key or index.
    Entry(Literal),
    /// Any entry at all. Only a write whose key is unknown disturbs it.
    Entries,
    /// That no key is removed.
    Presence,
    /// That nothing is written.
    Everything,
}

#[derive(Clone, Default)]
pub(super) struct Writes {
    aspects: Set<(Label, Aspect)>,
    /// Whether anything may be written anywhere.
    are_unknown: bool,
}

impl Writes {
    pub(super) fn unknown() -> Self {
        Self { are_unknown: true, ..Self::default() }
    }

    fn disturb(&self, aspect: &(Label, Aspect)) -> bool {
        self.are_unknown || self.aspects.contains(aspect)
    }
}

#[derive(Default)]
pub(super) struct Stability {
    pub(super) writes: Writes,
    relied: Set<(Label, Aspect)>,
    /// Where each mutable value comes from.
    pub(super) sites: Map<Shape, Label>,
    /// Those that were made only because a call shares them.
    shared: Set<Shape>,
}

impl Stability {
    pub(super) fn new(writes: Writes) -> Self {
        Self { writes, ..Self::default() }
    }

    pub(super) fn holds(&self) -> bool {
        !self.relied.iter().any(|aspect| self.writes.disturb(aspect))
    }

    fn rely<const N: usize>(&mut self, cell: Shape, aspects: [Aspect; N]) -> Option<()> {
        let site = *self.sites.get(&cell)?;
        let aspects = aspects.map(|aspect| (site, aspect));
        (!aspects.iter().any(|it| self.writes.disturb(it))).then(|| self.relied.extend(aspects))
    }
}

impl Specialiser<'_> {
    /// Notes a call of a primitive that is left to the run.
    pub(super) fn note_write(
        &mut self,
        command: &Command,
        primitive: Primitive,
        operands: &[Shape],
    ) {
        let (true, Kind::Call(_, atoms)) = (primitive.effect() == Effect::Writes, &command.kind)
        else {
            return;
        };
        let key = self
            .shapes
            .as_literal(self.view(operands[1]))
            .filter(|_| primitive != Primitive::SetBox);
        let entry = key.cloned().map_or(Aspect::Entries, Aspect::Entry);
        let removal = (primitive == Primitive::HashRemove).then_some(Aspect::Presence);
        for value in self.evaluator.flow.values(&atoms[0]) {
            if let Abstract::Mutable(_, site) = value {
                let aspects =
                    [entry.clone(), Aspect::Everything].into_iter().chain(removal.clone());
                self.stability.writes.aspects.extend(aspects.map(|aspect| (site, aspect)));
            }
        }
    }

    /// Notes a primitive that the run gets as a value.
    pub(super) fn note_escape(&mut self, primitive: Primitive) {
        self.stability.writes.are_unknown |= primitive.effect() == Effect::Writes;
    }

    /// Has the path trust a value that is being made, if that is likely to help.
    pub(super) fn note_making(&mut self, cell: Shape, cause: Cause) {
        let Some(contents) = self.here.knowledge.contents(cell) else { return };
        self.stability.shared.extend((cause == Cause::Shared).then_some(cell));
        if self.shapes[contents].fields.iter().any(|&field| self.is_worth_trusting(cell, field)) {
            self.here.knowledge.trust(cell, contents);
        }
    }

    /// Plain data mostly changes, and trusting a constant would even hide the code that shows so.
    fn is_worth_trusting(&self, cell: Shape, field: Shape) -> bool {
        match self.shapes[field].form {
            Form::Closure(..) | Form::Global(_) => true,
            // If the callee only reads the value, nothing will need it.
            Form::Hole(..) => self.stability.shared.contains(&cell),
            _ => self.shapes[field].height > 0,
        }
    }

    /// The result of a primitive that reads a made value, if that can be trusted.
    pub(super) fn on_stable(&mut self, primitive: Primitive, operands: &[Shape]) -> Option<Shape> {
        let &[cell, ref rest @ ..] = operands else { return None };
        let contents = &self.shapes[self.here.knowledge.stable_contents(cell)?];
        let (Form::Contents(kind), fields) = (contents.form, contents.fields.clone()) else {
            return None;
        };
        (primitive.operands()[0] == Wanted::Base(kind)).then_some(())?;
        let position = match primitive {
            Primitive::Unbox => 0,
            Primitive::VectorRef => {
                self.shapes.as_index(self.view(rest[0])).filter(|&it| it < fields.len())?
            }
            Primitive::HashRef | Primitive::HashHasKey => {
                let key = self.as_key(rest[0])?;
                let Some(at) = (0..fields.len()).step_by(2).find(|&at| fields[at] == key) else {
                    self.stability.rely(cell, [Aspect::Everything])?;
                    return Some(rest.get(1).copied().unwrap_or(self.shapes.boolean(false)));
                };
                at + 1
            }
            _ => return None,
        };
        if primitive == Primitive::HashHasKey {
            self.stability.rely(cell, [Aspect::Presence])?;
            return Some(self.shapes.boolean(true));
        }
        self.trust(cell, kind, &fields, position).map(|_| fields[position])
    }

    /// Relies on one field of the contents, and gives its key or index.
    fn trust(
        &mut self,
        cell: Shape,
        kind: Base,
        fields: &[Shape],
        position: usize,
    ) -> Option<Shape> {
        self.is_worth_trusting(cell, fields[position]).then_some(())?;
        let key =
            if kind == Base::Hash { fields[position - 1] } else { self.shapes.integer(position) };
        let entry = Aspect::Entry(self.shapes.as_literal(key)?.clone());
        self.stability.rely(cell, [entry, Aspect::Entries]).map(|()| key)
    }

    /// Has the run read a value from where it is trusted to be, which is cheaper than building it.
    pub(super) fn fetch(&mut self, shape: Shape, label: Label) -> Option<Shape> {
        let mut made =
            self.here.knowledge.stable().iter().filter(|it| !self.making.contains_key(&it.0));
        let (cell, contents, position) = made.find_map(|&(cell, contents)| {
            let fields = &self.shapes[contents].fields;
            (shape < contents).then_some(())?;
            Some((cell, contents, fields.iter().position(|&field| field == shape)?))
        })?;
        let Form::Contents(kind) = self.shapes[contents].form else { return None };
        let key = self.trust(cell, kind, &self.shapes.fields(contents), position)?;
        let (primitive, operands) = match kind {
            Base::Hash => (Primitive::HashRef, vec![cell, key, self.shapes.boolean(false)]),
            Base::Vector => (Primitive::VectorRef, vec![cell, key]),
            _ => (Primitive::Unbox, vec![cell]),
        };
        let operation = self.call_of(primitive, operands);
        Some(self.compute(label, self.shapes.head(shape), operation, Needed::Never, None))
    }
}

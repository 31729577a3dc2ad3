//! Speculation: a materialised object is assumed to keep the functions and syntax that it held.
//!
//! That is how a table of procedures or of globals stays static. An attempt records its
//! assumptions, and what its code may write. If a write invalidates an assumption, the attempt is
//! made again without it. So nothing is checked at run time, and nothing is deoptimised.

use semt_core::collections::{Map, Set};
use semt_core::ir::anf::{Command, Kind};
use semt_core::ir::*;
use semt_core::semantics::analysis::Abstract;

use super::Specialiser;
use crate::domain::values::{Form, ValueId};
use crate::policy::Fallback;
use crate::report::remarks::Cause;
use crate::residual::blocks::Needed;

/// Something that can be assumed of all the objects that one command of the evaluator allocates.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Aspect {
    /// The entry under this key or index stays as it is.
    Entry(Literal),
    /// No write has an unknown target, which could be any entry.
    Entries,
    /// No key is removed.
    Presence,
    /// Nothing at all is written.
    Everything,
}

#[derive(Clone, Default)]
pub(crate) struct Writes {
    aspects: Set<(Label, Aspect)>,
    /// Anything may be written anywhere.
    are_unknown: bool,
}

impl Writes {
    pub(crate) fn unknown() -> Self {
        Self { are_unknown: true, ..Self::default() }
    }

    fn invalidate(&self, aspect: &(Label, Aspect)) -> bool {
        self.are_unknown || self.aspects.contains(aspect)
    }
}

#[derive(Default)]
pub(super) struct Speculation {
    pub(super) writes: Writes,
    assumptions: Set<(Label, Aspect)>,
    /// This has the command that allocates each object.
    pub(super) sites: Map<ValueId, Label>,
    /// These objects were materialised only because a caller and its callee share them.
    shared: Set<ValueId>,
}

impl Speculation {
    pub(super) fn new(writes: Writes) -> Self {
        Self { writes, ..Self::default() }
    }

    pub(super) fn holds(&self) -> bool {
        !self.assumptions.iter().any(|aspect| self.writes.invalidate(aspect))
    }

    fn assume<const N: usize>(&mut self, object: ValueId, aspects: [Aspect; N]) -> Option<()> {
        let site = *self.sites.get(&object)?;
        let aspects = aspects.map(|aspect| (site, aspect));
        (!aspects.iter().any(|it| self.writes.invalidate(it)))
            .then(|| self.assumptions.extend(aspects))
    }
}

impl Specialiser<'_> {
    /// Records what a call of a primitive that is left to the run may write.
    pub(super) fn note_write(
        &mut self,
        command: &Command,
        primitive: Primitive,
        operands: &[ValueId],
    ) {
        let (true, Kind::Call(_, atoms)) = (primitive.effect() == Effect::Writes, &command.kind)
        else {
            return;
        };
        let entry = |key: ValueId| {
            self.values.as_literal(self.view(key)).cloned().map_or(Aspect::Entries, Aspect::Entry)
        };
        let invalidated = match (primitive, operands) {
            (Primitive::VectorSet | Primitive::HashSet, &[_, key, _]) => {
                vec![entry(key), Aspect::Everything]
            }
            (Primitive::HashRemove, &[_, key]) => {
                vec![entry(key), Aspect::Everything, Aspect::Presence]
            }
            // The table only says that the first operand changes, so all of it may.
            _ => vec![Aspect::Entries, Aspect::Everything, Aspect::Presence],
        };
        for value in self.evaluator.flow.values(&atoms[0]) {
            if let Abstract::Mutable(_, site) = value {
                self.speculation
                    .writes
                    .aspects
                    .extend(invalidated.iter().map(|aspect| (site, aspect.clone())));
            }
        }
    }

    /// Records that the run gets a primitive as a value, and so may call it on anything.
    pub(super) fn note_escape(&mut self, primitive: Primitive) {
        self.speculation.writes.are_unknown |= primitive.effect() == Effect::Writes;
    }

    /// Lets the path make assumptions about an object that is being materialised, if that is likely
    /// to help.
    pub(super) fn note_materialisation(&mut self, object: ValueId, cause: Cause) {
        let Some(contents) = self.here.facts.contents(object) else { return };
        self.speculation.shared.extend((cause == Cause::Shared).then_some(object));
        if self.values[contents].fields.iter().any(|&field| self.is_worth_assuming(object, field))
            && !self.meter.fallbacks.take_if(
                self.here.facts.assumed().len() >= self.policy.assumed_objects,
                Fallback::UnassumedObject,
            )
        {
            self.here.facts.assume(object, contents);
        }
    }

    /// Says whether a field is likely to stay as it is. Plain data mostly changes, and assuming a
    /// constant would even hide the code that changes it.
    fn is_worth_assuming(&self, object: ValueId, field: ValueId) -> bool {
        match self.values[field].form {
            Form::Closure(..) | Form::Global(_) => true,
            // If the callee only reads the object, the assumption makes the object dead.
            Form::Dynamic(..) => self.speculation.shared.contains(&object),
            _ => self.values[field].height > 0,
        }
    }

    /// Gives the result of a primitive that reads a materialised object, if that can be assumed.
    pub(super) fn on_assumed(
        &mut self,
        primitive: Primitive,
        operands: &[ValueId],
    ) -> Option<ValueId> {
        let &[object, ref rest @ ..] = operands else { return None };
        let contents = &self.values[self.here.facts.assumed_contents(object)?];
        let (Form::Contents(kind), fields) = (contents.form, contents.fields.clone()) else {
            return None;
        };
        (primitive.wanted(0) == Wanted::Base(kind)).then_some(())?;
        let position = match primitive {
            Primitive::Unbox => 0,
            Primitive::VectorRef => {
                self.values.as_index(self.view(rest[0])).filter(|&it| it < fields.len())?
            }
            Primitive::HashRef | Primitive::HashHasKey => {
                let key = self.as_key(rest[0])?;
                let Some(at) = (0..fields.len()).step_by(2).find(|&at| fields[at] == key) else {
                    self.speculation.assume(object, [Aspect::Everything])?;
                    return Some(rest.get(1).copied().unwrap_or(self.values.boolean(false)));
                };
                at + 1
            }
            _ => return None,
        };
        if primitive == Primitive::HashHasKey {
            self.speculation.assume(object, [Aspect::Presence])?;
            return Some(self.values.boolean(true));
        }
        self.assume_field(object, kind, &fields, position).map(|_| fields[position])
    }

    /// Assumes that one field of the contents stays as it is, and gives its key or index.
    fn assume_field(
        &mut self,
        object: ValueId,
        kind: Base,
        fields: &[ValueId],
        position: usize,
    ) -> Option<ValueId> {
        self.is_worth_assuming(object, fields[position]).then_some(())?;
        let key =
            if kind == Base::Hash { fields[position - 1] } else { self.values.integer(position) };
        let entry = Aspect::Entry(self.values.as_literal(key)?.clone());
        self.speculation.assume(object, [entry, Aspect::Entries]).map(|()| key)
    }

    /// Emits a read of a value from an object that is assumed to hold it, which is cheaper than
    /// building it again.
    pub(super) fn fetch(&mut self, value: ValueId, label: Label) -> Option<ValueId> {
        let mut objects = self
            .here
            .facts
            .assumed()
            .iter()
            .filter(|it| !self.builder.in_progress.contains_key(&it.0));
        let (object, contents, position) = objects.find_map(|&(object, contents)| {
            let fields = &self.values[contents].fields;
            (value < contents).then_some(())?;
            Some((object, contents, fields.iter().position(|&field| field == value)?))
        })?;
        let Form::Contents(kind) = self.values[contents].form else { return None };
        let key = self.assume_field(object, kind, &self.values.fields(contents), position)?;
        let (primitive, operands) = match kind {
            Base::Hash => (Primitive::HashRef, vec![object, key, self.values.boolean(false)]),
            Base::Vector => (Primitive::VectorRef, vec![object, key]),
            Base::Box => (Primitive::Unbox, vec![object]),
            _ => unreachable!("{kind:?} is never virtual"),
        };
        let operation = self.call_of(primitive, operands);
        Some(self.compute(label, self.values.head(value), operation, Needed::Never, None))
    }
}

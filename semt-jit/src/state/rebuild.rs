//! Deoptimisation: makes the virtual objects of a state, and tier 0's frames.

use semt_core::collections::Map;
use semt_core::ir::{Id, Primitive};
use semt_core::source::limits::recurse;
use semt_runtime::internal::{Outcome, Ref, Run, Stop, Word};

use super::types::Type;
use super::{Kind, Manner, ObjectId, State, Value};
use crate::interpret::{Frame, Stack};
use crate::word::Raw;

/// Building has no place of its own in the evaluator, and fails only for want of memory or steps.
const NOWHERE: u32 = u32::MAX;

struct Builder<'s, 'r> {
    run: Run<'r>,
    state: &'s State,
    variables: Map<crate::ir::Variable, Word>,
    objects: Vec<Option<Word>>,
}

impl State {
    /// The stack that it stands for, when its variables have these values. It stays the owner of
    /// what it owns.
    pub(crate) fn rebuild(&self, run: Run<'_>, values: &[u64]) -> Result<Stack, Stop> {
        let is_received = |variable| self.step.receives(Value::Variable(variable));
        let word = |&(variable, ty): &(crate::ir::Variable, Type)| {
            let bits = values[variable.index()];
            let word = match ty {
                Type::Float => Word::float(f64::from_bits(bits)),
                Type::Natural => Word::natural(bits),
                _ => Raw(bits).view().own(),
            };
            (variable, word)
        };
        let variables = self.variables.iter().filter(|it| !is_received(it.0)).map(word).collect();
        let mut builder =
            Builder { run, state: self, variables, objects: vec![None; self.objects.len()] };
        // Every cycle goes through a mutable value, so those are made first and filled last.
        let mutable = || self.objects.iter().filter(|(_, object)| object.kind.is_mutable());
        for (id, object) in mutable() {
            let (zero, length) = (Ref::integer(0), Ref::integer(object.parts.len() as i64));
            builder.objects[id.index()] = Some(match object.kind {
                Kind::Box => run.make_box(NOWHERE, zero.own())?,
                Kind::Vector => run.make_vector(NOWHERE, length, zero)?,
                _ => run.make_hash(NOWHERE)?,
            });
        }
        mutable().try_for_each(|(id, _)| builder.fill(id))?;
        let frames = self.frames.iter().map(|frame| {
            let keyed = frame.visit.history().find(|visit| visit.manner != Manner::Helper);
            Frame {
                key: keyed.map(|visit| visit.key),
                is_object_call: frame
                    .visit
                    .history()
                    .take(64)
                    .any(|visit| visit.manner == Manner::Call),
                ..Frame::new(frame.function, frame.pc, frame.base as usize)
            }
        });
        let slots =
            self.slots.iter().map(|&value| builder.word(value)).collect::<Result<_, _>>()?;
        Ok(Stack { frames: frames.collect(), slots, is_delimited: self.course.is_delimited })
    }

    /// Gives up the references that it owns.
    pub(crate) fn release(&self, run: Run<'_>, values: &[u64]) {
        for value in &self.owned {
            run.release(match *value {
                Value::Constant(word) => word.into_word(),
                Value::Variable(variable) => Raw(values[variable.index()]).into_word(),
                Value::Object(_) => unreachable!("a virtual object has no count"),
            });
        }
    }
}

impl Builder<'_, '_> {
    fn word(&mut self, value: Value) -> Outcome {
        let id = match value {
            Value::Constant(word) => return Ok(word.view().own()),
            Value::Variable(variable) => return Ok(self.variables[&variable].own()),
            Value::Object(id) if let Some(made) = &self.objects[id.index()] => {
                return Ok(made.own());
            }
            Value::Object(id) => id,
        };
        let parts = recurse(|| self.parts(id))?;
        let made = match self.state.objects[id].kind {
            Kind::Integer(primitive, site) => {
                self.run.apply(site, primitive, Raw::views(Raw::all_of(&parts)))?
            }
            kind => self.run.record_from(kind.tag(), parts)?,
        };
        Ok(self.objects[id.index()].insert(made).own())
    }

    fn parts(&mut self, id: ObjectId) -> Result<Vec<Word>, Stop> {
        self.state.objects[id].parts.iter().map(|&part| self.word(part)).collect()
    }

    fn fill(&mut self, id: ObjectId) -> Result<(), Stop> {
        let (this, parts) = (self.word(Value::Object(id))?, self.parts(id)?);
        let write = |primitive, rest: &[Ref<'_>]| {
            self.run.apply(NOWHERE, primitive, &[&[this.view()], rest].concat()).map(drop)
        };
        match self.state.objects[id].kind {
            Kind::Box => write(Primitive::SetBox, &[parts[0].view()]),
            Kind::Vector => (0..).zip(&parts).try_for_each(|(index, item)| {
                write(Primitive::VectorSet, &[Ref::integer(index), item.view()])
            }),
            _ => parts
                .chunks(2)
                .try_for_each(|it| write(Primitive::HashSet, &[it[0].view(), it[1].view()])),
        }
    }
}

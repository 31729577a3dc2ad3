//! Virtual objects, as in partial escape analysis: a box, a vector or a table is not allocated
//! until the run needs it, and until then the path holds its contents as abstract values.

use semt_core::ir::*;

use super::Specialiser;
use crate::domain::points::Point;
use crate::domain::values::{Form, ValueId};
use crate::policy::Fallback;
use crate::report::remarks::{Cause, Remark};
use crate::residual::blocks::{Instruction, Needed, Operation};

impl<'p> Specialiser<'p> {
    pub(super) fn on_virtual(
        &mut self,
        site: Label,
        primitive: Primitive,
        operands: &[ValueId],
    ) -> Option<ValueId> {
        use Primitive::*;
        match (primitive, operands) {
            (MakeBox, _) => self.new_virtual(site, Base::Box, operands),
            (MakeHash, _) => self.new_virtual(site, Base::Hash, &[]),
            (MakeVector, &[size, fill]) => {
                let size = self.values.as_index(self.view(size)).filter(|&it| it > 0)?;
                if self
                    .meter
                    .fallbacks
                    .take_if(size > self.policy.vector_cells, Fallback::LongVector)
                {
                    return None;
                }
                self.new_virtual(site, Base::Vector, &vec![fill; size])
            }
            (_, &[object, ref rest @ ..]) => {
                let contents = self.here.facts.contents(object)?;
                let Form::Contents(kind) = self.values[contents].form else { return None };
                (primitive.wanted(0) == Wanted::Base(kind)).then_some(())?;
                let mut fields = self.values[contents].fields.to_vec();
                let result = self.on_contents(object, primitive, &mut fields, rest)?;
                let contents = self.values.rebuilt(contents, fields);
                self.here.facts.store(object, contents);
                Some(result)
            }
            _ => None,
        }
    }

    fn new_virtual(&mut self, site: Label, kind: Base, fields: &[ValueId]) -> Option<ValueId> {
        (self.policy.virtual_objects > 0).then(|| {
            let contents = self.values.plain(Form::Contents(kind), fields);
            let object = self.values.dynamic(Some(Head::Base(kind)));
            self.here.facts.store(object, contents);
            self.speculation.sites.insert(object, site);
            object
        })
    }

    /// Gives the literal that a value is known to be, if a table takes that as a key.
    pub(super) fn as_key(&self, value: ValueId) -> Option<ValueId> {
        let is_key = |literal: &Literal| literal.base().is_key();
        Some(self.view(value)).filter(|&it| self.values.as_literal(it).is_some_and(is_key))
    }

    fn on_contents(
        &mut self,
        object: ValueId,
        primitive: Primitive,
        fields: &mut Vec<ValueId>,
        operands: &[ValueId],
    ) -> Option<ValueId> {
        use Primitive::*;
        let first = operands.first().map(|&it| self.view(it));
        let index = first.and_then(|it| self.values.as_index(it)).filter(|&it| it < fields.len());
        let key = first.and_then(|it| self.as_key(it));
        let slot = key.map(|key| (0..fields.len()).step_by(2).find(|&at| fields[at] == key));
        match primitive {
            Unbox => {
                self.values.name_after(fields[0], object);
                return Some(fields[0]);
            }
            VectorRef => return Some(fields[index?]),
            VectorLength => return Some(self.values.integer(fields.len())),
            HashRef => return Some(slot?.map_or(operands[1], |at| fields[at + 1])),
            HashHasKey => return Some(self.values.boolean(slot?.is_some())),
            HashCount => return Some(self.values.integer(fields.len() / 2)),
            VectorToList | HashKeys => {
                let nil = self.values.leaf(Form::Record(RecordId::NIL));
                let items =
                    fields.iter().copied().step_by(if primitive == HashKeys { 2 } else { 1 });
                return Some(self.list(items, nil));
            }
            SetBox => {
                self.values.name_after(operands[0], object);
                fields[0] = operands[0];
            }
            VectorSet => fields[index?] = operands[1],
            HashRemove => slot?.into_iter().for_each(|at| _ = fields.drain(at..at + 2)),
            HashSet => {
                self.values.suggest_name(operands[1], key?);
                let is_constant =
                    fields.iter().chain(operands).all(|&it| self.values[it].is_closed());
                let most = if is_constant {
                    self.policy.constant_table_keys
                } else {
                    self.policy.table_keys
                };
                match slot? {
                    Some(at) => fields[at + 1] = operands[1],
                    None if fields.len() < 2 * most => fields.extend([key?, operands[1]]),
                    None => {
                        self.meter.fallbacks.take(Fallback::LargeTable);
                        return None;
                    }
                }
            }
            _ => return None,
        }
        Some(self.values.literal(&Literal::Void))
    }

    /// Materialises a virtual object after its contents. If they lead back to it, it is allocated
    /// first and filled later.
    pub(super) fn materialise_object(
        &mut self,
        object: ValueId,
        contents: ValueId,
        label: Label,
        cause: Cause,
    ) {
        let (Form::Contents(kind), fields) =
            (self.values[contents].form, self.values.fields(contents))
        else {
            return;
        };
        if self.builder.in_progress.insert(object, contents).is_some() {
            let nothing = self.values.boolean(false);
            return self.allocate(object, kind, vec![nothing; fields.len()], label, cause);
        }
        let fields: Vec<ValueId> =
            fields.iter().map(|&field| self.build(field, label, cause)).collect();
        self.builder.in_progress.shift_remove(&object);
        let is_virtual = self.here.facts.contents(object).is_some();
        if is_virtual {
            self.allocate(object, kind, fields.clone(), label, cause);
        }
        let is_due = |field: &ValueId| !is_virtual || *field != fields[0];
        let writes: Vec<(Primitive, Vec<ValueId>)> = match kind {
            Base::Hash => {
                fields.chunks(2).map(|entry| (Primitive::HashSet, entry.to_vec())).collect()
            }
            Base::Vector => (fields.iter().enumerate().filter(|it| is_due(it.1)))
                .map(|(index, &field)| {
                    (Primitive::VectorSet, vec![self.values.integer(index), field])
                })
                .collect(),
            Base::Box => fields
                .iter()
                .filter(|it| is_due(it))
                .map(|&it| (Primitive::SetBox, vec![it]))
                .collect(),
            _ => unreachable!("{kind:?} is never virtual"),
        };
        for (primitive, operands) in writes {
            let operation = self.call_of(primitive, [vec![object], operands].concat());
            self.compute(label, None, operation, Needed::Fills(object), None);
        }
    }

    fn allocate(
        &mut self,
        object: ValueId,
        kind: Base,
        fields: Vec<ValueId>,
        label: Label,
        cause: Cause,
    ) {
        let operation = match kind {
            Base::Hash => self.call_of(Primitive::MakeHash, Vec::new()),
            Base::Vector => {
                let size = self.values.integer(fields.len());
                self.call_of(Primitive::MakeVector, vec![size, fields[0]])
            }
            Base::Box => self.call_of(Primitive::MakeBox, fields),
            _ => unreachable!("{kind:?} is never virtual"),
        };
        self.note_materialisation(object, cause);
        self.here.facts.retain_virtuals(|other| other != object);
        let remark = Some(Remark::Mutable(kind, cause));
        self.emit(Instruction { result: object, label, operation, effect: Needed::Never, remark });
    }

    pub(super) fn call_of(&mut self, primitive: Primitive, operands: Vec<ValueId>) -> Operation {
        Operation::Apply(self.values.leaf(Form::Global(Global::Primitive(primitive))), operands)
    }

    /// Keeps the number of virtual objects within the policy. It forgets the dead ones, and then
    /// materialises the oldest, boxes first.
    pub(super) fn limit_virtuals(&mut self, point: Point<'p>, values: &[ValueId]) {
        if self.here.facts.virtuals().len() <= self.policy.virtual_objects {
            return;
        }
        let roots = values.iter().copied().chain([self.here.stack]);
        let live = self.here.facts.reachable(&self.values, roots, &mut self.meter.work);
        self.here.facts.retain_virtuals(|object| live.contains(&object));
        while self.here.facts.virtuals().len()
            > self.policy.virtual_objects * self.policy.percent_kept_virtual / 100
        {
            self.meter.fallbacks.take(Fallback::CrowdedObjects);
            let label = point.label().unwrap_or(self.evaluator.main().label);
            let virtuals = self.here.facts.virtuals();
            let is_box =
                |it: &&(ValueId, ValueId)| self.values[it.1].form == Form::Contents(Base::Box);
            self.materialise(
                virtuals.iter().find(is_box).unwrap_or(&virtuals[0]).0,
                label,
                Cause::Crowded,
            );
        }
    }
}

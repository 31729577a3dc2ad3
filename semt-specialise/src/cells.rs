//! Boxes, vectors and tables stay unmade, with shapes for their contents, until the run needs them.

use semt_core::ir::*;

use super::pieces::{Needed, Operation, Step};
use super::places::Place;
use super::remarks::{Cause, Remark};
use super::shape::{Form, Shape};
use super::specialiser::Specialiser;

/// A vector with more cells is made.
const MOST_CELLS: usize = 48;
/// So is a table with more keys.
const MOST_KEYS: usize = 64;
/// One that holds only constants, such as procedures, costs no variables and may have this many.
const MOST_CONSTANT_KEYS: usize = 1024;

impl<'p> Specialiser<'p> {
    pub(super) fn on_cell(
        &mut self,
        site: Label,
        primitive: Primitive,
        operands: &[Shape],
    ) -> Option<Shape> {
        use Primitive::*;
        match (primitive, operands) {
            (MakeBox, _) => self.unmade(site, Base::Box, operands),
            (MakeHash, _) => self.unmade(site, Base::Hash, &[]),
            (MakeVector, &[size, fill]) => {
                let size = self
                    .shapes
                    .as_index(self.view(size))
                    .filter(|it| (1..=MOST_CELLS).contains(it))?;
                self.unmade(site, Base::Vector, &vec![fill; size])
            }
            (_, &[cell, ref rest @ ..]) => {
                let contents = self.here.knowledge.contents(cell)?;
                let Form::Contents(kind) = self.shapes[contents].form else { return None };
                (primitive.operands()[0] == Wanted::Base(kind)).then_some(())?;
                let mut fields = self.shapes[contents].fields.to_vec();
                let result = self.on_contents(cell, primitive, &mut fields, rest)?;
                let contents = self.shapes.rebuilt(contents, fields);
                self.here.knowledge.store(cell, contents);
                Some(result)
            }
            _ => None,
        }
    }

    fn unmade(&mut self, site: Label, kind: Base, fields: &[Shape]) -> Option<Shape> {
        (self.effort.unmade > 0).then(|| {
            let contents = self.shapes.plain(Form::Contents(kind), fields);
            let cell = self.shapes.hole(Some(Head::Base(kind)));
            self.here.knowledge.store(cell, contents);
            self.stability.sites.insert(cell, site);
            cell
        })
    }

    /// The literal, if it is one that a table takes as a key.
    pub(super) fn as_key(&self, shape: Shape) -> Option<Shape> {
        let is_key = |literal: &Literal| literal.base().is_key();
        Some(self.view(shape)).filter(|&it| self.shapes.as_literal(it).is_some_and(is_key))
    }

    fn on_contents(
        &mut self,
        cell: Shape,
        primitive: Primitive,
        fields: &mut Vec<Shape>,
        operands: &[Shape],
    ) -> Option<Shape> {
        use Primitive::*;
        let first = operands.first().map(|&it| self.view(it));
        let index = first.and_then(|it| self.shapes.as_index(it)).filter(|&it| it < fields.len());
        let key = first.and_then(|it| self.as_key(it));
        let slot = key.map(|key| (0..fields.len()).step_by(2).find(|&at| fields[at] == key));
        match primitive {
            Unbox => {
                self.shapes.name_after(fields[0], cell);
                return Some(fields[0]);
            }
            VectorRef => return Some(fields[index?]),
            VectorLength => return Some(self.shapes.integer(fields.len())),
            HashRef => return Some(slot?.map_or(operands[1], |at| fields[at + 1])),
            HashHasKey => return Some(self.shapes.boolean(slot?.is_some())),
            HashCount => return Some(self.shapes.integer(fields.len() / 2)),
            SetBox => {
                self.shapes.name_after(operands[0], cell);
                fields[0] = operands[0];
            }
            VectorSet => fields[index?] = operands[1],
            HashRemove => slot?.into_iter().for_each(|at| _ = fields.drain(at..at + 2)),
            HashSet => {
                self.shapes.christen(operands[1], key?);
                let is_constant =
                    fields.iter().chain(operands).all(|&it| self.shapes[it].is_closed());
                let most = if is_constant { MOST_CONSTANT_KEYS } else { MOST_KEYS };
                match slot? {
                    Some(at) => fields[at + 1] = operands[1],
                    None if fields.len() < 2 * most => fields.extend([key?, operands[1]]),
                    None => return None,
                }
            }
            _ => return None,
        }
        Some(self.shapes.literal(&Literal::Void))
    }

    /// Makes a mutable value, after what it holds. If that leads back to it, it is made first and filled later.
    pub(super) fn make(&mut self, cell: Shape, contents: Shape, label: Label, cause: Cause) {
        let (Form::Contents(kind), fields) =
            (self.shapes[contents].form, self.shapes.fields(contents))
        else {
            return;
        };
        if self.making.insert(cell, contents).is_some() {
            let nothing = self.shapes.boolean(false);
            return self.allocate(cell, kind, vec![nothing; fields.len()], label, cause);
        }
        let fields: Vec<Shape> =
            fields.iter().map(|&field| self.build(field, label, cause)).collect();
        self.making.shift_remove(&cell);
        let is_unmade = self.here.knowledge.contents(cell).is_some();
        if is_unmade {
            self.allocate(cell, kind, fields.clone(), label, cause);
        }
        let is_due = |field: &Shape| !is_unmade || *field != fields[0];
        let writes: Vec<(Primitive, Vec<Shape>)> = match kind {
            Base::Hash => {
                fields.chunks(2).map(|entry| (Primitive::HashSet, entry.to_vec())).collect()
            }
            Base::Vector => (fields.iter().enumerate().filter(|it| is_due(it.1)))
                .map(|(index, &field)| {
                    (Primitive::VectorSet, vec![self.shapes.integer(index), field])
                })
                .collect(),
            _ => fields
                .iter()
                .filter(|it| is_due(it))
                .map(|&it| (Primitive::SetBox, vec![it]))
                .collect(),
        };
        for (primitive, operands) in writes {
            let operation = self.call_of(primitive, [vec![cell], operands].concat());
            self.compute(label, None, operation, Needed::Fills(cell), None);
        }
    }

    fn allocate(
        &mut self,
        cell: Shape,
        kind: Base,
        fields: Vec<Shape>,
        label: Label,
        cause: Cause,
    ) {
        let operation = match kind {
            Base::Hash => self.call_of(Primitive::MakeHash, Vec::new()),
            Base::Vector => {
                let size = self.shapes.integer(fields.len());
                self.call_of(Primitive::MakeVector, vec![size, fields[0]])
            }
            _ => self.call_of(Primitive::MakeBox, fields),
        };
        self.note_making(cell, cause);
        self.here.knowledge.retain_unmade(|other| other != cell);
        let remark = Some(Remark::Mutable(kind, cause));
        self.emit(Step { result: cell, label, operation, effect: Needed::Never, remark });
    }

    pub(super) fn call_of(&mut self, primitive: Primitive, operands: Vec<Shape>) -> Operation {
        Operation::Apply(self.shapes.leaf(Form::Global(Global::Primitive(primitive))), operands)
    }

    /// If there are too many, forgets the dead ones and makes the oldest, boxes first.
    pub(super) fn limit_unmade(&mut self, place: Place<'p>, values: &[Shape]) {
        if self.here.knowledge.unmade().len() <= self.effort.unmade {
            return;
        }
        let roots = values.iter().copied().chain([self.here.stack]);
        let live = self.here.knowledge.reachable(&self.shapes, roots, &mut self.work);
        self.here.knowledge.retain_unmade(|cell| live.contains(&cell));
        while self.here.knowledge.unmade().len() > self.effort.unmade * 3 / 4 {
            let label = place.label().unwrap_or(self.evaluator.main().label);
            let unmade = self.here.knowledge.unmade();
            let is_box = |it: &&(Shape, Shape)| self.shapes[it.1].form == Form::Contents(Base::Box);
            self.reify(unmade.iter().find(is_box).unwrap_or(&unmade[0]).0, label, Cause::Crowded);
        }
    }
}

//! Writes the code that builds a value, once the run needs it.

use semt_core::ir::*;
use semt_core::source::limits::recurse;

use super::habits::label_of;
use super::knowledge::Fact;
use super::memo::{Key, State};
use super::pieces::*;
use super::places::Place;
use super::remarks::{Cause, Remark};
use super::shape::{Form, Mark, Shape};
use super::specialiser::{Next, Specialiser};

/// A path remembers this many of the parts of what it has just built.
const MOST_REMEMBERED: usize = 8;

impl<'p> Specialiser<'p> {
    /// An operand that holds the value.
    pub(super) fn reify(&mut self, shape: Shape, label: Label, cause: Cause) -> Shape {
        let operand = self.build(shape, label, cause);
        let built = std::mem::take(&mut self.built);
        for (&shape, &hole) in built.iter().skip(built.len().saturating_sub(MOST_REMEMBERED)) {
            self.here.knowledge.learn(shape, Fact::Built(hole));
        }
        self.here.knowledge.forget_oldest();
        operand
    }

    pub(super) fn build(&mut self, shape: Shape, label: Label, cause: Cause) -> Shape {
        let node = &self.shapes[shape];
        match node.form {
            Form::Hole(..) => {
                if let Some(contents) = self.here.knowledge.contents(shape) {
                    recurse(|| self.make(shape, contents, label, cause));
                }
                shape
            }
            Form::Record(_) if node.is_fixed && node.height > 1 => self.constant(shape, label),
            Form::Record(_) if node.fields.is_empty() => shape,
            Form::Literal(_) | Form::Global(Global::Extern(_)) => shape,
            Form::Global(Global::Primitive(primitive)) => {
                self.note_escape(primitive);
                shape
            }
            _ => self.already_built(shape).unwrap_or_else(|| {
                let hole = (self.fetch(shape, label))
                    .unwrap_or_else(|| recurse(|| self.construct(shape, label, cause)));
                self.shapes.name_after(hole, shape);
                self.built.insert(shape, hole);
                hole
            }),
        }
    }

    fn already_built(&self, shape: Shape) -> Option<Shape> {
        let built = |fact| if let Fact::Built(hole) = fact { Some(hole) } else { None };
        self.built.get(&shape).copied().or_else(|| self.here.knowledge.about(shape).find_map(built))
    }

    fn construct(&mut self, shape: Shape, label: Label, cause: Cause) -> Shape {
        let (form, fields) = (self.shapes[shape].form, self.shapes.fields(shape));
        let (place, remark) = match form {
            Form::Record(record) if self.effort.varied.contains(&record) => {
                (Place::Pack(record), Remark::Record(record, cause))
            }
            Form::Record(record) => {
                let remark = self.shapes[shape].name.map(|_| Remark::Record(record, cause));
                let fields = fields.iter().map(|&field| self.build(field, label, cause)).collect();
                let operation = Operation::Record(record, fields);
                return self.compute(
                    label,
                    Some(Head::Record(record)),
                    operation,
                    Needed::Never,
                    remark,
                );
            }
            Form::Unopened(record, field) => {
                return self.enquire(label, fields[0], record, Some(field));
            }
            Form::Closure(function, _) => {
                (Place::Close(function), Remark::Function(function, cause))
            }
            Form::Global(global) => {
                let function = label_of(self.evaluator.program, Callable::Global(global));
                let function = function.expect("other functions are operands as they are");
                (Place::Close(function), Remark::Function(function, cause))
            }
            _ => unreachable!("{form:?} is no value"),
        };
        // Its code may come to what is trusted to be in a value that is still being made.
        let roots = self.making.values().copied().chain([shape]);
        for cell in self.here.knowledge.reachable(&self.shapes, roots, &mut self.work) {
            self.build(cell, label, Cause::Captured);
        }
        self.already_built(shape).unwrap_or_else(|| {
            let subject = match form {
                Form::Record(record) => Subject::Syntax(record),
                _ => Subject::Closure(self.shapes[shape].identity()),
            };
            let operation = self.delegate(place, shape, subject);
            self.compute(label, self.shapes.head(shape), operation, Needed::Never, Some(remark))
        })
    }

    /// A call of the block that deals with all values like this one at a place.
    pub(super) fn delegate(
        &mut self,
        place: Place<'p>,
        value: Shape,
        subject: Subject,
    ) -> Operation {
        let node = &self.shapes[value];
        let mark = if node.is_hole() { Mark::NONE } else { node.identity() };
        let place = self.places.id(place);
        let context = self.contexts.outermost(mark.with(place), subject);
        let mut knowledge = self.here.knowledge.clone();
        knowledge.keep_types();
        knowledge.retain_unmade(|_| false);
        let state = State { values: vec![value], stack: Shape::BOTTOM, knowledge };
        let piece = self.piece();
        self.memo.edge(
            self.here.block,
            piece,
            Key { place, context, mark, is_shared: true },
            state,
        );
        Operation::Call(piece)
    }

    /// Returns a `fun`, whose body is a call of the function at hand.
    pub(super) fn close(&mut self, function: Label) -> Next<'p> {
        let parameters =
            self.shapes.holes(self.evaluator.habits[&function].function.parameters.len());
        let closure =
            Some(self.here.value).filter(|&it| matches!(self.shapes[it].form, Form::Closure(..)));
        let body = self.piece();
        self.end(End::Fun(function, parameters.clone(), body));
        (self.here.piece, self.here.is_shared) = (body, false);
        self.unfold(function, function, closure, parameters, true)
    }

    /// A large part of the fixed arguments is built once, before all else.
    fn constant(&mut self, shape: Shape, label: Label) -> Shape {
        let (Form::Record(record), fields) = (self.shapes[shape].form, self.shapes.fields(shape))
        else {
            return shape;
        };
        if fields.is_empty() {
            return shape;
        }
        if let Some(&hole) = self.constants.get(&shape) {
            return hole;
        }
        let fields = fields.iter().map(|&field| recurse(|| self.constant(field, label))).collect();
        let (result, operation) =
            (self.shapes.hole(Some(Head::Record(record))), Operation::Record(record, fields));
        self.pieces[self.prologue].steps.push(Step {
            result,
            label,
            operation,
            effect: Needed::Never,
            remark: None,
        });
        self.constants.insert(shape, result);
        result
    }
}

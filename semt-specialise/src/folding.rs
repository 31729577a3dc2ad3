//! Primitives: each is applied now if enough is known, and else left to the run.

use semt_core::ir::anf::Command;
use semt_core::ir::*;
use semt_core::semantics::analysis::Abstract;

use super::knowledge::Fact;
use super::pieces::{Needed, Operation};
use super::remarks::Cause;
use super::shape::{Form, Shape};
use super::specialiser::Specialiser;

/// A longer list of operands is not told from any other list.
const MOST_OPERANDS: usize = 16;

impl Specialiser<'_> {
    pub(super) fn primitive(
        &mut self,
        command: &Command,
        primitive: Primitive,
        operands: &[Shape],
    ) -> Shape {
        let label = command.label;
        (self.on_literals(primitive, operands))
            .or_else(|| self.on_structure(command, primitive, operands))
            .or_else(|| self.on_cell(label, primitive, operands))
            .or_else(|| self.on_stable(primitive, operands))
            .unwrap_or_else(|| {
                self.note_write(command, primitive, operands);
                self.apply_later(label, primitive, operands)
            })
    }

    fn on_literals(&mut self, primitive: Primitive, operands: &[Shape]) -> Option<Shape> {
        let literals = operands.iter().map(|&it| self.shapes.as_literal(self.view(it)));
        let literals: Vec<&Literal> = literals.collect::<Option<_>>()?;
        let result = match (primitive, operands) {
            // Lookups spend their time on these.
            (Primitive::Eq, _) => Literal::Boolean(literals[0] == literals[1]),
            (Primitive::StringEquals, _) if literals.iter().all(|it| it.base() == Base::String) => {
                Literal::Boolean(literals[0] == literals[1])
            }
            _ => self.calculator.apply(primitive, &literals)?,
        };
        Some(self.shapes.literal(&result))
    }

    fn on_structure(
        &mut self,
        command: &Command,
        primitive: Primitive,
        operands: &[Shape],
    ) -> Option<Shape> {
        use Primitive::*;
        let nil = self.shapes.leaf(Form::Record(RecordId::NIL));
        match (primitive, operands) {
            (List, items) => Some(self.list(items.iter().copied(), nil)),
            (Cons, &[first, rest]) if self.is_list(command, rest) => {
                Some(self.list([first].into_iter(), rest))
            }
            (Length, &[list]) => self.items(list).map(|items| self.shapes.integer(items.len())),
            (Reverse, &[list]) => {
                self.items(list).map(|items| self.list(items.into_iter().rev(), nil))
            }
            (Append, &[front, back]) if self.is_list(command, back) => {
                self.items(front).map(|items| self.list(items.into_iter(), back))
            }
            (ListRef, &[list, index]) => {
                let index = self.shapes.as_index(self.view(index))?;
                let (steps, cell) =
                    self.spine(list).enumerate().take(index.saturating_add(1)).last()?;
                self.work += steps / 16;
                self.split(cell).filter(|_| steps == index).map(|[first, _]| first)
            }
            (And | Or, &[first, second]) => {
                let &Literal::Boolean(truth) = self.shapes.as_literal(self.view(first))? else {
                    return None;
                };
                Some(if truth == (primitive == And) { second } else { first })
            }
            (Eq, &[a, b]) => self.identical(a, b).map(|truth| self.shapes.boolean(truth)),
            _ => None,
        }
    }

    fn identical(&self, a: Shape, b: Shape) -> Option<bool> {
        let base =
            |shape| if let Some(Head::Base(base)) = self.head(shape) { Some(base) } else { None };
        let is_known = |shape| self.head(shape).is_some() || !self.shapes[shape].is_hole();
        let is_unmade = |shape| self.here.knowledge.contents(shape).is_some();
        match (base(a), base(b)) {
            (None, None) => None,
            _ if a == b || is_unmade(a) || is_unmade(b) => Some(a == b),
            (one, other) => (one != other && is_known(a) && is_known(b)).then_some(false),
        }
    }

    /// Whether the last operand of a call is sure to be a list.
    fn is_list(&self, command: &Command, shape: Shape) -> bool {
        matches!(self.head(shape), Some(Head::Record(RecordId::NIL | RecordId::CONS)))
            || command
                .atoms()
                .last()
                .is_some_and(|it| self.evaluator.flow.values(it).all(Abstract::is_list))
    }

    fn list(&mut self, items: impl DoubleEndedIterator<Item = Shape>, rest: Shape) -> Shape {
        items.rfold(rest, |rest, first| {
            self.shapes.plain(Form::Record(RecordId::CONS), &[first, rest])
        })
    }

    fn split(&self, list: Shape) -> Option<[Shape; 2]> {
        let node = &self.shapes[self.view(list)];
        (node.form == Form::Record(RecordId::CONS)).then(|| [node.fields[0], node.fields[1]])
    }

    /// A list and each rest of it, as far as they are known.
    fn spine(&self, list: Shape) -> impl Iterator<Item = Shape> {
        std::iter::successors(Some(list), |&list| Some(self.split(list)?[1]))
    }

    fn is_nil(&self, shape: Shape) -> bool {
        self.shapes[self.view(shape)].form == Form::Record(RecordId::NIL)
    }

    fn items(&mut self, list: Shape) -> Option<Vec<Shape>> {
        let spine: Vec<Shape> = self.spine(list).collect();
        self.work += spine.len();
        self.is_nil(*spine.last()?)
            .then(|| spine.iter().filter_map(|&it| Some(self.split(it)?[0])).collect())
    }

    /// The length of a short list that the evaluator has built.
    pub(super) fn known_length(&self, list: Shape) -> Option<usize> {
        let mut spine =
            self.spine(list).take(MOST_OPERANDS).filter(|_| !self.shapes[list].is_tree());
        spine.position(|rest| self.is_nil(rest))
    }

    fn apply_later(&mut self, label: Label, primitive: Primitive, operands: &[Shape]) -> Shape {
        let wanted = Vec::from_iter((0..operands.len()).map(|position| primitive.wanted(position)));
        let base =
            |shape| if let Some(Head::Base(base)) = self.head(shape) { Some(base) } else { None };
        let numbers = operands.iter().zip(&wanted).filter(|it| *it.1 == Wanted::Number);
        let number = numbers
            .filter_map(|it| base(*it.0))
            .find(|it| matches!(it, Base::Integer | Base::Float));
        let needed = |wanted: Wanted| if wanted == Wanted::Number { number } else { wanted.base() };
        let suits = |(&shape, &wanted): (&Shape, &Wanted)| match (wanted, base(shape)) {
            (Wanted::Number, found) => found.is_some() && found == number,
            (_, found) => wanted.is_any() || found.is_some_and(|it| wanted.admits(it)),
        };
        let is_pure = primitive.is_discardable() && operands.iter().zip(&wanted).all(suits);
        let result = match primitive.gives() {
            Gives::OneOf(&[only]) | Gives::New(only) => Some(only),
            Gives::Number => number,
            _ => None,
        };

        let built: Vec<Shape> =
            operands.iter().map(|&it| self.reify(it, label, Cause::Operand)).collect();
        let built = if primitive == Primitive::StringAppend { self.joined(built) } else { built };
        let operation =
            Operation::Apply(self.shapes.leaf(Form::Global(Global::Primitive(primitive))), built);
        let effect = if is_pure { Needed::Never } else { Needed::Always };
        let value = self.compute(label, result.map(Head::Base), operation, effect, None);
        // The run goes on only if the operands were as they must be.
        for (&operand, base) in operands.iter().zip(wanted.into_iter().map(needed)) {
            if let Some(base) =
                base.filter(|_| self.shapes[operand].is_hole() && self.head(operand).is_none())
            {
                self.here.knowledge.learn(operand, Fact::Has(Head::Base(base)));
            }
        }
        self.name_result(primitive, operands, value);
        value
    }

    /// The same strings, with neighbouring constants as one.
    fn joined(&mut self, parts: Vec<Shape>) -> Vec<Shape> {
        let mut joined = Vec::new();
        for part in parts {
            let both = joined
                .last()
                .and_then(|&last| self.on_literals(Primitive::StringAppend, &[last, part]));
            joined.truncate(joined.len() - usize::from(both.is_some()));
            joined.push(both.unwrap_or(part));
        }
        joined
    }

    fn name_result(&mut self, primitive: Primitive, operands: &[Shape], result: Shape) {
        match (primitive, operands) {
            (Primitive::Unbox, &[cell]) => self.shapes.name_after(result, cell),
            (Primitive::HashRef, &[_, key, _]) => self.shapes.christen(result, key),
            _ => {}
        }
    }
}

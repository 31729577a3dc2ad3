//! Constant folding: a primitive is applied now if enough is known, and is otherwise left to the
//! run.
//!
//! The primitives that are named here and in the neighbouring modules are only optimised. Any other
//! takes the general path, which materialises its operands and asks the table of primitives what it
//! wants, gives and writes.

use semt_core::ir::anf::Command;
use semt_core::ir::*;
use semt_core::semantics::analysis::Abstract;

use super::Specialiser;
use crate::domain::facts::Fact;
use crate::domain::values::{Form, ValueId};
use crate::report::remarks::Cause;
use crate::residual::blocks::{Needed, Operation};

impl Specialiser<'_> {
    pub(super) fn primitive(
        &mut self,
        command: &Command,
        primitive: Primitive,
        operands: &[ValueId],
    ) -> ValueId {
        let label = command.label;
        (self.on_literals(primitive, operands))
            .or_else(|| self.on_structure(command, primitive, operands))
            .or_else(|| self.on_virtual(label, primitive, operands))
            .or_else(|| self.on_assumed(primitive, operands))
            .unwrap_or_else(|| {
                self.note_write(command, primitive, operands);
                self.apply_later(label, primitive, operands)
            })
    }

    fn on_literals(&mut self, primitive: Primitive, operands: &[ValueId]) -> Option<ValueId> {
        let literals = operands.iter().map(|&it| self.values.as_literal(self.view(it)));
        let literals: Vec<&Literal> = literals.collect::<Option<_>>()?;
        let result = match (primitive, operands) {
            // Lookups spend their time on these two, so they skip the calculator.
            (Primitive::Eq, _) => Literal::Boolean(literals[0] == literals[1]),
            (Primitive::StringEquals, _) if literals.iter().all(|it| it.base() == Base::String) => {
                Literal::Boolean(literals[0] == literals[1])
            }
            _ => self.evaluator.calculator.apply(primitive, &literals)?,
        };
        Some(self.values.literal(&result))
    }

    fn on_structure(
        &mut self,
        command: &Command,
        primitive: Primitive,
        operands: &[ValueId],
    ) -> Option<ValueId> {
        use Primitive::*;
        let nil = self.values.leaf(Form::Record(RecordId::NIL));
        match (primitive, operands) {
            (List, items) => Some(self.list(items.iter().copied(), nil)),
            (Cons, &[first, rest]) if self.is_list(command, rest) => {
                Some(self.list([first].into_iter(), rest))
            }
            (Length, &[list]) => self.items(list).map(|items| self.values.integer(items.len())),
            (Reverse, &[list]) => {
                self.items(list).map(|items| self.list(items.into_iter().rev(), nil))
            }
            (Append, &[front, back]) if self.is_list(command, back) => {
                self.items(front).map(|items| self.list(items.into_iter(), back))
            }
            (ListRef, &[list, index]) => {
                let index = self.values.as_index(self.view(index))?;
                let (distance, rest) =
                    self.spine(list).enumerate().take(index.saturating_add(1)).last()?;
                self.meter.work += distance / self.policy.items_per_work;
                self.split(rest).filter(|_| distance == index).map(|[first, _]| first)
            }
            (ListTake | ListDrop, &[list, count]) => {
                let count = self.values.as_index(self.view(count))?;
                let spine = Vec::from_iter(self.spine(list).take(count.saturating_add(1)));
                self.meter.work += spine.len();
                let rest = *spine.get(count).filter(|_| count > 0 || self.is_known_list(list))?;
                if primitive == ListDrop {
                    return Some(rest);
                }
                let items = spine[..count].iter().filter_map(|&it| Some(self.split(it)?[0]));
                Some(self.list(Vec::from_iter(items).into_iter(), nil))
            }
            (And | Or, &[first, second]) => {
                let &Literal::Boolean(truth) = self.values.as_literal(self.view(first))? else {
                    return None;
                };
                Some(if truth == (primitive == And) { second } else { first })
            }
            (Eq, &[a, b]) => self.identical(a, b).map(|truth| self.values.boolean(truth)),
            _ => None,
        }
    }

    fn identical(&self, a: ValueId, b: ValueId) -> Option<bool> {
        let base =
            |value| if let Some(Head::Base(base)) = self.head(value) { Some(base) } else { None };
        let is_known = |value| self.head(value).is_some() || !self.values[value].is_dynamic();
        let is_virtual = |value| self.here.facts.contents(value).is_some();
        match (base(a), base(b)) {
            (None, None) => None,
            _ if a == b || is_virtual(a) || is_virtual(b) => Some(a == b),
            (one, other) => (one != other && is_known(a) && is_known(b)).then_some(false),
        }
    }

    /// Says whether `value`, which is the last operand of the call, is sure to be a list.
    fn is_list(&self, command: &Command, value: ValueId) -> bool {
        self.is_known_list(value)
            || command
                .atoms()
                .last()
                .is_some_and(|it| self.evaluator.flow.values(it).all(Abstract::is_list))
    }

    fn is_known_list(&self, value: ValueId) -> bool {
        matches!(self.head(value), Some(Head::Record(RecordId::NIL | RecordId::CONS)))
    }

    pub(super) fn list(
        &mut self,
        items: impl DoubleEndedIterator<Item = ValueId>,
        rest: ValueId,
    ) -> ValueId {
        items.rfold(rest, |rest, first| {
            self.values.plain(Form::Record(RecordId::CONS), &[first, rest])
        })
    }

    fn split(&self, list: ValueId) -> Option<[ValueId; 2]> {
        let node = &self.values[self.view(list)];
        (node.form == Form::Record(RecordId::CONS)).then(|| [node.fields[0], node.fields[1]])
    }

    /// Lists a list and each of its tails, as far as they are known.
    fn spine(&self, list: ValueId) -> impl Iterator<Item = ValueId> {
        std::iter::successors(Some(list), |&list| Some(self.split(list)?[1]))
    }

    fn is_nil(&self, value: ValueId) -> bool {
        self.values[self.view(value)].form == Form::Record(RecordId::NIL)
    }

    fn items(&mut self, list: ValueId) -> Option<Vec<ValueId>> {
        let spine: Vec<ValueId> = self.spine(list).collect();
        self.meter.work += spine.len();
        self.is_nil(*spine.last()?)
            .then(|| spine.iter().filter_map(|&it| Some(self.split(it)?[0])).collect())
    }

    /// Gives the length of a short list that the evaluator has built.
    pub(super) fn known_length(&self, list: ValueId) -> Option<usize> {
        let mut spine = self
            .spine(list)
            .take(self.policy.operand_list)
            .filter(|_| !self.values[list].is_tree());
        spine.position(|rest| self.is_nil(rest))
    }

    fn apply_later(&mut self, label: Label, primitive: Primitive, operands: &[ValueId]) -> ValueId {
        let wanted = Vec::from_iter((0..operands.len()).map(|position| primitive.wanted(position)));
        let base =
            |value| if let Some(Head::Base(base)) = self.head(value) { Some(base) } else { None };
        let numbers = operands.iter().zip(&wanted).filter(|it| *it.1 == Wanted::Number);
        let number = numbers
            .filter_map(|it| base(*it.0))
            .find(|it| matches!(it, Base::Integer | Base::Float));
        let needed = |wanted: Wanted| if wanted == Wanted::Number { number } else { wanted.base() };
        let suits = |(&value, &wanted): (&ValueId, &Wanted)| match (wanted, base(value)) {
            (Wanted::Number, found) => found.is_some() && found == number,
            (_, found) => wanted.is_any() || found.is_some_and(|it| wanted.admits(it)),
        };
        let is_pure = primitive.is_discardable() && operands.iter().zip(&wanted).all(suits);
        let result = match primitive.gives() {
            Gives::OneOf(&[only]) | Gives::New(only) => Some(only),
            Gives::Number => number,
            _ => None,
        };

        let built: Vec<ValueId> =
            operands.iter().map(|&it| self.materialise(it, label, Cause::Operand)).collect();
        let built = if primitive == Primitive::StringAppend { self.joined(built) } else { built };
        let operation =
            Operation::Apply(self.values.leaf(Form::Global(Global::Primitive(primitive))), built);
        let effect = if is_pure { Needed::Never } else { Needed::Always };
        let value = self.compute(label, result.map(Head::Base), operation, effect, None);
        // The run goes on only if the operands were as the primitive wants them, so the path may
        // assume it.
        for (&operand, base) in operands.iter().zip(wanted.into_iter().map(needed)) {
            if let Some(base) =
                base.filter(|_| self.values[operand].is_dynamic() && self.head(operand).is_none())
            {
                self.here.facts.learn(operand, Fact::Has(Head::Base(base)));
            }
        }
        self.name_result(primitive, operands, value);
        value
    }

    /// Concatenates the neighbouring literals among the operands of `string-append`.
    fn joined(&mut self, parts: Vec<ValueId>) -> Vec<ValueId> {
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

    fn name_result(&mut self, primitive: Primitive, operands: &[ValueId], result: ValueId) {
        match (primitive, operands) {
            (Primitive::Unbox, &[object]) => self.values.name_after(result, object),
            (Primitive::HashRef, &[_, key, _]) => self.values.suggest_name(result, key),
            _ => {}
        }
    }
}

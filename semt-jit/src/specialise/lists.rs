//! The primitives on lists, where enough of a list is known.

use semt_core::ir::Primitive::{self, *};
use smallvec::SmallVec;

use super::step::Values;
use super::*;
use crate::state::Kind;
use crate::word::{Class, Raw};

/// A longer list is left to the runtime.
const LONGEST: usize = 256;

impl Specialiser<'_, '_> {
    /// The items in the first few virtual cells of a list, and what follows those.
    pub(super) fn virtual_items(&self, list: Value, most: usize) -> (Values, Value) {
        let (mut items, mut rest) = (Values::new(), self.resolve(list));
        while items.len() < most
            && let Some(id) = self.as_object(rest, Kind::CONS)
        {
            items.push(self.resolve(self.objects[id].parts[0]));
            rest = self.resolve(self.objects[id].parts[1]);
        }
        (items, rest)
    }

    /// The same, and the items of constant cells after them.
    pub(super) fn known_items(&self, list: Value, most: usize) -> (Values, Value) {
        let (mut items, mut rest) = self.virtual_items(list, most);
        while items.len() < most
            && let Some(cell) = rest.constant().filter(|it| it.class() == Class::CONS)
        {
            items.push(Value::Constant(cell.fields()[0]));
            rest = Value::Constant(cell.fields()[1]);
        }
        (items, rest)
    }

    pub(super) fn list_lengths(&self, operands: &[Value], most: usize) -> SmallVec<[usize; 8]> {
        operands.iter().map(|&operand| self.virtual_items(operand, most).0.len()).collect()
    }

    fn all_items(&self, list: Value) -> Option<Values> {
        let (items, rest) = self.known_items(list, LONGEST);
        (rest == Value::NIL).then_some(items)
    }

    /// This many items and the rest. A few cells that are not known are guarded.
    fn split(&mut self, list: Value, count: Value, more: usize) -> Option<(Values, Value)> {
        let count =
            usize::try_from(count.constant()?.view().small()?).ok().filter(|&it| it <= LONGEST)?
                + more;
        let (mut items, mut rest) = self.known_items(list, count);
        (count - items.len() <= self.policy.longest_operand_list).then_some(())?;
        self.require_list(list)?;
        while items.len() < count {
            (self.class_of(rest)? == Class::CONS).then_some(())?;
            items.push(self.field(rest, 0));
            rest = self.field(rest, 1);
        }
        Some((items, rest))
    }

    fn prepend(
        &mut self,
        items: impl DoubleEndedIterator<Item = Value>,
        rest: Value,
    ) -> Going<Option<Value>> {
        items.rev().try_fold(rest, |rest, first| self.build(Kind::CONS, &[first, rest])).map(Some)
    }

    pub(super) fn on_lists(
        &mut self,
        primitive: Primitive,
        operands: &[Value],
    ) -> Going<Option<Value>> {
        Ok(match (primitive, operands) {
            (List, all) if all.len() <= LONGEST => self.prepend(all.iter().copied(), Value::NIL)?,
            (Cons, &[first, rest]) if self.require_list(rest).is_some() => {
                Some(self.build(Kind::CONS, &[first, rest])?)
            }
            (Length, &[list]) => {
                self.all_items(list).map(|items| Value::Constant(Raw::small(items.len() as i64)))
            }
            (Reverse, &[list]) if let Some(items) = self.all_items(list) => {
                self.prepend(items.into_iter().rev(), Value::NIL)?
            }
            (Append, &[front, back])
                if let Some(items) = self.all_items(front)
                    && self.require_list(back).is_some() =>
            {
                self.prepend(items.into_iter(), self.resolve(back))?
            }
            (ListRef, &[list, index]) => {
                self.split(list, index, 1).and_then(|(items, _)| items.last().copied())
            }
            (ListDrop, &[list, count]) => self.split(list, count, 0).map(|(_, rest)| rest),
            (ListTake, &[list, count]) if let Some((items, _)) = self.split(list, count, 0) => {
                self.prepend(items.into_iter(), Value::NIL)?
            }
            (ListToVector, &[list]) => match self
                .all_items(list)
                .filter(|it| it.len() <= self.policy.longest_virtual_vector)
            {
                Some(items) => Some(self.build(Kind::Vector, &items)?),
                None => None,
            },
            _ => None,
        })
    }
}

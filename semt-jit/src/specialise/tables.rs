//! Tables. A key is looked for where this run has it, so objects that were built alike need no search.

use semt_core::ir::Primitive::{self, *};
use semt_runtime::internal::layout::table::{FIRST_KEY, FIRST_VALUE, LARGE, NOT_LARGE, SMALL};
use semt_runtime::internal::tag;

use super::mutable::Location;
use super::*;
use crate::ir::{Hint, Operation, Place};
use crate::state::Kind;
use crate::word::{Class, Raw};

/// Whether it is a key that only its own word equals.
fn is_plain_key(class: Class) -> bool {
    matches!(class, Class::Small | Class::Float | Class::Boolean | Class::String)
        || tag::is_mutable(class.tag())
}

impl Specialiser<'_, '_> {
    pub(super) fn on_table(
        &mut self,
        primitive: Primitive,
        operands: &[Value],
    ) -> Going<Option<Value>> {
        let [table, key, ref rest @ ..] = *operands else {
            let count =
                |id: ObjectId| Value::Constant(Raw::small(self.objects[id].parts.len() as i64 / 2));
            return match *operands {
                [table] => Ok(self.as_object(table, Kind::Table).map(count)),
                _ => self.build(Kind::Table, &[]).map(Some),
            };
        };
        let key = self.materialise(key);
        if !self.class_of(key).is_some_and(is_plain_key) || self.tag_of(table) != tag::HASH {
            return Ok(None);
        }
        let key = self.resolve(key);
        Ok(Some(match (primitive, rest) {
            (HashSet, &[value]) => self.set(table, key, value)?,
            (HashRef, &[default]) => self.lookup(table, key).unwrap_or(default),
            _ => Value::Constant(Raw::boolean(self.lookup(table, key).is_some())),
        }))
    }

    /// A virtual table and where it has a constant key, which may be just past its end.
    fn virtual_entry(&self, table: Value, key: Value) -> Option<(ObjectId, usize)> {
        let id = self.as_object(table, Kind::Table).filter(|_| key.constant().is_some())?;
        let parts = &self.objects[id].parts;
        Some((
            id,
            parts.iter().step_by(2).position(|&own| own == key).map_or(parts.len(), |it| 2 * it),
        ))
    }

    fn lookup(&mut self, table: Value, key: Value) -> Option<Value> {
        if let Some((id, position)) = self.virtual_entry(table, key) {
            return self.objects[id].parts.get(position + 1).map(|&value| self.resolve(value));
        }
        let table = self.materialise(table);
        let content = self.real(table)?.entry(self.real(key)?);
        let is_name = |key: &Raw| key.class() == Class::String || self.is_at_fetch();
        let name = key.constant().filter(is_name);
        let folded = name.and_then(|name| self.fold_cell(table, Some(name), content));
        let value = folded.unwrap_or_else(|| self.entry(table, key));
        (content != Raw::ABSENT).then(|| self.resolve(value))
    }

    /// What a table has for a key, with a guard on whether it has anything.
    fn entry(&mut self, table: Value, key: Value) -> Value {
        let location = Location::Entry(table.into(), key.into());
        let [value, _] = self.recall(location).unwrap_or_else(|| {
            let place = self.place(table, key);
            self.load(location, place)
        });
        match self.real(value) {
            // The evaluator is about to take the record apart, so one guard serves both.
            Some(word) if self.retries.is_none() && !word.fields().is_empty() => {
                _ = self.class_of(value)
            }
            Some(_) if self.known_tag(value).is_none() => {
                let is_absent = Condition::Same(value.into(), Raw::ABSENT.into());
                self.guard(is_absent);
            }
            _ => {}
        }
        value
    }

    fn place(&mut self, table: Value, key: Value) -> Place {
        let operands = (table.into(), key.into());
        if let Some(&address) = self.known.addresses.get(&operands) {
            return Place::At(address);
        }
        let [owner, word] = [table, key].map(|it| self.real(it).expect("both have been made"));
        let position = owner.view().locate(word.view()).map(|(position, _)| position as u32);
        let hint = match (position.filter(|_| key.constant().is_some()), owner.is_large_table()) {
            (Some(position), false) => Hint::Small(position),
            _ if word.class() == Class::Small => Hint::Index,
            (Some(position), true) => Hint::Large(position),
            (None, false) => Hint::Scan,
            (None, true) => Hint::Unknown,
        };
        let address =
            Operand::Variable(self.define(
                Operation::Locate { table: operands.0, key: operands.1, hint },
                Type::Natural,
            ));
        self.known.addresses.insert(operands, address);
        Place::At(address)
    }

    fn set(&mut self, table: Value, key: Value, value: Value) -> Going<Value> {
        if let Some((id, position)) = self.virtual_entry(table, key).filter(|it| it.1 < 2 * SMALL) {
            match self.objects[id].parts.get_mut(position + 1) {
                Some(old) => *old = value,
                None => self.objects[id].parts.extend([key, value]),
            }
            return Ok(Value::VOID);
        }
        let table = self.materialise(table);
        self.before_write(table, Some(key))?;
        let table = self.resolve(table);
        let (location, old) = (Location::Entry(table.into(), key.into()), self.entry(table, key));
        if self.real(old) != Some(Raw::ABSENT) {
            let place = self.place(table, key);
            return Ok(self.overwrite(table, location, place, value));
        }
        let word = self.materialise(value);
        if self.append(table, key, value).is_none() {
            self.call_runtime(HashSet, self.site(), &[table, key, word])?;
        }
        self.known.addresses.clear();
        self.forget_cells_like(location);
        self.remember(location, value, word);
        Ok(Value::VOID)
    }

    /// Adds a key to a table that has as many in its block as it does in this run.
    fn append(&mut self, table: Value, key: Value, value: Value) -> Option<()> {
        let owner = self.real(table).filter(|it| {
            !it.is_large_table() && self.retries.is_none() && key.constant().is_some()
        })?;
        let count = Some(owner.view().contents().len() / 2).filter(|&count| count < SMALL)?;
        let place = |index: usize| Place::Word(table.into(), index as u32);
        let mut is = |index, word: Raw| {
            let loaded = self.define(Operation::Load(place(index)), Type::Any);
            self.guard(Condition::Same(Operand::Variable(loaded), word.into()))
        };
        is(FIRST_KEY + count, Raw::ABSENT);
        if count == 0 {
            is(LARGE, Raw::of(NOT_LARGE))
        } else {
            is(FIRST_KEY + count - 1, Raw::ABSENT)
        };
        self.store(table, place(FIRST_KEY + count), key, None);
        self.store(table, place(FIRST_VALUE + count), value, None);
        Some(())
    }
}

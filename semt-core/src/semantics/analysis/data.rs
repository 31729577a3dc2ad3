//! What primitives give and store, as their table says.

use super::sets::SetId;
use super::solver::Solver;
use super::store::{Address, TaskId};
use super::{Abstract, Site};
use crate::collections::OrderedSet;
use crate::ir::*;

const NIL: Abstract = Abstract::Record(RecordId::NIL, None);

impl Solver<'_> {
    /// The results of a primitive that are the same at every call.
    pub(super) fn primitive_everywhere(
        &mut self,
        primitive: Primitive,
        operands: &[Address],
        next: Address,
    ) {
        let bases: &[Base] = match primitive.gives() {
            Gives::OneOf(bases) => bases,
            Gives::BooleanOrLast => &[Base::Boolean],
            // A program of format version 1 keeps its derivation, in which arithmetic gives an integer.
            Gives::Number if self.program.is_version_1() => &[Base::Integer],
            _ => return,
        };
        for &base in bases {
            let result = self.constant(Abstract::Base(base));
            self.store.flow(result, next);
        }
        if primitive.gives() == Gives::BooleanOrLast {
            self.store.flow(operands[operands.len() - 1], next);
        }
    }

    /// The effect and the other results of the call at `site`, which has abstract values of its own.
    /// `task` runs again whenever something that is read here grows.
    pub(super) fn primitive(
        &mut self,
        task: TaskId,
        site: Label,
        primitive: Primitive,
        operands: &[Address],
        next: Address,
    ) {
        // These are the operands that can end up in a mutable value or in the result.
        let loose = (0..operands.len()).filter(|&position| primitive.wanted(position).is_any());
        let loose: Vec<Address> = loose.map(|position| operands[position]).collect();
        match primitive.effect() {
            Effect::Writes => self.write(task, primitive, operands, &loose),
            Effect::Control => loose.iter().for_each(|&value| self.store.flow(value, self.raised)),
            Effect::Pure | Effect::Allocates | Effect::Reads | Effect::Copies => {}
        }
        let results = match primitive.gives() {
            Gives::OneOf(_) | Gives::BooleanOrLast | Gives::Nothing => return,
            Gives::Number => {
                let is_number = |it| matches!(it, Abstract::Base(base) if base.is_number());
                let kinds = self.read(task, operands[0], is_number);
                kinds.into_iter().map(|kind| self.constant(kind)).collect()
            }
            Gives::Operands => vec![self.list(site, operands)],
            Gives::Prepended => {
                let rest = self.lists(task, operands[1]);
                vec![self.cell((site, 0), &operands[..1], &rest)]
            }
            Gives::Rearranged => {
                let items = self.items(task, operands[0]);
                self.any_list(site, &items)
            }
            Gives::Appended => {
                let (back, items) = (self.lists(task, operands[1]), self.items(task, operands[0]));
                self.prepend_any(site, &items, back)
            }
            Gives::Contents => {
                let items = self.held(task, operands[0]);
                self.any_list(site, &items)
            }
            Gives::Keys => {
                let tables = self.taken(task, primitive, operands[0]).into_iter();
                let keys = Vec::from_iter(tables.map(|table| self.key_set(table)));
                self.any_list(site, &keys)
            }
            Gives::VectorOfItems => {
                let items = self.items(task, operands[0]);
                vec![self.make(Base::Vector, site, &items)]
            }
            // A copy counts as its original, so it keeps what is known of each key.
            Gives::Copy => {
                let tables = self.taken(task, primitive, operands[0]).into_iter();
                tables.map(|table| self.constant(table)).collect()
            }
            Gives::Item => self.items(task, operands[0]),
            Gives::New(kind) => vec![self.make(kind, site, &loose)],
            Gives::Content => {
                let key = self.constant_key(primitive, operands);
                let mutables = self.taken(task, primitive, operands[0]).into_iter();
                let read = |mutable| match key {
                    Some(_) => self.entry(mutable, key),
                    None => self.contents[&mutable],
                };
                mutables.map(read).chain(loose).collect()
            }
        };
        results.into_iter().for_each(|result| self.store.flow(result, next));
    }

    fn write(
        &mut self,
        task: TaskId,
        primitive: Primitive,
        operands: &[Address],
        values: &[Address],
    ) {
        let key = self.constant_key(primitive, operands);
        let (mut values, mut keys) = (values.to_vec(), Vec::new());
        for (&operand, wanted) in operands.iter().zip(primitive.operands()) {
            match wanted {
                Wanted::Source => values.extend(self.held(task, operand)),
                Wanted::Key => keys.push(operand),
                _ => {}
            }
        }
        for value in values {
            for mutable in self.taken(task, primitive, operands[0]) {
                for &key in &keys {
                    let all = self.key_set(mutable);
                    self.store.flow(key, all);
                }
                let place = match mutable {
                    Abstract::Mutable(Base::Hash, _) => self.entry(mutable, key),
                    _ => self.contents[&mutable],
                };
                self.store.flow(value, place);
            }
        }
    }

    fn key_set(&mut self, table: Abstract) -> Address {
        *self.key_sets.entry(table).or_insert_with(|| self.store.allocate(SetId::EMPTY))
    }

    /// The addresses of what the vectors at an address hold.
    fn held(&mut self, task: TaskId, vectors: Address) -> Vec<Address> {
        let is_vector = |it| matches!(it, Abstract::Mutable(Base::Vector, _));
        self.read(task, vectors, is_vector).iter().map(|vector| self.contents[vector]).collect()
    }

    /// The operand that is a key, if there is one and it is a literal.
    fn constant_key(&self, primitive: Primitive, operands: &[Address]) -> Option<Address> {
        let position = primitive.operands().iter().position(|&wanted| wanted == Wanted::Key)?;
        self.keys.get(&operands[position]).copied()
    }

    fn read(
        &mut self,
        task: TaskId,
        address: Address,
        is_wanted: impl Fn(Abstract) -> bool,
    ) -> Vec<Abstract> {
        let values = self.store.read(address, task);
        self.members(values).into_iter().filter(|&value| is_wanted(value)).collect()
    }

    /// The lists at an address, each at an address of its own.
    fn lists(&mut self, task: TaskId, address: Address) -> Vec<Address> {
        self.read(task, address, Abstract::is_list)
            .into_iter()
            .map(|list| self.constant(list))
            .collect()
    }

    /// The address of a list that is built at `site`, from what is at those addresses.
    fn cell(&mut self, site: Site, firsts: &[Address], rests: &[Address]) -> Address {
        let fields = self
            .sites
            .entry(site)
            .or_insert_with(|| [(); 2].map(|()| self.store.allocate(SetId::EMPTY)).into());
        for (&field, sources) in fields.iter().zip([firsts, rests]) {
            sources.iter().for_each(|&source| self.store.flow(source, field));
        }
        self.constant(Abstract::Record(RecordId::CONS, Some(site)))
    }

    pub(super) fn list(&mut self, site: Label, items: &[Address]) -> Address {
        let nil = self.constant(NIL);
        items
            .iter()
            .enumerate()
            .rfold(nil, |rest, (position, &item)| self.cell((site, position), &[item], &[rest]))
    }

    /// The lists that have any number of these items.
    fn any_list(&mut self, site: Label, items: &[Address]) -> Vec<Address> {
        let nil = self.constant(NIL);
        self.prepend_any(site, items, vec![nil])
    }

    /// The lists that have any number of these items, before one of `ends`.
    fn prepend_any(
        &mut self,
        site: Label,
        items: &[Address],
        mut ends: Vec<Address>,
    ) -> Vec<Address> {
        if !items.is_empty() {
            ends.push(self.cell((site, 0), items, &[]));
            self.cell((site, 0), &[], &ends);
        }
        ends
    }

    /// The addresses of the items of the lists at an address.
    fn items(&mut self, task: TaskId, list: Address) -> Vec<Address> {
        let has_items = |value: Abstract| value.is_list() && value != NIL;
        let mut cells = OrderedSet::from_iter(self.read(task, list, has_items));
        let mut items = Vec::new();
        while let Some(&cell) = cells.get_index(items.len()) {
            let [first, rest] = [0, 1].map(|position| self.field(cell, position));
            items.push(first);
            cells.extend(self.read(task, rest, has_items));
        }
        items
    }

    fn make(&mut self, kind: Base, site: Label, values: &[Address]) -> Address {
        let mutable = Abstract::Mutable(kind, site);
        let place =
            *self.contents.entry(mutable).or_insert_with(|| self.store.allocate(SetId::EMPTY));
        values.iter().for_each(|&value| self.store.flow(value, place));
        self.constant(mutable)
    }

    /// The mutable values at an address that `primitive` takes.
    fn taken(&mut self, task: TaskId, primitive: Primitive, mutable: Address) -> Vec<Abstract> {
        let wanted = primitive.operands()[0];
        self.read(
            task,
            mutable,
            |it| matches!(it, Abstract::Mutable(kind, _) if Wanted::Base(kind) == wanted),
        )
    }

    /// What is stored under an unknown key may be under each known one.
    fn entry(&mut self, table: Abstract, key: Option<Address>) -> Address {
        if let Some(&known) = self.entries.get(&(table, key)) {
            return known;
        }
        let entry = self.store.allocate(SetId::EMPTY);
        self.entries.insert((table, key), entry);
        self.store.flow(entry, self.contents[&table]);
        if key.is_some() {
            let anywhere = self.entry(table, None);
            self.store.flow(anywhere, entry);
        }
        entry
    }
}

//! The primitives whose results depend on their operands. Each call of one is its own site.

use super::sets::SetId;
use super::solver::Solver;
use super::store::{Address, TaskId};
use super::{Abstract, Site};
use crate::collections::OrderedSet;
use crate::ir::*;

const NIL: Abstract = Abstract::Record(RecordId::NIL, None);

impl Solver<'_> {
    /// `task` runs again whenever something that is read here grows.
    pub(super) fn primitive(
        &mut self,
        task: TaskId,
        site: Label,
        primitive: Primitive,
        operands: &[Address],
        next: Address,
    ) {
        use Primitive::*;
        let results = match (primitive, operands) {
            (_, &[number, ..]) if primitive.is_arithmetic() => {
                let kinds = self.read(task, number, |it| {
                    matches!(it, Abstract::Base(Base::Integer | Base::Float))
                });
                kinds.into_iter().map(|kind| self.constant(kind)).collect()
            }
            (List, items) => vec![self.list(site, items)],
            (Cons, &[first, rest]) => {
                let rest = self.lists(task, rest);
                vec![self.cell((site, 0), &[first], &rest)]
            }
            (Reverse, &[list]) => {
                let nil = self.constant(NIL);
                self.copy(task, site, list, vec![nil])
            }
            (Append, &[front, back]) => {
                let back = self.lists(task, back);
                self.copy(task, site, front, back)
            }
            (ListRef, &[list, _]) => self.items(task, list),
            (MakeBox, values) => vec![self.make(Base::Box, site, values)],
            (MakeVector, &[_, fill]) => vec![self.make(Base::Vector, site, &[fill])],
            (MakeHash, _) => vec![self.make(Base::Hash, site, &[])],
            (Unbox | VectorRef, &[mutable, ..]) => self.held(task, primitive, mutable),
            (HashRef, &[table, key, default]) => {
                let tables = self.taken(task, primitive, table).into_iter();
                let read = |table| match self.keys.contains(&key) {
                    true => self.entry(table, Some(key)),
                    false => self.contents[&table],
                };
                tables.map(read).chain([default]).collect()
            }
            (HashSet, &[table, key, value]) => {
                for table in self.taken(task, primitive, table) {
                    let entry = self.entry(table, self.keys.get(&key).copied());
                    self.store.flow(value, entry);
                }
                return;
            }
            (SetBox | VectorSet, &[mutable, .., value]) => {
                let places = self.held(task, primitive, mutable);
                return places.into_iter().for_each(|place| self.store.flow(value, place));
            }
            (Raise, &[value]) => return self.store.flow(value, self.raised),
            _ => return,
        };
        results.into_iter().for_each(|result| self.store.flow(result, next));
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

    /// The lists that have any number of the items of `list`, before one of `ends`.
    fn copy(
        &mut self,
        task: TaskId,
        site: Label,
        list: Address,
        mut ends: Vec<Address>,
    ) -> Vec<Address> {
        let items = self.items(task, list);
        if !items.is_empty() {
            ends.push(self.cell((site, 0), &items, &[]));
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

    /// The addresses of what they hold.
    fn held(&mut self, task: TaskId, primitive: Primitive, mutable: Address) -> Vec<Address> {
        self.taken(task, primitive, mutable)
            .into_iter()
            .map(|value| self.contents[&value])
            .collect()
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

//! Boxes, vectors and bytes, and what all mutable values share: loads that are made once, folding, and
//! the checks before a write.

use semt_core::ir::Primitive::{self, *};
use semt_runtime::internal::{Tag, layout, tag};

use super::*;
use crate::ir::{Operation, Place, Unary};
use crate::policy::Mechanisms;
use crate::state::Kind;
use crate::word::{Class, Raw};

/// A trace remembers the contents of this many cells.
const MOST_CELLS: usize = 96;

/// A cell, by its owner and its index or key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Location {
    Box(Operand),
    Item(Operand, Operand),
    Entry(Operand, Operand),
}

/// What a cell is known to hold.
pub(super) struct Cell {
    pub(super) location: Location,
    value: Value,
    /// The same as a word, since the value may be unboxed.
    word: Value,
}

impl Location {
    fn may_be(self, other: Self) -> bool {
        let may_be =
            |a, b| a == b || !matches!((a, b), (Operand::Constant(_), Operand::Constant(_)));
        match (self, other) {
            (Self::Box(a), Self::Box(b)) => may_be(a, b),
            (Self::Item(a, i), Self::Item(b, j)) | (Self::Entry(a, i), Self::Entry(b, j)) => {
                may_be(a, b) && may_be(i, j)
            }
            _ => false,
        }
    }
}

impl Specialiser<'_, '_> {
    /// A mutable value with this tag as a word, if it is one.
    pub(super) fn mutable(&mut self, value: Value, tag: Tag) -> Option<Value> {
        (self.tag_of(value) == tag).then(|| self.materialise(value))
    }

    pub(super) fn remember(&mut self, location: Location, value: Value, word: Value) {
        if self.known.cells.len() == MOST_CELLS {
            self.known.cells.remove(0);
        }
        self.known.cells.push(Cell { location, value, word });
    }

    pub(super) fn recall(&self, location: Location) -> Option<[Value; 2]> {
        let cell = self.known.cells.iter().rfind(|cell| cell.location == location)?;
        Some([cell.value, cell.word].map(|it| self.resolve(it)))
    }

    /// What a cell holds, and the same as a word.
    pub(super) fn load(&mut self, location: Location, place: Place) -> [Value; 2] {
        self.recall(location).unwrap_or_else(|| {
            let loaded = Value::Variable(self.define(Operation::Load(place), Type::Any));
            self.remember(location, loaded, loaded);
            [loaded; 2]
        })
    }

    pub(super) fn overwrite(
        &mut self,
        owner: Value,
        location: Location,
        place: Place,
        value: Value,
    ) -> Value {
        let word = self.materialise(value);
        let [_, old] = self.load(location, place);
        self.store(owner, place, value, Some(old).filter(|&old| self.is_counted(old)));
        self.forget_cells_like(location);
        self.remember(location, value, word);
        Value::VOID
    }

    pub(super) fn forget_cells_like(&mut self, location: Location) {
        self.known.cells.retain(|cell| !cell.location.may_be(location));
    }

    pub(super) fn store(&mut self, owner: Value, place: Place, value: Value, old: Option<Value>) {
        let (owner, word) = (self.resolve(owner), self.materialise(value));
        let can_close_cycle = self.known_tag(value).is_none_or(|tag| tag >= tag::CONS)
            && !word.constant().is_some_and(Raw::is_syntax)
            && self.is_counted(word);
        if can_close_cycle && !owner.constant().is_some_and(Raw::is_tracked) {
            let is_block = self.type_of(word).is_block().is_some();
            self.perform(Operation::Barrier { owner: owner.into(), value: word.into(), is_block });
        }
        // The owner may be borrowed from the value. Without our reference, the collector could free both.
        let is_anchored =
            owner.constant().is_some() || owner != word && self.position_in_owned(owner).is_some();
        if can_close_cycle && !is_anchored {
            self.retain(word)
        } else {
            _ = self.give(word)
        }
        self.perform(Operation::Store { place, value: word.into(), old: old.map(Operand::from) });
        self.owned.extend(old);
    }

    /// Makes sure that no code has folded what is about to be overwritten.
    pub(super) fn before_write(&mut self, owner: Value, key: Option<Value>) -> Going {
        let real = self.real(owner).expect("it has been made");
        if real.is_watched() {
            self.promote(owner);
        }
        if self.resolve(owner).constant().is_none() {
            if self.cache.promotes {
                self.guard(Condition::IsWatched(self.resolve(owner).into()));
            }
            return Ok(());
        }
        let key = key.and_then(|key| self.resolve(key).constant());
        let broken = self.cache.watch.borrow_mut().will_write((real, key));
        self.context.engine.invalidate(self.cache, &broken);
        if broken.is_empty() { Ok(()) } else { Err(self.leave(0)) }
    }

    /// The constant that a cell of a constant holds, if it is likely to stay.
    pub(super) fn fold_cell(
        &mut self,
        owner: Value,
        key: Option<Raw>,
        content: Raw,
    ) -> Option<Value> {
        let (owner, version) = (self.resolve(owner).constant()?, self.version?);
        let mut watch = self.cache.watch.borrow_mut();
        let is_code =
            content.is_syntax() || content.tag() >= self.program.first_function_tag() || {
                let holds_code = |field: &Raw| {
                    field.is_syntax() || field.tag() >= self.program.first_function_tag()
                };
                content.fields().iter().any(holds_code)
            };
        let is_scope = self.top().visit.searches && content.class() == Class::CONS;
        let is_likely = match watch.invalidations / self.policy.most_invalidations {
            0 => {
                !owner.is_restless()
                    || is_scope
                    || is_code && owner.tag() == tag::HASH
                    || owner.tag() == tag::HASH && !content.fields().is_empty()
            }
            1..4 => is_code,
            _ => false,
        };
        (is_likely && self.policy.uses(Mechanisms::FOLDING) && !watch.is_volatile((owner, key)))
            .then_some(())?;
        self.cache.keep(owner);
        watch.add((owner, key), version);
        Some(self.constant(content))
    }

    pub(super) fn unbox(&mut self, cell: Value) -> Option<Value> {
        if let Some(id) = self.as_object(cell, Kind::Box) {
            return Some(self.resolve(self.objects[id].parts[0]));
        }
        let cell = self.mutable(cell, tag::BOX)?;
        let folded = self.fold_cell(cell, None, self.real(cell)?.part(0)?);
        Some(folded.unwrap_or_else(|| {
            self.load(Location::Box(cell.into()), Place::Word(cell.into(), layout::VALUE as u32))[0]
        }))
    }

    /// The object and the position of an item of a virtual vector.
    fn virtual_item(&self, vector: Value, index: Value) -> Option<(ObjectId, usize)> {
        let (id, index) = (self.as_object(vector, Kind::Vector)?, self.resolve(index).constant()?);
        usize::try_from(index.view().small()?)
            .ok()
            .filter(|&it| it < self.objects[id].parts.len())
            .map(|it| (id, it))
    }

    fn length(&mut self, owner: Value) -> Value {
        match owner {
            Value::Constant(word) => Value::Constant(Raw::small(word.length() as i64)),
            _ => {
                let field = self.unary(Unary::Length, owner.into());
                self.resolve(Value::Variable(field))
            }
        }
    }

    /// A vector or bytes as a word, and an index that is in range.
    fn indexed(&mut self, owner: Value, tag: Tag, index: Value) -> Option<(Value, Operand)> {
        let (index, owner) = (self.small(index)?, self.mutable(owner, tag)?);
        let length = self.length(owner);
        self.require(Condition::Within(index, length.into())).map(|()| (owner, index))
    }

    pub(super) fn item(&mut self, vector: Value, index: Value) -> Option<Value> {
        if let Some((id, index)) = self.virtual_item(vector, index) {
            return Some(self.resolve(self.objects[id].parts[index]));
        }
        let (vector, index) = self.indexed(vector, tag::VECTOR, index)?;
        // A vector that instructions are fetched from is folded. Any other is likely to be data.
        if let Operand::Constant(key) = index
            && let Some(content) = self.real(vector)?.part(key as usize >> 1)
            && (content.is_syntax() || self.is_at_fetch())
            && let Some(folded) = self.fold_cell(vector, Some(Raw(key)), content)
        {
            return Some(folded);
        }
        Some(self.load(Location::Item(vector.into(), index), Place::Item(vector.into(), index))[0])
    }

    pub(super) fn on_cells(
        &mut self,
        primitive: Primitive,
        operands: &[Value],
    ) -> Going<Option<Value>> {
        let result = match (primitive, operands) {
            (MakeBox, _) => Some(self.build(Kind::Box, operands)?),
            (Unbox, &[cell]) => self.unbox(cell),
            (SetBox, &[cell, value]) if let Some(id) = self.as_object(cell, Kind::Box) => {
                self.objects[id].parts[0] = value;
                Some(Value::VOID)
            }
            (SetBox, &[cell, value]) if let Some(cell) = self.mutable(cell, tag::BOX) => {
                self.before_write(cell, None)?;
                let owner = self.resolve(cell).into();
                Some(self.overwrite(
                    cell,
                    Location::Box(owner),
                    Place::Word(owner, layout::VALUE as u32),
                    value,
                ))
            }
            (MakeVector, &[size, fill]) => {
                let is_settled =
                    size.constant().is_some() || self.failures() < self.policy.vector_sizes;
                let length = self
                    .real(size)
                    .filter(|_| is_settled)
                    .and_then(|it| usize::try_from(it.view().small()?).ok());
                match length.filter(|&length| length <= self.policy.longest_virtual_vector) {
                    Some(length) => {
                        self.promote(size);
                        Some(self.build(Kind::Vector, &vec![fill; length])?)
                    }
                    None => None,
                }
            }
            (VectorLength, &[vector]) => match self.as_object(vector, Kind::Vector) {
                Some(id) => Some(Value::Constant(Raw::small(self.objects[id].parts.len() as i64))),
                None => self.mutable(vector, tag::VECTOR).map(|vector| self.length(vector)),
            },
            (VectorRef, &[vector, index]) => self.item(vector, index),
            (VectorSet, &[vector, index, value])
                if let Some((id, index)) = self.virtual_item(vector, index) =>
            {
                self.objects[id].parts[index] = value;
                Some(Value::VOID)
            }
            (VectorSet, &[vector, position, value])
                if let Some((vector, index)) = self.indexed(vector, tag::VECTOR, position) =>
            {
                self.before_write(vector, Some(position))?;
                let owner = self.resolve(vector).into();
                Some(self.overwrite(
                    vector,
                    Location::Item(owner, index),
                    Place::Item(owner, index),
                    value,
                ))
            }
            _ => None,
        };
        // What a fetch gives says what runs next, even if it is a record without fields.
        if let Some(fetched) =
            result.filter(|_| matches!(primitive, Unbox | VectorRef) && self.is_at_fetch())
            && self.real(fetched).is_some_and(Raw::is_syntax)
        {
            return Ok(Some(Value::Constant(self.promote(fetched))));
        }
        Ok(result)
    }

    pub(super) fn on_bytes(&mut self, primitive: Primitive, operands: &[Value]) -> Option<Value> {
        let one = Value::Constant(Raw::small(1));
        let (bytes, index, size, stored) = match (primitive, operands) {
            (BytesLength, &[bytes]) => {
                return self.mutable(bytes, tag::BYTES).map(|bytes| self.length(bytes));
            }
            (BytesRef, &[bytes, index]) => (bytes, index, one, None),
            (BytesSet, &[bytes, index, n]) => (bytes, index, one, Some(n)),
            (BytesLoad, &[bytes, index, size]) => (bytes, index, size, None),
            (BytesStore, &[bytes, index, size, n]) => (bytes, index, size, Some(n)),
            _ => return None,
        };
        let width = self.real(size)?.view().small().filter(|it| matches!(it, 1 | 2 | 4 | 8))?;
        self.promote(size);
        let (size, most) = (width as u8, u64::MAX >> (64 - 8 * width));
        let bytes = self.mutable(bytes, tag::BYTES)?;
        let (first, length) = (self.small(index)?, self.length(bytes));
        match length.constant().and_then(|it| it.view().small()) {
            Some(length) => self.require(Condition::Within(
                first,
                Raw::small((length - width + 1).max(0)).into(),
            ))?,
            None => {
                self.require(Condition::Within(first, length.into()))?;
                if width > 1 {
                    let last = self.checked(Plus, index, Value::Constant(Raw::small(width - 1)))?;
                    self.require(Condition::Within(last.into(), length.into()))?;
                }
            }
        }
        let (bytes, offset) = (bytes.into(), self.untagged(first));
        let Some(stored) = stored else {
            let bits = self.define(Operation::Peek { size, bytes, offset }, Type::Natural);
            return Some(self.unsigned(bits, most));
        };
        let bits = self.at_most(stored, most)?;
        self.perform(Operation::Poke { size, bytes, offset, bits });
        Some(Value::VOID)
    }
}

//! Reference counts.
//!
//! Nothing is freed in the middle of a trace, so every load only borrows. A trace owns its parameters,
//! what it makes, and what it overwrites. It hands those on where it can, and releases the rest just
//! before it jumps, calls or returns. Virtual objects hold no counts.

use super::*;
use crate::ir::Operation;

impl Specialiser<'_, '_> {
    /// Whether a value that has been made may be a block.
    pub(super) fn is_counted(&self, value: Value) -> bool {
        self.type_of(value).is_block() != Some(false)
    }

    pub(super) fn own(&mut self, value: Value) -> Value {
        if self.is_counted(value) {
            self.owned.push(value);
        }
        value
    }

    pub(super) fn position_in_owned(&self, value: Value) -> Option<usize> {
        self.owned.iter().rposition(|&owned| self.resolve(owned) == self.resolve(value))
    }

    /// Provides a reference for an instruction that takes one over.
    pub(super) fn give(&mut self, value: Value) -> Operand {
        match self.position_in_owned(value) {
            Some(position) => _ = self.owned.swap_remove(position),
            None => self.retain(value),
        }
        self.resolve(value).into()
    }

    pub(super) fn retain(&mut self, value: Value) {
        if self.is_counted(value) {
            let is_block = self.type_of(value).is_block().is_some();
            self.perform(Operation::Retain { word: self.resolve(value).into(), is_block });
        }
    }

    pub(super) fn release_all(&mut self) {
        for value in std::mem::take(&mut self.owned) {
            if self.is_counted(value) {
                let is_block = self.type_of(value).is_block().is_some();
                self.perform(Operation::Release { word: self.resolve(value).into(), is_block });
            }
        }
    }

    /// Takes a reference to each variable that is still needed, and gives all those.
    pub(super) fn give_live(&mut self) -> Vec<Value> {
        let owned = std::mem::take(&mut self.owned);
        let variables = self.snapshot().variables.into_iter();
        self.owned = owned;
        let mut live = Vec::from_iter(variables.map(|(variable, _)| Value::Variable(variable)));
        live.retain(|&value| self.is_counted(value) && !self.step.receives(value));
        live.iter().for_each(|&value| _ = self.give(value));
        live
    }

    /// Prepares for a primitive that may free what has been borrowed.
    pub(super) fn stop_borrowing(&mut self) {
        let live = self.give_live();
        self.owned.extend(live);
        self.known = Known::default();
    }
}

//! The grammar of a machine.

use semt_core::ir::*;

use super::{ALONE, Writer};
use crate::rules::Production;
use crate::rules::sorts::Slot;
use crate::words::{Style, Word};

impl Writer<'_, '_> {
    pub(crate) fn production(&mut self, ty: Type, members: &[Member]) -> Production {
        let name = self.phrase(|this| this.sort(ty));
        let alternatives = members.iter().map(|&it| self.phrase(|this| this.member(it)));
        Production { name, alternatives: alternatives.collect() }
    }

    /// `x ::= String`, if a type without members has a metavariable.
    pub(crate) fn legend(&self, ty: Type) -> Option<Production> {
        let letter = Word::new(Style::Variable, self.setting.metavariables.of_type(ty)?);
        let name = Word::new(Style::Type, self.program.symbols.type_name(ty));
        Some(Production { name: vec![letter], alternatives: vec![vec![name]] })
    }

    fn member(&mut self, member: Member) {
        match member {
            Member::Type(ty) => self.sort(ty),
            Member::Record(record) => {
                self.record(record, ALONE, |this, position, _| this.field(record, position))
            }
        }
    }

    fn field(&mut self, record: RecordId, position: usize) {
        let Field { name, ty } = &self.program.symbols.records[record].fields[position];
        match (self.setting.metavariables.of(Slot::Field(record, position)), ty) {
            (None, Some(ty)) => self.sort(*ty),
            (letter, _) => self.word(Style::Variable, letter.or(name.as_deref()).unwrap_or("_")),
        }
    }

    fn sort(&mut self, ty: Type) {
        if let Some(item) = self.program.symbols.item_of(ty) {
            self.word(Style::Type, "List");
            self.list("(", [item], ")", Self::sort);
        } else if let Some(letter) = self.setting.metavariables.of_type(ty) {
            self.word(Style::Variable, letter);
        } else {
            self.word(Style::Type, self.program.symbols.type_name(ty));
        }
    }
}

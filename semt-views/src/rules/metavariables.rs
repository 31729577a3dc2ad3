//! Which of the user's metavariables stands for each variable of a program.

use semt_core::collections::{Map, OrderedSet, Set};
use semt_core::ir::syntax::Term;
use semt_core::ir::*;

use super::sorts::{Slot, sorts};
use crate::notation::Notation;

pub(super) struct Metavariables<'p> {
    symbols: &'p Symbols,
    notation: &'p Notation,
    /// Those that come from types.
    by_type: Map<Slot, &'p str>,
    /// Those that are also shown for values of some other type.
    ambiguous: Set<&'p str>,
}

/// A type that has a metavariable.
struct Sort<'p> {
    ty: Type,
    included: Set<Type>,
    letter: &'p str,
}

impl Sort<'_> {
    /// A string is not called a term only because terms include strings.
    fn covers(&self, types: &OrderedSet<Type>) -> bool {
        types.iter().all(|ty| self.included.contains(ty))
            && types.iter().any(|&ty| ty == self.ty || matches!(ty, Type::Record(_)))
    }
}

/// The smallest types come first.
fn lettered_sorts<'p>(symbols: &Symbols, notation: &'p Notation) -> Vec<Sort<'p>> {
    let sort = |ty| {
        let letter = notation.metavariable(symbols.type_name(ty))?;
        Some(Sort { ty, letter, included: Set::from_iter(symbols.included(ty)) })
    };
    let records = symbols.records.iter().filter(|(_, record)| record.role != RecordRole::List);
    let mut sorts: Vec<Sort> = (symbols.features.reserved_bases().map(Type::Base))
        .chain(records.map(|(id, _)| Type::Record(id)))
        .chain(symbols.data.ids().map(Type::Data))
        .filter_map(sort)
        .collect();
    sorts.sort_by_key(|sort| sort.included.len());
    sorts
}

impl<'p> Metavariables<'p> {
    pub(super) fn new(program: &'p Program<Term>, notation: &'p Notation) -> Self {
        let symbols = &program.symbols;
        let lettered = lettered_sorts(symbols, notation);
        let mut letters = Set::default();
        let mut ambiguous: Set<&str> =
            lettered.iter().map(|sort| sort.letter).filter(|it| !letters.insert(*it)).collect();
        let mut by_type = Map::default();
        for (slot, types) in if lettered.is_empty() { Map::default() } else { sorts(program) } {
            if let Some(sort) = lettered.iter().find(|sort| sort.covers(&types)) {
                by_type.insert(slot, sort.letter);
            } else if let Slot::Var(var) = slot
                && notation.metavariable(&symbols.vars[var].name).is_none()
            {
                ambiguous.insert(&symbols.vars[var].name);
            }
        }
        Self { symbols, notation, by_type, ambiguous }
    }

    pub(super) fn of_type(&self, ty: Type) -> Option<&'p str> {
        self.notation.metavariable(self.symbols.type_name(ty))
    }

    /// That of its name, or else that of its type.
    pub(super) fn of(&self, slot: Slot) -> Option<&'p str> {
        let (name, declared) = match slot {
            Slot::Var(var) => (Some(&self.symbols.vars[var].name), None),
            Slot::Field(record, position) => {
                let Field { name, ty } = &self.symbols.records[record].fields[position];
                (name.as_ref(), *ty)
            }
        };
        (name.and_then(|name| self.notation.metavariable(name)))
            .or_else(|| self.of_type(declared?))
            .or_else(|| self.by_type.get(&slot).copied())
    }

    /// Whether a reader can tell from its metavariable that a variable has this type.
    pub(super) fn tells(&self, var: Var, ty: Type) -> bool {
        let letter = self.of_type(ty).filter(|letter| !self.ambiguous.contains(letter));
        letter.is_some() && letter == self.of(Slot::Var(var))
    }
}

//! The user's notation: templates for records and functions, and metavariables.
//!
//! It is kept by name, so it serves any program that has those names, and the values of a run.

mod declarations;
mod mixfix;
mod outline;
mod resolution;

use std::borrow::Cow;

pub use mixfix::{Piece, Precedence, Template};

use crate::words::{Style, Word};
use semt_core::collections::Map;
use semt_core::ir::syntax::Term;
use semt_core::ir::{Name, Program};
use semt_core::source::{Diagnostics, Source};

/// What a notation file declares. By default there is nothing.
#[derive(Default)]
pub struct Notation {
    templates: Map<Name, Template>,
    /// The last hole of each is for the result.
    judgements: Map<Name, Template>,
    /// For types, and for the names of variables.
    metavariables: Map<Name, Name>,
}

impl Notation {
    /// Reads a file whose names must be those of `machine`.
    pub fn read(file: &Source, machine: &Program<Term>) -> Result<Self, Diagnostics> {
        resolution::resolve(file, machine)
    }

    /// How a record is written: as the user says, or as `Name(a, b)`.
    pub fn record(&self, name: &str, fields: usize) -> Cow<'_, Template> {
        self.template_or(name, fields, || match (Word::new(Style::Record, name), fields) {
            (name, 0) => Template::new(vec![Piece::Word(name)], None),
            (name, _) => Template::enumeration(Some(name), ["(", ")"], fields),
        })
    }

    /// How a configuration is written: as the user says, or as `name⟨a, b⟩`.
    pub fn mode(&self, name: &str, arguments: usize) -> Cow<'_, Template> {
        self.call(name, ["⟨", "⟩"], arguments)
    }

    /// How a call is written: as the user says, or as `name(a, b)`.
    pub(crate) fn function(&self, name: &str, operands: usize) -> Cow<'_, Template> {
        self.call(name, ["(", ")"], operands)
    }

    /// How a call and its result are written: as the user says, or as `name(a, b) ⇓ v`.
    pub(crate) fn judgement(&self, name: &str, operands: usize) -> Cow<'_, Template> {
        let own = self.judgements.get(name).filter(|it| it.fields() == operands + 1);
        own.map_or_else(|| Cow::Owned(self.function(name, operands).evaluating()), Cow::Borrowed)
    }

    /// The user's own. A primitive that takes any number of operands has it for one number.
    pub(crate) fn template(&self, name: &str, fields: usize) -> Option<&Template> {
        self.templates.get(name).filter(|template| template.fields() == fields)
    }

    /// That of a type, or of the variables that have this name.
    pub(crate) fn metavariable(&self, name: &str) -> Option<&str> {
        self.metavariables.get(name).map(|letter| &**letter)
    }

    fn call(&self, name: &str, brackets: [&str; 2], operands: usize) -> Cow<'_, Template> {
        self.template_or(name, operands, || {
            Template::enumeration(Some(Word::new(Style::Function, name)), brackets, operands)
        })
    }

    fn template_or(
        &self,
        name: &str,
        fields: usize,
        plain: impl FnOnce() -> Template,
    ) -> Cow<'_, Template> {
        self.template(name, fields).map_or_else(|| Cow::Owned(plain()), Cow::Borrowed)
    }
}

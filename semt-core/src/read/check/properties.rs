//! `def-property` and `assume`. A property is checked and then left out of the program, so it can
//! change neither the analysis of `main` nor its machine.

use super::{Checker, binders};
use crate::collections::{Map, Set};
use crate::ir::syntax::{Kind as TermKind, Term};
use crate::ir::*;
use crate::read::forms::{Form, Kind};
use crate::source::Diagnostic;

const USAGE: &str = "(def-property name ([Type var]...) body)";

impl<'a> Checker<'a> {
    /// Gives the functions that the properties mention.
    pub(super) fn check_properties(
        &mut self,
        forms: impl Iterator<Item = &'a Form<'a>>,
    ) -> Vec<DefinitionId> {
        let mut forms = forms.peekable();
        if forms.peek().is_none() {
            return Vec::new();
        }
        let before = (self.symbols.clone(), self.lists.clone(), self.needed_words.clone());
        let (generated, mut names, mut bodies) = (self.generated.len(), Map::default(), Vec::new());
        self.is_in_property = true;
        for form in forms {
            let Some((_, [Form { kind: Kind::Lower(name), span }, rest @ ..])) = form.head() else {
                self.malformed(form, "`def-property` needs a name", USAGE);
                continue;
            };
            if let Some(first) = names.insert(name, *span) {
                self.twice(format!("property `{name}` is defined twice"), *span, first);
            }
            let label = self.label(*span);
            bodies.push(self.function(label, form, rest, USAGE).body);
            let parameters = rest.iter().find_map(binders::parameter_list).unwrap_or_default();
            self.require_types(parameters, &format!("property `{name}`"), "its cases are drawn");
        }
        self.is_in_property = false;
        (self.symbols, self.lists, self.needed_words) = before;
        bodies.extend(self.generated.drain(generated..).map(|it| it.function.body));
        bodies.iter().flat_map(mentioned).filter(|&id| id < self.next_generated()).collect()
    }

    pub(super) fn assumption(
        &mut self,
        form: &Form<'a>,
        operands: &'a [Form<'a>],
    ) -> Option<TermKind> {
        let mut terms = self.terms(operands);
        if !self.is_in_property {
            let problem = Diagnostic::error("`assume` belongs in the body of a `def-property`");
            self.report(problem.at(form.span, ""));
        } else if terms.len() != 1 {
            self.malformed(form, "`assume` takes one test", "(assume test)");
        }
        terms.pop().map(|test| test.kind)
    }
}

/// Keeps the functions that properties use, directly or not, from being reported as never called.
pub(super) fn excuse_tested(program: &mut Program<Term>, mut pending: Vec<DefinitionId>) {
    let mut seen = Set::default();
    while let Some(id) = pending.pop() {
        if seen.insert(id) {
            let function = &program.definitions[id].function;
            program.symbols.unwritten.insert(function.label);
            pending.extend(mentioned(&function.body));
        }
    }
}

fn mentioned(term: &Term) -> Vec<DefinitionId> {
    let mut found = Vec::new();
    term.walk(&mut |term| {
        if let TermKind::Atom(Atom::Global(Global::Definition(id))) = term.kind {
            found.push(id);
        }
    });
    found
}

//! `def-property` and `assume`. A property is checked and then left out of the program, so it can
//! change neither the analysis of `main` nor its machine. To be tested, it becomes the entry point
//! of a program of its own.

use super::{Checker, binders, check_all, starting_with};
use crate::collections::{Map, Set};
use crate::ir::syntax::{Kind as TermKind, Term};
use crate::ir::*;
use crate::read::forms::{Form, Kind};
use crate::source::{Diagnostic, Source};

const USAGE: &str = "(def-property name ([Type var]...) body)";

/// The message of the error with which `assume` ends a case.
pub const DISCARDED: &str = "an assumption of the property does not hold";

/// For each property of an accepted program, the same program with that as its entry point.
pub(in crate::read) fn each_as_entry_point(
    source: &Source,
    forms: &[Form<'_>],
) -> Vec<Program<Term>> {
    let names = starting_with("def-property", forms).filter_map(|form| name(form.head()?.1));
    names.map(|name| check_all(source, forms, Some(name)).0).collect()
}

fn name<'a>(parts: &[Form<'a>]) -> Option<&'a str> {
    if let Kind::Lower(name) = parts.first()?.kind { Some(name) } else { None }
}

impl<'a> Checker<'a> {
    /// The property that is to be tested is a function, though no term can mention it.
    pub(super) fn declare_property(&mut self, rest: &'a [Form<'a>]) -> Option<Item> {
        let name = name(rest).filter(|&name| Some(name) == self.tested_property)?;
        Some(Item::Definition(self.functions.push(name)))
    }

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
        let outcomes = [
            (true, TermKind::Atom(Atom::Literal(Literal::Boolean(true)))),
            (false, TermKind::Error(DISCARDED.into())),
        ];
        let branches = outcomes.map(|(truth, outcome)| {
            let body = self.make(form, outcome);
            Branch::new(self.label(form.span), Pattern::Literal(Literal::Boolean(truth)), body)
        });
        let (spelling, subject) = (Spelling::If, terms.pop()?);
        Some(TermKind::Match(Box::new(Match { spelling, subject, branches: branches.into() })))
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

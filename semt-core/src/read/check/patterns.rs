//! Patterns. Their variables go into the scope that the caller has entered.

use semt_runtime::internal::Bracket;

use super::Checker;
use super::types::names_fields;
use crate::collections::Map;
use crate::ir::*;
use crate::read::forms::{Form, Kind};
use crate::source::{Diagnostic, Span};

impl<'a> Checker<'a> {
    pub(super) fn pattern(&mut self, form: &'a Form<'a>) -> Pattern {
        match &form.kind {
            _ if let Some((word @ ("list" | "cons" | "or"), parts)) = form.head() => {
                self.uses(if word == "or" { Feature::OrPattern } else { Feature::ListPattern });
                self.compound(form, word, parts).unwrap_or(Pattern::Wildcard)
            }
            _ if self.refuses_racket_pattern(form) => Pattern::Wildcard,
            Kind::Lower("_") => Pattern::Wildcard,
            Kind::Lower(name) => Pattern::Var(self.bind(name, form.span)),
            Kind::Literal(literal) => Pattern::Literal(self.literal(literal)),
            Kind::List(Bracket::Curly, _) => {
                let (record, fields) = self.record_use(form);
                let fields = match names_fields(fields) {
                    true => self.named_fields(record, fields),
                    false => fields.iter().map(|field| self.pattern(field)).collect(),
                };
                record.map_or(Pattern::Wildcard, |record| Pattern::Record(record, fields))
            }
            Kind::List(Bracket::Square, items)
                if let [
                    Form { kind: Kind::Upper(ty), span },
                    Form { kind: Kind::Lower(name), span: place },
                ] = items[..] =>
            {
                let var = self.bind(name, place);
                if let Some(head) = self.testable(ty) {
                    return Pattern::Typed(head, var);
                }
                let problem =
                    Diagnostic::error(format!("a pattern cannot test for the type `{ty}`"))
                        .at(span, "");
                let problem = problem.help("it can test for a built-in or opaque type, for a record with `{Name ...}`, or for a list with `(list)` and `(cons _ _)`");
                let known = Base::nameable().map(Base::name);
                self.report(problem.suggest(ty, known.filter(|name| *name != ty)));
                Pattern::Var(var)
            }
            Kind::Upper(name) => {
                self.bare_record(form, name);
                Pattern::Wildcard
            }
            Kind::Keyword(_) | Kind::List(..) => {
                self.expected("a pattern", form);
                self.bind_whatever(form);
                Pattern::Wildcard
            }
        }
    }

    /// The patterns for all the fields of a record, of which `#:field pattern ...` names some.
    fn named_fields(
        &mut self,
        record: Option<RecordId>,
        mut parts: &'a [Form<'a>],
    ) -> Vec<Pattern> {
        let count = record.map_or(0, |it| self.symbols.records[it].fields.len());
        let (mut patterns, mut seen) = (vec![Pattern::Wildcard; count], Map::default());
        while let [Form { kind: Kind::Keyword(name), span }, pattern, rest @ ..] = parts {
            let pattern = self.pattern(pattern);
            if let Some(first) = seen.insert(name, *span) {
                self.twice(format!("field `{name}` is named twice"), *span, first);
            } else if let Some(position) = record.and_then(|it| self.field_named(it, name, *span)) {
                patterns[position] = pattern;
            }
            parts = rest;
        }
        if let Some(stray) = parts.first() {
            let what = "a pattern that names fields has a name before each pattern";
            self.malformed(stray, what, "{Name #:field pattern ...}");
            parts.iter().for_each(|part| self.bind_whatever(part));
        }
        patterns
    }

    fn field_named(&mut self, record: RecordId, name: &str, span: Span) -> Option<usize> {
        let Record { name: owner, fields, .. } = &self.symbols.records[record];
        let is_named = |&position: &usize| fields[position].name.as_deref() == Some(name);
        let problem = match Vec::from_iter((0..fields.len()).filter(is_named))[..] {
            [position] => return Some(position),
            [] => {
                let known = fields.iter().filter_map(|field| field.name.as_deref());
                let message = format!("record `{owner}` has no field `{name}`");
                // No name is near to the empty one.
                self.unknown(message, if name.is_empty() { " " } else { name }, span, known)
            }
            _ => Diagnostic::error(format!("record `{owner}` has several fields `{name}`"))
                .at(span, ""),
        };
        self.report(problem);
        None
    }

    pub(super) fn patterns(&mut self, form: &Form<'_>, parts: &'a [Form<'a>]) -> Option<Pattern> {
        let items = |this: &mut Self| parts.iter().map(|part| this.pattern(part)).collect();
        self.deeper(parts.len(), form, items).map(Pattern::list)
    }

    fn compound(
        &mut self,
        form: &'a Form<'a>,
        word: &str,
        parts: &'a [Form<'a>],
    ) -> Option<Pattern> {
        match (word, parts) {
            ("list", _) => return self.patterns(form, parts),
            ("cons", [first, rest]) => {
                return Some(Pattern::Record(
                    RecordId::CONS,
                    vec![self.pattern(first), self.pattern(rest)],
                ));
            }
            ("or", [first, others @ ..]) => return Some(self.alternatives(first, others)),
            ("cons", _) => self.malformed(form, "`cons` takes two patterns", "(cons first rest)"),
            _ => self.malformed(form, "`or` needs at least one pattern", "(or pattern...)"),
        }
        parts.iter().for_each(|part| self.bind_whatever(part));
        None
    }

    /// Each side is checked in a scope of its own, and then gets the variables of the first.
    fn alternatives(&mut self, first: &'a Form<'a>, others: &'a [Form<'a>]) -> Pattern {
        let (pattern, mut bound) = self.side(first);
        let (mut sides, own) = (vec![pattern], bound.len());
        for other in others {
            let (pattern, theirs) = self.side(other);
            for &(name, _, span) in &bound[..own] {
                if !theirs.iter().any(|it| it.0 == name) {
                    self.one_sided(name, span, other);
                }
            }
            let mut partners = Map::default();
            for (name, var, span) in theirs {
                match bound.iter().find(|it| it.0 == name) {
                    Some(partner) => partners.extend([(var, partner.1)]),
                    None => {
                        self.one_sided(name, span, first);
                        bound.push((name, var, span));
                    }
                }
            }
            sides.push(pattern.renamed(&|var| partners.get(&var).copied().unwrap_or(var)));
        }
        bound.into_iter().for_each(|(name, var, span)| self.bring_into_scope(name, var, span));
        Pattern::Or(sides)
    }

    fn side(&mut self, form: &'a Form<'a>) -> (Pattern, Vec<(&'a str, Var, Span)>) {
        self.scope.enter();
        (self.pattern(form), self.scope.take())
    }

    fn one_sided(&mut self, name: &str, span: Span, lacking: &Form<'_>) {
        let problem =
            Diagnostic::error(format!("variable `{name}` is not bound on every side of this `or`"));
        self.report(problem.at(span, "bound here").at(lacking.span, "but not here"));
    }

    /// Binds the names in a malformed pattern, so that using them is no second mistake.
    pub(super) fn bind_whatever(&mut self, form: &'a Form<'a>) {
        match &form.kind {
            Kind::Lower(name) if self.scope.lookup(name).is_none() => {
                self.bind(name, form.span);
            }
            Kind::List(_, items) => items.iter().for_each(|item| self.bind_whatever(item)),
            _ => {}
        }
    }

    pub(super) fn bare_record(&mut self, form: &Form<'_>, name: &str) {
        let problem = Diagnostic::error(format!("`{name}` is capitalised, so it is no variable"))
            .at(form.span, "");
        self.report(problem.help(format!("a record is written in braces, as in `{{{name} ...}}`")));
    }
}

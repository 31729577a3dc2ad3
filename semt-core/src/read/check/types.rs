//! `def-data`, `def-struct`, and the names of types and records.

use semt_runtime::internal::Bracket;

use super::Checker;
use crate::ir::*;
use crate::read::forms::{Form, Kind};
use crate::source::limits::MAX_FIELDS;
use crate::source::{Diagnostic, Span, counted};

const BUILT_IN: [(&str, Type); 4] = [
    ("Any", Type::Any),
    ("Integer", Type::Base(Base::Integer)),
    ("String", Type::Base(Base::String)),
    ("Boolean", Type::Base(Base::Boolean)),
];

pub(super) fn built_in(name: &str) -> Option<Type> {
    BUILT_IN.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
}

/// The name, its place and the rest of `{Name ...}`.
fn record_parts<'a>(form: &'a Form<'a>) -> Option<(&'a str, Span, &'a [Form<'a>])> {
    match &form.kind {
        Kind::List(Bracket::Curly, items) => match items.split_first()? {
            (&Form { kind: Kind::Upper(name), span }, rest) => Some((name, span, rest)),
            _ => None,
        },
        _ => None,
    }
}

impl<'a> Checker<'a> {
    pub(super) fn declare_data(&mut self, form: &Form<'a>, rest: &'a [Form<'a>]) -> Option<Item> {
        let Some((&Form { kind: Kind::Upper(name), span }, members)) = rest.split_first() else {
            self.malformed(
                form,
                "`def-data` needs a capitalised name",
                "(def-data Name member...)",
            );
            return None;
        };
        let id = self.symbols.data.push(Data { name: name.into(), members: Vec::new() });
        match self.data.get(name) {
            Some(&(_, first)) => {
                self.twice(format!("data type `{name}` is declared twice"), span, first)
            }
            None => {
                self.refuse_built_in(name, span);
                self.data.insert(name, (id, span));
            }
        }
        for member in members.iter().filter(|member| !matches!(member.kind, Kind::Upper(_))) {
            self.declare_record(member);
        }
        Some(Item::Data(id))
    }

    pub(super) fn declare_record(&mut self, form: &'a Form<'a>) -> Option<RecordId> {
        let Some((name, span, fields)) = record_parts(form) else {
            self.expected("a record, as in `{Name field...}`", form);
            return None;
        };
        self.limit_count(fields.len(), "fields", span);
        self.add_record(name, span, RecordRole::Declared)
    }

    pub(super) fn declare_opaque(&mut self, form: &Form<'a>, rest: &'a [Form<'a>]) -> Option<Item> {
        let &[Form { kind: Kind::Upper(name), span }] = rest else {
            self.malformed(form, "`def-opaque` needs one capitalised name", "(def-opaque Name)");
            return None;
        };
        self.add_record(name, span, RecordRole::Opaque(span)).map(Item::Struct)
    }

    fn add_record(&mut self, name: &'a str, span: Span, role: RecordRole) -> Option<RecordId> {
        if let Some(&(_, first)) = self.records.get(name) {
            self.twice(format!("record `{name}` is declared twice"), span, first);
            return None;
        }
        self.refuse_built_in(name, span);
        let id = self.symbols.records.push(Record { name: name.into(), fields: Vec::new(), role });
        self.records.insert(name, (id, span));
        Some(id)
    }

    pub(super) fn limit_count(&mut self, count: usize, things: &str, span: Span) {
        if count > MAX_FIELDS {
            self.report(
                Diagnostic::error(format!(
                    "{count} {things} are more than the limit of {MAX_FIELDS}"
                ))
                .at(span, ""),
            );
        }
    }

    pub(super) fn refuse_built_in(&mut self, name: &str, span: Span) {
        if built_in(name).is_some() {
            self.report(
                Diagnostic::error(format!("`{name}` is a built-in type and cannot be declared"))
                    .at(span, ""),
            );
        }
    }

    /// Fills in members and fields, now that every type has been declared.
    pub(super) fn define_type(&mut self, item: Item, form: &'a Form<'a>) {
        match (item, form.head()) {
            (Item::Struct(_), Some((_, [record]))) => {
                self.define_record(record);
            }
            (Item::Extern(id), Some((_, [_, parameters, result]))) => {
                let parameters = super::binders::parameter_list(parameters).unwrap_or_default();
                self.symbols.externs[id].parameters =
                    parameters.iter().map(|form| self.ty(form)).collect();
                self.symbols.externs[id].result = self.ty(result);
            }
            (Item::Data(id), Some((_, [_, members @ ..]))) => {
                let member = |form: &'a Form<'a>| match form.kind {
                    Kind::Upper(_) => Some(Member::Type(self.ty(form))),
                    _ => self.define_record(form).map(Member::Record),
                };
                self.symbols.data[id].members = members.iter().filter_map(member).collect();
            }
            _ => {}
        }
    }

    fn define_record(&mut self, form: &'a Form<'a>) -> Option<RecordId> {
        let (name, span, fields) = record_parts(form)?;
        let &(id, _) = self.records.get(name).filter(|declared| declared.1 == span)?;
        self.symbols.records[id].fields = fields.iter().map(|field| self.field(field)).collect();
        Some(id)
    }

    fn field(&mut self, form: &Form<'a>) -> Field {
        match &form.kind {
            Kind::Upper(_) => Field { name: None, ty: Some(self.ty(form)) },
            Kind::Lower(name) => Field { name: Some((*name).into()), ty: None },
            Kind::List(Bracket::Square, items)
                if let [ty, Form { kind: Kind::Lower(name) | Kind::Upper(name), .. }] =
                    &items[..] =>
            {
                Field { name: Some((*name).into()), ty: Some(self.ty(ty)) }
            }
            _ => {
                self.expected("a field: `Type`, `name` or `[Type name]`", form);
                Field { name: None, ty: None }
            }
        }
    }

    pub(super) fn ty(&mut self, form: &Form<'a>) -> Type {
        let Kind::Upper(name) = form.kind else {
            self.expected("a type", form);
            return Type::Any;
        };
        let data = || self.data.get(name).map(|entry| Type::Data(entry.0));
        let record = || self.records.get(name).map(|entry| Type::Record(entry.0));
        built_in(name).or_else(data).or_else(record).unwrap_or_else(|| {
            let known = BUILT_IN
                .iter()
                .map(|entry| &entry.0)
                .chain(self.data.keys())
                .chain(self.records.keys());
            self.report(self.unknown(
                format!("unknown type `{name}`"),
                name,
                form.span,
                known.copied(),
            ));
            Type::Any
        })
    }

    pub(super) fn unknown<'n>(
        &self,
        message: String,
        name: &str,
        span: Span,
        known: impl Iterator<Item = &'n str>,
    ) -> Diagnostic {
        let problem = Diagnostic::error(message).at(span, "");
        if self.problems.is_full() { problem } else { problem.suggest(name, known) }
    }

    /// Resolves `{Name ...}` in a term or a pattern. The rest comes back even if that fails.
    pub(super) fn record_use(&mut self, form: &'a Form<'a>) -> (Option<RecordId>, &'a [Form<'a>]) {
        let Some((name, span, fields)) = record_parts(form) else {
            self.malformed(form, "a record starts with its capitalised name", "{Name field...}");
            return (None, &[]);
        };
        let Some(&(id, declared)) = self.records.get(name) else {
            let problem = self.unknown(
                format!("unknown record `{name}`"),
                name,
                span,
                self.records.keys().copied(),
            );
            self.report(match self.data.contains_key(name) {
                true => problem.help(format!("`{name}` is a data type; use one of its records")),
                false => problem,
            });
            return (None, fields);
        };
        if self.symbols.is_opaque(Type::Record(id)) {
            let problem = Diagnostic::error(format!(
                "`{name}` is opaque, so only the host can build or open one"
            ))
            .at(span, "");
            self.report(problem.help(format!("the pattern `[{name} x]` tests for it")));
            return (None, fields);
        }
        let wanted = self.symbols.records[id].fields.len();
        if fields.len() != wanted {
            let message =
                format!("record `{name}` has {}, not {}", counted(wanted, "field"), fields.len());
            self.report(Diagnostic::error(message).at(form.span, "").at(declared, "declared here"));
        }
        (Some(id), fields)
    }
}

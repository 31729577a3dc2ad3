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

fn built_in(name: &str) -> Option<Type> {
    BUILT_IN.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
}

/// What follows `List` in `(List ...)`.
fn list_parts<'a>(form: &'a Form<'a>) -> Option<&'a [Form<'a>]> {
    match &form.kind {
        Kind::List(Bracket::Round, items)
            if let [Form { kind: Kind::Upper("List"), .. }, rest @ ..] = &items[..] =>
        {
            Some(rest)
        }
        _ => None,
    }
}

pub(super) fn is_type(form: &Form<'_>) -> bool {
    matches!(form.kind, Kind::Upper(_)) || list_parts(form).is_some()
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

/// Whether the parts of `{Name ...}` are of the form `#:field pattern ...`.
pub(super) fn names_fields(parts: &[Form<'_>]) -> bool {
    parts.iter().any(|part| matches!(part.kind, Kind::Keyword(_)))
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
        let id =
            self.symbols.data.push(Data { name: name.into(), members: Vec::new(), item: None });
        match self.data.get(name) {
            Some(&(_, first)) => {
                self.twice(format!("data type `{name}` is declared twice"), span, first)
            }
            None => {
                self.refuse_built_in(name, span);
                self.data.insert(name, (id, span));
            }
        }
        for member in members.iter().filter(|member| !is_type(member)) {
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
                self.refuse_mutable(result, "a host function");
            }
            (Item::Data(id), Some((_, [_, members @ ..]))) => {
                self.symbols.data[id].members = self.members(members);
            }
            _ => {}
        }
    }

    pub(super) fn members(&mut self, forms: &'a [Form<'a>]) -> Vec<Member> {
        let member = |form: &'a Form<'a>| match is_type(form) {
            true => Some(Member::Type(self.ty(form))),
            false => self.define_record(form).map(Member::Record),
        };
        forms.iter().filter_map(member).collect()
    }

    fn define_record(&mut self, form: &'a Form<'a>) -> Option<RecordId> {
        let (name, span, fields) = record_parts(form)?;
        let &(id, _) = self.records.get(name).filter(|declared| declared.1 == span)?;
        self.symbols.records[id].fields = fields.iter().map(|field| self.field(field)).collect();
        Some(id)
    }

    fn field(&mut self, form: &Form<'a>) -> Field {
        match &form.kind {
            _ if is_type(form) => Field { name: None, ty: Some(self.ty(form)) },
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

    /// The type with this name. The program's own hide those that were added to IDL.
    fn named_type(&mut self, name: &str) -> Option<Type> {
        let data = self.data.get(name).map(|entry| Type::Data(entry.0));
        let record = self.records.get(name).map(|entry| Type::Record(entry.0));
        built_in(name).or(data).or(record).or_else(|| {
            let added = compatibility::added_bases().find(|base| base.name() == name)?;
            self.uses(Feature::Type(added));
            Some(Type::Base(added))
        })
    }

    /// What the pattern `[Name x]` tests for.
    pub(super) fn testable(&mut self, name: &str) -> Option<Head> {
        match (self.records.get(name).map(|entry| entry.0), self.named_type(name)?) {
            (_, Type::Base(base)) => Some(Head::Base(base)),
            (record, _) => {
                record.filter(|&it| self.symbols.is_opaque(Type::Record(it))).map(Head::Record)
            }
        }
    }

    pub(super) fn ty(&mut self, form: &Form<'_>) -> Type {
        if let Some(parts) = list_parts(form) {
            return self.list_type(form, parts);
        }
        let Kind::Upper(name) = form.kind else {
            self.expected("a type", form);
            return Type::Any;
        };
        self.named_type(name).unwrap_or_else(|| {
            let built_in = BUILT_IN
                .map(|entry| entry.0)
                .into_iter()
                .chain(compatibility::added_bases().map(|base| base.name()));
            let known = built_in.chain(self.data.keys().chain(self.records.keys()).copied());
            let problem = self.unknown(format!("unknown type `{name}`"), name, form.span, known);
            self.report(match name {
                "List" => problem.help("say what it holds, as in `(List Any)`"),
                _ => problem,
            });
            Type::Any
        })
    }

    fn list_type(&mut self, form: &Form<'_>, parts: &[Form<'_>]) -> Type {
        if let Some(own) =
            self.data.get("List").map(|it| it.1).or(self.records.get("List").map(|it| it.1))
        {
            let problem =
                Diagnostic::error("this program has a `List` of its own, which takes no type");
            self.report(problem.at(form.span, "").at(own, "declared here"));
            return Type::Any;
        }
        let [item] = parts else {
            self.malformed(form, "`List` takes the type of its items", "(List Type)");
            return Type::Any;
        };
        self.uses(Feature::ListType);
        let item = self.ty(item);
        Type::Data(*self.lists.entry(item).or_insert_with(|| {
            let name = format!("(List {})", self.symbols.type_name(item)).into();
            let members =
                [RecordId::NIL, RecordId::CONS].map(|it| Member::Type(Type::Record(it))).into();
            self.symbols.data.push(Data { name, members, item: Some(item) })
        }))
    }

    /// `form` is a type that has been checked, of what comes in through `door`.
    pub(super) fn refuse_mutable(&mut self, form: &Form<'_>, door: &str) {
        match (&form.kind, list_parts(form)) {
            (_, Some([item])) => self.refuse_mutable(item, door),
            (Kind::Upper(name), _) if matches!(self.named_type(name), Some(Type::Base(base)) if base.is_mutable()) =>
            {
                let problem =
                    Diagnostic::error(format!("a `{name}` cannot come in through {door}"));
                self.report(
                    problem.at(form.span, "").help("only the program can make a mutable value"),
                );
            }
            _ => {}
        }
    }

    /// Refuses what can only be seen once all types and functions have been checked.
    pub(super) fn refuse_hidden_types(&mut self) {
        for (&name, &span) in &self.function_records {
            if self.symbols.features.words().any(|word| word == name) {
                let message =
                    format!("`#:name {name}` would hide the type `{name}`, which is in use");
                self.problems
                    .push(Diagnostic::error(message).at(span, "").help("choose another name"));
            }
        }
        for (name, &(data, span)) in self.data.iter().filter(|_| self.lists.len() > 1) {
            let included = self.symbols.included(Type::Data(data)).into_iter();
            let mut lists = included.filter(|&ty| self.symbols.item_of(ty).is_some());
            if let Some((a, b)) = lists.next().zip(lists.next()) {
                let [a, b] = [a, b].map(|ty| self.symbols.type_name(ty));
                let problem = Diagnostic::error(format!("`{name}` includes both `{a}` and `{b}`"))
                    .at(span, "");
                self.problems
                    .push(problem.help("a list does not say which it is; put one in a record"));
            }
        }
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
            if self.excused.contains(name) {
                return (None, fields);
            }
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
        if fields.len() != wanted && !names_fields(fields) {
            let message =
                format!("record `{name}` has {}, not {}", counted(wanted, "field"), fields.len());
            self.report(Diagnostic::error(message).at(form.span, "").at(declared, "declared here"));
        }
        (Some(id), fields)
    }
}

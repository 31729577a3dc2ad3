//! Variables in scope, and the functions that bind them.

use semt_runtime::internal::Bracket;

use super::Checker;
use crate::collections::Map;
use crate::ir::{syntax::Term, *};
use crate::read::forms::{Form, Kind};
use crate::source::{Diagnostic, Span};

const ANNOTATIONS: [&str; 4] = ["atomic", "no-defun", "name", "apply"];

/// The local variables in scope.
#[derive(Default)]
pub(super) struct Scope<'a> {
    /// For each name its bindings, the innermost last.
    bindings: Map<&'a str, Vec<(Var, Span)>>,
    bound: Vec<&'a str>,
    /// How many names were bound when each enclosing binding form began.
    forms: Vec<usize>,
}

impl<'a> Scope<'a> {
    pub(super) fn lookup(&self, name: &str) -> Option<Var> {
        Some(self.bindings.get(name)?.last()?.0)
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &'a str> {
        self.bound.iter().copied()
    }

    /// Leaves the innermost form, and gives what it bound, in order.
    pub(super) fn take(&mut self) -> Vec<(&'a str, Var, Span)> {
        let start = self.forms.pop().expect("entered before");
        let unbind = |name| {
            let (var, span) = self.bindings.get_mut(name).and_then(Vec::pop).expect("it is bound");
            (name, var, span)
        };
        self.bound.drain(start..).map(unbind).collect()
    }

    pub(super) fn enter(&mut self) {
        self.forms.push(self.bound.len());
    }

    pub(super) fn leave(&mut self) {
        self.take();
    }
}

pub(super) fn parameter_list<'a>(form: &'a Form<'a>) -> Option<&'a [Form<'a>]> {
    match &form.kind {
        Kind::List(Bracket::Round, parameters) => Some(parameters),
        _ => None,
    }
}

impl<'a> Checker<'a> {
    pub(super) fn bind(&mut self, name: &'a str, span: Span) -> Var {
        let var =
            self.symbols.vars.push(Variable { name: name.into(), role: VarRole::Source, depth: 0 });
        self.bring_into_scope(name, var, span);
        var
    }

    pub(super) fn bring_into_scope(&mut self, name: &'a str, var: Var, span: Span) {
        let depth = self.scope.forms.len() as u32;
        self.symbols.vars[var].depth = depth;
        if name != "_" {
            let bindings = self.scope.bindings.entry(name).or_default();
            let sibling = bindings
                .last()
                .copied()
                .filter(|&(other, _)| self.symbols.vars[other].depth == depth);
            bindings.push((var, span));
            self.scope.bound.push(name);
            if let Some((_, first)) = sibling {
                self.twice(format!("variable `{name}` is bound twice"), span, first);
            }
        }
    }

    /// `annotation... (param...) body`
    pub(super) fn function(
        &mut self,
        label: Label,
        whole: &Form<'a>,
        rest: &'a [Form<'a>],
        usage: &str,
    ) -> Function<Term> {
        let (annotations, rest) = self.annotations(rest);
        let was_atomic = std::mem::replace(&mut self.is_atomic, annotations.atomic);
        self.scope.enter();
        let (parameters, body) = match rest.first().and_then(parameter_list) {
            Some(parameters) => {
                self.limit_count(parameters.len(), "parameters", rest[0].span);
                (
                    parameters.iter().map(|form| self.parameter(form)).collect(),
                    self.body(whole, &rest[1..]),
                )
            }
            None => {
                self.malformed(
                    rest.first().unwrap_or(whole),
                    "expected a list of parameters",
                    usage,
                );
                (Vec::new(), self.stand_in(whole))
            }
        };
        self.scope.leave();
        self.is_atomic = was_atomic;
        Function { label, role: FunctionRole::Source, annotations, parameters, body }
    }

    fn parameter(&mut self, form: &'a Form<'a>) -> Parameter {
        match &form.kind {
            Kind::Lower(name) => Parameter { var: self.bind(name, form.span), ty: None },
            Kind::List(Bracket::Square, items)
                if let [ty, Form { kind: Kind::Lower(name), span }] = &items[..] =>
            {
                Parameter { ty: Some(self.ty(ty)), var: self.bind(name, *span) }
            }
            _ => {
                self.expected("a parameter: `name`, `_` or `[Type name]`", form);
                Parameter { var: self.bind("_", form.span), ty: None }
            }
        }
    }

    fn annotations(&mut self, mut forms: &'a [Form<'a>]) -> (Annotations, &'a [Form<'a>]) {
        let mut annotations = Annotations::default();
        let mut seen = Map::default();
        while let [keyword @ Form { kind: Kind::Keyword(word), .. }, rest @ ..] = forms {
            let argument =
                rest.first().filter(|form| matches!(form.kind, Kind::Lower(_) | Kind::Upper(_)));
            forms = rest;
            if let Some(first) = seen.insert(*word, keyword.span) {
                self.twice(format!("`#:{word}` is given twice"), keyword.span, first);
            }
            match (*word, argument) {
                ("atomic", _) => annotations.atomic = true,
                ("no-defun", _) => annotations.no_defun = true,
                ("name", Some(&Form { kind: Kind::Upper(name), span })) => {
                    self.claim_record_name(name, span);
                    annotations.name = Some(name.into());
                }
                ("apply", Some(&Form { kind: Kind::Lower(name), span })) => {
                    self.check_apply_name(name, span);
                    annotations.apply = Some((name.into(), span));
                }
                ("name", _) => {
                    self.malformed(keyword, "`#:name` needs a capitalised name", "#:name Closure")
                }
                ("apply", _) => self.malformed(
                    keyword,
                    "`#:apply` needs a function name",
                    "#:apply apply-closure",
                ),
                _ => {
                    let spelt = ANNOTATIONS.map(|known| format!("#:{known}"));
                    let problem = Diagnostic::error(format!("unknown annotation `#:{word}`"))
                        .at(keyword.span, "");
                    let problem =
                        problem.help(format!("the annotations are `{}`", spelt.join("`, `")));
                    self.report(
                        problem.suggest(&format!("#:{word}"), spelt.iter().map(String::as_str)),
                    );
                }
            }
            if argument.is_some() && !matches!(*word, "atomic" | "no-defun") {
                forms = &rest[1..];
            }
        }
        (annotations, forms)
    }

    fn claim_record_name(&mut self, name: &'a str, span: Span) {
        self.refuse_built_in(name, span);
        let declared = self.records.get(name).map(|record| record.1);
        if let Some(first) = declared.or(self.function_records.insert(name, span)) {
            let problem = Diagnostic::error(format!(
                "`#:name {name}` declares a record, but `{name}` is one already"
            ));
            self.report(
                problem.at(span, "").at(first, "declared here").help("choose another name"),
            );
        }
    }

    fn check_apply_name(&mut self, name: &str, span: Span) {
        let problem = Diagnostic::error(format!(
            "`#:apply {name}` defines a function, but the name `{name}` is taken"
        ));
        if let Some(declared) = self.definitions.get(name) {
            self.report(
                problem.at(span, "").at(declared.span, "defined here").help("choose another name"),
            );
        } else if super::KEYWORDS.contains(&name) || matches!(name, "if" | "_") {
            self.report(problem.at(span, "part of IDL's syntax").help("choose another name"));
        }
    }
}

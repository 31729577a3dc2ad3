//! Terms and bodies.

use semt_runtime::internal::Bracket;

use super::loops::Loop;
use super::types::names_fields;
use super::{Checker, HIDABLE, KEYWORDS, racketisms};
use crate::ir::syntax::{Kind as TermKind, Term};
use crate::ir::*;
use crate::read::forms::{Form, Kind};
use crate::source::{Diagnostic, counted};

fn starts_form(word: &str) -> bool {
    HIDABLE.contains(&word)
        || KEYWORDS.contains(&word)
        || Loop::named(word).is_some()
        || matches!(word, "choose-from" | "assume")
}

impl<'a> Checker<'a> {
    pub(super) fn make(&mut self, form: &Form<'_>, kind: TermKind) -> Term {
        Term { label: self.label(form.span), kind }
    }

    pub(super) fn stand_in(&mut self, form: &Form<'_>) -> Term {
        self.make(form, TermKind::Error("".into()))
    }

    pub(super) fn resolve(&self, name: &str) -> Option<Atom> {
        let definition = || self.declared(name).map(|declared| declared.global);
        let global = || definition().or_else(|| Primitive::named(name).map(Global::Primitive));
        self.scope.lookup(name).map(Atom::Var).or_else(|| global().map(Atom::Global))
    }

    /// The head and the rest of a list whose head the program has not bound.
    pub(super) fn special(&self, form: &'a Form<'a>) -> Option<(&'a str, &'a [Form<'a>])> {
        form.head().filter(|(word, _)| self.is_unbound(word))
    }

    pub(super) fn is_unbound(&self, word: &str) -> bool {
        self.scope.lookup(word).is_none()
            && !self.definitions.contains_key(word)
            && !self.constants.contains_key(word)
    }

    pub(super) fn literal(&mut self, literal: &Literal) -> Literal {
        if literal.base() == Base::Float {
            self.uses(Feature::Float);
        }
        literal.clone()
    }

    /// `statement... term`
    pub(super) fn body(&mut self, owner: &Form<'a>, forms: &'a [Form<'a>]) -> Term {
        self.block(owner, None, forms)
    }

    fn block(
        &mut self,
        owner: &Form<'a>,
        first: Option<[&'a Form<'a>; 2]>,
        forms: &'a [Form<'a>],
    ) -> Term {
        let Some((last, statements)) = forms.split_last() else {
            self.report(
                Diagnostic::error("a body is missing")
                    .at(owner.span, "this needs a term before it closes"),
            );
            return self.stand_in(owner);
        };
        let mut lets: Vec<_> =
            first.map(|[pattern, bound]| self.binding(pattern, bound)).into_iter().collect();
        for statement in statements {
            if let Some(("let", [pattern, bound])) = self.special(statement)
                && racketisms::bindings(pattern).is_none()
            {
                lets.push(self.binding(pattern, bound));
            } else {
                self.uses(Feature::Statement);
                let (bound, label) = (self.term(statement), self.label(statement.span));
                self.scope.enter();
                lets.push(Let { label, pattern: Pattern::Wildcard, bound, is_statement: true });
            }
        }
        let result = self.term(last);
        lets.iter().for_each(|_| self.scope.leave());
        match result.kind {
            TermKind::Block(inner, result) => {
                Term::block(lets.into_iter().chain(inner).collect(), *result)
            }
            _ => Term::block(lets, result),
        }
    }

    /// Enters the scope of the binding, which the caller leaves.
    fn binding(&mut self, pattern: &'a Form<'a>, bound: &'a Form<'a>) -> Let<Term> {
        let bound = self.term(bound);
        self.scope.enter();
        Let::new(self.label(pattern.span), self.pattern(pattern), bound)
    }

    pub(super) fn terms(&mut self, forms: &'a [Form<'a>]) -> Vec<Term> {
        forms.iter().map(|form| self.term(form)).collect()
    }

    pub(super) fn term(&mut self, form: &'a Form<'a>) -> Term {
        if self.refuses_racket_term(form) {
            return self.stand_in(form);
        }
        let special = self.special(form);
        if let Some(feature) = special.and_then(|(word, _)| Feature::of_form(word)) {
            self.uses(feature);
        }
        let kind = match (&form.kind, special) {
            (_, Some(("let", [pattern, bound, body @ ..]))) if !body.is_empty() => {
                return self.block(form, Some([pattern, bound]), body);
            }
            (_, Some(("fun", rest))) => {
                let label = self.label(form.span);
                Some(TermKind::Fun(Box::new(self.function(
                    label,
                    form,
                    rest,
                    "(fun (param...) body)",
                ))))
            }
            (_, Some(("match", [subject, branches @ ..]))) => {
                self.cases(form, Spelling::Match, subject, branches)
            }
            (_, Some(("try", [subject, branches @ ..]))) => {
                self.cases(form, Spelling::Try, subject, branches)
            }
            (
                _,
                Some((
                    "match*",
                    [Form { kind: Kind::List(Bracket::Round, subjects), span }, branches @ ..],
                )),
            ) => self.several(form, *span, subjects, branches),
            (_, Some(("cond", clauses @ [_, ..]))) => {
                return self
                    .deeper(2 * clauses.len(), form, |this| this.clauses(clauses))
                    .unwrap_or_else(|| self.stand_in(form));
            }
            (
                _,
                Some((
                    "letrec",
                    [Form { kind: Kind::List(Bracket::Round, bindings), .. }, body @ ..],
                )),
            ) => {
                return self.letrec(form, bindings, body);
            }
            (_, Some(("reset", body @ [_, ..]))) => {
                Some(TermKind::Reset(Box::new(self.body(form, body))))
            }
            (_, Some(("shift", [Form { kind: Kind::Lower(name), span }, body @ ..]))) => {
                self.scope.enter();
                let (var, body) = (self.bind(name, *span), self.body(form, body));
                self.scope.leave();
                Some(TermKind::Shift(var, Box::new(body)))
            }
            (_, Some(("choose-from", list @ [_]))) => {
                Some(self.form_call(form, Primitive::ChooseFrom, list))
            }
            (_, Some(("assume", test))) => self.assumption(form, test),
            (_, Some((word, operands))) if let Some(kind) = Loop::named(word) => {
                self.list_loop(form, kind, operands)
            }
            (_, Some(("choose", terms @ [_, ..]))) => Some(self.choice(form, terms)),
            (_, Some(("list", []))) => Some(TermKind::Atom(Atom::Unit(RecordId::NIL))),
            (_, Some(("void", []))) => {
                self.uses(Feature::Primitive(Primitive::MakeVoid));
                Some(TermKind::Atom(Atom::Literal(Literal::Void)))
            }
            (_, Some(("list", items))) => Some(self.form_call(form, Primitive::List, items)),
            (_, Some(("raise", value @ [_]))) => {
                Some(self.form_call(form, Primitive::Raise, value))
            }
            (_, Some(("error", [Form { kind: Kind::Literal(Literal::String(text)), .. }]))) => {
                Some(TermKind::Error(text.clone()))
            }
            (_, Some(("error", message @ [_]))) => {
                Some(self.form_call(form, Primitive::Error, message))
            }
            (_, Some(("if", [test, yes, no]))) => {
                Some(self.conditional(Spelling::If, test, Some(yes), Some(no)))
            }
            (_, Some(("and", [test, yes]))) => {
                Some(self.conditional(Spelling::And, test, Some(yes), None))
            }
            (_, Some(("or", [test, no]))) => {
                Some(self.conditional(Spelling::Or, test, None, Some(no)))
            }
            (_, Some((word, rest))) if starts_form(word) || form.is_definition() => {
                self.misused(form, word, rest.len());
                None
            }
            (Kind::List(Bracket::Round, items), _)
                if let [operator, operands @ ..] = &items[..] =>
            {
                Some(self.call(form, operator, operands))
            }
            (Kind::List(Bracket::Curly, _), _) => self.record(form),
            (Kind::Lower(name), _) if let Some(value) = self.constant(form, name) => Some(value),
            (Kind::Lower(name), _) => self.variable(form, name).map(TermKind::Atom),
            (Kind::Literal(literal), _) => {
                Some(TermKind::Atom(Atom::Literal(self.literal(literal))))
            }
            (Kind::Upper(name), _) => {
                self.bare_record(form, name);
                None
            }
            (Kind::Keyword(_) | Kind::List(..), _) => {
                self.expected("a term", form);
                None
            }
        };
        match kind {
            Some(kind) => self.make(form, kind),
            None => self.stand_in(form),
        }
    }

    fn misused(&mut self, form: &Form<'_>, word: &str, parts: usize) {
        let (what, usage) = match word {
            "let" if parts == 2 => ("no term follows this `let`", "(let pattern term) result"),
            "let" => ("`let` needs a pattern and a term", "(let pattern term) result"),
            "match" => ("`match` needs a term to match", "(match term (pattern body)...)"),
            "match*" => (
                "`match*` needs a list of terms to match",
                "(match* (term...) ((pattern...) body)...)",
            ),
            "error" => ("`error` takes one string", "(error \"text\")"),
            "raise" => ("`raise` takes one value", "(raise term)"),
            "try" => ("`try` needs a term to evaluate", "(try term (pattern body)...)"),
            "reset" => ("`reset` needs a body", "(reset body)"),
            "shift" => ("`shift` needs a name for the continuation", "(shift k body)"),
            "choose" => ("`choose` needs at least one term", "(choose term term...)"),
            "choose-from" => ("`choose-from` takes one list", "(choose-from list)"),
            "cond" => ("`cond` needs at least one clause", "(cond (test body)... (else body))"),
            "letrec" => {
                ("`letrec` needs a list of functions", "(letrec ((name (fun ...))...) body)")
            }
            "if" => ("`if` takes a test and two branches", "(if test yes no)"),
            _ => {
                let problem = Diagnostic::error(format!("`{word}` belongs at the top level"))
                    .at(form.span, "");
                return self.report(problem.help(
                    "check the brackets before it; a local function is `(let name (fun ...))`",
                ));
            }
        };
        self.malformed(form, what, usage);
    }

    fn variable(&mut self, form: &Form<'_>, name: &str) -> Option<Atom> {
        let atom = self.resolve(name);
        if let Some(Atom::Global(Global::Primitive(primitive))) = atom
            && compatibility::version_of(primitive) > 1
        {
            self.uses(Feature::Primitive(primitive));
        }
        if atom.is_none() && !self.excused.contains(name) {
            let globals = self
                .definitions
                .keys()
                .chain(self.constants.keys())
                .copied()
                .chain(Primitive::ALL.iter().map(|primitive| primitive.name()));
            let known = self.scope.names().chain(globals).chain(KEYWORDS);
            let problem =
                self.unknown(format!("unbound variable `{name}`"), name, form.span, known);
            self.report(match name {
                "_" => problem.help("`_` ignores a value, and cannot be used as one"),
                _ if let Some(help) = racketisms::instead_of(name) => problem.help(help),
                "else" => problem
                    .help("`else` starts the last clause of a `cond`; in a `match`, write `_`"),
                "super" => problem.help("only in an `override` is there a `super`"),
                _ if starts_form(name) => {
                    problem.help(format!("`{name}` starts a form and is no value"))
                }
                _ => problem,
            });
        }
        atom
    }

    fn record(&mut self, form: &'a Form<'a>) -> Option<TermKind> {
        let (record, fields) = self.record_use(form);
        if names_fields(fields) {
            self.malformed(form, "only a pattern can name its fields", "{Name term...}");
            return None;
        }
        let fields = self.terms(fields);
        Some(if fields.is_empty() {
            TermKind::Atom(Atom::Unit(record?))
        } else {
            TermKind::Record(record?, fields)
        })
    }

    fn call(
        &mut self,
        form: &Form<'_>,
        operator: &'a Form<'a>,
        operands: &'a [Form<'a>],
    ) -> TermKind {
        self.limit_count(operands.len(), "operands", form.span);
        let (is_name, mut operator) =
            (matches!(operator.kind, Kind::Lower(_)), self.term(operator));
        match operator.kind {
            TermKind::Atom(Atom::Global(global)) if is_name => {
                self.check_operand_count(form, global, operands.len())
            }
            // As in `((cond (else f)) x)`, which is no call by name.
            TermKind::Atom(Atom::Global(_)) => {
                let var = self.symbols.generate("fn", VarRole::Temporary);
                let value = self.make(form, TermKind::Atom(Atom::Var(var)));
                let binding = Let::new(self.label(form.span), Pattern::Var(var), operator);
                operator = Term::block(vec![binding], value);
            }
            _ => {}
        }
        let call = TermKind::Call(Box::new(operator), self.terms(operands));
        // To a property, `main` is a whole run, so no `shift` in it reaches further.
        match self.is_in_property && form.head().is_some_and(|head| head.0 == "main") {
            true => TermKind::Reset(Box::new(self.make(form, call))),
            false => call,
        }
    }

    fn form_call(
        &mut self,
        form: &Form<'_>,
        primitive: Primitive,
        operands: &'a [Form<'a>],
    ) -> TermKind {
        self.uses(Feature::Primitive(primitive));
        self.limit_count(operands.len(), "operands", form.span);
        Term::call(self.label(form.span), Global::Primitive(primitive), self.terms(operands)).kind
    }

    fn check_operand_count(&mut self, call: &Form<'_>, global: Global, given: usize) {
        let (name, wanted, defined) = match global {
            Global::Primitive(primitive)
                if primitive.is_variadic() && given != primitive.arity() =>
            {
                return self.uses(Feature::VariadicCall);
            }
            Global::Primitive(primitive) => (primitive.name(), primitive.arity(), None),
            Global::Extern(_) | Global::Definition(_) => {
                let name = call.head().map_or("", |head| head.0);
                let Some(declared) = self.declared(name) else { return };
                (name, declared.parameters.map_or(given, <[_]>::len), Some(declared.span))
            }
        };
        if given != wanted {
            let message = format!("`{name}` takes {}, not {given}", counted(wanted, "operand"));
            let problem = Diagnostic::error(message).at(call.span, "");
            self.report(
                defined.into_iter().fold(problem, |problem, span| problem.at(span, "defined here")),
            );
        }
    }
}

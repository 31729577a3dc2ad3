//! Terms and bodies. `if`, `and` and `or` become matches that remember their spelling.

use semt_runtime::internal::Bracket;

use super::{Checker, KEYWORDS};
use crate::ir::syntax::{Kind as TermKind, Term};
use crate::ir::*;
use crate::read::forms::{Form, Kind};
use crate::source::{Diagnostic, counted};

impl<'a> Checker<'a> {
    fn make(&mut self, form: &Form<'_>, kind: TermKind) -> Term {
        Term { label: self.label(form.span), kind }
    }

    pub(super) fn stand_in(&mut self, form: &Form<'_>) -> Term {
        self.make(form, TermKind::Error("".into()))
    }

    fn resolve(&self, name: &str) -> Option<Atom> {
        let definition = || self.definitions.get(name).map(|declared| declared.global);
        let global = || definition().or_else(|| Primitive::named(name).map(Global::Primitive));
        self.scope.lookup(name).map(Atom::Var).or_else(|| global().map(Atom::Global))
    }

    /// The head and the rest of a list whose head the program has not bound.
    fn special(&self, form: &'a Form<'a>) -> Option<(&'a str, &'a [Form<'a>])> {
        form.head().filter(|(word, _)| {
            self.scope.lookup(word).is_none() && !self.definitions.contains_key(word)
        })
    }

    /// `(let pattern term)... term`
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
            if let Some(("let", [pattern, bound])) = self.special(statement) {
                lets.push(self.binding(pattern, bound));
            } else if statement.is_definition() {
                self.term(statement);
            } else {
                let problem = Diagnostic::error(
                    "only `(let pattern term)` can come before the last term of a body",
                );
                let problem = problem
                    .at(statement.span, "the result of this would be lost")
                    .at(last.span, "the last term");
                self.report(problem.help("check the brackets, or write `(let _ term)`"));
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
        Let { label: self.label(pattern.span), pattern: self.pattern(pattern), bound }
    }

    fn terms(&mut self, forms: &'a [Form<'a>]) -> Vec<Term> {
        forms.iter().map(|form| self.term(form)).collect()
    }

    fn term(&mut self, form: &'a Form<'a>) -> Term {
        let kind = match (&form.kind, self.special(form)) {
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
            (_, Some(("match", [subject, branches @ ..]))) => Some(self.cases(subject, branches)),
            (_, Some(("error", [Form { kind: Kind::Literal(Literal::String(text)), .. }]))) => {
                Some(TermKind::Error(text.clone()))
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
            (_, Some((word, rest)))
                if word == "if" || KEYWORDS.contains(&word) || form.is_definition() =>
            {
                self.misused(form, word, rest.len());
                None
            }
            (Kind::List(Bracket::Round, items), _)
                if let [operator, operands @ ..] = &items[..] =>
            {
                Some(self.call(form, operator, operands))
            }
            (Kind::List(Bracket::Curly, _), _) => self.record(form),
            (Kind::Lower(name), _) => self.variable(form, name).map(TermKind::Atom),
            (Kind::Literal(literal), _) => Some(TermKind::Atom(Atom::Literal(literal.clone()))),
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
            "error" => ("`error` takes one string literal", "(error \"text\")"),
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
        if atom.is_none() {
            let globals = self
                .definitions
                .keys()
                .copied()
                .chain(Primitive::ALL.iter().map(|primitive| primitive.name()));
            let known = self.scope.names().chain(globals).chain(KEYWORDS);
            let problem =
                self.unknown(format!("unbound variable `{name}`"), name, form.span, known);
            self.report(match name {
                "_" => problem.help("`_` ignores a value, and cannot be used as one"),
                "lambda" | "λ" => problem.help("IDL writes a function as `(fun (param...) body)`"),
                _ if name == "if" || KEYWORDS.contains(&name) => {
                    problem.help(format!("`{name}` starts a form and is no value"))
                }
                _ => problem,
            });
        }
        atom
    }

    fn record(&mut self, form: &'a Form<'a>) -> Option<TermKind> {
        let (record, fields) = self.record_use(form);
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
        let operator = self.term(operator);
        if let TermKind::Atom(Atom::Global(global)) = operator.kind {
            self.check_operand_count(form, global, operands.len());
        }
        TermKind::Call(Box::new(operator), self.terms(operands))
    }

    fn check_operand_count(&mut self, call: &Form<'_>, global: Global, given: usize) {
        let (name, wanted, defined) = match global {
            Global::Primitive(primitive) => (primitive.name(), primitive.arity(), None),
            Global::Extern(_) | Global::Definition(_) => {
                let name = call.head().map_or("", |head| head.0);
                let Some(declared) = self.definitions.get(name) else { return };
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

    fn cases(&mut self, subject: &'a Form<'a>, branches: &'a [Form<'a>]) -> TermKind {
        let subject = self.term(subject);
        let branches = branches.iter().filter_map(|branch| self.branch(branch)).collect();
        TermKind::Match(Box::new(Match { spelling: Spelling::Match, subject, branches }))
    }

    fn branch(&mut self, form: &'a Form<'a>) -> Option<Branch<Term>> {
        match &form.kind {
            Kind::List(Bracket::Round | Bracket::Square, items)
                if let [pattern, body @ ..] = &items[..] =>
            {
                self.scope.enter();
                let (label, pattern) = (self.label(pattern.span), self.pattern(pattern));
                let body = self.body(form, body);
                self.scope.leave();
                Some(Branch { label, pattern, body })
            }
            _ => {
                self.expected("a branch, as in `(pattern body)`", form);
                None
            }
        }
    }

    /// A missing branch gives the value of the test.
    fn conditional(
        &mut self,
        spelling: Spelling,
        test: &'a Form<'a>,
        yes: Option<&'a Form<'a>>,
        no: Option<&'a Form<'a>>,
    ) -> TermKind {
        let subject = self.term(test);
        let branch = |(truth, form): (bool, Option<&'a Form<'a>>)| Branch {
            label: self.label(form.unwrap_or(test).span),
            pattern: Pattern::Literal(Literal::Boolean(truth)),
            body: match form {
                Some(form) => self.term(form),
                None => self.make(test, TermKind::Atom(Atom::Literal(Literal::Boolean(truth)))),
            },
        };
        let branches = [(true, yes), (false, no)].map(branch).into();
        TermKind::Match(Box::new(Match { spelling, subject, branches }))
    }
}

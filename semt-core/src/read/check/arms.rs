//! The forms that have branches. Each becomes a match that remembers its spelling.

use semt_runtime::internal::Bracket;

use super::Checker;
use crate::ir::syntax::{Kind as TermKind, Term};
use crate::ir::*;
use crate::read::forms::{Form, Kind};
use crate::source::{Diagnostic, Span, counted};

/// How many levels a guard can add to the branches after it.
const GUARD_DEPTH: usize = 4;

/// The first form of `(first rest...)` or `[first rest...]`, and the rest.
pub(super) fn clause<'a>(form: &'a Form<'a>) -> Option<(&'a Form<'a>, &'a [Form<'a>])> {
    match &form.kind {
        Kind::List(Bracket::Round | Bracket::Square, items) => items.split_first(),
        _ => None,
    }
}

fn is_guarded(body: &[Form<'_>]) -> bool {
    matches!(body, [Form { kind: Kind::Keyword("when"), .. }, ..])
}

impl<'a> Checker<'a> {
    /// `match` or `try`.
    pub(super) fn cases(
        &mut self,
        form: &Form<'_>,
        spelling: Spelling,
        subject: &'a Form<'a>,
        branches: &'a [Form<'a>],
    ) -> Option<TermKind> {
        let subject = self.term(subject);
        let branches = self.branches(form, branches, Self::pattern)?;
        Some(TermKind::Match(Box::new(Match { spelling, subject, branches })))
    }

    /// `match*`
    pub(super) fn several(
        &mut self,
        form: &Form<'_>,
        span: Span,
        subjects: &'a [Form<'a>],
        branches: &'a [Form<'a>],
    ) -> Option<TermKind> {
        self.limit_count(subjects.len(), "terms", span);
        let subject =
            Term::call(self.label(span), Global::Primitive(Primitive::List), self.terms(subjects));
        let columns = |this: &mut Self, form: &'a Form<'a>| {
            let patterns = match &form.kind {
                Kind::List(Bracket::Round, patterns) if patterns.len() == subjects.len() => {
                    this.patterns(form, patterns)
                }
                _ => {
                    let wanted = counted(subjects.len(), "pattern");
                    let problem = Diagnostic::error(format!(
                        "a branch of this `match*` starts with a list of {wanted}"
                    ));
                    this.report(problem.at(form.span, "").at(span, "one for each of these"));
                    this.bind_whatever(form);
                    None
                }
            };
            patterns.unwrap_or(Pattern::Wildcard)
        };
        let branches = self.branches(form, branches, columns)?;
        Some(TermKind::Match(Box::new(Match { spelling: Spelling::Several, subject, branches })))
    }

    fn branches(
        &mut self,
        owner: &Form<'_>,
        forms: &'a [Form<'a>],
        pattern: impl Fn(&mut Self, &'a Form<'a>) -> Pattern,
    ) -> Option<Vec<Branch<Term>>> {
        let guards = forms.iter().filter_map(clause).filter(|(_, body)| is_guarded(body)).count();
        self.deeper(GUARD_DEPTH * guards, owner, |this| {
            forms.iter().filter_map(|form| this.branch(form, &pattern)).collect()
        })
    }

    fn branch(
        &mut self,
        form: &'a Form<'a>,
        pattern: impl Fn(&mut Self, &'a Form<'a>) -> Pattern,
    ) -> Option<Branch<Term>> {
        let Some((first, rest)) = clause(form) else {
            self.expected("a branch, as in `(pattern body)`", form);
            return None;
        };
        self.scope.enter();
        let (label, pattern) = (self.label(first.span), pattern(self, first));
        let (guard, body) = match rest {
            [_, guard, body @ ..] if is_guarded(rest) => {
                self.uses(Feature::Guard);
                (Some(self.term(guard)), self.body(form, body))
            }
            [keyword] if is_guarded(rest) => {
                self.malformed(
                    keyword,
                    "a test and a body must follow `#:when`",
                    "(pattern #:when test body)",
                );
                (None, self.stand_in(form))
            }
            body => (None, self.body(form, body)),
        };
        self.scope.leave();
        Some(Branch { label, pattern, guard, body })
    }

    /// The clauses of a `cond`, of which there is at least one.
    pub(super) fn clauses(&mut self, forms: &'a [Form<'a>]) -> Term {
        let (form, others) = (&forms[0], &forms[1..]);
        let Some((test, body)) = clause(form) else {
            self.expected("a clause, as in `(test body)`", form);
            return if others.is_empty() { self.stand_in(form) } else { self.clauses(others) };
        };
        if matches!(test.kind, Kind::Lower("else")) && self.is_unbound("else") {
            self.uses(Feature::Else);
            if let Some(next) = others.first() {
                let problem = Diagnostic::error("`else` must be the last clause of a `cond`");
                self.report(problem.at(test.span, "").at(next.span, "this one follows it"));
            }
            return self.body(form, body);
        }
        let (subject, yes) = (self.term(test), self.body(form, body));
        let no = (!others.is_empty()).then(|| self.clauses(others));
        let branch = |(truth, body)| {
            Branch::new(self.label(test.span), Pattern::Literal(Literal::Boolean(truth)), body)
        };
        let branches =
            [true, false].into_iter().zip([yes].into_iter().chain(no)).map(branch).collect();
        self.make(
            test,
            TermKind::Match(Box::new(Match { spelling: Spelling::Cond, subject, branches })),
        )
    }

    /// `choose`. The last branch takes what is left, so the match cannot fail.
    pub(super) fn choice(&mut self, form: &Form<'_>, terms: &'a [Form<'a>]) -> TermKind {
        self.limit_count(terms.len(), "terms", form.span);
        let number = |n: usize| Literal::Integer(n.into());
        let count = self.make(form, TermKind::Atom(Atom::Literal(number(terms.len()))));
        let subject =
            Term::call(self.label(form.span), Global::Primitive(Primitive::Choose), vec![count]);
        let branch = |(position, term): (usize, &'a Form<'a>)| {
            let pattern = match position + 1 == terms.len() {
                true => Pattern::Wildcard,
                false => Pattern::Literal(number(position)),
            };
            Branch::new(self.label(term.span), pattern, self.term(term))
        };
        let branches = terms.iter().enumerate().map(branch).collect();
        TermKind::Match(Box::new(Match { spelling: Spelling::Choose, subject, branches }))
    }

    /// A missing branch gives the value of the test.
    pub(super) fn conditional(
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
            guard: None,
            body: match form {
                Some(form) => self.term(form),
                None => self.make(test, TermKind::Atom(Atom::Literal(Literal::Boolean(truth)))),
            },
        };
        let branches = [(true, yes), (false, no)].map(branch).into();
        TermKind::Match(Box::new(Match { spelling, subject, branches }))
    }
}

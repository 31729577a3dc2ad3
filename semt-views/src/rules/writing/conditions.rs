//! What stands between the two sides of a rule.

use semt_core::ir::syntax::Term;
use semt_core::ir::*;

use super::left_sides::{Occurrence, as_typed};
use super::{ALONE, OPERAND, TAIL, Writer};
use crate::words::{Phrase, Style};

#[derive(Clone, Copy)]
pub(crate) enum Condition<'p> {
    Test(&'p Term, bool),
    Equation(&'p Pattern, &'p Term),
    /// A call of a judgement, with what its result must match.
    Judgement(DefinitionId, &'p [Term], &'p Pattern),
    /// A bare term of a body.
    Effect(&'p Term),
    /// The run takes the term of a `choose` at this position.
    Choice(usize),
    /// An earlier rule overlaps this one, and wins.
    Otherwise,
}

/// What a pattern asks for beyond what is written in its place.
pub(super) enum Proviso<'p> {
    /// The variable has one of these types.
    Typed(Var, Vec<Head>),
    /// What was written is the name of a value that matches this pattern.
    Shape(Var, &'p Pattern),
}

impl<'p> Writer<'_, 'p> {
    pub(crate) fn condition(&mut self, condition: Condition<'p>) {
        match condition {
            Condition::Otherwise => self.fixed("otherwise"),
            Condition::Choice(position) => {
                self.fixed("by choice ");
                self.word(Style::Literal, &position.to_string());
            }
            Condition::Test(test, truth) => {
                if truth {
                    self.introduce("if ")
                } else {
                    self.fixed("unless ")
                }
                self.term(test, ALONE);
            }
            Condition::Judgement(callee, operands, result) => {
                self.judgement(callee, operands, result)
            }
            Condition::Effect(term) => {
                self.fixed("do ");
                self.term(term, ALONE);
            }
            Condition::Equation(pattern, term) => match self.as_test(pattern) {
                Some(&Pattern::Literal(Literal::Boolean(truth))) => {
                    self.condition(Condition::Test(term, truth))
                }
                Some(test) => self.test(test, |this| this.term(term, OPERAND)),
                None => self.equation(pattern, |this| this.after_equals(term)),
            },
        }
    }

    fn introduce(&mut self, keyword: &str) {
        self.fixed(if self.is_above_line { "" } else { keyword });
    }

    /// The conditions that the patterns written so far have left to be said.
    pub(crate) fn provisos(&mut self) -> Vec<Phrase> {
        let mut conditions = Vec::new();
        while let Some(proviso) = self.provisos.pop_front() {
            conditions.push(self.phrase(|this| this.proviso(proviso)));
        }
        conditions
    }

    fn proviso(&mut self, proviso: Proviso<'p>) {
        match proviso {
            Proviso::Typed(var, heads) => {
                self.introduce("if ");
                self.var(var, Occurrence::Value, OPERAND);
                self.types(&heads);
            }
            Proviso::Shape(var, test @ Pattern::Or(_)) => self.test(test, |this| this.name(var)),
            Proviso::Shape(var, pattern) => self.equation(pattern, |this| this.name(var)),
        }
    }

    pub(super) fn require_type(&mut self, var: Var, heads: Vec<Head>) {
        if !matches!(heads[..], [only] if self.setting.metavariables.tells(var, only.into())) {
            self.provisos.push_back(Proviso::Typed(var, heads));
        }
    }

    pub(super) fn types(&mut self, heads: &[Head]) {
        self.fixed(" ∈ ");
        self.separated(" ∪ ", heads, |this, &head| {
            this.word(Style::Type, this.program.symbols.type_name(head.into()))
        });
    }

    /// The pattern, if what it comes to binds too little to read well in `where`.
    fn as_test(&self, pattern: &'p Pattern) -> Option<&'p Pattern> {
        match pattern {
            Pattern::Var(var) if self.keeps_name(*var) => None,
            Pattern::Var(var) => self.as_test(self.path.refined.get(var)?),
            _ if let Some((var, _)) = as_typed(pattern) => self.is_wildcard(var).then_some(pattern),
            Pattern::Or(_) | Pattern::Literal(_) => Some(pattern),
            _ => None,
        }
    }

    fn test(&mut self, pattern: &'p Pattern, subject: impl FnOnce(&mut Self)) {
        self.introduce("if ");
        subject(self);
        if let Some((_, heads)) = as_typed(pattern) {
            return self.types(&heads);
        }
        self.fixed(" is ");
        self.alternatives(pattern);
    }

    fn equation(&mut self, pattern: &'p Pattern, subject: impl FnOnce(&mut Self)) {
        self.introduce("where ");
        self.pattern(pattern, Occurrence::Binding, TAIL);
        self.fixed(" = ");
        subject(self);
    }

    /// Patterns inside a term, whose conditions can only follow them there.
    pub(super) fn inner_patterns(&mut self, write: impl FnOnce(&mut Self)) {
        let outer = (std::mem::take(&mut self.provisos), std::mem::take(&mut self.is_above_line));
        write(self);
        for condition in self.provisos() {
            self.fixed(" ");
            self.words.extend(condition);
        }
        (self.provisos, self.is_above_line) = outer;
    }
}

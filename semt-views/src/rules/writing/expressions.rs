//! Terms.

use semt_core::ir::syntax::{Kind, Term};
use semt_core::ir::*;
use semt_runtime::internal::Quoted;

use super::left_sides::Occurrence;
use super::{ALONE, OPERAND, TAIL, Writer};
use crate::notation::{Precedence, Template};
use crate::words::Style;

impl<'p> Writer<'_, 'p> {
    pub(crate) fn term(&mut self, term: &'p Term, place: Precedence) {
        let is_operand = place > TAIL;
        match &term.kind {
            Kind::Atom(Atom::Var(var)) => self.var(*var, Occurrence::Value, place),
            Kind::Atom(Atom::Global(global)) => {
                self.word(Style::Function, self.program.name_of(*global))
            }
            Kind::Atom(Atom::Literal(literal)) => self.literal(literal),
            Kind::Atom(Atom::Unit(record)) => self.record(*record, place, |_, _, _| {}),
            Kind::Record(record, fields) => {
                self.record(*record, place, |this, field, place| this.term(&fields[field], place))
            }
            _ if let Some(infix) = self.as_infix(term) => {
                self.bracketed(is_operand, |this| this.infix(infix))
            }
            _ if let Some((Primitive::List, items)) = term.primitive() => {
                self.list("[", items, "]", |this, item| this.term(item, ALONE))
            }
            _ if let Some((Primitive::Error, [message])) = term.primitive() => {
                self.fixed("error ");
                self.term(message, OPERAND);
            }
            _ if let Some(count) = term.choice() => {
                self.list("choose (", 0..count, ")", |this, it| {
                    this.word(Style::Literal, &it.to_string())
                })
            }
            Kind::Call(operator, operands) => self.call(operator, operands, place),
            Kind::Error(text) => {
                self.fixed("error ");
                self.word(Style::Literal, &Quoted(text).to_string());
            }
            Kind::Fun(function) => self.bracketed(is_operand, |this| this.lambda(function)),
            Kind::Match(cases) => self.bracketed(is_operand, |this| this.cases(cases)),
            Kind::Block(lets, result) => self.bracketed(is_operand, |this| {
                lets.iter().for_each(|binding| this.binding(binding));
                this.term(result, ALONE);
            }),
            Kind::Reset(_) | Kind::Shift(..) => unreachable!("no machine has these"),
            Kind::Atom(Atom::Several(..)) => unreachable!("only ANF has these"),
        }
    }

    /// The right side of an equation, which is bracketed if it looks like one itself.
    pub(super) fn after_equals(&mut self, term: &'p Term) {
        let is_equation = matches!(self.as_infix(term), Some((_, "=" | "≡", _)));
        self.term(term, if is_equation { OPERAND } else { ALONE });
    }

    /// The operands and the symbol of a call that is written between them.
    fn as_infix(&self, term: &'p Term) -> Option<(&'p Term, &'static str, &'p Term)> {
        match term.primitive()? {
            (primitive, _) if self.setting.notation.template(primitive.name(), 2).is_some() => None,
            // In the core, `=` and `eq?` agree on all that `=` takes.
            (Primitive::Eq, [a, b]) if !self.program.is_version_1() => Some((a, "≡", b)),
            (primitive, [a, b]) => Some((a, symbol(primitive)?, b)),
            _ => None,
        }
    }

    fn infix(&mut self, (a, symbol, b): (&'p Term, &str, &'p Term)) {
        let is_list =
            matches!(b.kind, Kind::Atom(_)) || matches!(b.primitive(), Some((Primitive::Cons, _)));
        self.term(a, OPERAND);
        self.fixed(&format!(" {symbol} "));
        self.term(b, if symbol == "::" && is_list { TAIL } else { OPERAND });
    }

    fn call(&mut self, operator: &'p Term, operands: &'p [Term], place: Precedence) {
        match operator.kind {
            Kind::Atom(Atom::Global(Global::Definition(mode))) if self.program.is_serious(mode) => {
                self.runs.push(mode);
                self.fixed("run ");
                self.configuration(mode, operands, OPERAND);
            }
            Kind::Atom(Atom::Global(callee)) => {
                let name = self.program.name_of(callee);
                self.apply(&self.setting.notation.function(name, operands.len()), operands, place);
            }
            _ => {
                self.term(operator, OPERAND);
                self.list("(", operands, ")", |this, operand| this.term(operand, ALONE));
            }
        }
    }

    pub(super) fn configuration(
        &mut self,
        mode: DefinitionId,
        arguments: &'p [Term],
        place: Precedence,
    ) {
        let name = &self.program.definitions[mode].name;
        self.apply(&self.setting.notation.mode(name, arguments.len()), arguments, place);
    }

    fn apply(&mut self, template: &Template, operands: &'p [Term], place: Precedence) {
        self.fill(template, place, |this, position, place| this.term(&operands[position], place));
    }

    fn lambda(&mut self, function: &'p Function<Term>) {
        self.list("λ(", &function.parameters, "). ", |this, parameter| {
            this.var(parameter.var, Occurrence::Binding, ALONE)
        });
        self.term(&function.body, ALONE);
    }

    fn binding(&mut self, binding: &'p Let<Term>) {
        if binding.is_statement {
            self.fixed("do ");
        } else {
            self.fixed("let ");
            self.inner_patterns(|this| this.pattern(&binding.pattern, Occurrence::Binding, TAIL));
            self.fixed(" = ");
        }
        self.term(&binding.bound, OPERAND);
        self.fixed(if binding.is_statement { "; " } else { " in " });
    }

    fn cases(&mut self, cases: &'p Match<Term, Term>) {
        let place = |is_bracketed| if is_bracketed { OPERAND } else { ALONE };
        match (cases.spelling, &cases.branches[..]) {
            (Spelling::Uncaught, _) => {
                self.fixed("uncaught ");
                self.term(&cases.subject, OPERAND);
            }
            (Spelling::Choose, branches) => {
                self.list("choose (", branches, ")", |this, it| this.term(&it.body, ALONE))
            }
            (Spelling::If | Spelling::And | Spelling::Or | Spelling::Cond, [yes, no @ ..]) => {
                for (keyword, part) in [("if ", &cases.subject), (" then ", &yes.body)] {
                    self.fixed(keyword);
                    self.term(part, place(matches!(part.kind, Kind::Match(_))));
                }
                let Some(Branch { body, .. }) = no.first() else { return };
                let is_bracketed = match &body.kind {
                    Kind::Match(next) => [cases.spelling, next.spelling] != [Spelling::Cond; 2],
                    _ => false,
                };
                self.fixed(" else ");
                self.term(body, place(is_bracketed));
            }
            _ => self.case_of(cases),
        }
    }

    /// The marker and the inner branches, if all that a branch does is to match a raised value.
    fn handler(&self, branch: &'p Branch<Term>) -> Option<(RecordId, &'p [Branch<Term>])> {
        match (&branch.pattern, &branch.body.kind) {
            (Pattern::Record(marker, fields), Kind::Match(inner))
                if self.program.symbols.records[*marker].role == RecordRole::Raised
                    && inner.spelling == Spelling::Match
                    && let Kind::Atom(Atom::Var(subject)) = inner.subject.kind
                    && fields[..] == [Pattern::Var(subject)] =>
            {
                Some((*marker, &inner.branches))
            }
            _ => None,
        }
    }

    fn case_of(&mut self, cases: &'p Match<Term, Term>) {
        self.list("case ", cases.subjects(), " of [", |this, subject| this.term(subject, ALONE));
        // The branches of a `try` are shown as patterns inside `Raised`.
        let branches = cases.branches.iter().flat_map(|outer| match self.handler(outer) {
            Some((marker, inner)) => inner.iter().map(|it| (Some(marker), it)).collect(),
            None => vec![(None, outer)],
        });
        self.separated(" | ", Vec::from_iter(branches), |this, (marker, branch)| {
            this.inner_patterns(|this| match marker {
                Some(marker) => this.record(marker, ALONE, |this, _, place| {
                    this.pattern(&branch.pattern, Occurrence::Binding, place)
                }),
                None => this.separated(", ", cases.columns(&branch.pattern), |this, (_, it)| {
                    this.pattern(it, Occurrence::Binding, ALONE)
                }),
            });
            if let Some(guard) = &branch.guard {
                this.fixed(" if ");
                this.term(guard, OPERAND);
            }
            this.fixed(" ↦ ");
            this.term(&branch.body, ALONE);
        });
        self.fixed("]");
    }
}

/// How a primitive is written between its operands. The others are written as calls.
fn symbol(primitive: Primitive) -> Option<&'static str> {
    use Primitive::*;
    match primitive {
        Plus | Divide | Less | Greater | Equals => Some(primitive.name()),
        AtMost => Some("≤"),
        AtLeast => Some("≥"),
        Minus => Some("−"),
        Times => Some("×"),
        Eq => Some("="),
        Cons => Some("::"),
        _ => None,
    }
}

//! `letrec`. Each of its functions gets a *maker*: an atomic definition that builds it from the
//! variables that they capture. They then refer to each other by making each other, so there is
//! no cycle.
//!
//! ```text
//! (letrec ((go (fun (i) (if (< i n) (go (+ i 1)) i)))) body)
//! (let go (make-go n)) body
//! (def make-go #:atomic (n) (fun (i) (if (< i n) ((make-go n) (+ i 1)) i)))
//! ```

use std::collections::BTreeSet;

use super::Checker;
use super::arms::clause;
use crate::collections::Map;
use crate::ir::syntax::{Kind as TermKind, Term};
use crate::ir::*;
use crate::read::forms::{Form, Kind};

const USAGE: &str = "(letrec ((name (fun ...))...) body)";

impl<'a> Checker<'a> {
    pub(super) fn letrec(
        &mut self,
        form: &Form<'a>,
        bindings: &'a [Form<'a>],
        body: &'a [Form<'a>],
    ) -> Term {
        let first_own = Var::new(self.symbols.vars.len());
        self.scope.enter();
        let bound: Vec<_> =
            bindings.iter().filter_map(|binding| self.recursive_binding(binding)).collect();
        let functions: Vec<_> =
            bound.into_iter().map(|(var, form)| (var, self.recursive_function(form))).collect();

        let mut captured = BTreeSet::new();
        for (_, function) in &functions {
            function.walk(&mut |term| match term.kind {
                TermKind::Atom(Atom::Var(var)) if var < first_own => captured.extend([var]),
                _ => {}
            });
        }
        let captured = Vec::from_iter(captured);
        self.limit_count(captured.len(), "captured variables", form.span);
        let ids = (self.next_generated().index()..).map(DefinitionId::new);
        let makers: Map<Var, DefinitionId> = functions.iter().map(|it| it.0).zip(ids).collect();
        let bind = |(var, function): (Var, Term)| {
            let [label, call] = [(); 2].map(|()| self.symbols.label_like(function.label));
            let maker = self.maker(var, function, &captured, &makers);
            self.generated.push(maker);
            Let::new(label, Pattern::Var(var), make(call, makers[&var], &captured))
        };
        let lets = functions.into_iter().map(bind).collect();
        let body = self.body(form, body);
        self.scope.leave();
        Term::block(lets, body)
    }

    fn recursive_binding(&mut self, form: &'a Form<'a>) -> Option<(Var, &'a Form<'a>)> {
        if let Some((&Form { kind: Kind::Lower(name), span }, [function])) = clause(form) {
            return Some((self.bind(name, span), function));
        }
        self.malformed(form, "expected a name and its function", USAGE);
        self.bind_whatever(clause(form).map_or(form, |parts| parts.0));
        None
    }

    fn recursive_function(&mut self, form: &'a Form<'a>) -> Term {
        if !matches!(self.special(form), Some(("fun" | "lambda" | "λ", _))) {
            self.malformed(form, "`letrec` binds only `fun`s", USAGE);
        }
        self.term(form)
    }

    fn maker(
        &mut self,
        var: Var,
        mut function: Term,
        captured: &[Var],
        makers: &Map<Var, DefinitionId>,
    ) -> Definition<Term> {
        let parameters: Vec<Var> = captured.iter().map(|&var| self.symbols.var_like(var)).collect();
        function.walk_mut(&mut |term| match &mut term.kind {
            TermKind::Atom(Atom::Var(var)) if let Ok(position) = captured.binary_search(var) => {
                *var = parameters[position]
            }
            TermKind::Atom(Atom::Var(var)) if let Some(&maker) = makers.get(var) => {
                *term = make(self.symbols.label_like(term.label), maker, &parameters);
            }
            _ => {}
        });
        let label = self.symbols.label_like(function.label);
        let mut function = Function::generated(label, FunctionRole::Maker, parameters, function);
        function.annotations.atomic = true;
        Definition {
            name: format!("{MAKER_PREFIX}{}", self.symbols.vars[var].name).into(),
            function,
        }
    }
}

fn make(label: Label, maker: DefinitionId, captured: &[Var]) -> Term {
    let operands = captured.iter().map(|&var| Term::atom(label, Atom::Var(var)));
    Term::call(label, Global::Definition(maker), operands.collect())
}

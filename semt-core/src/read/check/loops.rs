//! `map` and its kin. Each use becomes a definition of its own, so that two uses never tie their
//! functions into one space.
//!
//! ```text
//! (def twice (ns) (map (fun (n) (* 2 n)) ns))
//!
//! (def twice (ns) (map-in-twice (fun (n) (* 2 n)) ns))
//! (def map-in-twice (f items)
//!   (match items ((list) (list)) ((cons item rest) (cons (f item) (map-in-twice f rest)))))
//! ```
//!
//! A function that is given by its name is called by its name, and is no parameter.

use super::Checker;
use crate::ir::syntax::{Kind as TermKind, Term};
use crate::ir::*;
use crate::read::forms::{Form, Kind};
use crate::source::{Diagnostic, Span, counted};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Loop {
    Map,
    ForEach,
    Filter,
    Foldl,
    Andmap,
    Ormap,
}

impl Loop {
    pub(super) fn named(word: &str) -> Option<Self> {
        use Loop::*;
        [Map, ForEach, Filter, Foldl, Andmap, Ormap].into_iter().find(|it| it.word() == word)
    }

    fn word(self) -> &'static str {
        match self {
            Self::Map => "map",
            Self::ForEach => "for-each",
            Self::Filter => "filter",
            Self::Foldl => "foldl",
            Self::Andmap => "andmap",
            Self::Ormap => "ormap",
        }
    }

    /// How many operands it gives to its function. It takes one more itself.
    fn arity(self) -> usize {
        if self == Self::Foldl { 2 } else { 1 }
    }
}

impl<'a> Checker<'a> {
    pub(super) fn list_loop(
        &mut self,
        form: &Form<'a>,
        kind: Loop,
        operands: &'a [Form<'a>],
    ) -> Option<TermKind> {
        let (word, mut terms) = (kind.word(), self.terms(operands));
        if terms.len() != kind.arity() + 1 {
            let initial = if kind == Loop::Foldl { " initial" } else { "" };
            let what = format!(
                "`{word}` takes {}, not {}",
                counted(kind.arity() + 1, "operand"),
                terms.len()
            );
            self.malformed(form, &what, &format!("({word} function{initial} list)"));
            return None;
        }
        let named = match (&terms[0].kind, &operands[0].kind) {
            (&TermKind::Atom(Atom::Global(global)), &Kind::Lower(name)) => {
                self.check_loop_function(kind, name, global, operands[0].span);
                terms.remove(0);
                Some(global)
            }
            _ => None,
        };
        self.uses(Feature::ListPattern);
        let (id, span) = (self.next_generated(), form.span);
        let function = Writer { checker: self, span, id }.function(kind, named);
        let owner = self.functions.values().nth(self.current).unwrap_or(&"property");
        self.generated.push(Definition { name: format!("{word}-in-{owner}").into(), function });
        Some(Term::call(self.label(span), Global::Definition(id), terms).kind)
    }

    fn check_loop_function(&mut self, kind: Loop, name: &str, global: Global, span: Span) {
        let takes = match global {
            Global::Primitive(primitive) => Some(primitive.arity()),
            _ => self.declared(name).and_then(|it| it.parameters).map(<[_]>::len),
        };
        if let Some(takes) = takes.filter(|&takes| takes != kind.arity()) {
            let (word, takes, given) = (kind.word(), counted(takes, "operand"), kind.arity());
            let message = format!("`{name}` takes {takes}, but `{word}` gives it {given}");
            self.report(Diagnostic::error(message).at(span, ""));
        }
    }
}

/// Writes the definition of one loop. All its parts have the place of the form.
struct Writer<'c, 'a> {
    checker: &'c mut Checker<'a>,
    span: Span,
    id: DefinitionId,
}

impl Writer<'_, '_> {
    fn function(&mut self, kind: Loop, named: Option<Global>) -> Function<Term> {
        let [f, so_far, items] = ["f", "so-far", "items"].map(|name| self.var(name, 1));
        let [item, rest] = ["item", "rest"].map(|name| self.var(name, 2));
        let (f_parameter, so_far_parameter) =
            (named.is_none().then_some(f), (kind == Loop::Foldl).then_some(so_far));

        let operator = self.atom(named.map_or(Atom::Var(f), Atom::Global));
        let operands = [item]
            .into_iter()
            .chain(so_far_parameter)
            .map(|var| self.atom(Atom::Var(var)))
            .collect();
        let applied = self.term(TermKind::Call(Box::new(operator), operands));
        let again = |this: &mut Self, so_far: Option<Term>| {
            let (f, rest) =
                (f_parameter.map(|f| this.atom(Atom::Var(f))), this.atom(Atom::Var(rest)));
            let operands = f.into_iter().chain(so_far).chain([rest]).collect();
            Term::call(this.label(), Global::Definition(this.id), operands)
        };
        let (at_end, at_item) = match kind {
            Loop::Map => {
                let rest = again(self, None);
                (self.nil(), self.cons(applied, rest))
            }
            Loop::ForEach => {
                self.needs("void", Some(Primitive::MakeVoid));
                let effect = Let::new(self.label(), Pattern::Wildcard, applied);
                (
                    self.atom(Atom::Literal(Literal::Void)),
                    Term::block(vec![effect], again(self, None)),
                )
            }
            Loop::Filter => {
                let (item, [rest, dropped]) =
                    (self.atom(Atom::Var(item)), [(); 2].map(|()| again(self, None)));
                let kept = self.cons(item, rest);
                (self.nil(), self.test(applied, [kept, dropped]))
            }
            Loop::Foldl => (self.atom(Atom::Var(so_far)), again(self, Some(applied))),
            Loop::Andmap => {
                let branches = [again(self, None), self.boolean(false)];
                (self.boolean(true), self.test(applied, branches))
            }
            Loop::Ormap => {
                let branches = [self.boolean(true), again(self, None)];
                (self.boolean(false), self.test(applied, branches))
            }
        };
        let cell = Pattern::Record(RecordId::CONS, vec![Pattern::Var(item), Pattern::Var(rest)]);
        let subject = self.atom(Atom::Var(items));
        let body = self.cases(
            Spelling::Match,
            subject,
            [(Pattern::list(Vec::new()), at_end), (cell, at_item)],
        );
        let parameters = f_parameter.into_iter().chain(so_far_parameter).chain([items]);
        let mut function =
            Function::generated(self.unwritten_label(), FunctionRole::Source, parameters, body);
        // Atomic code would otherwise start the machine afresh for each loop.
        function.annotations.atomic = self.checker.is_atomic;
        function
    }

    fn var(&mut self, name: &str, depth: u32) -> Var {
        self.checker.symbols.vars.push(Variable { name: name.into(), role: VarRole::Source, depth })
    }

    fn label(&mut self) -> Label {
        self.checker.label(self.span)
    }

    fn unwritten_label(&mut self) -> Label {
        let label = self.label();
        self.checker.symbols.unwritten.insert(label);
        label
    }

    /// Notes that the loop is printed with a word of IDL's.
    fn needs(&mut self, word: &'static str, primitive: Option<Primitive>) {
        self.checker.needed_words.insert(word, self.span);
        primitive.into_iter().for_each(|it| self.checker.uses(Feature::Primitive(it)));
    }

    fn term(&mut self, kind: TermKind) -> Term {
        Term { label: self.label(), kind }
    }

    fn atom(&mut self, atom: Atom) -> Term {
        self.term(TermKind::Atom(atom))
    }

    fn boolean(&mut self, truth: bool) -> Term {
        self.atom(Atom::Literal(Literal::Boolean(truth)))
    }

    fn nil(&mut self) -> Term {
        self.needs("list", Some(Primitive::List));
        self.atom(Atom::Unit(RecordId::NIL))
    }

    fn cons(&mut self, first: Term, rest: Term) -> Term {
        self.needs("cons", Some(Primitive::Cons));
        Term::call(self.label(), Global::Primitive(Primitive::Cons), vec![first, rest])
    }

    fn test(&mut self, subject: Term, [yes, no]: [Term; 2]) -> Term {
        self.needs("if", None);
        let truth = |truth| Pattern::Literal(Literal::Boolean(truth));
        self.cases(Spelling::If, subject, [(truth(true), yes), (truth(false), no)])
    }

    fn cases(&mut self, spelling: Spelling, subject: Term, branches: [(Pattern, Term); 2]) -> Term {
        let branches =
            branches.map(|(pattern, body)| Branch::new(self.unwritten_label(), pattern, body));
        self.term(TermKind::Match(Box::new(Match { spelling, subject, branches: branches.into() })))
    }
}

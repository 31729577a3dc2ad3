//! Terms as people write them: the source, and the machine after inlining.

use super::{Atom, Function, Label, Let, Match, Name, RecordId};

/// An expression.
#[derive(Clone, Debug)]
pub struct Term {
    /// Its place.
    pub label: Label,
    /// What it does.
    pub kind: Kind,
}

/// The forms of a term.
#[derive(Clone, Debug)]
pub enum Kind {
    /// `var`, a literal or `{Name}`
    Atom(Atom),
    /// `{Name term...}`
    Record(RecordId, Vec<Term>),
    /// `(term term...)`
    Call(Box<Term>, Vec<Term>),
    /// `(fun annotation... (param...) body)`
    Fun(Box<Function<Term>>),
    /// `(match term (pattern body)...)`, and `if`, `and` and `or`
    Match(Box<Match<Term, Term>>),
    /// `(let pattern term)... term`
    Block(Vec<Let<Term>>, Box<Term>),
    /// `(error "text")`
    Error(Name),
}

impl Term {
    /// `result` after the `let`s, of which there may be none.
    pub fn block(lets: Vec<Let<Self>>, result: Self) -> Self {
        match lets.first() {
            Some(first) => Self { label: first.label, kind: Kind::Block(lets, Box::new(result)) },
            None => result,
        }
    }

    /// Visits this term and all inside it, outer ones first.
    pub fn walk<'t>(&'t self, visit: &mut impl FnMut(&'t Self)) {
        visit(self);
        let inside: Vec<&Self> = match &self.kind {
            Kind::Atom(_) | Kind::Error(_) => Vec::new(),
            Kind::Record(_, fields) => fields.iter().collect(),
            Kind::Call(operator, operands) => [&**operator].into_iter().chain(operands).collect(),
            Kind::Fun(function) => vec![&function.body],
            Kind::Match(cases) => [&cases.subject]
                .into_iter()
                .chain(cases.branches.iter().map(|branch| &branch.body))
                .collect(),
            Kind::Block(lets, result) => {
                lets.iter().map(|binding| &binding.bound).chain([&**result]).collect()
            }
        };
        inside.into_iter().for_each(|term| term.walk(visit));
    }

    /// The `let`s at the start of a body, and the term after them.
    pub fn split(&self) -> (&[Let<Self>], &Self) {
        match &self.kind {
            Kind::Block(lets, result) => (lets, result),
            _ => (&[], self),
        }
    }
}

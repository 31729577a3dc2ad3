//! Terms as people write them: the source, and the machine after inlining.

use super::*;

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
    /// `(match term (pattern body)...)`, and every other form that has branches
    Match(Box<Match<Term, Term>>),
    /// `(let pattern term)... term`
    Block(Vec<Let<Term>>, Box<Term>),
    /// `(reset body)`
    Reset(Box<Term>),
    /// `(shift var body)`
    Shift(Var, Box<Term>),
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
        self.parts().into_iter().for_each(|term| term.walk(visit));
    }

    /// The terms directly inside it.
    pub fn parts(&self) -> Vec<&Self> {
        match &self.kind {
            Kind::Atom(_) | Kind::Error(_) => Vec::new(),
            Kind::Record(_, fields) => fields.iter().collect(),
            Kind::Call(operator, operands) => [&**operator].into_iter().chain(operands).collect(),
            Kind::Fun(function) => vec![&function.body],
            Kind::Reset(body) | Kind::Shift(_, body) => vec![body],
            Kind::Match(cases) => [&cases.subject]
                .into_iter()
                .chain(cases.branches.iter().flat_map(Branch::parts))
                .collect(),
            Kind::Block(lets, result) => {
                lets.iter().map(|binding| &binding.bound).chain([&**result]).collect()
            }
        }
    }

    /// Visits this term and all inside it, inner ones first, so that what a visit adds is not visited.
    pub fn walk_mut(&mut self, visit: &mut impl FnMut(&mut Self)) {
        let inside: Vec<&mut Self> = match &mut self.kind {
            Kind::Atom(_) | Kind::Error(_) => Vec::new(),
            Kind::Record(_, fields) => fields.iter_mut().collect(),
            Kind::Call(operator, operands) => {
                [&mut **operator].into_iter().chain(operands).collect()
            }
            Kind::Fun(function) => vec![&mut function.body],
            Kind::Reset(body) | Kind::Shift(_, body) => vec![body],
            Kind::Match(cases) => {
                let parts = cases
                    .branches
                    .iter_mut()
                    .flat_map(|it| it.guard.iter_mut().chain([&mut it.body]));
                [&mut cases.subject].into_iter().chain(parts).collect()
            }
            Kind::Block(lets, result) => {
                lets.iter_mut().map(|binding| &mut binding.bound).chain([&mut **result]).collect()
            }
        };
        inside.into_iter().for_each(|term| term.walk_mut(visit));
        visit(self);
    }

    pub(crate) fn atom(label: Label, atom: Atom) -> Self {
        Self { label, kind: Kind::Atom(atom) }
    }

    /// A call by name.
    pub(crate) fn call(label: Label, callee: Global, operands: Vec<Self>) -> Self {
        Self {
            label,
            kind: Kind::Call(Box::new(Self::atom(label, Atom::Global(callee))), operands),
        }
    }

    /// The primitive that it calls by name, with the operands.
    pub fn primitive(&self) -> Option<(Primitive, &[Self])> {
        match &self.kind {
            Kind::Call(operator, operands)
                if let Kind::Atom(Atom::Global(Global::Primitive(it))) = operator.kind =>
            {
                Some((it, operands))
            }
            _ => None,
        }
    }

    /// The number of terms, if this is the subject of a `choose`.
    pub fn choice(&self) -> Option<usize> {
        match self.primitive()? {
            (
                Primitive::Choose,
                [Self { kind: Kind::Atom(Atom::Literal(Literal::Integer(n))), .. }],
            ) => n.try_into().ok(),
            _ => None,
        }
    }

    /// The subjects of a `match*`, of which this is the list.
    pub fn columns(&self) -> &[Self] {
        self.primitive().expect("the subject of a `match*` is a list").1
    }

    /// The `let`s at the start of a body, and the term after them.
    pub fn split(&self) -> (&[Let<Self>], &Self) {
        match &self.kind {
            Kind::Block(lets, result) => (lets, result),
            _ => (&[], self),
        }
    }
}

impl Match<Term, Term> {
    /// What it matches: one term, or those of a `match*`.
    pub fn subjects(&self) -> &[Term] {
        match self.spelling {
            Spelling::Several => self.subject.columns(),
            _ => std::slice::from_ref(&self.subject),
        }
    }

    /// Each subject, with what the pattern of a branch has for it.
    pub fn columns<'p>(&'p self, pattern: &'p Pattern) -> Vec<(&'p Term, &'p Pattern)> {
        match self.spelling {
            Spelling::Several => self.subjects().iter().zip(pattern.columns()).collect(),
            _ => vec![(&self.subject, pattern)],
        }
    }
}

//! Patterns, which are the same in every stage.

use super::{Head, Literal, RecordId, Var};

/// What a `let` or a branch compares a value with.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Pattern {
    /// `_`
    Wildcard,
    /// `var`
    Var(Var),
    /// `-5`, `"text"`, `#t`
    Literal(Literal),
    /// `[Integer var]`, or the same with an opaque type
    Typed(Head, Var),
    /// `{Name pattern...}`, `(list)` or `(cons pattern pattern)`
    Record(RecordId, Vec<Pattern>),
    /// `(or pattern...)`. There is at least one side, and all bind the same variables, but for
    /// those that are called `_`.
    Or(Vec<Pattern>),
}

impl Pattern {
    /// `(list pattern...)`
    pub fn list(items: Vec<Self>) -> Self {
        let cons = |rest, first| Self::Record(RecordId::CONS, vec![first, rest]);
        items.into_iter().rfold(Self::Record(RecordId::NIL, Vec::new()), cons)
    }

    /// The patterns for the first items of a list, and that for the rest unless it is `(list)`.
    pub fn as_list(&self) -> Option<(Vec<&Self>, Option<&Self>)> {
        let (mut items, mut rest) = (Vec::new(), self);
        while let Self::Record(RecordId::CONS, fields) = rest {
            items.push(&fields[0]);
            rest = &fields[1];
        }
        match rest {
            Self::Record(RecordId::NIL, _) => Some((items, None)),
            _ => (!items.is_empty()).then_some((items, Some(rest))),
        }
    }

    /// The patterns of a branch of a `match*`.
    pub fn columns(&self) -> Vec<&Self> {
        self.as_list().expect("a branch of a `match*` has a list of patterns").0
    }

    /// What it tests first, unless it is `_`, a variable or an `or`.
    pub(crate) fn head(&self) -> Option<Head> {
        match self {
            Self::Wildcard | Self::Var(_) | Self::Or(_) => None,
            Self::Literal(literal) => Some(Head::Base(literal.base())),
            Self::Typed(head, _) => Some(*head),
            Self::Record(record, _) => Some(Head::Record(*record)),
        }
    }

    /// Whether it is `_` or a variable.
    pub fn is_irrefutable(&self) -> bool {
        matches!(self, Self::Wildcard | Self::Var(_))
    }

    /// The patterns that it chooses between, none of which is an `or`.
    pub fn sides(&self) -> Vec<&Self> {
        match self {
            Self::Or(sides) => sides.iter().flat_map(Self::sides).collect(),
            only => vec![only],
        }
    }

    /// Visits the variables that the pattern binds, once each and from left to right.
    pub fn for_each_var(&self, visit: &mut impl FnMut(Var)) {
        match self {
            Self::Var(var) | Self::Typed(_, var) => visit(*var),
            Self::Record(_, fields) => fields.iter().for_each(|field| field.for_each_var(visit)),
            Self::Or(sides) => {
                let all: crate::collections::OrderedSet<Var> =
                    sides.iter().flat_map(Self::vars).collect();
                all.into_iter().for_each(visit);
            }
            Self::Wildcard | Self::Literal(_) => {}
        }
    }

    /// The variables that it binds, from left to right.
    pub fn vars(&self) -> Vec<Var> {
        let mut vars = Vec::new();
        self.for_each_var(&mut |var| vars.push(var));
        vars
    }

    /// The same pattern with other variables.
    pub fn renamed(&self, rename: &impl Fn(Var) -> Var) -> Self {
        let all = |patterns: &[Self]| patterns.iter().map(|it| it.renamed(rename)).collect();
        match self {
            Self::Wildcard | Self::Literal(_) => self.clone(),
            Self::Var(var) => Self::Var(rename(*var)),
            Self::Typed(head, var) => Self::Typed(*head, rename(*var)),
            Self::Record(record, fields) => Self::Record(*record, all(fields)),
            Self::Or(sides) => Self::Or(all(sides)),
        }
    }
}

//! Control-flow analysis: the machine template over a global store with one address for each
//! variable, each allocation site and each constant key of a table, run until nothing changes.
//!
//! No configuration has an environment, since a variable is its own address. Each piece of code
//! is stepped once; after that, values move along the edges that the step laid down.

mod calls;
mod data;
mod matching;
mod narrowing;
mod sets;
mod solver;
mod store;

pub(crate) use narrowing::analyse_narrowly;
pub use sets::SetId;

use crate::collections::{Map, OrderedSet, Set};
use crate::ir::anf::Body;
use crate::ir::*;

/// What the analysis knows of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Abstract {
    /// Some value of this type.
    Base(Base),
    /// A record that is built at this site, or else comes from the host or has no fields.
    Record(RecordId, Option<Site>),
    /// A list that is not empty and comes from the host, by the type of its items.
    List(Type),
    /// A box, a vector or a table that is made here.
    Mutable(Base, Label),
    /// A function, whatever it captures.
    Function(Callable),
}

/// A place that builds records, and which of them: `(list ...)` builds one for each item.
pub type Site = (Label, usize);

impl Abstract {
    /// Whatever the host can pass for a type.
    pub(crate) fn of_type(symbols: &Symbols, ty: Type) -> impl Iterator<Item = Self> {
        symbols.inhabitants(ty).into_iter().map(move |head| match head {
            Head::Base(base) => Self::Base(base),
            Head::Record(RecordId::CONS) => Self::List(symbols.items_in(ty)),
            Head::Record(record) => Self::Record(record, None),
        })
    }

    /// Whether this is a list, empty or not.
    pub fn is_list(self) -> bool {
        matches!(self.head(), Some(Head::Record(RecordId::NIL | RecordId::CONS)))
    }

    /// What a pattern that matches it tests first. No pattern tests for a function.
    pub fn head(self) -> Option<Head> {
        match self {
            Self::Base(base) | Self::Mutable(base, _) => Some(Head::Base(base)),
            Self::List(_) => Some(Head::Record(RecordId::CONS)),
            Self::Record(record, _) => Some(Head::Record(record)),
            Self::Function(_) => None,
        }
    }
}

/// The result of the analysis. It covers every run whose arguments have `main`'s types.
pub struct Flow {
    values: OrderedSet<Abstract>,
    sets: sets::Sets,
    vars: Table<Var, SetId>,
    fields: Map<Site, Vec<SetId>>,
    bound: Map<Label, SetId>,
    reached: Set<Label>,
    may_fail: Set<Label>,
    returned: Set<Abstract>,
    escaping: Vec<Callable>,
}

/// Analyses a program.
pub fn analyse(program: &Program<Body>) -> Flow {
    analyse_within(program, usize::MAX).expect("it has no budget")
}

/// The same within a budget. Where many values meet, the work can grow much faster than the program.
pub fn analyse_within(program: &Program<Body>, work: usize) -> Option<Flow> {
    solver::Solver::new(program).solve(work)
}

impl Flow {
    /// The values of a variable. Variables with the same values have the same id.
    pub fn of(&self, var: Var) -> SetId {
        self.vars[var]
    }

    /// The values of one field of the records that are built at a site.
    pub(crate) fn field(&self, site: Site, position: usize) -> SetId {
        self.fields[&site][position]
    }

    /// The values that a `let` which may fail compares with its pattern.
    pub(crate) fn bound_by(&self, label: Label) -> SetId {
        self.bound[&label]
    }

    /// The values in a set.
    pub fn members(&self, set: SetId) -> impl Iterator<Item = Abstract> {
        self.sets.members(set).map(|index| self.values[index])
    }

    /// The functions among them.
    pub fn functions(&self, set: SetId) -> impl Iterator<Item = Callable> {
        self.members(set).filter_map(|value| match value {
            Abstract::Function(callable) => Some(callable),
            _ => None,
        })
    }

    /// The values of an atom.
    pub fn values(&self, atom: &Atom) -> impl Iterator<Item = Abstract> {
        let constant = match atom {
            Atom::Var(_) => None,
            Atom::Global(global) => Some(Abstract::Function(Callable::Global(*global))),
            Atom::Literal(literal) => Some(Abstract::Base(literal.base())),
            Atom::Unit(record) => Some(Abstract::Record(*record, None)),
            Atom::Several(label, _) => Some(Abstract::Record(RecordId::CONS, Some((*label, 0)))),
        };
        atom.var().into_iter().flat_map(|var| self.members(self.of(var))).chain(constant)
    }

    /// Whether `Any` has brought in its values, in a program that makes no floats itself.
    pub(crate) fn has_any(&self) -> bool {
        self.has(Abstract::Base(Base::Float))
    }

    /// Whether the value occurs anywhere.
    pub fn has(&self, value: Abstract) -> bool {
        self.values.contains(&value)
    }

    /// Whether the two analyses, of one program, find the same code to be alive.
    pub(crate) fn reaches_as(&self, other: &Self) -> bool {
        self.reached == other.reached
    }

    /// Whether a run can get to a command, a branch or the body of a function.
    pub fn reaches(&self, label: Label) -> bool {
        self.reached.contains(&label)
    }

    /// Whether a match, a `try` or the pattern of a `let`, can meet a value that it does not cover.
    pub fn may_fail(&self, label: Label) -> bool {
        self.may_fail.contains(&label)
    }

    /// Whether a function can be part of what the host gets back.
    pub fn is_returned(&self, callable: Callable) -> bool {
        self.returned.contains(&Abstract::Function(callable))
    }

    /// All that the host can get hold of.
    pub fn returned(&self) -> impl Iterator<Item = Abstract> {
        self.returned.iter().copied()
    }

    /// The `#:atomic #:no-defun` functions that the host can get hold of.
    pub fn escaping(&self) -> &[Callable] {
        &self.escaping
    }
}

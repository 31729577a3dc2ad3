//! Arguments for `main`: how they are drawn, changed and shrunk.

mod drawing;
pub(crate) mod grammar;
mod literals;
mod mutation;
mod shrinking;

use std::sync::Arc;

use semt_core::ir::{Base, Head, Literal, RecordId, Type};
use semt_runtime::Value;
use semt_runtime::internal::{Float, Schema, build};

pub(crate) use drawing::{Generator, MOST_CHOICES};
use grammar::Grammar;
pub(crate) use shrinking::MOST_SHRINKING_ATTEMPTS;

/// What one run is given.
#[derive(Clone)]
pub(crate) struct Sample {
    pub(crate) inputs: Vec<Input>,
    /// Any numbers, which the run brings within the range of each `choose`.
    pub(crate) draws: Vec<usize>,
}

impl Sample {
    pub(crate) fn size(&self) -> usize {
        self.inputs.iter().map(Input::weight).sum()
    }

    pub(crate) fn arguments(&self, schema: &Arc<Schema>) -> Vec<Value> {
        self.inputs.iter().map(|input| input.value(schema)).collect()
    }
}

#[derive(Clone, PartialEq)]
pub(crate) enum Input {
    Literal(Literal),
    Record(RecordId, Vec<Input>),
    List(Vec<Input>),
}

impl Input {
    fn float(x: f64) -> Self {
        Self::Literal(Literal::Float(Float(x)))
    }

    /// The plainest with a head that has no parts.
    fn leaf(head: Head) -> Self {
        match head {
            Head::Base(Base::Integer) => Self::Literal(Literal::Integer(0.into())),
            Head::Base(Base::String) => Self::Literal(Literal::String(literals::NAMES[0].into())),
            Head::Base(Base::Boolean) => Self::Literal(Literal::Boolean(false)),
            Head::Base(Base::Float) => Self::float(0.0),
            Head::Base(_) => Self::Literal(Literal::Void),
            Head::Record(RecordId::NIL) => Self::List(Vec::new()),
            Head::Record(record) => Self::Record(record, Vec::new()),
        }
    }

    fn head(&self) -> Head {
        match self {
            Self::Literal(literal) => Head::Base(literal.base()),
            Self::Record(record, _) => Head::Record(*record),
            Self::List(items) if items.is_empty() => Head::Record(RecordId::NIL),
            Self::List(_) => Head::Record(RecordId::CONS),
        }
    }

    /// The items of a list. Nothing else has any.
    fn items(&self) -> &[Self] {
        if let Self::List(items) = self { items } else { &[] }
    }

    /// A record's fields have their types wherever it is, but a list's items need not.
    fn has_type(&self, grammar: &Grammar, ty: Type) -> bool {
        grammar.heads(ty).iter().any(|allowed| allowed.1 == self.head())
            && self.items().iter().all(|item| item.has_type(grammar, grammar.items[&ty]))
    }

    /// Its fields or its items.
    fn parts(&self) -> &[Self] {
        match self {
            Self::Literal(_) => &[],
            Self::Record(_, parts) | Self::List(parts) => parts,
        }
    }

    /// Itself, and its parts at every depth.
    fn all_parts(&self) -> Vec<&Self> {
        let (mut all, mut next) = (vec![self], 0);
        while let Some(part) = all.get(next) {
            all.extend(part.parts());
            next += 1;
        }
        all
    }

    /// Its size, but a name that a record holds counts for nothing.
    fn weight(&self) -> usize {
        let is_name = |part: &&Self| {
            matches!((self, part), (Self::Record(..), Self::Literal(Literal::String(_))))
        };
        1 + self.parts().iter().filter(|part| !is_name(part)).map(Self::weight).sum::<usize>()
    }

    fn size(&self) -> usize {
        1 + self.parts().iter().map(Self::size).sum::<usize>()
    }

    fn value(&self, schema: &Arc<Schema>) -> Value {
        let parts = self.parts().iter().map(|part| part.value(schema));
        match self {
            Self::Literal(Literal::Integer(n)) => n.clone().into(),
            Self::Literal(Literal::String(text)) => Value::from(&**text),
            Self::Literal(Literal::Boolean(truth)) => (*truth).into(),
            Self::Literal(Literal::Float(x)) => x.0.into(),
            Self::Literal(Literal::Void) => ().into(),
            Self::List(_) => parts.collect(),
            Self::Record(record, _) => {
                build(schema, semt_core::tag(*record), &Vec::from_iter(parts))
            }
        }
    }
}

//! Values and environments.

use std::cell::RefCell;
use std::rc::Rc;

use semt_core::ir::Literal;
use semt_runtime::BigInt;
use semt_runtime::internal::Float;

use super::form::Form;
use crate::host::Token;
use crate::outcome::MOST_NODES;

#[derive(Clone)]
pub enum Datum<'p> {
    Base(Literal),
    Record(&'p str, Rc<[Self]>),
    List(Rc<[Self]>),
    /// `annotation... (param...) body`
    Closure(&'p [Form], Environment<'p>),
    /// A primitive or a host function.
    Builtin(&'p str),
    Box(Rc<RefCell<Self>>),
    Vector(Rc<RefCell<Vec<Self>>>),
    /// The keys and their values, the oldest first.
    Hash(Rc<RefCell<Vec<(Self, Self)>>>),
    Bytes(Rc<RefCell<Vec<u8>>>),
    Token(Rc<Token>),
}

impl<'p> Datum<'p> {
    pub fn integer(n: impl Into<BigInt>) -> Self {
        Self::Base(Literal::Integer(n.into()))
    }

    pub fn float(x: f64) -> Self {
        Self::Base(Literal::Float(Float(x)))
    }

    pub fn string(text: &str) -> Self {
        Self::Base(Literal::String(text.into()))
    }

    pub fn boolean(truth: bool) -> Self {
        Self::Base(Literal::Boolean(truth))
    }

    /// The `T` of the pattern `[T var]` that it matches.
    pub fn type_name(&self) -> Option<&'static str> {
        match self {
            Self::Base(literal) => Some(literal.base().name()),
            Self::Box(_) => Some("Box"),
            Self::Vector(_) => Some("Vector"),
            Self::Hash(_) => Some("Hash"),
            Self::Bytes(_) => Some("Bytes"),
            Self::Token(_) => Some("Token"),
            _ => None,
        }
    }

    /// What tells a mutable value from all others.
    pub fn address(&self) -> Option<*const ()> {
        match self {
            Self::Box(it) => Some(Rc::as_ptr(it).cast()),
            Self::Vector(it) => Some(Rc::as_ptr(it).cast()),
            Self::Hash(it) => Some(Rc::as_ptr(it).cast()),
            Self::Bytes(it) => Some(Rc::as_ptr(it).cast()),
            _ => None,
        }
    }

    /// It and its parts, in prefix order, without looking inside a mutable value.
    pub fn nodes(&self) -> impl Iterator<Item = Self> {
        let mut pending = vec![self.clone()];
        let nodes = std::iter::from_fn(move || {
            let node = pending.pop()?;
            if let Self::Record(_, parts) | Self::List(parts) = &node {
                pending.extend(parts.iter().rev().cloned());
            }
            Some(node)
        });
        nodes.take(MOST_NODES)
    }

    /// In the words of [`crate::outcome::describe`].
    pub fn describe(&self) -> String {
        let word = |node| match node {
            Self::Base(literal) => format!(" {literal}"),
            Self::Record(name, _) => format!(" {name}"),
            Self::List(items) => format!(" list/{}", items.len()),
            Self::Closure(..) | Self::Builtin(_) => " #<function>".to_owned(),
            Self::Box(_) => " #<box>".to_owned(),
            Self::Vector(_) => " #<vector>".to_owned(),
            Self::Hash(_) => " #<hash>".to_owned(),
            Self::Bytes(_) => " #<bytes>".to_owned(),
            Self::Token(token) => format!(" token/{}", token.0),
        };
        self.nodes().map(word).collect()
    }
}

#[derive(Clone, Default)]
pub struct Environment<'p>(Option<Rc<(Binding<'p>, Self)>>);

pub enum Binding<'p> {
    Value(&'p str, Datum<'p>),
    /// The `(name (fun ...))`s of a `letrec`.
    Recursive(&'p [Form]),
}

impl<'p> Environment<'p> {
    pub fn add(&mut self, binding: Binding<'p>) {
        self.0 = Some(Rc::new((binding, self.clone())));
    }

    pub fn lookup(&self, name: &str) -> Option<Datum<'p>> {
        let (binding, outer) = self.0.as_deref()?;
        let found = match binding {
            Binding::Value(own, datum) => (*own == name).then(|| datum.clone()),
            Binding::Recursive(functions) => (functions.iter().map(Form::items))
                .find(|it| it[0].word() == name)
                .map(|it| Datum::Closure(&it[1].items()[1..], self.clone())),
        };
        found.or_else(|| outer.lookup(name))
    }
}

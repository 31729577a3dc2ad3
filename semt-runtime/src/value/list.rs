//! Lists as Rust's sequences.

use std::iter;

use super::View;
use super::node::{Field, mismatch};
use crate::raw::{Ref, Word, tag};
use crate::{Error, Value};

impl Word {
    /// Builds a list outside any run's budget.
    pub fn list(items: Vec<Self>) -> Self {
        items
            .into_iter()
            .rfold(Ref::unit(tag::NIL).own(), |rest, item| Self::record(tag::CONS, [item, rest]))
    }
}

impl<'a> View<'a> {
    pub(crate) fn is_list(self) -> bool {
        matches!(self.word.view().tag(), tag::NIL | tag::CONS)
    }

    /// The first item of a list, and the rest.
    pub(crate) fn split(self) -> Option<(Self, Self)> {
        let mut fields = self.fields().filter(|_| self.is_list());
        fields.next().zip(fields.next())
    }

    pub(crate) fn items(self) -> impl Iterator<Item = View<'a>> {
        iter::successors(self.split(), |(_, rest)| rest.split()).map(|(first, _)| first)
    }
}

impl Value {
    /// The items, if this is a list. They are shared and not copied.
    ///
    /// ```
    /// # use semt_runtime::Value;
    /// let list = Value::from(vec![1.5, 2.0]);
    /// assert_eq!(list.to_string(), "(list 1.5 2.0)");
    /// assert_eq!(list.as_list().unwrap().filter_map(|item| item.as_f64()).sum::<f64>(), 3.5);
    /// ```
    pub fn as_list(&self) -> Option<impl Iterator<Item = Self>> {
        self.view().is_list().then(|| self.view().items().map(View::to_value))
    }
}

/// Such a list has no schema, so each item that needs one stays wrapped.
impl FromIterator<Self> for Value {
    fn from_iter<I: IntoIterator<Item = Self>>(items: I) -> Self {
        Self(Word::list(items.into_iter().map(|item| item.view().to_value().0).collect()))
    }
}

impl<T: Into<Self>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        items.into_iter().map(Into::into).collect()
    }
}

impl<T: Into<Self>, const N: usize> From<[T; N]> for Value {
    fn from(items: [T; N]) -> Self {
        items.into_iter().map(Into::into).collect()
    }
}

impl<T: Into<Self> + Clone> From<&[T]> for Value {
    fn from(items: &[T]) -> Self {
        items.iter().cloned().map(Into::into).collect()
    }
}

/// Converts each item of a list.
pub(crate) fn read_list<T>(
    list: &Value,
    read: impl Fn(Value) -> Result<T, Error>,
) -> Result<Vec<T>, Error> {
    list.as_list().ok_or_else(|| mismatch(list, "a list"))?.map(read).collect()
}

impl<T: Field> Field for Vec<T> {
    fn read(value: &Value) -> Result<Self, Error> {
        read_list(value, |item| T::read(&item))
    }
}

impl<T: TryFrom<Value, Error = Error>> TryFrom<Value> for Vec<T> {
    type Error = Error;

    fn try_from(value: Value) -> Result<Self, Error> {
        read_list(&value, T::try_from)
    }
}

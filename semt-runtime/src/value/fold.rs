//! Computes something from the leaves of a value up, without recursion, and once for each part.

use std::collections::HashMap;
use std::sync::Arc;

use super::View;
use crate::raw::{Word, tag};
use crate::schema::Schema;

/// A list of the host's can be part of several programs' values, and is another part in each.
type Identity = (u64, Option<*const Schema>);

/// The results of shared parts. It holds each part too, so that no other can get its address.
pub(crate) type Known<T> = HashMap<Identity, (Word, T)>;

impl<'a> View<'a> {
    fn identity(self) -> Identity {
        let word = self.word.view();
        (word.bits(), self.schema.filter(|_| word.tag() >= tag::CONS).map(Arc::as_ptr))
    }

    /// `combine` gets each part, and the results of the fields that `is_leaf` does not hide.
    pub(crate) fn fold<T: Clone, E>(
        self,
        is_leaf: impl Fn(Self) -> bool,
        combine: impl FnMut(Self, &[T]) -> Result<T, E>,
    ) -> Result<T, E> {
        self.fold_on(&mut Known::new(), is_leaf, combine)
    }

    /// The same, with the results of shared parts that an earlier fold has `known`.
    pub(crate) fn fold_on<T: Clone, E>(
        self,
        known: &mut Known<T>,
        is_leaf: impl Fn(Self) -> bool,
        mut combine: impl FnMut(Self, &[T]) -> Result<T, E>,
    ) -> Result<T, E> {
        enum Task<'a> {
            Visit(View<'a>),
            /// With the number of results that are not its own.
            Combine(View<'a>, usize),
        }
        let (mut tasks, mut results) = (vec![Task::Visit(self)], Vec::new());
        while let Some(task) = tasks.pop() {
            match task {
                Task::Visit(part) if let Some((_, result)) = known.get(&part.identity()) => {
                    results.push(result.clone());
                }
                Task::Visit(part) => {
                    tasks.push(Task::Combine(part, results.len()));
                    tasks.extend(part.fields().rev().filter(|_| !is_leaf(part)).map(Task::Visit));
                }
                Task::Combine(part, others) => {
                    let result = combine(part, &results[others..])?;
                    if part.word.view().is_shared() {
                        known.insert(part.identity(), (part.word.own(), result.clone()));
                    }
                    results.truncate(others);
                    results.push(result);
                }
            }
        }
        Ok(results.pop().expect("each visit leaves one result"))
    }
}

//! A variant must not reach the host, which expects the record that the machine would have made.

use semt_core::collections::{Map, Set};
use semt_core::ir::*;
use semt_core::semantics::analysis::Abstract;

use super::Specialised;

pub(super) struct Leaks {
    /// The variants that may.
    pub(super) variants: Vec<RecordId>,
    /// The records that they stand for.
    pub(super) originals: Set<RecordId>,
    /// The other records with fields that the program builds for the host.
    pub(super) holders: Vec<RecordId>,
    /// Whether it may give the host a mutable value.
    pub(super) shows_state: bool,
}

impl Leaks {
    /// `variants` has the record that each stands for.
    pub(super) fn find(
        Specialised { program, flow }: &Specialised,
        variants: &Map<RecordId, RecordId>,
    ) -> Option<Self> {
        let has_fields = |record: RecordId| !program.symbols.records[record].fields.is_empty();
        let built = flow.returned().filter_map(|value| match value {
            Abstract::Record(record, site) if site.is_some() || !has_fields(record) => Some(record),
            _ => None,
        });
        // The analysis does not say what the host would find in a mutable value.
        let shows_state = flow.returned().any(|it| matches!(it, Abstract::Mutable(..)));
        let mut built =
            Vec::from_iter(built.chain(variants.keys().copied().filter(|_| shows_state)));
        built.sort_unstable();
        built.dedup();
        let (leaked, mut holders): (Vec<_>, Vec<_>) =
            built.into_iter().partition(|it| variants.contains_key(it));
        holders.retain(|&record| has_fields(record));
        let originals = leaked.iter().map(|record| variants[record]).collect();
        (!leaked.is_empty()).then_some(Self { variants: leaked, originals, holders, shows_state })
    }
}

//! Finds the escaping constructors. A specialised constructor must not reach the host, which
//! expects the record that the evaluator would have made.

use semt_core::collections::Set;
use semt_core::ir::*;
use semt_core::semantics::analysis::{Abstract, Flow};

use super::Written;

pub(crate) struct Escapes {
    /// These specialised constructors may reach the host.
    pub(crate) constructors: Vec<RecordId>,
    /// The escaping constructors stand for these records of the evaluator.
    pub(crate) originals: Set<RecordId>,
    /// The program builds these other records for the host, and their fields may hold an escaping
    /// constructor.
    pub(crate) holders: Vec<RecordId>,
    /// The program may give the host mutable values of these types.
    pub(crate) mutables: Vec<Base>,
}

impl Escapes {
    pub(crate) fn find(
        Written { program, constructors, .. }: &Written,
        flow: &Flow,
    ) -> Option<Self> {
        let has_fields = |record: RecordId| !program.symbols.records[record].fields.is_empty();
        let built = flow.returned().filter_map(|value| match value {
            Abstract::Record(record, site) if site.is_some() || !has_fields(record) => Some(record),
            _ => None,
        });
        // The analysis does not say what the host would find in a mutable value.
        let is_returned = |&kind: &Base| {
            flow.returned().any(|it| matches!(it, Abstract::Mutable(found, _) if found == kind))
        };
        let mutables: Vec<Base> = Base::ALL.iter().copied().filter(is_returned).collect();
        let mut built = Vec::from_iter(
            built.chain(constructors.keys().copied().filter(|_| !mutables.is_empty())),
        );
        built.sort_unstable();
        built.dedup();
        let (escaping, mut holders): (Vec<_>, Vec<_>) =
            built.into_iter().partition(|it| constructors.contains_key(it));
        holders.retain(|&record| has_fields(record));
        let originals = escaping.iter().map(|record| constructors[record]).collect();
        (!escaping.is_empty()).then_some(Self {
            constructors: escaping,
            originals,
            holders,
            mutables,
        })
    }
}

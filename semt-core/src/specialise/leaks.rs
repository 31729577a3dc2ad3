//! A variant must not reach the host, which expects the record that the machine would have made.
//!
//! The analysis often cannot rule that out where no run does it. A program that only computes a
//! result therefore looks through that result, and runs the evaluator if it has a variant.

use crate::derive::Derivation;
use crate::ir::*;
use crate::semantics::analysis::Abstract;
use crate::{Map, OrderedSet, Set};

/// A result with more parts is taken to have a variant. One that shares them may have 2^60.
const MOST_PARTS: usize = 1_000_000;

pub(super) struct Leaks {
    /// The records that they stand for.
    pub(super) originals: Set<RecordId>,
    variants: Vec<Record>,
    /// The other records that the program builds for the host.
    holders: Vec<Record>,
    /// Whether it may give the host a mutable value.
    shows_state: bool,
}

impl Leaks {
    /// `variants` has the record that each stands for, by its name.
    pub(super) fn find(residual: &Derivation, variants: &Map<Name, RecordId>) -> Option<Self> {
        let records = &residual.anf.symbols.records;
        let built = residual.anf_flow.returned().filter_map(|value| match value {
            Abstract::Record(record, site)
                if site.is_some() || records[record].fields.is_empty() =>
            {
                Some(record)
            }
            _ => None,
        });
        let mut built: OrderedSet<RecordId> = built.collect();
        // The host can print a mutable value, and the analysis does not say what it would see.
        let shows_state =
            residual.anf_flow.returned().any(|it| matches!(it, Abstract::Mutable(..)));
        built.extend(
            records.ids().filter(|&it| shows_state && variants.contains_key(&records[it].name)),
        );
        built.sort_unstable();
        let (leaked, mut holders): (Vec<_>, Vec<_>) = built
            .into_iter()
            .map(|it| records[it].clone())
            .partition(|it| variants.contains_key(&it.name));
        holders.retain(|record| !record.fields.is_empty());
        let originals = leaked.iter().map(|record| variants[&record.name]).collect();
        (!leaked.is_empty()).then_some(Self { originals, variants: leaked, holders, shows_state })
    }

    /// A `main` with these parameters, and the function `scan` that it needs.
    pub(super) fn guard(
        &self,
        types: &[&str],
        [compiled, interpreted, scan]: &[Name; 3],
    ) -> String {
        let typed = types.iter().zip(1..).map(|(ty, n)| format!("[{ty} input{n}]"));
        let (parameters, operands) = (
            Vec::from_iter(typed).join(" "),
            String::from_iter((1..=types.len()).map(|n| format!(" input{n}"))),
        );
        let variant = |record: &Record| {
            format!("\n    ({{{}{}}} -1)", record.name, " _".repeat(record.fields.len()))
        };
        let holder = |Record { name, fields, role }: &Record| {
            let names = (1..=fields.len()).map(|n| format!("part{n}"));
            let scans = names
                .clone()
                .fold("(- fuel 1)".to_owned(), |fuel, part| format!("({scan} {part} {fuel})"));
            let (open, close) = if *role == RecordRole::List { ('(', ')') } else { ('{', '}') };
            format!(
                "\n    ({open}{name} {}{close}\n      (if (< fuel 0) fuel {scans}))",
                Vec::from_iter(names).join(" ")
            )
        };
        let state =
            self.shows_state.then(|| "\n    ((or [Box _] [Vector _] [Hash _]) -1)".to_owned());
        let arms: String = self
            .variants
            .iter()
            .map(variant)
            .chain(self.holders.iter().map(holder))
            .chain(state)
            .collect();
        format!(
            "
;; Only the evaluator can give a result that holds syntax.
(def main ({parameters})
  (let result ({compiled}{operands}))
  (if (< ({scan} result {MOST_PARTS}) 0) ({interpreted}{operands}) result))

(def {scan} #:atomic (value fuel)
  (match value{arms}
    (_ fuel)))
"
        )
    }
}

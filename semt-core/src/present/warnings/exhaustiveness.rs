//! The search for values that no pattern matches.
//!
//! It is Maranget's, on a matrix of patterns, but a column ranges over what the analysis finds
//! to arrive, and not over a type. That can take exponential time, so it has a budget.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::arrivals::{Arrivals, CONS, NIL, Sort, Split, Values};
use super::example::{LONGEST_TRAIL, Node, literals};
use crate::collections::OrderedMap;
use crate::ir::*;

/// How many cells of a matrix may be visited for each node of its patterns.
const WORK_PER_NODE: usize = 200;

/// Values that no row matches.
pub(super) struct Witness {
    /// The nodes of such a value, up to the one that is lacking.
    pub(super) trail: Vec<Node>,
    pub(super) lack: Lack,
}

pub(super) enum Lack {
    Sorts(Split),
    Literal(Literal),
}

/// The patterns that are still to match, the next one last.
type Row<'p> = Vec<&'p Pattern>;

/// Each of `rows` has a pattern for each of `columns`.
pub(super) fn find(
    arrivals: &Arrivals<'_>,
    mut columns: Vec<Rc<Values>>,
    mut rows: Vec<Row<'_>>,
) -> Vec<Witness> {
    columns.reverse();
    rows.iter_mut().for_each(|row| row.reverse());
    let budget = WORK_PER_NODE * rows.iter().flatten().map(|it| nodes(it)).sum::<usize>();
    let mut search = Search { arrivals, budget, trail: Vec::new(), witnesses: Vec::new() };
    search.matrix(&columns, rows);
    search.witnesses
}

fn nodes(pattern: &Pattern) -> usize {
    match pattern {
        Pattern::Record(_, parts) | Pattern::Or(parts) => {
            1 + parts.iter().map(nodes).sum::<usize>()
        }
        _ => 1,
    }
}

/// A row's next pattern, which is no `or`, and the rest of it.
type Opened<'r, 'p> = (&'p Pattern, &'r [&'p Pattern]);

struct Search<'a> {
    arrivals: &'a Arrivals<'a>,
    budget: usize,
    trail: Vec<Node>,
    witnesses: Vec<Witness>,
}

impl Search<'_> {
    fn matrix(&mut self, columns: &[Rc<Values>], rows: Vec<Row<'_>>) {
        let Some((values, columns)) = columns.split_last() else { return };
        if rows.iter().any(|row| row.iter().all(|pattern| pattern.is_irrefutable())) {
            return;
        }
        let (mut tests, mut defaults) = (BTreeMap::<Sort, Vec<Opened>>::new(), Vec::new());
        for (next, rest) in rows.iter().filter_map(|row| row.split_last()) {
            for side in next.sides() {
                match side.head() {
                    None => defaults.push((side, rest)),
                    head => tests.entry(head).or_default().push((side, rest)),
                }
            }
        }
        if let Some(split) = Split::new(values, tests.keys().copied()) {
            if !defaults.is_empty() {
                let other = split.left().next().filter(|_| !tests.is_empty());
                self.descend(other.map_or(Node::Whatever, Node::Sort), &[], columns, &[&defaults]);
            } else if !self.is_about_length(&split, &tests) {
                self.witness(Lack::Sorts(split));
            }
        }
        for (&sort, tests) in tests.iter().filter(|(sort, _)| values.has(**sort)) {
            match sort {
                Some(Head::Base(base)) => self.base(base, values, columns, tests, &defaults),
                Some(Head::Record(record)) => {
                    let positions = 0..self.arrivals.symbols.records[record].fields.len();
                    let fields: Vec<_> =
                        positions.map(|it| self.arrivals.field(values, record, it)).collect();
                    self.descend(Node::Sort(sort), &fields, columns, &[tests, &defaults]);
                }
                None => {}
            }
        }
    }

    fn base<'r, 'p>(
        &mut self,
        base: Base,
        values: &Values,
        columns: &[Rc<Values>],
        tests: &[Opened<'r, 'p>],
        defaults: &[Opened<'r, 'p>],
    ) {
        let (mut listed, mut typed) = (OrderedMap::<&Literal, Vec<Opened>>::default(), Vec::new());
        for &test in tests {
            match test.0 {
                Pattern::Literal(literal) => listed.entry(literal).or_default().push(test),
                _ => typed.push(test),
            }
        }
        for (&literal, tests) in &listed {
            self.descend(Node::Literal(literal.clone()), &[], columns, &[tests, &typed, defaults]);
        }
        let Some(other) = literals(base).find(|literal| !listed.contains_key(literal)) else {
            if listed.is_empty() {
                self.descend(Node::Sort(Some(Head::Base(base))), &[], columns, &[&typed, defaults]);
            }
            return;
        };
        if !typed.is_empty() || !defaults.is_empty() {
            self.descend(Node::Literal(other), &[], columns, &[&typed, defaults]);
        } else if listed.len() == 1 && values.sorts().len() == 1 {
            // The analysis does not tell literals apart. Several are taken for an enumeration,
            // and one among other sorts for a marker, as `#f` often is.
            self.witness(Lack::Literal(other));
        }
    }

    /// Goes on with the rows that match `node`, whose fields become columns.
    fn descend(
        &mut self,
        node: Node,
        fields: &[Rc<Values>],
        columns: &[Rc<Values>],
        groups: &[&[Opened<'_, '_>]],
    ) {
        let height: usize = groups.iter().map(|group| group.len()).sum();
        let cells = height * (1 + fields.len() + columns.len());
        if cells > self.budget || self.trail.len() == LONGEST_TRAIL {
            return;
        }
        self.budget -= cells;
        let rows = groups.iter().copied().flatten().map(|&(next, rest)| {
            let inner = match next {
                Pattern::Record(_, inner) => inner.iter().rev().collect(),
                _ => vec![&Pattern::Wildcard; fields.len()],
            };
            [rest, &inner].concat()
        });
        let columns: Vec<_> = columns.iter().chain(fields.iter().rev()).cloned().collect();
        self.trail.push(node);
        self.matrix(&columns, rows.collect());
        self.trail.pop();
    }

    /// Whether the patterns rely on the length of a list, which the analysis does not know: they
    /// list the lengths that they expect, or tie this list to an earlier one.
    fn is_about_length(&self, split: &Split, tests: &BTreeMap<Sort, Vec<Opened<'_, '_>>>) -> bool {
        let is_fixed = |(pattern, _): &Opened| matches!(pattern.as_list(), Some((_, None)));
        let follows_list = self.trail.iter().any(|node| matches!(node, Node::Sort(NIL | CONS)));
        split.values.sorts().all(|sort| matches!(sort, NIL | CONS))
            && !split.taken.is_empty()
            && (follows_list || tests.get(&CONS).is_some_and(|tests| tests.iter().all(is_fixed)))
    }

    fn witness(&mut self, lack: Lack) {
        self.witnesses.push(Witness { trail: self.trail.clone(), lack });
    }
}

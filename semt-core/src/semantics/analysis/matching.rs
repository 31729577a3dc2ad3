//! Matching. A pattern passes on only the values that it can match and no earlier one must.

use std::rc::Rc;

use super::Abstract;
use super::sets::SetId;
use super::solver::Solver;
use super::store::{Address, TaskId};
use crate::collections::{Map, OrderedMap, OrderedSet, Set};
use crate::ir::anf::{Body, Code};
use crate::ir::*;

/// The heads whose values the patterns so far are sure to have taken.
#[derive(Default)]
struct Covered {
    heads: OrderedSet<Head>,
    booleans: Set<bool>,
}

impl Covered {
    fn add(&mut self, pattern: &Pattern) {
        let takes_all = match pattern {
            Pattern::Literal(Literal::Boolean(truth)) => {
                self.booleans.insert(*truth) && self.booleans.len() == 2
            }
            Pattern::Literal(_) => false,
            Pattern::Record(_, fields) => fields.iter().all(Pattern::is_irrefutable),
            _ => true,
        };
        self.heads.extend(pattern.head().filter(|_| takes_all));
    }
}

impl<'p> Solver<'p> {
    pub(super) fn dispatch(
        &mut self,
        task: TaskId,
        site: Label,
        subject: Address,
        branches: impl IntoIterator<Item = (Label, &'p Pattern, Option<&'p Body>, Code<'p>)>,
        next: Address,
    ) {
        let values = self.store.read(subject, task);
        if values == SetId::EMPTY {
            return;
        }
        let mut covered = Covered::default();
        for (label, pattern, guard, code) in branches {
            for side in pattern.sides() {
                let matching = match side.head() {
                    Some(head) if covered.heads.contains(&head) => continue,
                    Some(_) => self.narrow(task, side, values),
                    None => self.uncovered(values, &covered),
                };
                if matching != SetId::EMPTY {
                    self.bind(task, side, matching);
                    if let Some(&alias) = self.aliases.get(&label) {
                        self.store.add(self.vars[alias], matching);
                    }
                    if self.reached.insert(label) {
                        self.unstepped.push((code, next));
                        self.unstepped
                            .extend(guard.map(|it| (it.code(), self.store.allocate(SetId::EMPTY))));
                    }
                }
                match guard {
                    Some(_) => {}
                    None if side.is_irrefutable() => return,
                    None => covered.add(side),
                }
            }
        }
        if !self.may_fail.contains(&site) && self.uncovered(values, &covered) != SetId::EMPTY {
            self.may_fail.insert(site);
        }
    }

    fn uncovered(&mut self, values: SetId, covered: &Covered) -> SetId {
        if covered.heads.is_empty() {
            return values;
        }
        let by_head = self.by_head(values);
        let taken = self
            .store
            .sets
            .union(covered.heads.iter().filter_map(|head| by_head.get(head).copied()).collect());
        self.store.sets.difference(values, taken)
    }

    fn by_head(&mut self, values: SetId) -> Rc<Map<Head, SetId>> {
        if !self.by_head.contains_key(&values) {
            let mut groups = OrderedMap::<Head, Vec<usize>>::default();
            for index in self.store.sets.members(values) {
                self.store.work += 1;
                if let Some(head) = self.values[index].head() {
                    groups.entry(head).or_default().push(index);
                }
            }
            let groups = groups
                .into_iter()
                .map(|(head, members)| (head, self.store.sets.of(members)))
                .collect();
            self.by_head.insert(values, Rc::new(groups));
        }
        Rc::clone(&self.by_head[&values])
    }

    /// The values that the pattern may match.
    fn narrow(&mut self, task: TaskId, pattern: &Pattern, values: SetId) -> SetId {
        let Some(head) = pattern.head() else { return values };
        let candidates = self.by_head(values).get(&head).copied().unwrap_or(SetId::EMPTY);
        match pattern {
            Pattern::Record(_, fields) if !fields.iter().all(Pattern::is_irrefutable) => {
                let mut members: Vec<usize> = self.store.sets.members(candidates).collect();
                members.retain(|&index| self.fields_may_match(task, self.values[index], fields));
                self.store.sets.of(members)
            }
            _ => candidates,
        }
    }

    /// Looks one level down. Deeper ones filter what `bind` gives their own variables, since
    /// looking all the way for each candidate could take exponential time.
    fn fields_may_match(&mut self, task: TaskId, value: Abstract, patterns: &[Pattern]) -> bool {
        patterns.iter().enumerate().all(|(position, pattern)| {
            pattern.head().is_none_or(|head| {
                let field = self.field(value, position);
                let values = self.store.read(field, task);
                self.by_head(values).contains_key(&head)
            })
        })
    }

    /// `values` have the pattern's head.
    fn bind(&mut self, task: TaskId, pattern: &Pattern, values: SetId) {
        match pattern {
            Pattern::Wildcard | Pattern::Literal(_) => {}
            Pattern::Or(sides) => {
                for side in sides {
                    let values = self.narrow(task, side, values);
                    self.bind(task, side, values);
                }
            }
            Pattern::Var(var) | Pattern::Typed(_, var) => self.store.add(self.vars[*var], values),
            Pattern::Record(_, fields) => {
                for (position, pattern) in fields.iter().enumerate() {
                    let field = self.projection(values, position);
                    if let Pattern::Var(var) = pattern {
                        self.store.flow(field, self.vars[*var]);
                    } else if !pattern.is_irrefutable() {
                        let values = self.store.read(field, task);
                        let values = self.narrow(task, pattern, values);
                        self.bind(task, pattern, values);
                    }
                }
            }
        }
    }

    /// An address that holds one field of all these records.
    fn projection(&mut self, records: SetId, position: usize) -> Address {
        if let Some(&known) = self.projections.get(&(records, position)) {
            return known;
        }
        let all = self.store.allocate(SetId::EMPTY);
        for value in self.members(records) {
            let field = self.field(value, position);
            self.store.flow(field, all);
        }
        self.projections.insert((records, position), all);
        all
    }
}

//! Box elimination: a box that nothing writes to or tells apart is replaced by what it holds.
//!
//! ```text
//! (let cell (box n)) (+ (unbox cell) 1)   =>   (+ n 1)
//! ```

use petgraph::unionfind::UnionFind;
use semt_core::collections::{OrderedSet, Set};
use semt_core::ir::anf::{Body, Command, Kind};
use semt_core::ir::*;
use semt_core::semantics::analysis::{Abstract, Flow, SetId};

struct Observations<'p> {
    flow: &'p Flow,
    /// The values that something looks at, or writes to.
    observed: Set<SetId>,
    /// The fields that a pattern looks into.
    tested: Set<(RecordId, usize)>,
    stored: Vec<((RecordId, usize), SetId)>,
    /// Each call of `unbox`, with its operand's values.
    reads: Vec<(Label, SetId)>,
    /// Whether something is observed for which the analysis has no set.
    is_blind: bool,
}

/// Finds the calls of `box` and `unbox` that can be left out.
pub(crate) fn choose(program: &Program<Body>, flow: &Flow) -> Set<Label> {
    let (observed, tested, stored, reads) = Default::default();
    let is_blind = flow.may_expose_state() || super::may_notice_changes(program);
    let mut found = Observations { flow, observed, tested, stored, reads, is_blind };
    program.for_each_body(|body| {
        body.lets.iter().for_each(|binding| found.binding(binding));
        body.code().commands().for_each(|command| found.command(command));
    });
    if found.is_blind { Set::default() } else { found.conclude() }
}

impl Observations<'_> {
    fn observe<'a>(&mut self, atoms: impl IntoIterator<Item = &'a Atom>) {
        self.observed.extend(atoms.into_iter().filter_map(Atom::var).map(|var| self.flow.of(var)));
    }

    fn binding(&mut self, Let { label, pattern, bound, .. }: &Let<Command>) {
        self.pattern(pattern);
        match &bound.kind {
            _ if pattern.is_irrefutable() => {}
            Kind::Atom(atom) => self.observe([atom]),
            _ => {
                self.is_blind |=
                    self.flow.may_fail(*label) || !matches!(pattern, Pattern::Record(..))
            }
        }
    }

    fn pattern(&mut self, pattern: &Pattern) {
        for side in pattern.sides() {
            let Pattern::Record(record, fields) = side else { continue };
            for (position, field) in fields.iter().enumerate().filter(|it| !it.1.is_irrefutable()) {
                self.tested.insert((*record, position));
                self.pattern(field);
            }
        }
    }

    fn command(&mut self, command: &Command) {
        self.is_blind |= command
            .function_values()
            .any(|it| matches!(it, Callable::Global(Global::Primitive(_))));
        match (&command.kind, command.primitive()) {
            (_, Some((Primitive::Unbox, [Atom::Var(cell)]))) => {
                self.reads.push((command.label, self.flow.of(*cell)))
            }
            (_, Some((primitive, [observed @ .., _]))) if primitive.stores() => {
                self.observe(observed)
            }
            (_, Some((_, operands))) => self.observe(operands),
            (Kind::Call(operator, _), _) => self.observe([operator]),
            (Kind::Record(record, fields), _) => {
                let sets = fields.iter().map(|field| Some(self.flow.of(field.var()?)));
                self.stored
                    .extend(sets.enumerate().filter_map(|(at, set)| Some(((*record, at), set?))));
            }
            (Kind::Match(cases), _) => {
                self.observe(command.atoms());
                for branch in &cases.branches {
                    self.is_blind |= branch.guard.is_some();
                    self.pattern(&branch.pattern);
                }
            }
            _ => {}
        }
    }

    /// Boxes that meet at an `unbox` go or stay together.
    fn conclude(mut self) -> Set<Label> {
        let site =
            |value| if let Abstract::Mutable(Base::Box, site) = value { Some(site) } else { None };
        let read: OrderedSet<SetId> = self.reads.iter().map(|it| it.1).collect();
        let sites: OrderedSet<Label> =
            read.iter().flat_map(|&set| self.flow.members(set)).filter_map(site).collect();
        let boxes =
            |set| self.flow.members(set).filter_map(|value| sites.get_index_of(&site(value)?));
        let mut meetings = UnionFind::new(sites.len());
        for &set in &read {
            boxes(set).reduce(|first, other| {
                meetings.union(first, other);
                first
            });
        }
        self.observed.extend(
            read.iter().filter(|&&set| self.flow.members(set).any(|it| site(it).is_none())),
        );
        self.observed
            .extend(self.stored.iter().filter(|it| self.tested.contains(&it.0)).map(|it| it.1));
        let needed: Set<usize> =
            self.observed.iter().flat_map(|&set| boxes(set)).map(|it| meetings.find(it)).collect();
        let is_needless = |position: usize| !needed.contains(&meetings.find(position));
        let reads = self
            .reads
            .iter()
            .filter(|it| boxes(it.1).next().is_some_and(is_needless))
            .map(|it| it.0);
        sites
            .iter()
            .enumerate()
            .filter(|it| is_needless(it.0))
            .map(|it| *it.1)
            .chain(reads)
            .collect()
    }
}

//! Constructor specialisation, after Mogensen's paper of that name.
//!
//! A record that holds syntax, such as a closure, gets a constructor for each term,
//! which stores only the dynamic parts. A match on such a record has an arm for each constructor.
//! Constructors and matches come to light in any order, so each new one is combined with all those
//! of the other kind.

use semt_core::collections::{Map, OrderedMap, Set};
use semt_core::ir::anf::{Command, Kind};
use semt_core::ir::*;
use semt_core::source::limits::recurse;

use super::memo::{Key, State};
use super::{Next, Path, Specialiser};
use crate::domain::contexts::{Context, Origin};
use crate::domain::facts::{Fact, Test};
use crate::domain::points::Point;
use crate::domain::values::{Digest, Form, ValueId, VersionId};
use crate::residual::blocks::*;

#[derive(Default)]
pub(super) struct Constructors<'p> {
    /// The constructors of these records are specialised.
    pub(super) records: Set<RecordId>,
    found: Map<RecordId, Vec<Constructor>>,
    dispatches: Map<RecordId, Vec<Dispatch<'p>>>,
}

impl Constructors<'_> {
    pub(super) fn new(records: Set<RecordId>) -> Self {
        Self { records, ..Self::default() }
    }
}

/// The version in which something was made, and how often its code had been erased by then. Another
/// erasure makes that thing obsolete.
#[derive(Clone, Copy)]
struct Maker(VersionId, usize);

#[derive(Clone)]
struct Constructor {
    maker: Maker,
    id: BlockId,
    value: ValueId,
    dynamics: Vec<ValueId>,
}

/// A path that has ended in a match on the specialised constructors of a record.
#[derive(Clone)]
struct Dispatch<'p> {
    maker: Maker,
    path: Path,
    point: Point<'p>,
    dynamic: ValueId,
}

impl<'p> Specialiser<'p> {
    fn maker(&self) -> Maker {
        Maker(self.here.version, self.memo.versions[self.here.version].erasures)
    }

    /// Ends the path by returning its value, a record, with a new specialised constructor.
    pub(super) fn specialise_constructor(&mut self, record: RecordId) -> Next<'p> {
        // A fresh block identifies the constructor, since the current one is used again if its
        // version widens.
        let (maker, id, value) = (self.maker(), self.new_block(), self.here.value);
        let mut copies = OrderedMap::default();
        self.copy(value, &mut copies);
        let dynamics: Vec<ValueId> =
            copies.into_keys().filter(|&it| self.values[it].is_dynamic()).collect();
        self.terminate(Terminator::Construct(id, record, dynamics.clone()));

        let (constructor, versions) =
            (Constructor { maker, id, value, dynamics }, &self.memo.versions);
        let dispatches = self.memo.constructors.dispatches.entry(record).or_default();
        dispatches.retain(|it| versions[it.maker.0].erasures == it.maker.1);
        dispatches.clone().iter().for_each(|dispatch| self.combine(record, dispatch, &constructor));
        self.memo.constructors.found.entry(record).or_default().push(constructor);
        Next::Stop
    }

    /// Goes on at `point` with each constructor that a dynamic value can have. All contexts share
    /// that match.
    pub(super) fn open(
        &mut self,
        point: Point<'p>,
        label: Label,
        dynamic: ValueId,
        record: RecordId,
    ) -> Next<'p> {
        if !self.here.is_shared {
            let (key, state) = self.pause(point, Digest::NONE);
            let (origin, digest) = (Origin::Syntax(None), key.digest.with(key.point));
            let own = self.memo.contexts[key.context].clone();
            let shared = Context {
                origin,
                digest,
                family: None,
                subject: Subject::Nothing,
                is_memoised: false,
                depth: 0,
                home: None,
                ..own
            };
            let key = Key { context: self.memo.contexts.enter(shared), is_shared: true, ..key };
            self.memo.edge(self.here.version, self.here.block, key, state);
            return Next::Stop;
        }
        let arms = match self.evaluator.classes.foreign.contains(&record) {
            true => self.arms(point, dynamic, Test::Record(record)),
            false if self.head(dynamic).is_some() => Vec::new(),
            false => {
                vec![self.arm(point, Case::Otherwise, dynamic, Fact::Fails(Test::Record(record)))]
            }
        };
        self.terminate(Terminator::Switch(Switch { label, subject: dynamic, arms }));

        let (dispatch, versions) = (
            Dispatch { maker: self.maker(), path: self.here.clone(), point, dynamic },
            &self.memo.versions,
        );
        let constructors = self.memo.constructors.found.entry(record).or_default();
        constructors.retain(|it| versions[it.maker.0].erasures == it.maker.1);
        constructors
            .clone()
            .iter()
            .for_each(|constructor| self.combine(record, &dispatch, constructor));
        self.memo.constructors.dispatches.entry(record).or_default().push(dispatch);
        Next::Stop
    }

    /// Adds the arm for a constructor to a dispatch. The arm is a version of its own, which is
    /// erased with either of the two.
    fn combine(&mut self, record: RecordId, dispatch: &Dispatch<'p>, constructor: &Constructor) {
        let mut copies = OrderedMap::default();
        let known = self.copy(constructor.value, &mut copies);
        let fields = constructor.dynamics.iter().map(|dynamic| copies[dynamic]).collect();
        let block = self.new_block();
        if let Terminator::Switch(switch) = &mut self.builder.blocks[dispatch.path.block].terminator
        {
            let position = switch
                .arms
                .iter()
                .rposition(|arm| arm.case != Case::Otherwise)
                .map_or(0, |it| it + 1);
            switch.arms.insert(
                position,
                Arm { case: Case::Constructor(constructor.id, record), fields, block },
            );
        }
        self.here = dispatch.path.clone();
        let point = self.memo.points.id(dispatch.point);
        let (mut values, _) = self.live_at(point);
        values.extend(dispatch.point.takes_value().then_some(self.here.value));
        self.here.facts.learn(dispatch.dynamic, Fact::Is(known));
        let state = State { values, stack: self.here.stack, facts: self.here.facts.clone() };
        // The constructor's syntax is in no variable yet, so only the context can keep the arms
        // from meeting.
        let digest =
            self.memo.contexts[self.here.context].digest.and(self.values[known].identity());
        let context = self.memo.contexts.enter(Context {
            digest,
            home: None,
            ..self.memo.contexts[self.here.context].clone()
        });
        let key = Key { point, context, digest: Digest::NONE.with(block), is_shared: true };
        let edge = self.memo.edge(dispatch.maker.0, block, key, state);
        self.memo.versions[constructor.maker.0].outgoing.push(edge);
    }

    /// Copies a value, with a fresh dynamic value in place of each old one.
    fn copy(&mut self, value: ValueId, copies: &mut OrderedMap<ValueId, ValueId>) -> ValueId {
        self.meter.work += 1;
        if self.values[value].is_closed() {
            return value;
        }
        if let Some(&copy) = copies.get(&value) {
            return copy;
        }
        let copy = if self.values[value].is_dynamic() {
            let dynamic = self.values.dynamic(self.values.head(value));
            self.values.name_after(dynamic, value);
            dynamic
        } else {
            let fields = self
                .values
                .fields(value)
                .iter()
                .map(|&it| recurse(|| self.copy(it, copies)))
                .collect();
            self.values.rebuilt(value, fields)
        };
        copies.insert(value, copy);
        copy
    }

    /// Dispatches on the constructor of a record whose unopened field a command uses. It gives
    /// `None` if the command uses no such field.
    pub(super) fn open_operands(
        &mut self,
        point: Point<'p>,
        command: &Command,
    ) -> Option<Next<'p>> {
        if self.memo.constructors.records.is_empty() || matches!(command.kind, Kind::Fun(_)) {
            return None;
        }
        for position in 0..self.here.bindings.len() {
            let node = &self.values[self.here.bindings[position].1];
            if let Form::Unopened(_, field) = node.form
                && let Some(&value) = self.values[self.view(node.fields[0])].fields.get(field)
            {
                self.here.bindings[position].1 = value;
            }
        }
        let unopened = |var: Var| {
            let node = &self.values[self.here.lookup(var)];
            if let Form::Unopened(record, _) = node.form {
                Some((node.fields[0], record))
            } else {
                None
            }
        };
        let (dynamic, record) = command.atoms().filter_map(Atom::var).find_map(unopened)?;
        if self.head(dynamic).is_none() {
            self.here.facts.learn(dynamic, Fact::Has(Head::Record(record)));
        }
        Some(self.open(point, command.label, dynamic, record))
    }

    /// Emits code that reads a field of a record with specialised constructors, or else tests
    /// whether a value is such a record.
    pub(super) fn inspect(
        &mut self,
        label: Label,
        dynamic: ValueId,
        record: RecordId,
        field: Option<usize>,
    ) -> ValueId {
        let operation =
            self.delegate(Point::Inspect(record, field), dynamic, Subject::Syntax(record));
        self.compute(
            label,
            field.is_none().then_some(Head::Base(Base::Boolean)),
            operation,
            Needed::Never,
            None,
        )
    }

    pub(super) fn answer(&mut self, record: RecordId, field: Option<usize>) -> Next<'p> {
        let (dynamic, label) = (self.here.value, self.evaluator.main().label);
        let known = &self.values[self.view(dynamic)];
        let has_failed =
            self.here.facts.about(dynamic).any(|it| it == Fact::Fails(Test::Record(record)));
        let answer = match field {
            _ if known.is_dynamic() && !has_failed => {
                return self.open(Point::Inspect(record, field), label, dynamic, record);
            }
            Some(field) if !has_failed => known.fields[field],
            Some(_) => return self.fault(label, Spelling::Match, dynamic),
            None => self.values.boolean(!has_failed),
        };
        self.give(answer, None)
    }
}

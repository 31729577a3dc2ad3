//! A record that holds syntax has a variant for each piece of syntax, which stores only its holes.
//!
//! A match on such a record has an arm for each variant. Variants and matches come to light in any
//! order, so each new one is combined with those of the other kind.

use semt_core::collections::{Map, OrderedMap};
use semt_core::ir::anf::{Command, Kind};
use semt_core::ir::*;
use semt_core::source::limits::recurse;

use super::contexts::{Context, Origin};
use super::knowledge::{Fact, Test};
use super::memo::{BlockId, Key, State};
use super::pieces::*;
use super::places::Place;
use super::shape::{Form, Mark, Shape};
use super::specialiser::{Next, Path, Specialiser};

#[derive(Default)]
pub(super) struct Variants<'p> {
    packed: Map<RecordId, Vec<Variant>>,
    openings: Map<RecordId, Vec<Opening<'p>>>,
}

/// A block, and how often its code had been erased when something was made in it.
#[derive(Clone, Copy)]
struct Maker(BlockId, usize);

#[derive(Clone)]
struct Variant {
    maker: Maker,
    id: PieceId,
    shape: Shape,
    holes: Vec<Shape>,
}

/// A path that has ended in a match on a variant.
#[derive(Clone)]
struct Opening<'p> {
    maker: Maker,
    path: Path,
    place: Place<'p>,
    hole: Shape,
}

impl<'p> Specialiser<'p> {
    fn maker(&self) -> Maker {
        Maker(self.here.block, self.memo.blocks[self.here.block].erasures)
    }

    /// Returns the record at hand as a new variant.
    pub(super) fn pack(&mut self, record: RecordId) -> Next<'p> {
        // A piece of its own names it, since this one is used again if the block widens.
        let (maker, id, shape) = (self.maker(), self.piece(), self.here.value);
        let mut copies = OrderedMap::default();
        self.copy(shape, &mut copies);
        let holes: Vec<Shape> =
            copies.into_keys().filter(|&it| self.shapes[it].is_hole()).collect();
        self.end(End::Pack(id, record, holes.clone()));

        let (variant, blocks) = (Variant { maker, id, shape, holes }, &self.memo.blocks);
        let openings = self.variants.openings.entry(record).or_default();
        openings.retain(|it| blocks[it.maker.0].erasures == it.maker.1);
        openings.clone().iter().for_each(|opening| self.combine(record, opening, &variant));
        self.variants.packed.entry(record).or_default().push(variant);
        Next::Stop
    }

    /// Goes on at `place` with each variant that a hole can be. All contexts share that match.
    pub(super) fn open(
        &mut self,
        place: Place<'p>,
        label: Label,
        hole: Shape,
        record: RecordId,
    ) -> Next<'p> {
        if !self.here.is_shared {
            let (key, state) = self.pause(place, Mark::NONE);
            let (origin, mark) = (Origin::Syntax(None), key.mark.with(key.place));
            let own = self.contexts[key.context].clone();
            let shared = Context {
                origin,
                mark,
                family: None,
                subject: Subject::Nothing,
                is_memoised: false,
                depth: 0,
                home: None,
                ..own
            };
            let key = Key { context: self.contexts.enter(shared), is_shared: true, ..key };
            self.memo.edge(self.here.block, self.here.piece, key, state);
            return Next::Stop;
        }
        let arms = match self.evaluator.roles.foreign.contains(&record) {
            true => self.arms(place, hole, Test::Record(record)),
            false if self.head(hole).is_some() => Vec::new(),
            false => {
                vec![self.arm(place, Case::Otherwise, hole, Fact::Fails(Test::Record(record)))]
            }
        };
        self.end(End::Switch(Switch { label, subject: hole, arms, remark: None }));

        let (opening, blocks) = (
            Opening { maker: self.maker(), path: self.here.clone(), place, hole },
            &self.memo.blocks,
        );
        let variants = self.variants.packed.entry(record).or_default();
        variants.retain(|it| blocks[it.maker.0].erasures == it.maker.1);
        variants.clone().iter().for_each(|variant| self.combine(record, &opening, variant));
        self.variants.openings.entry(record).or_default().push(opening);
        Next::Stop
    }

    /// Adds an arm, in a block of its own that is erased with either of the two.
    fn combine(&mut self, record: RecordId, opening: &Opening<'p>, variant: &Variant) {
        let mut copies = OrderedMap::default();
        let known = self.copy(variant.shape, &mut copies);
        let fields = variant.holes.iter().map(|hole| copies[hole]).collect();
        let piece = self.piece();
        if let End::Switch(switch) = &mut self.pieces[opening.path.piece].end {
            let position = switch
                .arms
                .iter()
                .rposition(|arm| arm.case != Case::Otherwise)
                .map_or(0, |it| it + 1);
            switch
                .arms
                .insert(position, Arm { case: Case::Variant(variant.id, record), fields, piece });
        }
        self.here = opening.path.clone();
        let place = self.places.id(opening.place);
        let (mut values, _) = self.live_at(place);
        values.extend(opening.place.takes_value().then_some(self.here.value));
        self.here.knowledge.learn(opening.hole, Fact::Is(known));
        let state =
            State { values, stack: self.here.stack, knowledge: self.here.knowledge.clone() };
        // The variant's syntax is in no variable yet, and arms must not meet for lack of it.
        let mark = self.contexts[self.here.context].mark.and(self.shapes[known].identity());
        let context = self.contexts.enter(Context {
            mark,
            home: None,
            ..self.contexts[self.here.context].clone()
        });
        let key = Key { place, context, mark: Mark::NONE.with(piece), is_shared: true };
        let edge = self.memo.edge(opening.maker.0, piece, key, state);
        self.memo.blocks[variant.maker.0].outgoing.push(edge);
    }

    /// The shape with fresh holes.
    fn copy(&mut self, shape: Shape, copies: &mut OrderedMap<Shape, Shape>) -> Shape {
        self.work += 1;
        if self.shapes[shape].is_closed() {
            return shape;
        }
        if let Some(&copy) = copies.get(&shape) {
            return copy;
        }
        let copy = if self.shapes[shape].is_hole() {
            let hole = self.shapes.hole(self.shapes.head(shape));
            self.shapes.name_after(hole, shape);
            hole
        } else {
            let fields = self
                .shapes
                .fields(shape)
                .iter()
                .map(|&it| recurse(|| self.copy(it, copies)))
                .collect();
            self.shapes.rebuilt(shape, fields)
        };
        copies.insert(shape, copy);
        copy
    }

    /// Opens the variants whose fields a command uses. `None` if all are open.
    pub(super) fn open_operands(
        &mut self,
        place: Place<'p>,
        command: &Command,
    ) -> Option<Next<'p>> {
        if self.effort.varied.is_empty() || matches!(command.kind, Kind::Fun(_)) {
            return None;
        }
        for position in 0..self.here.bindings.len() {
            let node = &self.shapes[self.here.bindings[position].1];
            if let Form::Unopened(_, field) = node.form
                && let Some(&value) = self.shapes[self.view(node.fields[0])].fields.get(field)
            {
                self.here.bindings[position].1 = value;
            }
        }
        let unopened = |var: Var| {
            let node = &self.shapes[self.here.lookup(var)];
            if let Form::Unopened(record, _) = node.form {
                Some((node.fields[0], record))
            } else {
                None
            }
        };
        let (hole, record) = command.atoms().filter_map(Atom::var).find_map(unopened)?;
        if self.head(hole).is_none() {
            self.here.knowledge.learn(hole, Fact::Has(Head::Record(record)));
        }
        Some(self.open(place, command.label, hole, record))
    }

    /// Has the run read a field of some variant, or else test whether a value is one.
    pub(super) fn enquire(
        &mut self,
        label: Label,
        hole: Shape,
        record: RecordId,
        field: Option<usize>,
    ) -> Shape {
        let operation = self.delegate(Place::Ask(record, field), hole, Subject::Syntax(record));
        self.compute(
            label,
            field.is_none().then_some(Head::Base(Base::Boolean)),
            operation,
            Needed::Never,
            None,
        )
    }

    pub(super) fn answer(&mut self, record: RecordId, field: Option<usize>) -> Next<'p> {
        let (hole, label) = (self.here.value, self.evaluator.main().label);
        let known = &self.shapes[self.view(hole)];
        let has_failed =
            self.here.knowledge.about(hole).any(|it| it == Fact::Fails(Test::Record(record)));
        let answer = match field {
            _ if known.is_hole() && !has_failed => {
                return self.open(Place::Ask(record, field), label, hole, record);
            }
            Some(field) if !has_failed => known.fields[field],
            Some(_) => return self.fault(label, Spelling::Match, hole),
            None => self.shapes.boolean(!has_failed),
        };
        self.give(answer, None)
    }
}

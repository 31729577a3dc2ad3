//! Decides who keeps each parameter, frame field and join result alive.
//!
//! A parameter that is only inspected is borrowed. Anything else is kept by the run if it can
//! hold only constants and parts of the arguments, which is how syntax goes uncounted, and is
//! owned otherwise. State that is made outside every loop, such as a table of globals, counts as
//! an argument. Both facts spread along a graph, in linear time.

use semt_core::collections::{Map, Set};
use semt_core::ir::Effect;
use semt_core::ir::spread::Spread;
use semt_runtime::internal::Tag;

use super::low::*;

/// Somewhere a value can be.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Local(Local),
    Field(Tag, usize),
    Slot(FrameId, usize),
    /// Inside any box, vector or table.
    Mutable,
}

/// How a value gets from a local to another place.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Move {
    Store,
    Call,
    Jump,
    Result,
}

/// The data flow of an engine.
#[derive(Default)]
struct Survey {
    moves: Vec<(Move, Local, Place)>,
    returned: Vec<Local>,
    /// For a loaded local, its record and its field there.
    loads: Map<Local, (Local, Place)>,
    pops: Vec<(Place, Local)>,
    computed: Vec<Place>,
    /// The mutable values that are made outside every loop. Each is owned until the run keeps it.
    set_up: Set<Local>,
    parameters: Set<Local>,
    frame_sizes: Map<FrameId, usize>,
    results: Map<JoinId, Vec<Local>>,
}

pub(super) fn infer(unit: &mut Unit) {
    let mut survey = Survey::default();
    let repeated = unit.repeated();
    for id in unit.reachable() {
        survey.parameters.extend(&unit.functions[id].parameters);
        let is_set_up = repeated.binary_search(&id).is_err();
        unit.functions[id].body.walk(&mut |block| survey.block(unit, block, is_set_up));
    }
    // A word for an unboxed float is made on the spot, so only an owner can take it.
    let unboxed = || unit.locals.iter().filter(|it| it.1.is_unboxed).map(|it| it.0);
    survey.computed.extend(unboxed().map(Place::Local));
    survey.returned.extend(unboxed());
    let built = survey.built();
    let needed = survey.needed(&built);
    let mode = |place| if built.contains(&place) { Mode::Owned } else { Mode::Kept };
    for local in unit.locals.ids() {
        let place = Place::Local(local);
        let is_borrowed = survey.parameters.contains(&local) && !needed.contains(&place);
        unit.locals[local].is_input = !built.contains(&place);
        unit.locals[local].mode = if is_borrowed { Mode::Borrowed } else { mode(place) };
    }
    for (&frame, &size) in &survey.frame_sizes {
        unit.frames[frame].modes =
            (0..size).map(|position| mode(Place::Slot(frame, position))).collect();
    }
}

impl Operation {
    fn is_mutable(&self) -> bool {
        matches!(self, Self::Primitive(primitive, ..) if primitive.effect() == Effect::Allocates)
    }

    /// Whether its result needs no owner.
    pub(super) fn is_test(&self) -> bool {
        match self {
            Self::Primitive(primitive, ..) => primitive.gives_uncounted(),
            other => matches!(other, Self::Identical(_) | Self::RequireList(_)),
        }
    }
}

impl Survey {
    fn add_moves(&mut self, kind: Move, operands: &[Operand], place: impl Fn(usize) -> Place) {
        self.moves.extend(
            operands
                .iter()
                .enumerate()
                .filter_map(|(position, operand)| Some((kind, operand.local()?, place(position)))),
        );
    }

    fn block(&mut self, unit: &Unit, block: &Block, is_set_up: bool) {
        let parameters = |callee: FunctionId| {
            move |position: usize| Place::Local(unit.functions[callee].parameters[position])
        };
        for step in &block.steps {
            match step {
                Step::Let(local, operation) => {
                    if is_set_up && operation.is_mutable() {
                        self.set_up.insert(*local);
                    } else if !operation.is_test() {
                        self.computed.push(Place::Local(*local));
                    }
                    match operation {
                        Operation::Record { tag, fields, .. } => {
                            self.add_moves(Move::Store, fields, |position| {
                                Place::Field(*tag, position)
                            })
                        }
                        Operation::Primitive(primitive, operands, _) if primitive.stores() => self
                            .add_moves(Move::Store, &operands[operands.len() - 1..], |_| {
                                Place::Mutable
                            }),
                        Operation::Call(callee, operands) => {
                            self.add_moves(Move::Call, operands, parameters(*callee))
                        }
                        _ => {}
                    }
                }
                Step::Load { record: Operand::Local(record, _), tag, fields } => {
                    if unit.host_tags.contains(tag) {
                        self.computed
                            .extend((0..fields.len()).map(|position| Place::Field(*tag, position)));
                    }
                    self.loads.extend(fields.iter().zip(0..).map(|(&field, position)| {
                        (field, (*record, Place::Field(*tag, position)))
                    }));
                }
                Step::Push(frame, fields) => {
                    self.frame_sizes.insert(*frame, fields.len());
                    self.add_moves(Move::Store, fields, |position| Place::Slot(*frame, position));
                }
                Step::Join { id, results, .. } => self.results.extend([(*id, results.clone())]),
                Step::Load { .. } | Step::Release(_) | Step::Take { .. } => {}
            }
        }
        match &block.exit {
            Exit::Return(value) => self.returned.extend(value.local()),
            Exit::Jump(target, operands) => {
                self.add_moves(Move::Jump, operands, parameters(*target))
            }
            Exit::Break(id, operands) => {
                let results = self.results[id].clone();
                self.add_moves(Move::Result, operands, |position| Place::Local(results[position]));
            }
            Exit::Pop(resumptions) => {
                for Resumption { frame, fields, .. } in resumptions {
                    self.pops.extend(fields.iter().zip(0..).filter_map(|(&field, position)| {
                        Some((Place::Slot((*frame)?, position), field))
                    }));
                }
            }
            _ => {}
        }
    }

    /// The places that can hold something which the run built. A field of an argument is part of
    /// that argument, whatever the program stores in other records with the same tag.
    fn built(&self) -> Set<Place> {
        let mut spread = Spread::default();
        spread.sources.extend(&self.computed);
        self.moves.iter().for_each(|&(_, from, to)| spread.edge(Place::Local(from), to));
        self.pops.iter().for_each(|&(slot, local)| spread.edge(slot, Place::Local(local)));
        for (&local, &(record, field)) in &self.loads {
            spread.edge(Place::Local(record), Place::Local(local));
            spread.edge(field, Place::Local(local));
            spread.need_both.insert(Place::Local(local));
        }
        spread.run()
    }

    /// The locals whose values must outlive the call that received them.
    fn needed(&self, built: &Set<Place>) -> Set<Place> {
        let is_built = |local: Local| built.contains(&Place::Local(local));
        let mut spread = Spread::default();
        // Returning a field costs one count. Owning its record for that would cost one for each link.
        let mut returned = self.returned.clone();
        for &(kind, from, to) in &self.moves {
            match kind {
                Move::Store => spread.sources.push(Place::Local(from)),
                Move::Result => returned.push(from),
                Move::Call | Move::Jump => spread.edge(to, Place::Local(from)),
            }
            // Nothing of a function is left after a jump, so it can lend only what it borrowed.
            let root = std::iter::successors(Some(from), |local| Some(self.loads.get(local)?.0))
                .last()
                .unwrap_or(from);
            match self.parameters.contains(&root) {
                _ if kind != Move::Jump || !(is_built(root) || self.set_up.contains(&root)) => {}
                true => spread.edge(Place::Local(root), to),
                false => spread.sources.push(to),
            }
        }
        spread.sources.extend(
            returned.into_iter().filter(|local| !self.loads.contains_key(local)).map(Place::Local),
        );
        for (&field, &(record, _)) in
            self.loads.iter().filter(|(field, load)| is_built(**field) == is_built(load.0))
        {
            spread.edge(Place::Local(field), Place::Local(record));
        }
        spread.run()
    }
}

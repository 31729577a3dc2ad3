//! Borrow inference, after Ullrich and de Moura's "Counting Immutable Beans": decides who keeps
//! each parameter, field of a frame and result of a join alive.
//!
//! ```text
//! state eval(e env)   =>   state eval([e kept] env)
//! fn last(xs)         =>   fn last([xs borrowed])
//! ```
//!
//! A parameter that is only inspected is borrowed. Anything else is kept by the run if it can
//! hold only constants and parts of the arguments, which is how syntax goes uncounted, and is
//! owned otherwise. State that is made outside every loop, such as a table of globals, counts as
//! an argument. Both facts spread along a graph, in linear time.

use semt_core::collections::{Map, Set};
use semt_core::ir::Effect;
use semt_core::ir::spread::Spread;
use semt_runtime::internal::Tag;

use crate::ir::*;

/// A node of the data-flow graph: somewhere that a value can be.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Location {
    Local(Local),
    Field(Tag, usize),
    FrameField(FrameId, usize),
    /// This stands for the contents of every box, vector and table.
    Mutable,
}

/// How a value gets from a local to another location.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Move {
    Store,
    Call,
    Jump,
    Result,
}

/// The data flow of an engine.
#[derive(Default)]
struct DataFlow {
    moves: Vec<(Move, Local, Location)>,
    returned: Vec<Local>,
    /// Each loaded local has its record here, and its field in that.
    loads: Map<Local, (Local, Location)>,
    pops: Vec<(Location, Local)>,
    computed: Vec<Location>,
    /// The mutable values that are made outside every loop. Each is owned until the run keeps it.
    set_up: Set<Local>,
    parameters: Set<Local>,
    frame_sizes: Map<FrameId, usize>,
    results: Map<JoinId, Vec<Local>>,
}

pub(crate) fn run(unit: &mut Unit) {
    let mut flow = DataFlow::default();
    let repeated = unit.repeated();
    for id in unit.reachable() {
        flow.parameters.extend(&unit.functions[id].parameters);
        let is_set_up = repeated.binary_search(&id).is_err();
        unit.functions[id].body.walk(&mut |block| flow.block(unit, block, is_set_up));
    }
    let built = flow.built();
    let needed = flow.needed(&built);
    let mode = |location| if built.contains(&location) { Mode::Owned } else { Mode::Kept };
    for local in unit.locals.ids() {
        let location = Location::Local(local);
        let is_borrowed = flow.parameters.contains(&local) && !needed.contains(&location);
        unit.locals[local].is_input = !built.contains(&location);
        unit.locals[local].mode = if is_borrowed { Mode::Borrowed } else { mode(location) };
    }
    for (&frame, &size) in &flow.frame_sizes {
        unit.frames[frame].modes =
            (0..size).map(|position| mode(Location::FrameField(frame, position))).collect();
    }
}

impl DataFlow {
    fn add_moves(
        &mut self,
        kind: Move,
        operands: &[Operand],
        location: impl Fn(usize) -> Location,
    ) {
        self.moves.extend(
            operands.iter().enumerate().filter_map(|(position, operand)| {
                Some((kind, operand.local()?, location(position)))
            }),
        );
    }

    fn block(&mut self, unit: &Unit, block: &Block, is_set_up: bool) {
        let parameters = |callee: FunctionId| {
            move |position: usize| Location::Local(unit.functions[callee].parameters[position])
        };
        for instruction in &block.instructions {
            match instruction {
                Instruction::Let(local, operation) => {
                    if is_set_up
                        && matches!(operation, Operation::Primitive(it, ..) if it.effect() == Effect::Allocates)
                    {
                        self.set_up.insert(*local);
                    } else if !operation.is_uncounted() {
                        self.computed.push(Location::Local(*local));
                    }
                    match operation {
                        Operation::Record { tag, fields, .. } => {
                            self.add_moves(Move::Store, fields, |position| {
                                Location::Field(*tag, position)
                            })
                        }
                        Operation::Primitive(primitive, operands, _) if primitive.stores() => self
                            .add_moves(Move::Store, &operands[operands.len() - 1..], |_| {
                                Location::Mutable
                            }),
                        Operation::Call(callee, operands) => {
                            self.add_moves(Move::Call, operands, parameters(*callee))
                        }
                        _ => {}
                    }
                }
                Instruction::Load { record: Operand::Local(record, _), tag, fields } => {
                    if unit.host_tags.contains(tag) {
                        self.computed.extend(
                            (0..fields.len()).map(|position| Location::Field(*tag, position)),
                        );
                    }
                    self.loads.extend(fields.iter().zip(0..).map(|(&field, position)| {
                        (field, (*record, Location::Field(*tag, position)))
                    }));
                }
                Instruction::Push(frame, fields) => {
                    self.frame_sizes.insert(*frame, fields.len());
                    self.add_moves(Move::Store, fields, |position| {
                        Location::FrameField(*frame, position)
                    });
                }
                Instruction::Join { id, results, .. } => {
                    self.results.extend([(*id, results.clone())])
                }
                Instruction::Load { .. } | Instruction::Release(_) | Instruction::Take { .. } => {}
            }
        }
        match &block.terminator {
            Terminator::Return(value) => self.returned.extend(value.local()),
            Terminator::Jump(target, operands) => {
                self.add_moves(Move::Jump, operands, parameters(*target))
            }
            Terminator::Break(id, operands) => {
                let results = self.results[id].clone();
                self.add_moves(Move::Result, operands, |position| {
                    Location::Local(results[position])
                });
            }
            Terminator::Pop(resumptions) => {
                for Resumption { frame, fields, .. } in resumptions {
                    self.pops.extend(fields.iter().zip(0..).filter_map(|(&field, position)| {
                        Some((Location::FrameField((*frame)?, position), field))
                    }));
                }
            }
            _ => {}
        }
    }

    /// Finds the locations that can hold something which the run built. A field of an argument is
    /// part of that argument, whatever the program stores in other records with the same tag.
    fn built(&self) -> Set<Location> {
        let mut spread = Spread::default();
        spread.sources.extend(&self.computed);
        self.moves.iter().for_each(|&(_, from, to)| spread.edge(Location::Local(from), to));
        self.pops.iter().for_each(|&(field, local)| spread.edge(field, Location::Local(local)));
        for (&local, &(record, field)) in &self.loads {
            spread.edge(Location::Local(record), Location::Local(local));
            spread.edge(field, Location::Local(local));
            spread.need_both.insert(Location::Local(local));
        }
        spread.run()
    }

    /// Finds the locals whose values must outlive the call that received them.
    fn needed(&self, built: &Set<Location>) -> Set<Location> {
        let is_built = |local: Local| built.contains(&Location::Local(local));
        let mut spread = Spread::default();
        // Returning a field costs one count. Owning its record for that would cost one for each
        // link.
        let mut returned = self.returned.clone();
        for &(kind, from, to) in &self.moves {
            match kind {
                Move::Store => spread.sources.push(Location::Local(from)),
                Move::Result => returned.push(from),
                Move::Call | Move::Jump => spread.edge(to, Location::Local(from)),
            }
            // Nothing of a function is left after a jump, so it can lend only what it borrowed.
            let root = std::iter::successors(Some(from), |local| Some(self.loads.get(local)?.0))
                .last()
                .unwrap_or(from);
            match self.parameters.contains(&root) {
                _ if kind != Move::Jump || !(is_built(root) || self.set_up.contains(&root)) => {}
                true => spread.edge(Location::Local(root), to),
                false => spread.sources.push(to),
            }
        }
        spread.sources.extend(
            returned
                .into_iter()
                .filter(|local| !self.loads.contains_key(local))
                .map(Location::Local),
        );
        for (&field, &(record, _)) in
            self.loads.iter().filter(|(field, load)| is_built(**field) == is_built(load.0))
        {
            spread.edge(Location::Local(field), Location::Local(record));
        }
        spread.run()
    }
}

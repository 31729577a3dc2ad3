//! Unboxing: narrows the representation type of every local by a data-flow analysis of the whole
//! unit, and holds the locals and results that are always floats unboxed, also across calls.
//!
//! ```text
//! fn half(x)   =>   fn half([x unboxed FLOAT]) unboxed
//! ```

use std::collections::BTreeSet;

use semt_core::collections::{Map, Set};
use semt_core::ir::{Gives, Table, Wanted};
use semt_runtime::internal::Tag;

use crate::ir::*;

/// What one function can tell another.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Channel {
    Parameter(Local),
    Result(FunctionId),
    /// Only the fields of closures are followed, since other records can come from the host.
    Field(Tag, usize),
}

struct Inference<'u> {
    unit: &'u Unit,

    found: Table<Local, Repr>,
    channels: Map<Channel, (Repr, Set<FunctionId>)>,
    pending: BTreeSet<FunctionId>,
    function: FunctionId,
    /// What the switches around this point have shown, the innermost last.
    tested: Vec<(Local, Repr)>,
    joins: Map<JoinId, &'u [Local]>,
}

pub(crate) fn run(unit: &mut Unit) {
    let reachable = unit.reachable();
    let mut inference = Inference {
        unit,
        found: unit.locals.ids().map(|_| Repr::empty()).collect(),
        channels: Map::default(),
        pending: reachable.iter().copied().collect(),
        function: unit.entries[0],
        tested: Vec::new(),
        joins: Map::default(),
    };
    let given: Set<Local> =
        unit.entries.iter().flat_map(|&id| &unit.functions[id].parameters).copied().collect();
    given.iter().for_each(|&parameter| inference.send(Channel::Parameter(parameter), Repr::ALL));
    while let Some(id) = inference.pending.pop_first() {
        inference.function(id);
    }
    let Inference { found, channels, .. } = inference;
    for (local, &repr) in found.iter() {
        (unit.locals[local].repr, unit.locals[local].is_unboxed) =
            (repr, repr == Repr::FLOAT && !given.contains(&local));
    }
    // The host takes only words.
    for &id in reachable.iter().filter(|id| !unit.entries.contains(id)) {
        unit.functions[id].is_unboxed =
            channels.get(&Channel::Result(id)).is_some_and(|it| it.0 == Repr::FLOAT);
    }
}

impl<'u> Inference<'u> {
    fn send(&mut self, channel: Channel, repr: Repr) {
        let (known, readers) = self.channels.entry(channel).or_default();
        if !known.contains(repr) {
            *known |= repr;
            self.pending.extend(readers.iter());
        }
    }

    fn receive(&mut self, channel: Channel) -> Repr {
        let (known, readers) = self.channels.entry(channel).or_default();
        readers.insert(self.function);
        *known
    }

    /// Widens the type of a local, within the bound that the pass `types` has given it.
    fn add(&mut self, local: Local, repr: Repr) {
        self.found[local] |= repr & self.unit.locals[local].repr;
    }

    fn of(&self, operand: Operand) -> Repr {
        match operand {
            Operand::Constant(constant, _) => Repr::of_constant(constant),
            Operand::Local(local, _) => {
                self.tested.iter().rfind(|it| it.0 == local).map_or(self.found[local], |it| it.1)
            }
        }
    }

    fn function(&mut self, id: FunctionId) {
        self.function = id;
        for &parameter in &self.unit.functions[id].parameters {
            let repr = self.receive(Channel::Parameter(parameter));
            self.add(parameter, repr);
        }
        self.block(&self.unit.functions[id].body);
    }

    fn call(&mut self, callee: FunctionId, operands: &[Operand]) -> Repr {
        for (&parameter, &operand) in self.unit.functions[callee].parameters.iter().zip(operands) {
            self.send(Channel::Parameter(parameter), self.of(operand));
        }
        self.receive(Channel::Result(callee))
    }

    fn block(&mut self, block: &'u Block) {
        block.instructions.iter().for_each(|instruction| self.instruction(instruction));
        match &block.terminator {
            Terminator::Return(value) => self.send(Channel::Result(self.function), self.of(*value)),
            Terminator::Jump(target, operands) => {
                let repr = self.call(*target, operands);
                self.send(Channel::Result(self.function), repr);
                // A tail call cannot convert a result, so the two have the same.
                let own = self.receive(Channel::Result(self.function));
                self.send(Channel::Result(*target), own);
            }
            Terminator::Break(id, operands) => {
                self.joins[id]
                    .iter()
                    .zip(operands)
                    .for_each(|(&result, &it)| self.add(result, self.of(it)));
            }
            Terminator::Switch { subject, arms, otherwise } => {
                let all = self.of(*subject);
                arms.iter().for_each(|(test, arm)| self.arm(*subject, all.passing(*test), arm));
                self.arm(
                    *subject,
                    arms.iter().fold(all, |rest, arm| rest.failing(arm.0)),
                    otherwise,
                );
            }
            Terminator::Pop(_)
            | Terminator::Fault(..)
            | Terminator::Error(..)
            | Terminator::Unreachable => {}
        }
    }

    fn arm(&mut self, subject: Operand, repr: Repr, arm: &'u Block) {
        let outer = self.tested.len();
        self.tested.extend(subject.local().map(|local| (local, repr)));
        if !repr.is_empty() {
            self.block(arm);
        }
        self.tested.truncate(outer);
    }

    fn instruction(&mut self, instruction: &'u Instruction) {
        match instruction {
            Instruction::Let(local, operation) => {
                let repr = self.operation(operation);
                self.add(*local, repr);
            }
            Instruction::Load { tag, fields, .. } => {
                for (position, &field) in fields.iter().enumerate() {
                    let is_closure = *tag >= self.unit.first_closure;
                    let repr = if is_closure {
                        self.receive(Channel::Field(*tag, position))
                    } else {
                        Repr::ALL
                    };
                    self.add(field, repr);
                }
            }
            Instruction::Join { id, results, block } => {
                self.joins.insert(*id, results);
                self.block(block);
            }
            Instruction::Push(..) | Instruction::Release(_) | Instruction::Take { .. } => {}
        }
    }

    fn operation(&mut self, operation: &Operation) -> Repr {
        match operation {
            Operation::Primitive(primitive, operands, _) => match primitive.gives() {
                Gives::OneOf(bases) => bases.iter().copied().map(Repr::of_base).collect(),
                Gives::Number => {
                    let numbers = (operands[1..].iter().enumerate())
                        .filter(|it| primitive.wanted(it.0) == Wanted::Number);
                    numbers.fold(Repr::NUMBER, |all, (_, &it)| all & self.of(it))
                }
                Gives::New(base) => Repr::of_base(base),
                _ => Repr::ALL,
            },
            Operation::Record { tag, fields, .. } => {
                if *tag >= self.unit.first_closure {
                    fields
                        .iter()
                        .zip(0..)
                        .for_each(|(&it, at)| self.send(Channel::Field(*tag, at), self.of(it)));
                }
                Repr::RECORD
            }
            Operation::Call(callee, operands) => self.call(*callee, operands),
            Operation::Operand(operand) => self.of(*operand),
            Operation::Identical(_) => Repr::BOOLEAN,
            Operation::RequireList(_) => Repr::UNIT,
            Operation::Lookup(_) => Repr::all(),
            Operation::Host(..) => Repr::ALL,
        }
    }
}

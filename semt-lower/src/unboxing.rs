//! Narrows the kinds of every local, and holds those that are always floats unboxed.

use std::collections::BTreeSet;

use semt_core::collections::{Map, Set};
use semt_core::ir::{Gives, Table};
use semt_runtime::internal::Tag;

use super::kinds::Kinds;
use super::low::*;

/// What one function can tell another.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Channel {
    Parameter(Local),
    Result(FunctionId),
    /// Of a closure. Other records can come from the host.
    Field(Tag, usize),
}

struct Inference<'u> {
    unit: &'u Unit,
    first_function: Tag,
    found: Table<Local, Kinds>,
    channels: Map<Channel, (Kinds, Set<FunctionId>)>,
    pending: BTreeSet<FunctionId>,
    function: FunctionId,
    /// What the switches around this point have shown, the innermost last.
    tested: Vec<(Local, Kinds)>,
    joins: Map<JoinId, &'u [Local]>,
}

pub(super) fn infer(unit: &mut Unit, first_function: Tag) {
    let reachable = unit.reachable();
    let mut inference = Inference {
        unit,
        first_function,
        found: unit.locals.ids().map(|_| Kinds::empty()).collect(),
        channels: Map::default(),
        pending: reachable.iter().copied().collect(),
        function: unit.entries[0],
        tested: Vec::new(),
        joins: Map::default(),
    };
    let given: Set<Local> =
        unit.entries.iter().flat_map(|&id| &unit.functions[id].parameters).copied().collect();
    given.iter().for_each(|&parameter| inference.send(Channel::Parameter(parameter), Kinds::ALL));
    while let Some(id) = inference.pending.pop_first() {
        inference.function(id);
    }
    let Inference { found, channels, .. } = inference;
    for (local, &kinds) in found.iter() {
        (unit.locals[local].kinds, unit.locals[local].is_unboxed) =
            (kinds, kinds == Kinds::FLOAT && !given.contains(&local));
    }
    // The host takes only words.
    for &id in reachable.iter().filter(|id| !unit.entries.contains(id)) {
        unit.functions[id].is_unboxed =
            channels.get(&Channel::Result(id)).is_some_and(|it| it.0 == Kinds::FLOAT);
    }
}

impl<'u> Inference<'u> {
    fn send(&mut self, channel: Channel, kinds: Kinds) {
        let (known, readers) = self.channels.entry(channel).or_default();
        if !known.contains(kinds) {
            *known |= kinds;
            self.pending.extend(readers.iter());
        }
    }

    fn receive(&mut self, channel: Channel) -> Kinds {
        let (known, readers) = self.channels.entry(channel).or_default();
        readers.insert(self.function);
        *known
    }

    /// The analysis has given each local a bound already.
    fn add(&mut self, local: Local, kinds: Kinds) {
        self.found[local] |= kinds & (self.unit.locals[local].kinds | Kinds::ABSENT);
    }

    fn of(&self, operand: Operand) -> Kinds {
        match operand {
            Operand::Constant(constant, _) => Kinds::of_constant(constant),
            Operand::Local(local, _) => {
                self.tested.iter().rfind(|it| it.0 == local).map_or(self.found[local], |it| it.1)
            }
        }
    }

    fn function(&mut self, id: FunctionId) {
        self.function = id;
        for &parameter in &self.unit.functions[id].parameters {
            let kinds = self.receive(Channel::Parameter(parameter));
            self.add(parameter, kinds);
        }
        self.block(&self.unit.functions[id].body);
    }

    fn call(&mut self, callee: FunctionId, operands: &[Operand]) -> Kinds {
        for (&parameter, &operand) in self.unit.functions[callee].parameters.iter().zip(operands) {
            self.send(Channel::Parameter(parameter), self.of(operand));
        }
        self.receive(Channel::Result(callee))
    }

    fn block(&mut self, block: &'u Block) {
        block.steps.iter().for_each(|step| self.step(step));
        match &block.exit {
            Exit::Return(value) => self.send(Channel::Result(self.function), self.of(*value)),
            Exit::Jump(target, operands) => {
                let kinds = self.call(*target, operands);
                self.send(Channel::Result(self.function), kinds);
                // A tail call cannot convert a result, so the two have the same.
                let own = self.receive(Channel::Result(self.function));
                self.send(Channel::Result(*target), own);
            }
            Exit::Break(id, operands) => {
                self.joins[id]
                    .iter()
                    .zip(operands)
                    .for_each(|(&result, &it)| self.add(result, self.of(it)));
            }
            Exit::Switch { subject, arms, otherwise } => {
                let all = self.of(*subject);
                arms.iter().for_each(|(test, arm)| self.arm(*subject, all.passing(*test), arm));
                self.arm(
                    *subject,
                    arms.iter().fold(all, |rest, arm| rest.failing(arm.0)),
                    otherwise,
                );
            }
            Exit::Pop(_) | Exit::Fault(..) | Exit::Error(..) | Exit::Unreachable => {}
        }
    }

    fn arm(&mut self, subject: Operand, kinds: Kinds, arm: &'u Block) {
        let outer = self.tested.len();
        self.tested.extend(subject.local().map(|local| (local, kinds)));
        if !kinds.is_empty() {
            self.block(arm);
        }
        self.tested.truncate(outer);
    }

    fn step(&mut self, step: &'u Step) {
        match step {
            Step::Let(local, operation) => {
                let kinds = self.operation(operation);
                self.add(*local, kinds);
            }
            Step::Load { tag, fields, .. } => {
                for (position, &field) in fields.iter().enumerate() {
                    let is_closure = *tag >= self.first_function;
                    let kinds = if is_closure {
                        self.receive(Channel::Field(*tag, position))
                    } else {
                        Kinds::ALL
                    };
                    self.add(field, kinds);
                }
            }
            Step::Join { id, results, block } => {
                self.joins.insert(*id, results);
                self.block(block);
            }
            Step::Push(..) | Step::Release(_) | Step::Take { .. } => {}
        }
    }

    fn operation(&mut self, operation: &Operation) -> Kinds {
        match operation {
            Operation::Primitive(primitive, operands, _) => match primitive.gives() {
                Gives::OneOf(bases) => bases.iter().copied().map(Kinds::of_base).collect(),
                Gives::Number => {
                    operands[1..].iter().fold(Kinds::NUMBER, |all, &it| all & self.of(it))
                }
                Gives::New(base) => Kinds::of_base(base),
                _ => Kinds::ALL,
            },
            Operation::Record { tag, fields, .. } => {
                if *tag >= self.first_function {
                    fields
                        .iter()
                        .zip(0..)
                        .for_each(|(&it, at)| self.send(Channel::Field(*tag, at), self.of(it)));
                }
                Kinds::RECORD
            }
            Operation::Call(callee, operands) => self.call(*callee, operands),
            Operation::Operand(operand) => self.of(*operand),
            Operation::Identical(_) => Kinds::BOOLEAN,
            Operation::RequireList(_) => Kinds::UNIT,
            Operation::Search(_) => Kinds::all(),
            Operation::Host(..) => Kinds::ALL,
        }
    }
}

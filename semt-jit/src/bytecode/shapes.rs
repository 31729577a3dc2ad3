//! Which fields always hold one kind of block, as a pair's always hold boxes. Those need no guard.
//!
//! It is a flow analysis with one fact for each field, parameter and result.

use semt_core::collections::{Map, Set};
use semt_core::ir::{Gives, Type};

use super::*;

/// What a place can hold.
#[derive(Clone, Copy, Default, PartialEq)]
enum Fact {
    #[default]
    Nothing,
    Block(Tag),
    Anything,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Field(Tag, u32),
    Parameter(FunctionId, usize),
    Result(FunctionId),
}

struct Analysis<'p> {
    program: &'p Bytecode,
    /// The tags of the records that something other than the bytecode can make.
    foreign: Set<Tag>,
    facts: Map<Place, Fact>,
    has_changed: bool,
}

impl Fact {
    fn join(self, other: Self) -> Self {
        match (self, other) {
            (Self::Nothing, fact) | (fact, Self::Nothing) => fact,
            _ if self == other => self,
            _ => Self::Anything,
        }
    }
}

/// The tag of the blocks in each such field. `inputs` are the types of all that the host can give.
pub(super) fn of_fields(
    program: &Bytecode,
    inputs: impl Iterator<Item = Type>,
) -> Map<(Tag, u32), Tag> {
    let (mut foreign, admits_anything) = tags_within(&program.symbols, inputs);
    if admits_anything || program.callables.iter().any(|it| it.is_open_to_host) {
        foreign.extend(program.symbols.records.ids().map(semt_core::tag));
    }
    foreign.extend([tag::CONS, program.prelude.continuation]);
    let mut analysis = Analysis { program, foreign, facts: Map::default(), has_changed: true };
    let values = program.callables.iter().filter_map(|it| match it.callee {
        Callee::Function(function) | Callee::Closure(function) => Some(function),
        Callee::Primitive(_) | Callee::Extern(_) => None,
    });
    for function in values.chain([program.main]) {
        (0..program.functions[function].arity)
            .for_each(|at| analysis.add(Place::Parameter(function, at), Fact::Anything));
    }
    while std::mem::take(&mut analysis.has_changed) {
        program.functions.ids().for_each(|function| analysis.visit(function));
    }
    let field = |entry| match entry {
        (Place::Field(tag, index), Fact::Block(held)) if !analysis.foreign.contains(&tag) => {
            Some(((tag, index), held))
        }
        _ => None,
    };
    analysis.facts.into_iter().filter_map(field).collect()
}

/// The tags of the records in the values of some types, and whether `Any` is among their parts.
pub(crate) fn tags_within(
    symbols: &Symbols,
    types: impl Iterator<Item = Type>,
) -> (Set<Tag>, bool) {
    let (mut tags, mut seen, mut pending) = (Set::default(), Set::default(), Vec::from_iter(types));
    while let Some(ty) = pending.pop() {
        match ty {
            _ if !seen.insert(ty) || symbols.is_opaque(ty) => {}
            Type::Any | Type::Base(_) => {}
            Type::Data(data) => {
                let data = &symbols.data[data];
                pending.extend(data.members.iter().map(|member| member.ty()).chain(data.item));
            }
            Type::Record(record) => {
                tags.insert(semt_core::tag(record));
                let is_list = [RecordId::NIL, RecordId::CONS].contains(&record);
                let fields = symbols.records[record].fields.iter().filter(|_| !is_list);
                pending.extend(fields.map(|it| it.ty.unwrap_or(Type::Any)));
                tags.extend(is_list.then_some(tag::CONS));
            }
        }
    }
    (tags, seen.contains(&Type::Any))
}

impl Analysis<'_> {
    fn get(&self, place: Place) -> Fact {
        self.facts.get(&place).copied().unwrap_or_default()
    }

    fn add(&mut self, place: Place, fact: Fact) {
        let known = self.facts.entry(place).or_default();
        self.has_changed |= known.join(fact) != std::mem::replace(known, known.join(fact));
    }

    /// A slot has what the latest instruction pushed there, unless jumps meet and fill it.
    fn visit(&mut self, id: FunctionId) {
        let function = &self.program.functions[id];
        let mut slots =
            Vec::from_iter((0..function.arity).map(|at| self.get(Place::Parameter(id, at))));
        let mut met = Map::<Pc, Slot>::default();
        for (pc, (instruction, point)) in (0..).zip(function.code.iter().zip(&function.points)) {
            slots.truncate(met.remove(&pc).unwrap_or(point.height) as usize);
            slots.resize(point.height as usize, Fact::Anything);
            met.extend(point.handler.map(|handler| (handler.pc, handler.height)));
            let read = |source: &Source| match *source {
                Source::Slot(slot) => slots[slot as usize],
                Source::Constant(_) => Fact::Anything,
            };
            let mut pushed = Fact::Anything;
            match *instruction {
                Instruction::Field { tag, index, .. } if !self.foreign.contains(&tag) => {
                    pushed = self.get(Place::Field(tag, index))
                }
                Instruction::Record { tag, ref fields } => {
                    (0..)
                        .zip(fields)
                        .for_each(|(index, it)| self.add(Place::Field(tag, index), read(it)));
                    pushed = Fact::Block(tag);
                }
                Instruction::Call(Call {
                    operator: Operator::Named(Callee::Function(callee)),
                    ref operands,
                    delimits,
                    ..
                }) => {
                    operands
                        .iter()
                        .enumerate()
                        .for_each(|(at, it)| self.add(Place::Parameter(callee, at), read(it)));
                    if !delimits {
                        pushed = self.get(Place::Result(callee));
                    }
                }
                Instruction::Call(Call {
                    operator: Operator::Named(Callee::Primitive(primitive)),
                    ..
                }) => match primitive.gives() {
                    Gives::New(base) => pushed = Fact::Block(base.tag()),
                    Gives::VectorOfItems => pushed = Fact::Block(tag::VECTOR),
                    _ => {}
                },
                Instruction::Return(ref value) => self.add(Place::Result(id), read(value)),
                Instruction::Jump { target, .. } => _ = met.insert(target.pc, target.height),
                _ => {}
            }
            slots.push(pushed);
        }
    }
}

//! Emits instructions, runs them at once, and takes snapshots.

use std::cell::Cell;

use super::*;
use crate::ir::{Binary, Domain, Exit, Operation, Unary};
use crate::state::types::Seen;
use crate::word::Raw;

/// Which variables and objects the snapshot in progress has, with the number of each object's copy.
#[derive(Default)]
pub(super) struct Marks {
    snapshot: u32,
    variables: Vec<u32>,
    objects: Vec<(u32, u32)>,
}

impl From<Value> for Operand {
    fn from(value: Value) -> Self {
        match value {
            Value::Constant(word) => word.into(),
            Value::Variable(variable) => Self::Variable(variable),
            Value::Object(_) => unreachable!("an operand has been made"),
        }
    }
}

impl Specialiser<'_, '_> {
    /// What a value is by now: an object may have been made, and a variable found to be a constant.
    #[inline]
    pub(super) fn resolve(&self, value: Value) -> Value {
        match value {
            Value::Object(id) if let Some(made) = self.made[id] => self.resolve(made),
            Value::Variable(variable) if let Type::Constant(word) = self.types[variable] => {
                Value::Constant(word)
            }
            other => other,
        }
    }

    pub(super) fn type_of(&self, value: Value) -> Type {
        match self.resolve(value) {
            Value::Constant(word) => Type::Constant(word),
            Value::Variable(variable) => self.types[variable],
            Value::Object(_) => Type::Any,
        }
    }

    /// What a value is in this run, unless it is virtual.
    pub(super) fn seen(&self, value: Value) -> Option<Seen> {
        Some(match self.resolve(value) {
            Value::Constant(word) => Seen::Word(word),
            Value::Variable(variable) => match self.types[variable] {
                Type::Float => Seen::Float,
                Type::Natural => Seen::Natural,
                _ => Seen::Word(Raw(self.values[variable.index()])),
            },
            Value::Object(_) => return None,
        })
    }

    /// The word that a value is in this run, if it is one.
    pub(super) fn real(&self, value: Value) -> Option<Raw> {
        if let Seen::Word(word) = self.seen(value)? { Some(word) } else { None }
    }

    pub(super) fn bits(&self, operand: Operand) -> u64 {
        operand.evaluate(self.values)
    }

    pub(super) fn constant(&self, word: Raw) -> Value {
        self.cache.keep(word);
        Value::Constant(word)
    }

    pub(super) fn variable(&mut self, ty: Type, bits: u64) -> Variable {
        let variable = self.types.push(ty);
        self.values.resize(self.values.len().max(self.types.len()), 0);
        self.values[variable.index()] = bits;
        variable
    }

    /// Emits an operation that has no result and cannot fail.
    pub(super) fn perform(&mut self, operation: Operation) {
        operation.evaluate(self.context, self.values);
        self.instructions.push(Instruction { operation, result: None, exit: None });
    }

    pub(super) fn define(&mut self, operation: Operation, ty: Type) -> Variable {
        self.attempt(operation, ty, None).expect("it cannot fail")
    }

    /// Emits nothing if the operation fails now.
    pub(super) fn attempt(
        &mut self,
        operation: Operation,
        ty: Type,
        exit: Option<Box<Exit>>,
    ) -> Option<Variable> {
        let result = self.variable(ty, 0);
        self.values[result.index()] = operation.evaluate(self.context, self.values)?;
        self.instructions.push(Instruction { operation, result: Some(result), exit });
        Some(result)
    }

    /// An expression that does not overflow in this run. It is computed once in a trace.
    pub(super) fn pure(&mut self, expression: Expression, ty: Type) -> Variable {
        if let Some(&known) = self.known.expressions.get(&expression) {
            return known;
        }
        let is_checked = matches!(
            expression,
            Expression::Binary(
                Domain::Small,
                Binary::Add | Binary::Subtract | Binary::Multiply,
                ..
            )
        );
        let exit = is_checked.then(|| self.guard_exit(false));
        let result =
            self.attempt(Operation::Pure(expression), ty, exit).expect("the real values fit");
        self.known.expressions.insert(expression, result);
        result
    }

    pub(super) fn unary(&mut self, unary: Unary, operand: Operand) -> Variable {
        let result = self.pure(Expression::Unary(unary, operand), type_in(unary.signature().1));
        let inverse = match unary {
            Unary::Tag => Some(Unary::Untag),
            Unary::DoubleBits => Some(Unary::BitsDouble),
            Unary::BitsDouble => Some(Unary::DoubleBits),
            _ => None,
        };
        if let (Some(inverse), Operand::Variable(original)) = (inverse, operand) {
            self.known
                .expressions
                .insert(Expression::Unary(inverse, Operand::Variable(result)), original);
        }
        result
    }

    pub(super) fn binary(
        &mut self,
        domain: Domain,
        binary: Binary,
        a: Operand,
        b: Operand,
    ) -> Variable {
        self.pure(Expression::Binary(domain, binary, a, b), type_in(domain.repr()))
    }

    /// The slots, with those that the top frame no longer needs cleared.
    pub(super) fn live_slots(&self) -> Vec<Value> {
        let mut slots = self.slots.clone();
        if let Some(top) = self.frames.last()
            && !matches!(self.step, Step::Receive(_))
        {
            self.point()
                .live
                .zeroes()
                .for_each(|slot| slots[top.base as usize + slot] = Value::VOID);
        }
        slots
    }

    /// A copy of the state, with only what it can reach.
    pub(super) fn snapshot(&mut self) -> State {
        self.marks.snapshot += 1;
        self.marks.variables.resize(self.types.len(), 0);
        self.marks.objects.resize(self.objects.len(), (0, 0));
        let mut state = State {
            frames: self.frames.clone(),
            step: self.step,
            course: self.course,
            ..State::default()
        };
        let (mut slots, mut owned) = (self.live_slots(), self.owned.clone());
        owned.retain(|&value| self.is_counted(value));
        slots.iter_mut().chain(&mut owned).for_each(|value| *value = self.copy(*value, &mut state));
        if let Step::Receive(results) = self.step {
            state.variables.extend(results.map(|result| (result, self.types[result])));
        }
        let mut next = 0;
        while next < state.objects.len() {
            let mut parts = std::mem::take(&mut state.objects[ObjectId::new(next)].parts);
            parts.iter_mut().for_each(|part| *part = self.copy(*part, &mut state));
            state.objects[ObjectId::new(next)].parts = parts;
            next += 1;
        }
        State { slots, owned, ..state }
    }

    /// The parts of an object are copied later, so a long list needs no recursion.
    #[inline]
    fn copy(&mut self, value: Value, state: &mut State) -> Value {
        let (value, now) = (self.resolve(value), self.marks.snapshot);
        match value {
            Value::Constant(_) => value,
            Value::Variable(variable) => {
                if std::mem::replace(&mut self.marks.variables[variable.index()], now) != now {
                    state.variables.push((variable, self.types[variable]));
                }
                value
            }
            Value::Object(id) => {
                let mark = &mut self.marks.objects[id.index()];
                if mark.0 != now {
                    *mark = (now, state.objects.push(self.objects[id].clone()).index() as u32);
                }
                Value::Object(ObjectId::new(mark.1 as usize))
            }
        }
    }

    pub(super) fn exit(&mut self, patience: u32) -> Box<Exit> {
        let (state, (target, taken)) = (self.snapshot(), Default::default());
        Box::new(Exit {
            state,
            target,
            patience: Cell::new(patience),
            taken,
            retries: None,
            assumes_failure: false,
        })
    }

    pub(super) fn guard_exit(&mut self, assumes_failure: bool) -> Box<Exit> {
        let failures = self.failures();
        let mut exit =
            self.exit(if failures < self.policy.most_retries { 0 } else { Exit::ENDLESS });
        (exit.retries, exit.assumes_failure) = (Some(failures), assumes_failure);
        exit
    }

    /// Ends the trace before this instruction, which tier 0 runs the next few times.
    pub(super) fn leave(&mut self, patience: u32) -> Terminator {
        Terminator::Exit(self.exit(patience))
    }

    /// Ends the trace before an instruction that has failed. Each further failure doubles the wait.
    pub(super) fn leave_after_failure(&mut self) -> Terminator {
        self.course.depth += 1;
        self.leave(1 << self.course.depth.min(31))
    }
}

fn type_in(repr: crate::ir::Repr) -> Type {
    match repr {
        crate::ir::Repr::Word => Type::SMALL,
        crate::ir::Repr::Bits => Type::Natural,
        crate::ir::Repr::Float => Type::Float,
    }
}

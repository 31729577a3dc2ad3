//! One instruction of the bytecode, on abstract values.

use semt_core::ir::Primitive;
use semt_runtime::internal::Tag;
use smallvec::SmallVec;

use super::*;
use crate::bytecode::{Call, Callee, Instruction as Code, Operator, Pc, Source, Target};
use crate::ir::Exit;
use crate::state::Kind;
use crate::word::Class;

pub(super) type Values = SmallVec<[Value; 8]>;

impl Specialiser<'_, '_> {
    fn read(&self, source: Source) -> Value {
        match source {
            Source::Slot(slot) => self.resolve(self.slots[(self.top().base + slot) as usize]),
            Source::Constant(at) => Value::Constant(self.context.engine.constants()[at as usize]),
        }
    }

    fn read_all(&self, sources: &[Source]) -> Values {
        sources.iter().map(|&source| self.read(source)).collect()
    }

    pub(super) fn execute(&mut self) -> Going {
        match self.function().code[self.top().pc as usize] {
            Code::Field { record, index, .. } => {
                let field = self.field(self.read(record), index as usize);
                self.deliver(field);
            }
            Code::Record { tag, ref fields } => {
                let record = self.build(Kind::Record(tag), &self.read_all(fields))?;
                self.deliver(record);
            }
            Code::Switch { subject, ref targets } => {
                if !self.switch(self.read(subject), targets) {
                    // The tests that follow are still those of the match whose guard has failed.
                    self.top_mut().pc += 1;
                    return Ok(());
                }
            }
            Code::TestTag { subject, tag, otherwise } => {
                let passes = self.has_tag(self.read(subject), tag);
                self.branch(passes, otherwise);
            }
            Code::TestLiteral { subject, literal, otherwise } => {
                let passes = self.equals_literal(self.read(subject), self.read(literal))?;
                self.branch(passes, otherwise);
            }
            Code::Jump { target, ref results } => {
                let results = self.read_all(results);
                self.jump(target);
                self.slots.extend(results);
            }
            Code::Call(ref call) => self.call(call)?,
            Code::Return(value) => self.give_back(self.read(value))?,
            Code::Raise { value, site } => {
                let value = self.force(self.read(value))?;
                self.raise(value, self.read(site))?;
            }
            Code::Shift(body) => {
                self.force_all()?;
                self.capture(self.read(body), Value::NIL)?;
            }
            Code::Expand => self.expand(self.read(Source::Slot(0)), self.read(Source::Slot(1))),
            Code::Fault { .. } | Code::Error(_) => return Err(self.leave(Exit::ENDLESS)),
        }
        self.retries = None;
        Ok(())
    }

    pub(super) fn jump(&mut self, target: Target) {
        self.slots.truncate((self.top().base + target.height) as usize);
        self.top_mut().pc = target.pc;
    }

    fn branch(&mut self, passes: bool, otherwise: Target) {
        if passes { self.top_mut().pc += 1 } else { self.jump(otherwise) }
    }

    /// Says whether it has jumped.
    fn switch(&mut self, subject: Value, targets: &[(Tag, Pc)]) -> bool {
        let tag = self.known_tag(subject).or_else(|| Some(self.real(subject)?.tag()));
        let Some(&(_, pc)) = targets.iter().find(|it| Some(it.0) == tag) else { return false };
        self.tag_of(subject);
        self.top_mut().pc = pc;
        true
    }

    fn equals_literal(&mut self, subject: Value, literal: Value) -> Going<bool> {
        let (subject, constant) =
            (self.force(subject)?, literal.constant().expect("it is a literal"));
        if self.known_tag(subject).is_some_and(|tag| tag != constant.tag()) {
            return Ok(false);
        }
        match self.real(subject) {
            // A test of one truth is followed by that of the other, which this settles too.
            Some(word) if word.class() == Class::Boolean && constant.class() == Class::Boolean => {
                Ok(self.promote(subject) == constant)
            }
            Some(_) if !(constant.is_block() && constant.is_number()) => {
                Ok(self.is(subject, constant))
            }
            _ => {
                let is_equal = self.primitive(Primitive::Eq, &[subject, literal])?;
                Ok(self.promote(is_equal).view().truth() == Some(true))
            }
        }
    }

    fn call(&mut self, call: &Call) -> Going {
        let mut operands = self.read_all(&call.operands);
        let callee = match call.operator {
            Operator::Named(callee) => callee,
            Operator::Value(operator) => {
                let operator = self.read(operator);
                let callee = self.program.callee(self.tag_of(operator), operands.len());
                if let Some(Callee::Closure(_)) = callee {
                    operands.insert(0, self.resolve(operator));
                }
                callee.ok_or_else(|| self.leave(Exit::ENDLESS))?
            }
        };
        self.fix_indices(&mut operands);
        match callee {
            Callee::Primitive(primitive) => {
                self.primitive(primitive, &operands).map(|it| self.deliver(it))
            }
            Callee::Extern(function) => Err(self.call_host(function, &operands)?),
            Callee::Function(function) | Callee::Closure(function) => {
                // A delimiter on top of another has no effect.
                let is_tail = call.is_tail && (!call.delimits || self.is_delimited_beneath_top());
                self.call_function(function, operands, is_tail)
            }
        }
    }
}

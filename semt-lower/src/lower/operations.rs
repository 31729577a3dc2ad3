//! Lowers the commands that are not in tail position to operations.

use semt_core::ir::anf::{Command, Kind};
use semt_core::ir::{Atom, Gives, Global, Primitive};
use semt_runtime::internal::{Fault, tag};

use super::{Destination, Lower, function_of};
use crate::ir::*;

impl<'a> Lower<'a, '_> {
    /// Gives the value of a command, or else the terminator with which it is sure to fail.
    pub(super) fn value(
        &mut self,
        command: &'a Command,
        name: &str,
        instructions: &mut Vec<Instruction>,
    ) -> Result<Operand, Terminator> {
        let label = command.label;
        let operation = match &command.kind {
            Kind::Atom(atom) => return Ok(self.operand(atom)),
            Kind::Record(record, fields) => Operation::Record {
                tag: self.tag(*record),
                fields: self.operands(fields),
                spare: None,
            },
            Kind::Call(_, operands) if self.facts.by_identity.contains(&label) => {
                Operation::Identical([self.operand(&operands[0]), self.operand(&operands[1])])
            }
            Kind::Call(Atom::Global(Global::Primitive(primitive)), operands) => {
                let (site, operands) = (self.site(label), self.operands(operands));
                match primitive {
                    Primitive::List => return Ok(self.list(&operands, instructions)),
                    Primitive::Cons => {
                        if !self.facts.proper.contains(&label) {
                            self.compute(
                                "checked",
                                Operation::RequireList([site, operands[1]]),
                                instructions,
                            );
                        }
                        Operation::Record { tag: tag::CONS, fields: operands, spare: None }
                    }
                    _ => {
                        let numbers = self.facts.numbers.get(&label).copied();
                        Operation::Primitive(
                            *primitive,
                            [vec![site], operands].concat(),
                            numbers.unwrap_or(Numbers::usual_in(self.program)),
                        )
                    }
                }
            }
            Kind::Call(Atom::Global(Global::Definition(callee)), operands) => {
                Operation::Call(function_of(*callee), self.arguments(label, *callee, operands))
            }
            Kind::Call(Atom::Global(Global::Extern(callee)), operands) => {
                Operation::Host(*callee, [vec![self.site(label)], self.operands(operands)].concat())
            }
            Kind::Call(operator, _) => {
                return Err(Terminator::Fault(
                    Fault::NotCallable,
                    [self.site(label), self.operand(operator)],
                ));
            }
            Kind::Error(text) => return Err(Terminator::Error(self.site(label), text.clone())),
            Kind::Match(cases) => {
                let (id, result) = (self.unit.joins.push(()), self.unit.local(name));
                instructions.push(Instruction::Join {
                    id,
                    results: vec![result],
                    block: self.cases(label, cases, Destination::Join(id)),
                });
                return Ok(result.into());
            }
            Kind::Fun(_) => unreachable!("every function value has become a record"),
            Kind::Try(_) | Kind::Reset(_) | Kind::Shift(..) => {
                unreachable!("it has been translated")
            }
        };
        let value = self.compute(name, operation, instructions);
        if command.primitive().is_some_and(|it| it.0.gives() == Gives::Nothing) {
            Err(Terminator::Unreachable)
        } else {
            Ok(value)
        }
    }

    fn list(&mut self, items: &[Operand], instructions: &mut Vec<Instruction>) -> Operand {
        items.iter().rfold(Constant::Unit(tag::NIL).into(), |rest, &item| {
            self.compute(
                "list",
                Operation::Record { tag: tag::CONS, fields: vec![item, rest], spare: None },
                instructions,
            )
        })
    }
}

//! Commands that are not in tail position, to operations.

use semt_core::ir::anf::{Command, Kind};
use semt_core::ir::{Atom, Global, Primitive};
use semt_runtime::internal::{Fault, tag};

use super::low::*;
use super::lower::{Destination, Lower, function_of};

impl<'a> Lower<'a, '_> {
    /// The value of a command that is not in tail position, or the way in which it must fail.
    pub(super) fn value(
        &mut self,
        command: &'a Command,
        name: &str,
        steps: &mut Vec<Step>,
    ) -> Result<Operand, Exit> {
        let label = command.label;
        let operation = match &command.kind {
            Kind::Atom(atom) => return Ok(self.operand(atom)),
            Kind::Record(record, fields) => Operation::Record {
                tag: self.tag(*record),
                fields: self.operands(fields),
                spare: None,
            },
            Kind::Call(_, operands) if self.facts.needless.contains(&label) => {
                return Ok(self.operand(&operands[0]));
            }
            Kind::Call(_, operands) if self.facts.by_identity.contains(&label) => {
                Operation::Identical([self.operand(&operands[0]), self.operand(&operands[1])])
            }
            Kind::Call(Atom::Global(Global::Primitive(primitive)), operands) => {
                let (site, mut operands) = (self.site(label), self.operands(operands));
                match (self.facts.layouts.get(&label), primitive) {
                    (None, _) => {}
                    (Some(&Some(size)), Primitive::MakeHash) => {
                        operands.push(Constant::Slot(size).into())
                    }
                    (Some(&Some(slot)), _) => operands[1] = Constant::Slot(slot).into(),
                    (Some(None), Primitive::HashRef) => return Ok(operands[2]),
                    (Some(None), Primitive::HashHasKey) => {
                        return Ok(Constant::Boolean(false).into());
                    }
                    (Some(None), _) => return Ok(Constant::Unit(tag::VOID).into()),
                }
                match primitive {
                    Primitive::List => return Ok(self.list(&operands, steps)),
                    Primitive::Cons => {
                        if !self.facts.proper.contains(&label) {
                            self.compute(
                                "checked",
                                Operation::RequireList([site, operands[1]]),
                                steps,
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
                return Err(Exit::Fault(
                    Fault::NotCallable,
                    [self.site(label), self.operand(operator)],
                ));
            }
            Kind::Error(text) => return Err(Exit::Error(self.site(label), text.clone())),
            Kind::Match(cases) => {
                let (id, result) = (self.unit.joins.push(()), self.unit.local(name));
                steps.push(Step::Join {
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
        let value = self.compute(name, operation, steps);
        if matches!(command.primitive(), Some((Primitive::Error, _))) {
            Err(Exit::Unreachable)
        } else {
            Ok(value)
        }
    }

    fn list(&mut self, items: &[Operand], steps: &mut Vec<Step>) -> Operand {
        items.iter().rfold(Constant::Unit(tag::NIL).into(), |rest, &item| {
            self.compute(
                "list",
                Operation::Record { tag: tag::CONS, fields: vec![item, rest], spare: None },
                steps,
            )
        })
    }
}

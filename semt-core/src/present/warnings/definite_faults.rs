//! Calls and tests that fault whenever they are reached.

use crate::derive::mixing::Functions;
use crate::ir::anf::{Body, Command, Kind};
use crate::ir::*;
use crate::semantics::analysis::{Abstract, Flow};
use crate::source::{Diagnostic, counted};

pub(super) fn warnings(program: &Program<Body>, flow: &Flow) -> Vec<Diagnostic> {
    let (lint, mut found) = (Lint { flow, functions: Functions::new(program) }, Vec::new());
    program.walk(|command| {
        if flow.reaches(command.label)
            && let Some((message, reason)) = lint.command(command)
        {
            found
                .push(Diagnostic::warning(message).at(program.symbols.span(command.label), reason));
        }
    });
    found
}

struct Lint<'p> {
    flow: &'p Flow,
    functions: Functions<'p>,
}

impl Lint<'_> {
    /// The message and the reason, if the command must fault.
    fn command(&self, command: &Command) -> Option<(&'static str, String)> {
        match &command.kind {
            Kind::Match(Match {
                spelling: Spelling::Match | Spelling::Several | Spelling::Choose,
                ..
            }) => None,
            Kind::Match(test) => (!self
                .may_be(&test.subject, |it| it == Abstract::Base(Base::Boolean)))
            .then(|| ("this test can only fail", "it is never a boolean".to_owned())),
            Kind::Call(operator, operands) => {
                Some(("this call can only fail", self.doom(operator, operands)?))
            }
            _ => None,
        }
    }

    fn may_be(&self, atom: &Atom, wanted: impl Fn(Abstract) -> bool) -> bool {
        self.flow.values(atom).any(wanted)
    }

    /// Why the call must fail, if it must.
    fn doom(&self, operator: &Atom, operands: &[Atom]) -> Option<String> {
        let Atom::Global(Global::Primitive(primitive)) = operator else {
            let fits = |value| matches!(value, Abstract::Function(callee) if self.functions.arity(callee) == operands.len());
            return (!self.may_be(operator, fits)).then(|| {
                match self.may_be(operator, |value| matches!(value, Abstract::Function(_))) {
                    true => format!(
                        "no function that reaches it takes {}",
                        counted(operands.len(), "operand")
                    ),
                    false => "its operator is never a function".to_owned(),
                }
            });
        };
        let is_base = |operand| {
            self.may_be(operand, |value| matches!(value, Abstract::Base(_) | Abstract::Mutable(..)))
        };
        match (primitive, operands) {
            (Primitive::Divide, [_, Atom::Literal(Literal::Integer(n))]) if n.bits() == 0 => {
                Some("it divides by zero".to_owned())
            }
            (Primitive::Eq, _) if !operands.iter().any(is_base) => {
                Some("both operands are always records, lists or functions".to_owned())
            }
            (_, [a, b])
                if primitive.is_numeric()
                    && self.may_be(a, is_number)
                    && self.may_be(b, is_number)
                    && !self.may_be(a, |kind| {
                        is_number(kind) && self.may_be(b, |other| other == kind)
                    }) =>
            {
                Some("one operand is an integer and the other a float".to_owned())
            }
            _ => operands.iter().zip(primitive.operands()).zip(1..).find_map(
                |((operand, &wanted), position)| {
                    let fits = |value: Abstract| match value.head() {
                        Some(Head::Base(base)) => wanted.admits(base),
                        _ => wanted == Wanted::List && value.is_list(),
                    };
                    (!wanted.is_any() && !self.may_be(operand, fits))
                        .then(|| format!("operand {position} is never {}", wanted.with_article()))
                },
            ),
        }
    }
}

fn is_number(value: Abstract) -> bool {
    matches!(value, Abstract::Base(base) if base.is_number())
}

//! What the analysis shows to be useless or doomed. Nothing inside dead code is reported again.

use crate::derive::Derivation;
use crate::derive::mixing::Functions;
use crate::ir::anf::{Body, Command, Kind};
use crate::ir::*;
use crate::semantics::analysis::{Abstract, Flow};
use crate::source::{Diagnostic, Diagnostics, counted};

/// The warnings about a program, in source order.
pub fn warnings(derivation: &Derivation) -> Diagnostics {
    let (program, flow) = (&derivation.anf, &derivation.anf_flow);
    let mut lint =
        Lint { program, flow, functions: Functions::new(program), found: Diagnostics::default() };
    for (id, Definition { name, function }) in program.definitions.iter() {
        lint.function(
            Callable::Global(Global::Definition(id)),
            function,
            &format!("function `{name}`"),
        );
    }
    program.walk(|command| {
        if flow.reaches(command.label) {
            lint.command(command);
        }
    });
    lint.found
}

struct Lint<'p> {
    program: &'p Program<Body>,
    flow: &'p Flow,
    functions: Functions<'p>,
    found: Diagnostics,
}

impl Lint<'_> {
    fn warn(&mut self, label: Label, message: &str, reason: impl Into<String>) {
        self.found.push(Diagnostic::warning(message).at(self.program.symbols.span(label), reason));
    }

    fn function(&mut self, callable: Callable, function: &Function<Body>, name: &str) {
        if !self.flow.reaches(function.label) && !self.flow.is_returned(callable) {
            self.warn(function.label, &format!("{name} is never called"), "");
        }
    }

    fn command(&mut self, command: &Command) {
        match &command.kind {
            Kind::Fun(lambda) => self.function(
                Callable::Lambda(lambda.function.label),
                &lambda.function,
                "this function",
            ),
            Kind::Match(cases) if cases.spelling == Spelling::Match => {
                for branch in
                    cases.branches.iter().filter(|branch| !self.flow.reaches(branch.label))
                {
                    self.warn(branch.label, "no value reaches this branch", "");
                }
            }
            Kind::Match(cases)
                if !self.may_be(&cases.subject, |value| value == Abstract::Base(Base::Boolean)) =>
            {
                self.warn(command.label, "this test can only fail", "it is never a boolean");
            }
            Kind::Call(operator, operands) => {
                if let Some(reason) = self.doom(operator, operands) {
                    self.warn(command.label, "this call can only fail", reason);
                }
            }
            _ => {}
        }
    }

    fn may_be(&self, atom: &Atom, wanted: impl Fn(Abstract) -> bool) -> bool {
        match atom {
            Atom::Var(var) => self.flow.members(self.flow.of(*var)).any(wanted),
            Atom::Global(global) => wanted(Abstract::Function(Callable::Global(*global))),
            Atom::Literal(literal) => wanted(Abstract::Base(literal.base())),
            Atom::Unit(record) => wanted(Abstract::Record(*record, None)),
        }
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
        let is_base = |operand| self.may_be(operand, |value| matches!(value, Abstract::Base(_)));
        match (primitive, operands) {
            (Primitive::Divide, [_, Atom::Literal(Literal::Integer(n))]) if n.bits() == 0 => {
                Some("it divides by zero".to_owned())
            }
            (Primitive::Eq, _) if !operands.iter().any(is_base) => {
                Some("both operands are always records or functions".to_owned())
            }
            _ => operands.iter().zip(primitive.operands()).zip(1..).find_map(
                |((operand, wanted), position)| {
                    let missing = wanted.filter(|&base| {
                        !self.may_be(operand, |value| value == Abstract::Base(base))
                    })?;
                    Some(format!("operand {position} is never {}", missing.with_article()))
                },
            ),
        }
    }
}

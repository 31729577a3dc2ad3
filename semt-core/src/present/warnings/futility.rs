//! What the analysis shows to be useless or doomed. Nothing inside dead code is reported again.

use crate::derive::mixing::Functions;
use crate::ir::anf::{Body, Command, Kind};
use crate::ir::*;
use crate::read::check::racketisms::{instead_of_symbol, symbol_name};
use crate::semantics::analysis::{Abstract, Flow};
use crate::source::{Diagnostic, Diagnostics, counted};

pub(super) fn warnings(program: &Program<Body>, flow: &Flow) -> Diagnostics {
    let mut lint =
        Lint { program, flow, functions: Functions::new(program), found: Diagnostics::default() };
    for (id, Definition { name, function }) in
        program.definitions.iter().filter(|it| it.1.function.role == FunctionRole::Source)
    {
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
    program.for_each_body(|body| {
        for Let { label, bound, .. } in
            body.lets.iter().filter(|it| it.is_statement && flow.reaches(it.bound.label))
        {
            if matches!(bound.kind, Kind::Atom(_) | Kind::Fun(_)) {
                lint.warn(
                    *label,
                    "this statement has no effect",
                    "its value is lost; check the brackets",
                );
            }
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
            Kind::Try(_)
            | Kind::Match(Match { spelling: Spelling::Match | Spelling::Several, .. }) => {
                self.branches(command.branches())
            }
            Kind::Match(Match { spelling: Spelling::Choose, .. }) => {}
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

    fn branches(&mut self, branches: &[Branch<Body>]) {
        let symbols = &self.program.symbols;
        for branch in branches.iter().filter(|it| !symbols.unwritten.contains(&it.label)) {
            let mut names = branch.pattern.vars().into_iter().map(|var| &symbols.vars[var].name);
            if let Some(symbol) = names.find_map(|name| symbol_name(name)) {
                let message = format!("`'{symbol}` is a variable, so it matches anything");
                let warning = Diagnostic::warning(message).at(symbols.span(branch.label), "");
                self.found.push(warning.help(instead_of_symbol(symbol)));
                // That explains the dead branches after it.
                return;
            } else if !self.flow.reaches(branch.label) {
                self.warn(branch.label, "no value reaches this branch", "");
            }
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
    matches!(value, Abstract::Base(Base::Integer | Base::Float))
}

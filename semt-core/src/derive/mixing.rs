//! A call is translated in one way, so the functions that reach it must be of one kind.

use crate::collections::Map;
use std::sync::Arc;

use crate::ir::anf::{Body, Lambda};
use crate::ir::*;
use crate::source::Diagnostic;

/// The annotation on which two functions disagree.
#[derive(Clone, Copy)]
pub(crate) enum Mixed {
    Atomic,
    NoDefun,
}

/// Finds the function behind a [`Callable`].
pub(crate) struct Functions<'p> {
    program: &'p Program<Body>,
    lambdas: Map<Label, Arc<Lambda>>,
}

impl<'p> Functions<'p> {
    pub(crate) fn new(program: &'p Program<Body>) -> Self {
        Self { program, lambdas: program.lambdas() }
    }

    /// `None` for a primitive, a host function or a continuation.
    pub(crate) fn get(&self, callable: Callable) -> Option<&Function<Body>> {
        match callable {
            Callable::Global(Global::Primitive(_) | Global::Extern(_))
            | Callable::Continuation(_) => None,
            Callable::Global(Global::Definition(id)) => {
                Some(&self.program.definitions[id].function)
            }
            Callable::Lambda(label) => self.lambdas.get(&label).map(|lambda| &lambda.function),
        }
    }

    pub(crate) fn arity(&self, callable: Callable) -> usize {
        match callable {
            Callable::Global(global) => self.program.arity_of(global),
            Callable::Continuation(_) => 1,
            _ => self.get(callable).map_or(0, |function| function.parameters.len()),
        }
    }

    pub(crate) fn is_atomic(&self, callable: Callable) -> bool {
        match callable {
            Callable::Global(Global::Definition(id)) => self.program.is_atomic(id),
            Callable::Continuation(_) => false,
            _ => self.get(callable).is_none_or(|function| function.annotations.atomic),
        }
    }

    fn describe(&self, callable: Callable) -> String {
        match callable {
            Callable::Global(Global::Primitive(primitive)) => {
                format!("the primitive `{}`", primitive.name())
            }
            Callable::Global(global) => format!("`{}`", self.program.name_of(global)),
            Callable::Lambda(label) | Callable::Continuation(label) => {
                format!(
                    "the `fun` in `{}`",
                    self.program.definitions[self.program.symbols.labels[label].definition].name
                )
            }
        }
    }

    pub(crate) fn mixed(
        &self,
        mixed: Mixed,
        call: Label,
        marked: Callable,
        unmarked: Callable,
    ) -> Diagnostic {
        let (annotation, with, without) = match mixed {
            Mixed::Atomic => ("#:atomic", "is atomic", "is not atomic"),
            Mixed::NoDefun => ("#:no-defun", "is `#:no-defun`", "is to be defunctionalized"),
        };
        let (first, second) = (self.describe(marked), self.describe(unmarked));
        let (first, second) = match first == second {
            true => (first.replacen("the", "the one", 1), second.replacen("the", "the other", 1)),
            false => (first, second),
        };
        let symbols = &self.program.symbols;
        let mut problem = Diagnostic::error(format!(
            "this call can reach {first}, which {with}, and {second}, which {without}"
        ))
        .at(symbols.span(call), "one call cannot serve both");
        for (callable, label) in [(marked, with), (unmarked, without)] {
            if let Some(function) = self.get(callable) {
                problem = problem.at(symbols.span(function.label), format!("this {label}"));
            }
        }
        let is_written = self.get(marked).is_some_and(|function| match mixed {
            Mixed::Atomic => function.annotations.atomic,
            Mixed::NoDefun => function.annotations.no_defun,
        });
        let otherwise = if is_written {
            format!("remove it from {first}")
        } else {
            format!("wrap {first} in a `fun`")
        };
        problem.help(format!("add `{annotation}` to {second}, or {otherwise}"))
    }

    /// `primitive` meets `unmarked` at this call, and the `#:no-defun` function `kept` elsewhere.
    pub(crate) fn tied(
        &self,
        call: Label,
        primitive: Callable,
        kept: Callable,
        unmarked: Callable,
    ) -> Diagnostic {
        let (primitive, first, second) =
            (self.describe(primitive), self.describe(kept), self.describe(unmarked));
        let message = format!(
            "{primitive} shares calls with {first}, which is `#:no-defun`, and with {second}, which is not"
        );
        Diagnostic { message, ..self.mixed(Mixed::NoDefun, call, kept, unmarked) }
    }
}

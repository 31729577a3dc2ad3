//! What was left to the run, and why.

use semt_core::collections::OrderedMap;
use semt_core::ir::anf::Body;
use semt_core::ir::*;
use semt_core::source::{Diagnostic, Diagnostics, Severity, counted};

use super::pieces::End;
use super::specialiser::Graph;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Remark {
    Interpreted,
    UnknownCallee,
    Function(Label, Cause),
    /// One that holds a name or syntax.
    Record(RecordId, Cause),
    Mutable(Base, Cause),
}

/// Why a value had to be built.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Cause {
    Operand,
    Returned,
    Merged,
    Shared,
    Captured,
    Crowded,
}

impl Cause {
    fn text(self) -> &'static str {
        match self {
            Self::Operand => "it is part of an operand of this call, which the run makes",
            Self::Returned => {
                "it is part of what this returns, to the host or to more than one caller"
            }
            Self::Merged => "paths meet here, and another brings something else in its place",
            Self::Shared => "this became a call, and both its caller and its callee hold it",
            Self::Captured => "a closure that is built here can reach it",
            Self::Crowded => "too many mutable values are alive here",
        }
    }
}

pub(super) fn note(message: impl Into<String>) -> Diagnostic {
    Diagnostic { severity: Severity::Note, ..Diagnostic::error(message) }
}

/// One note for each kind of remark at each place of the evaluator.
pub(super) fn explain(program: &Program<Body>, graph: &Graph) -> Diagnostics {
    let symbols = &program.symbols;
    let mut counts = OrderedMap::<_, usize>::default();
    for piece in graph.reachable().into_iter().map(|id| &graph.pieces[id]) {
        let last =
            if let End::Switch(it) = &piece.end { Some((it.label, it.remark)) } else { None };
        for (label, remark) in piece.steps.iter().map(|step| (step.label, step.remark)).chain(last)
        {
            remark
                .into_iter()
                .for_each(|it| *counts.entry((symbols.span(label), it)).or_default() += 1);
        }
    }
    let mut notes = Diagnostics::default();
    for ((span, remark), count) in counts {
        let (what, why) = match remark {
            Remark::Interpreted => {
                ("syntax is interpreted".to_owned(), "this is given syntax that only the run knows")
            }
            Remark::UnknownCallee => {
                ("a function is called indirectly".to_owned(), "only the run knows which one")
            }
            Remark::Function(_, cause) => ("a closure is built".to_owned(), cause.text()),
            Remark::Record(record, cause) => {
                (format!("a `{}` is built", symbols.records[record].name), cause.text())
            }
            Remark::Mutable(kind, cause) => {
                (format!("{} is made", kind.with_article()), cause.text())
            }
        };
        let note =
            note(format!("{what} at run time, in {}", counted(count, "place"))).at(span, why);
        notes.push(match remark {
            Remark::Function(function, _) if symbols.span(function) != span => {
                note.at(symbols.span(function), "this is the closure")
            }
            _ => note,
        });
    }
    notes
}

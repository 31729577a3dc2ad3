//! Remarks on the instructions of a residual program, which say what was left to the run and why.

use semt_core::collections::OrderedMap;
use semt_core::ir::anf::Body;
use semt_core::ir::*;
use semt_core::source::{Diagnostic, Diagnostics, Severity, counted};

use super::Graph;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Remark {
    /// The instruction builds a part of the static arguments.
    Input,
    UnknownCallee,
    Function(Label, Cause),
    /// The instruction builds a record that holds a name or syntax.
    Record(RecordId, Cause),
    Mutable(Base, Cause),
}

/// The reason why a value had to be materialised.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Cause {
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

pub(crate) fn note(message: impl Into<String>) -> Diagnostic {
    Diagnostic { severity: Severity::Note, ..Diagnostic::error(message) }
}

/// Makes one note for each kind of remark at each place of the evaluator. Only instructions that
/// are in the finished graph count.
pub(crate) fn explain(program: &Program<Body>, graph: &Graph) -> Diagnostics {
    let symbols = &program.symbols;
    let mut counts = OrderedMap::<_, usize>::default();
    for block in graph.reachable().into_iter().map(|id| &graph.blocks[id]) {
        for instruction in &block.instructions {
            if let Some(remark) = instruction.remark {
                *counts.entry((symbols.span(instruction.label), remark)).or_default() += 1;
            }
        }
    }
    let mut notes = Diagnostics::default();
    for ((span, remark), count) in counts {
        let (what, why) = match remark {
            // Whether that matters depends on the code that reads it, which the module
            // `interpretation` finds.
            Remark::Input => continue,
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

//! A stage with its labels, and the functions that the analysis finds at each call.

use crate::collections::{Map, OrderedSet};
use crate::derive::{Derivation, Stage, inline};
use crate::ir::anf::Kind;
use crate::ir::*;
use crate::present::print;
use crate::semantics::analysis::{SetId, analyse};

/// The contents of a `.dbg` file.
pub fn debug_text(derivation: &Derivation, stage: Stage) -> String {
    let program = derivation.program(stage);
    let flow = analyse(&program);
    let (mut sets, mut callees) = (OrderedSet::<SetId>::default(), Map::default());
    program.walk(|command| {
        if let Kind::Call(Atom::Var(operator), _) = command.kind {
            callees.insert(command.label, sets.insert_full(flow.of(operator)).0);
        }
    });
    let note = |label: Label| {
        let set = callees.get(&label).map_or(String::new(), |set| format!(" calls S{set}"));
        Some(format!("{}{set}{}", label.index(), if flow.reaches(label) { "" } else { " dead" }))
    };
    let text = match stage {
        Stage::Inline => print::annotated(&derivation.machine, &note),
        _ => print::annotated(&inline::embed(&program), &note),
    };
    let name = |callable| match callable {
        Callable::Global(global) => program.name_of(global).to_owned(),
        Callable::Lambda(label) => format!("fun {}", label.index()),
        Callable::Continuation(label) => format!("shift {}", label.index()),
    };
    let describe = |(index, &set): (usize, &SetId)| {
        format!(
            ";; S{index} = {{{}}}\n",
            flow.functions(set).map(name).collect::<Vec<_>>().join(", ")
        )
    };
    let sets: String = sets.iter().enumerate().map(describe).collect();
    format!(
        ";; Each call, match and function has its label; a call of a variable also has its function set.\n{sets}\n{text}"
    )
}

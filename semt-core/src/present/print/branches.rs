//! A list of a program's branches, to say which of them no test has reached.

use pretty::Arena;

use super::layout::Layout;
use super::{Printer, variable_names};
use crate::ir::syntax::Term;
use crate::ir::{Label, Name, Program, Spelling};

/// The label, the function and the pattern of each branch.
pub fn branches(program: &Program<Term>) -> Vec<(Label, Name, String)> {
    let mut all = Vec::new();
    for definition in program.definitions.values() {
        let names = variable_names(program, &definition.function);
        definition.function.body.walk(&mut |term| {
            if let crate::ir::syntax::Kind::Match(cases) = &term.kind {
                for (position, branch) in cases.branches.iter().enumerate() {
                    let (arena, printer) =
                        (Arena::new(), Printer { program, names: &names, note: &|_| None });
                    let pattern = printer
                        .branch_pattern(cases.spelling, &branch.pattern, Layout::new(&arena))
                        .pretty(usize::MAX / 2)
                        .to_string();
                    let is_choice = cases.spelling == Spelling::Choose;
                    let pattern = if is_choice { format!("choice {position}") } else { pattern };
                    all.push((branch.label, definition.name.clone(), pattern));
                }
            }
        });
    }
    all
}

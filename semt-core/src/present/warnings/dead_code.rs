//! Code that no run reaches, or that does nothing. Nothing inside it is reported again.

use crate::collections::OrderedMap;
use crate::ir::anf::{Body, Kind};
use crate::ir::*;
use crate::read::check::racketisms::{instead_of_symbol, symbol_name};
use crate::semantics::analysis::Flow;
use crate::source::{Diagnostic, Diagnostics};

pub(super) fn warnings(program: &Program<Body>, flow: &Flow) -> Diagnostics {
    let mut lint = Lint { symbols: &program.symbols, flow, found: Diagnostics::default() };
    for (id, Definition { name, function }) in program.definitions.iter() {
        if function.role == FunctionRole::Source
            && !program.symbols.unwritten.contains(&function.label)
        {
            let callable = Callable::Global(Global::Definition(id));
            lint.function(callable, function, &format!("function `{name}`"));
        }
    }
    program.walk(|command| match &command.kind {
        _ if !flow.reaches(command.label) => {}
        Kind::Fun(lambda) => {
            let callable = Callable::Lambda(lambda.function.label);
            lint.function(callable, &lambda.function, "this function");
        }
        Kind::Try(_) | Kind::Match(Match { spelling: Spelling::Match | Spelling::Several, .. }) => {
            lint.branches(command.branches())
        }
        _ => {}
    });
    program.for_each_body(|body| {
        for Let { label, bound, .. } in body.lets.iter().filter(|it| it.is_statement) {
            if flow.reaches(bound.label) && matches!(bound.kind, Kind::Atom(_) | Kind::Fun(_)) {
                let reason = "its value is lost; check the brackets";
                lint.warn(*label, "this statement has no effect", reason);
            }
        }
    });
    lint.found
}

struct Lint<'p> {
    symbols: &'p Symbols,
    flow: &'p Flow,
    found: Diagnostics,
}

impl Lint<'_> {
    fn warn(&mut self, label: Label, message: &str, reason: &str) {
        self.found.push(Diagnostic::warning(message).at(self.symbols.span(label), reason));
    }

    fn function(&mut self, callable: Callable, function: &Function<Body>, name: &str) {
        if !self.flow.reaches(function.label) && !self.flow.is_returned(callable) {
            self.warn(function.label, &format!("{name} is never called"), "");
        }
    }

    fn branches(&mut self, branches: &[Branch<Body>]) {
        let (symbols, mut earlier) = (self.symbols, Earlier::default());
        for branch in branches.iter().filter(|it| !symbols.unwritten.contains(&it.label)) {
            let mut names = branch.pattern.vars().into_iter().map(|var| &symbols.vars[var].name);
            if let Some(symbol) = names.find_map(|name| symbol_name(name)) {
                let message = format!("`'{symbol}` is a variable, so it matches anything");
                let warning = Diagnostic::warning(message).at(symbols.span(branch.label), "");
                self.found.push(warning.help(instead_of_symbol(symbol)));
                // That explains the dead branches after it.
                return;
            }
            let (message, rival) = match earlier.add(branch) {
                _ if !self.flow.reaches(branch.label) => (UNREACHED, None),
                Repetition::Whole(rival) => (UNREACHED, Some(rival)),
                Repetition::Side(rival) => ("no value reaches one side of this `or`", Some(rival)),
                Repetition::None => continue,
            };
            let warning = Diagnostic::warning(message);
            self.found.push(match rival {
                None => warning.at(symbols.span(branch.label), ""),
                Some(rival) if rival == branch.label => {
                    warning.at(symbols.span(rival), "another side takes them first")
                }
                Some(rival) => warning
                    .at(symbols.span(branch.label), "")
                    .at(symbols.span(rival), "this one takes them first"),
            });
        }
    }
}

const UNREACHED: &str = "no value reaches this branch";

/// How much of a pattern only repeats an earlier one, and the branch that has that.
enum Repetition {
    None,
    Side(Label),
    Whole(Label),
}

/// The patterns of a `match` so far that have literals, since the analysis does not tell one
/// literal from another. They are kept by their first literal, so a long `match` takes linear time.
#[derive(Default)]
struct Earlier<'p>(OrderedMap<&'p Literal, Vec<(&'p Pattern, Label)>>);

impl<'p> Earlier<'p> {
    fn add(&mut self, branch: &'p Branch<Body>) -> Repetition {
        let (sides, mut rivals) = (branch.pattern.sides(), Vec::new());
        for &side in &sides {
            let literals = literals(side);
            let mut candidates = literals.iter().filter_map(|it| self.0.get(it)).flatten();
            rivals.extend(candidates.find(|it| subsumes(it.0, side)).map(|it| it.1));
            if let (Some(first), None) = (literals.first(), &branch.guard) {
                self.0.entry(first).or_default().push((side, branch.label));
            }
        }
        match rivals[..] {
            [] => Repetition::None,
            [first, ..] if rivals.len() == sides.len() => Repetition::Whole(first),
            [first, ..] => Repetition::Side(first),
        }
    }
}

fn literals(pattern: &Pattern) -> Vec<&Literal> {
    let (mut found, mut pending) = (Vec::new(), vec![pattern]);
    while let Some(pattern) = pending.pop() {
        match pattern {
            Pattern::Literal(literal) => found.push(literal),
            Pattern::Record(_, parts) | Pattern::Or(parts) => pending.extend(parts.iter().rev()),
            Pattern::Wildcard | Pattern::Var(_) | Pattern::Typed(..) => {}
        }
    }
    found
}

/// Whether `general` matches every value that `special` does.
fn subsumes(general: &Pattern, special: &Pattern) -> bool {
    match (general, special) {
        (Pattern::Wildcard | Pattern::Var(_), _) => true,
        (_, Pattern::Or(sides)) => sides.iter().all(|side| subsumes(general, side)),
        (Pattern::Or(sides), _) => sides.iter().any(|side| subsumes(side, special)),
        (Pattern::Typed(head, _), _) => special.head() == Some(*head),
        (Pattern::Literal(_), _) => general == special,
        (Pattern::Record(one, these), Pattern::Record(other, those)) => {
            one == other && these.iter().zip(those).all(|(this, that)| subsumes(this, that))
        }
        (Pattern::Record(..), _) => false,
    }
}

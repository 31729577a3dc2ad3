//! The evaluator itself as big-step inference rules.
//!
//! It is defunctionalized but not put in CPS. A *judgement* is a function that would be a mode of
//! the machine. Each path through one is a rule, with a premise for each call of a judgement.

mod distributing;

use semt_core::collections::{Map, OrderedSet};
use semt_core::derive::defun::{Spaces, Which, defunctionalize};
use semt_core::derive::{Derivation, compress::compress_among, inline::inline};
use semt_core::ir::anf::{Body, Command, Kind};
use semt_core::ir::*;

use super::notation::Notation;
use super::rules::{Phrase, Rules};
use distributing::distribute;

/// Premises over a line, over a conclusion such as `eval(App(f, a), env) ⇓ v`.
pub struct Inference {
    /// What stands beside the line.
    pub name: String,
    /// In the order of evaluation. An axiom has none.
    pub premises: Vec<Phrase>,
    /// What holds if they all do.
    pub conclusion: Phrase,
}

/// An evaluator whose every premise is a `let` on a path through tail matches.
pub struct BigStep {
    /// It runs as the source does.
    pub program: Program<Body>,
    judgements: OrderedSet<DefinitionId>,
}

impl BigStep {
    /// With `compress`, a tail call gives way to its own premises as it would in the machine.
    pub fn new(derivation: &Derivation, compress: bool) -> Self {
        let mut program = first_order(derivation);
        let judgements = program.judgements();
        if compress {
            program = compress_among(&program, &judgements);
        }
        let is_premise = |command: &Command| match command.kind {
            Kind::Call(Atom::Global(Global::Definition(id)), _) => judgements.contains(&id),
            _ => false,
        };
        distribute(&mut program, &|command| match &command.kind {
            Kind::Match(cases) => cases.spelling == Spelling::Choose,
            _ => is_premise(command),
        });
        for &id in &judgements {
            let body = &mut program.definitions[id].function.body;
            name_premises(body, &mut program.symbols, &is_premise);
        }
        Self { program, judgements }
    }

    /// Its grammar, its inference rules, and the equations of its other functions.
    pub fn rules(&self, notation: &Notation) -> Rules {
        Rules::of_evaluator(
            &inline(&self.program),
            &self.program,
            self.judgements.clone(),
            notation,
        )
    }
}

/// Its closures have the names that they have in the machine, so that one notation serves both.
fn first_order(derivation: &Derivation) -> Program<Body> {
    let (direct, flow) = derivation.direct();
    let mut evaluator = defunctionalize(direct, &Spaces::new(direct, flow), Which::Selected);
    let function = |record: &Record| match record.role {
        RecordRole::Function(callable) => Some(callable),
        _ => None,
    };
    let in_machine = derivation.machine.symbols.records.values();
    let names: Map<Callable, &Name> =
        in_machine.filter_map(|record| Some((function(record)?, &record.name))).collect();
    for record in evaluator.symbols.records.values_mut() {
        if let Some(&name) = function(record).and_then(|callable| names.get(&callable)) {
            record.name = name.clone();
        }
    }
    evaluator
}

/// Binds the result of each premise as the user would, so that inlining leaves it alone.
fn name_premises(body: &mut Body, symbols: &mut Symbols, is_premise: &impl Fn(&Command) -> bool) {
    if is_premise(&body.result) {
        let (var, label) = (symbols.generate("val", VarRole::Source), body.result.label);
        let result = Command { label: symbols.label_like(label), kind: Kind::Atom(Atom::Var(var)) };
        let call = std::mem::replace(&mut body.result, result);
        body.lets.push(Let::new(symbols.label_like(label), Pattern::Var(var), call));
    }
    for binding in body.lets.iter().filter(|binding| is_premise(&binding.bound)) {
        binding.pattern.for_each_var(&mut |var| symbols.vars[var].role = VarRole::Source);
    }
    if let Kind::Match(cases) = &mut body.result.kind {
        cases.branches.iter_mut().for_each(|it| name_premises(&mut it.body, symbols, is_premise));
    }
}

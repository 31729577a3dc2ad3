//! Merges the records of one apply function whose branches are the same but for their variables.

use std::fmt::Write;

use crate::collections::{Map, OrderedSet};
use crate::ir::anf::{Body, Command, Kind};
use crate::ir::*;

/// The record that takes another's place, and for each of its fields the other's.
struct Replacement {
    record: RecordId,
    sources: Vec<usize>,
}

/// A frame that pushes one of two merged frames may then be the same as another, so it repeats.
pub(super) fn merge(program: &mut Program<Body>) {
    loop {
        let mut replacements = Map::default();
        for Definition { function, .. } in program.definitions.values_mut() {
            if let (FunctionRole::Apply | FunctionRole::Continue, Kind::Match(cases)) =
                (function.role, &mut function.body.result.kind)
            {
                drop_repeats(&function.parameters, &mut cases.branches, &mut replacements);
            }
        }
        if replacements.is_empty() {
            return;
        }
        for definition in program.definitions.values_mut() {
            definition.function.body.walk_mut(&mut |command| replace(command, &replacements));
        }
        for data in program.symbols.data.values_mut() {
            data.members.retain(
                |it| !matches!(it, Member::Record(record) if replacements.contains_key(record)),
            );
        }
    }
}

fn drop_repeats(
    parameters: &[Parameter],
    branches: &mut Vec<Branch<Body>>,
    replacements: &mut Map<RecordId, Replacement>,
) {
    let mut firsts = Map::<String, (RecordId, Vec<Option<usize>>)>::default();
    branches.retain(|Branch { pattern, body, .. }| {
        let Pattern::Record(record, _) = *pattern else { return true };
        let mut outline =
            Outline { vars: parameters.iter().map(|it| it.var).collect(), text: String::new() };
        outline.body(body);
        let numbers =
            Vec::from_iter(pattern.vars().iter().map(|var| outline.vars.get_index_of(var)));
        let (first, wanted) =
            firsts.entry(outline.text).or_insert_with(|| (record, numbers.clone()));
        let sources =
            wanted.iter().map(|number| numbers.iter().position(|it| it == number)).collect();
        match sources {
            Some(sources) if *first != record => {
                replacements.insert(record, Replacement { record: *first, sources });
                false
            }
            _ => true,
        }
    });
}

fn replace(command: &mut Command, replacements: &Map<RecordId, Replacement>) {
    if let Kind::Record(old, fields) = &command.kind
        && let Some(Replacement { record, sources }) = replacements.get(old)
    {
        command.kind =
            Kind::Record(*record, sources.iter().map(|&at| fields[at].clone()).collect());
    }
    for atom in command.atoms_mut() {
        if let Atom::Unit(record) = atom {
            *record = replacements.get(record).map_or(*record, |it| it.record);
        }
    }
}

/// Code without its labels, and with each variable numbered where it first occurs.
struct Outline {
    vars: OrderedSet<Var>,
    text: String,
}

impl Outline {
    fn note(&mut self, part: impl std::fmt::Debug) {
        let _ = write!(self.text, "{part:?} ");
    }

    fn number(&mut self, var: Var) -> Var {
        Var::new(self.vars.insert_full(var).0)
    }

    fn pattern(&mut self, pattern: &Pattern) {
        let numbers: Map<Var, Var> =
            pattern.vars().into_iter().map(|var| (var, self.number(var))).collect();
        self.note(pattern.renamed(&|var| numbers[&var]));
    }

    fn body(&mut self, body: &Body) {
        self.note(body.lets.len());
        body.lets.iter().for_each(|binding| self.pattern(&binding.pattern));
        body.code().commands().for_each(|command| self.command(command));
    }

    fn command(&mut self, command: &Command) {
        self.note((std::mem::discriminant(&command.kind), command.atoms().count()));
        match &command.kind {
            Kind::Record(record, _) => self.note(record),
            Kind::Error(text) => self.note(text),
            Kind::Match(cases) => self.note((cases.spelling, cases.branches.len())),
            // A function that stays one is like no other.
            Kind::Fun(lambda) => self.note(lambda.function.label),
            _ => {}
        }
        for atom in command.atoms() {
            let atom = atom.var().map_or(atom.clone(), |var| Atom::Var(self.number(var)));
            self.note(atom);
        }
        for branch in command.branches() {
            self.pattern(&branch.pattern);
            self.note(branch.guard.is_some());
            branch.parts().for_each(|part| self.body(part));
        }
    }
}

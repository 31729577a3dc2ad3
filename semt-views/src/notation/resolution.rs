//! Checks the declarations of a notation file against the names of a machine, and one another.

use semt_core::collections::{Map, Set};
use semt_core::ir::syntax::Term;
use semt_core::ir::*;
use semt_core::source::{Diagnostic, Diagnostics, Source, Span, counted};
use semt_runtime::internal::starts_upper_case;

use super::Notation;
use super::declarations::{Declaration, Token, declarations};
use super::mixfix::{Fixity, Grouping, Template};

pub(super) fn resolve(file: &Source, machine: &Program<Term>) -> Result<Notation, Diagnostics> {
    if let Some(problem) = file.problem() {
        return Err(problem.clone().into());
    }
    let mut resolver = Resolver {
        arities: arities(machine),
        direct_arities: direct_arities(machine),
        subjects: subjects(machine),
        ..Resolver::default()
    };
    let mut problems = Diagnostics::default();
    for declaration in declarations(file) {
        if let Err(problem) = declaration.and_then(|it| resolver.declare(it)) {
            problems.push(problem);
        }
        if problems.is_full() {
            break;
        }
    }
    problems.or(resolver.notation)
}

/// What can have a template. Later entries hide earlier ones, as a `def` hides a primitive.
fn arities(machine: &Program<Term>) -> Map<&str, usize> {
    let primitives = Primitive::ALL.iter().filter(|it| !it.is_form() && **it != Primitive::Cons);
    let functions = (primitives.copied().map(Global::Primitive))
        .chain(machine.symbols.externs.ids().map(Global::Extern))
        .chain(machine.definitions.ids().map(Global::Definition))
        .map(|function| (machine.name_of(function), machine.arity_of(function)));
    let records = (machine.symbols.records.values())
        .filter(|record| !matches!(record.role, RecordRole::List | RecordRole::Opaque(_)))
        .map(|record| (&*record.name, record.fields.len()));
    functions.chain(records).collect()
}

/// What can be a judgement, with the number of its parameters in the evaluator.
fn direct_arities(machine: &Program<Term>) -> Map<&str, usize> {
    let functions =
        machine.definitions.iter().filter(|it| it.1.function.role != FunctionRole::Continue);
    let arity = |id| machine.arity_of(Global::Definition(id)) - usize::from(machine.is_serious(id));
    functions.map(|(id, definition)| (&*definition.name, arity(id))).collect()
}

/// What can have a metavariable: the types, and the names of variables and fields.
fn subjects(machine: &Program<Term>) -> Set<&str> {
    let Symbols { vars, records, data, .. } = &machine.symbols;
    let records = || records.values().filter(|record| record.role != RecordRole::List);
    let fields = records().flat_map(|record| &record.fields).flat_map(|field| &field.name);
    (records().map(|record| &record.name))
        .chain(data.values().map(|data| &data.name))
        .chain(vars.values().map(|var| &var.name).chain(fields))
        .map(|name| &**name)
        .filter(|name| *name != "_")
        .chain(Base::nameable().map(|base| base.name()))
        .collect()
}

#[derive(Default)]
struct Resolver<'a> {
    arities: Map<&'a str, usize>,
    direct_arities: Map<&'a str, usize>,
    subjects: Set<&'a str>,
    /// Where a name was given a template or a metavariable.
    given: Map<(&'a str, &'static str), Span>,
    groupings: Map<u8, (Grouping, Span)>,
    notation: Notation,
}

impl<'a> Resolver<'a> {
    fn declare(&mut self, declaration: Declaration<'a>) -> Result<(), Diagnostic> {
        match declaration {
            Declaration::Metavariable { letter, subjects } => {
                subjects.into_iter().try_for_each(|subject| self.metavariable(letter, subject))
            }
            Declaration::Template { name, fixity, pieces } => {
                fixity.into_iter().try_for_each(|(fixity, span)| self.level(fixity, span))?;
                self.template(name, Template::new(pieces, fixity.map(|it| it.0)))
            }
            Declaration::Judgement { name, pieces } => {
                self.judgement(name, Template::fenced(pieces))
            }
        }
    }

    fn metavariable(&mut self, letter: Token, subject: Token<'a>) -> Result<(), Diagnostic> {
        if !self.subjects.contains(subject.text) {
            return Err(unknown(subject, ["type", "variable"], self.subjects.iter().copied()));
        }
        self.give(subject, "a metavariable")?;
        self.notation.metavariables.insert(subject.text.into(), letter.text.into());
        Ok(())
    }

    fn template(&mut self, name: Token<'a>, template: Template) -> Result<(), Diagnostic> {
        let Some(&arity) = self.arities.get(name.text) else {
            return Err(unknown(name, ["record", "function"], self.arities.keys().copied()));
        };
        if template.fields() != arity {
            let part = if starts_upper_case(name.text) { "field" } else { "parameter" };
            let (has, given) = (counted(arity, part), counted(template.fields(), "placeholder"));
            return Err(Diagnostic::error(format!("`{}` has {has} in the machine", name.text))
                .at(name.span, format!("this has {given}"))
                .help("`semt rules` without `--notation` shows them"));
        }
        self.give(name, "a template")?;
        self.notation.templates.insert(name.text.into(), template);
        Ok(())
    }

    fn judgement(&mut self, name: Token<'a>, template: Template) -> Result<(), Diagnostic> {
        let Some(&arity) = self.direct_arities.get(name.text) else {
            let problem =
                Diagnostic::error(format!("the evaluator has no function `{}`", name.text));
            return Err(problem
                .at(name.span, "")
                .suggest(name.text, self.direct_arities.keys().copied()));
        };
        if template.fields() != arity + 1 {
            let (has, given) =
                (counted(arity, "parameter"), counted(template.fields() - 1, "placeholder"));
            return Err(Diagnostic::error(format!("`{}` has {has} in the evaluator", name.text))
                .at(name.span, format!("this has {given}"))
                .help("`semt rules --big-step` without `--notation` shows them"));
        }
        self.give(name, "a judgement")?;
        self.notation.judgements.insert(name.text.into(), template);
        Ok(())
    }

    fn give(&mut self, name: Token<'a>, what: &'static str) -> Result<(), Diagnostic> {
        let first = *self.given.entry((name.text, what)).or_insert(name.span);
        if first == name.span {
            return Ok(());
        }
        Err(Diagnostic::error(format!("`{}` already has {what}", name.text))
            .at(name.span, "")
            .at(first, "it is given here"))
    }

    /// If one level grouped both ways, `a + b :: c` would have two readings.
    fn level(&mut self, Fixity { grouping, level }: Fixity, span: Span) -> Result<(), Diagnostic> {
        let (known, first) = *self.groupings.entry(level).or_insert((grouping, span));
        if known == grouping {
            return Ok(());
        }
        Err(Diagnostic::error(format!("level {level} groups in two ways"))
            .at(span, "")
            .at(first, "the other way")
            .help("give one of them a level of its own"))
    }
}

fn unknown<'a>(
    name: Token,
    [upper_case, lower_case]: [&str; 2],
    known: impl Iterator<Item = &'a str>,
) -> Diagnostic {
    let kind = if starts_upper_case(name.text) { upper_case } else { lower_case };
    Diagnostic::error(format!("the machine has no {kind} `{}`", name.text))
        .at(name.span, "")
        .suggest(name.text, known)
}

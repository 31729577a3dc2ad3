//! Finds whether a finished residual program still interprets syntax.
//!
//! The answer comes from the program's own flow analysis, and not from what happened while it was
//! made. A reachable pattern *interprets* if it tests for a record that only syntax is made of, or
//! if it is what remains of the evaluator's dispatch on a variable that holds only syntax. In a
//! language whose code is data the two cannot always be told apart, so any other code that reads a
//! part of the static arguments is reported as possible interpretation.

use semt_core::collections::{Map, OrderedSet, Set};
use semt_core::ir::anf::{Body, Command};
use semt_core::ir::*;
use semt_core::semantics::analysis::{Abstract, Flow};
use semt_core::source::Span;

use crate::attempts::Job;
use crate::binding_time::classes::Class;
use crate::binding_time::{Comparison, Evaluator};
use crate::report::remarks::Cause;
use crate::residual::{Graph, Written};

/// Whether a residual program takes syntax apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Interpretation {
    /// The program dispatches on no syntax, and takes no part of the static arguments apart.
    Absent,
    /// The program reads parts of the static arguments, or syntax that it has built itself, and
    /// either may be only data.
    Possible,
    /// The program dispatches on syntax.
    Present,
}

/// A way in which syntax comes to exist at run time. Those that say more come first.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Reason {
    Merged,
    Operand,
    Returned,
    Stored,
    Built,
}

impl Reason {
    fn of(cause: Cause) -> Self {
        match cause {
            Cause::Merged => Self::Merged,
            Cause::Operand => Self::Operand,
            Cause::Returned => Self::Returned,
            Cause::Shared | Cause::Captured | Cause::Crowded => Self::Stored,
        }
    }

    pub(super) fn text(self) -> &'static str {
        match self {
            Self::Merged => "paths that hold different syntax meet",
            Self::Operand => "syntax is an operand of a call that is left to run time",
            Self::Returned => "syntax is returned by a call that is left to run time",
            Self::Stored => "syntax is kept in a mutable value that must exist at run time",
            Self::Built => "syntax is built at run time",
        }
    }
}

/// What a residual program does with syntax. All labels are the evaluator's.
pub(super) struct Survey {
    pub(super) interpretation: Interpretation,
    /// The code at these labels reads syntax.
    pub(super) readers: Vec<Label>,
    /// The syntax that is read stops being static at these labels.
    pub(super) reasons: Vec<(Reason, Label)>,
}

impl Survey {
    pub(super) fn new(job: Job<'_>, graph: &Graph, written: &Written, flow: &Flow) -> Self {
        let Job { evaluator, statics, .. } = job;
        let program = &written.program;
        let has_text = statics.arguments.iter().any(|&it| statics.values.as_string(it).is_some());
        let surveyor =
            Surveyor { evaluator, written, flow, dispatches: dispatches(evaluator), has_text };
        let mut readings = Vec::new();
        Comparison::for_each(program, |it| readings.extend(surveyor.comparison(it)));
        program.walk(|command| readings.extend(surveyor.call(command)));
        let interpretation =
            readings.iter().map(|it| it.kind).max().unwrap_or(Interpretation::Absent);
        readings.retain(|it| it.kind == interpretation);

        let originals = originals(evaluator.program);
        let original = |label| originals.get(&program.symbols.span(label)).copied();
        let subjects: OrderedSet<_> =
            readings.iter().filter_map(|it| Some(flow.of(it.subject?.var()?))).collect();
        let (mut inputs, mut reasons) = (Set::default(), Vec::new());
        for value in OrderedSet::from_iter(subjects.into_iter().flat_map(|set| flow.members(set))) {
            let Abstract::Record(record, Some((site, _))) = value else { continue };
            match written.inputs.get(&site) {
                Some(&input) => _ = inputs.insert(input),
                None if evaluator.classes.is_syntactic(record) => {
                    reasons.extend(original(site).map(|label| (Reason::Built, label)));
                }
                None => {}
            }
        }
        let materialised = graph.inputs.iter().filter(|it| inputs.contains(&it.variable));
        reasons.extend(materialised.map(|it| (Reason::of(it.cause), it.label)));
        reasons.sort_by_key(|it| it.0);
        // A normaliser, for one, builds syntax as its result and may then only measure or print it.
        let is_only_built = reasons.first().is_some_and(|it| it.0 == Reason::Built);
        let interpretation = if is_only_built { Interpretation::Possible } else { interpretation };
        let readers = readings.iter().filter_map(|it| original(it.site)).collect();
        Self { interpretation, readers, reasons }
    }
}

/// Gives a label of the evaluator for each span. Residual code keeps the spans of the code that it
/// comes from.
fn originals(evaluator: &Program<Body>) -> Map<Span, Label> {
    evaluator.symbols.labels.iter().map(|(label, origin)| (origin.span, label)).collect()
}

/// Finds where the evaluator tests a variable that holds only syntax, and for which records. A
/// primitive that reads a list counts as a test for its cell.
fn dispatches(Evaluator { program, classes, .. }: &Evaluator<'_>) -> Set<(Span, RecordId)> {
    let is_syntax = |atom: &Atom| atom.var().is_some_and(|var| classes.of(var) == Class::Syntax);
    let mut found = Set::default();
    Comparison::for_each(program, |comparison| {
        if comparison.subject.is_some_and(is_syntax) {
            let span = program.symbols.span(comparison.site);
            found.extend(comparison.records().into_iter().map(|record| (span, record)));
        }
    });
    program.walk(|command| {
        if list_read_by(command).is_some_and(is_syntax) {
            found.insert((program.symbols.span(command.label), RecordId::CONS));
        }
    });
    found
}

fn list_read_by(command: &Command) -> Option<&Atom> {
    let (primitive, operands) = command.primitive()?;
    operands.first().filter(|_| primitive.wanted(0) == Wanted::List)
}

/// A pattern or a call in the residual program that reads what may be syntax.
struct Reading<'p> {
    kind: Interpretation,
    site: Label,
    subject: Option<&'p Atom>,
}

struct Surveyor<'p> {
    evaluator: &'p Evaluator<'p>,
    written: &'p Written,
    flow: &'p Flow,
    dispatches: Set<(Span, RecordId)>,
    /// A static argument is a string, which may be the text of a program.
    has_text: bool,
}

impl<'p> Surveyor<'p> {
    fn comparison(&self, comparison: Comparison<'p>) -> Option<Reading<'p>> {
        self.flow.reaches(comparison.witness).then_some(())?;
        self.reading(comparison.site, comparison.subject, &comparison.records())
    }

    fn call(&self, command: &'p Command) -> Option<Reading<'p>> {
        let (primitive, _) = command.primitive().filter(|_| self.flow.reaches(command.label))?;
        let indexes_text =
            primitive.operands().starts_with(&[Wanted::Base(Base::String), Wanted::Index]);
        if indexes_text && self.has_text {
            return Some(Reading {
                kind: Interpretation::Possible,
                site: command.label,
                subject: None,
            });
        }
        self.reading(command.label, Some(list_read_by(command)?), &[RecordId::CONS])
    }

    /// Judges the code at `site`, which tests its subject for these records.
    fn reading(
        &self,
        site: Label,
        subject: Option<&'p Atom>,
        records: &[RecordId],
    ) -> Option<Reading<'p>> {
        let (classes, span) = (&self.evaluator.classes, self.written.program.symbols.span(site));
        let is_input = |value| match value {
            Abstract::Record(record, Some((site, _))) => {
                records.contains(&record) && self.written.inputs.contains_key(&site)
            }
            _ => false,
        };
        // Only records of the static arguments can be input, which spares most subjects the search.
        let reads_input = records.iter().any(|it| classes.syntactic.contains(it))
            && subject.is_some_and(|atom| self.flow.values(atom).any(is_input));
        let interprets = |&record: &RecordId| {
            let is_dispatch = self.dispatches.contains(&(span, record));
            match record {
                RecordId::CONS => is_dispatch && reads_input,
                _ => classes.is_syntactic(record) && (is_dispatch || !classes.is_also_data(record)),
            }
        };
        let kind = match records.iter().any(interprets) {
            true => Interpretation::Present,
            false => reads_input.then_some(Interpretation::Possible)?,
        };
        Some(Reading { kind, site, subject })
    }
}

//! What is found out about an evaluator before it is specialised.
//!
//! Binding times are decided online, by the abstract values. The analyses here only say which
//! static values are worth a copy of the code, so a wrong answer costs speed and never correctness.

mod arguments;
mod call_graph;
pub(crate) mod classes;
mod lookups;
pub(crate) mod summaries;
mod uses;

use semt_core::collections::{OrderedMap, Set};
use semt_core::derive::Derivation;
use semt_core::ir::anf::{Body, Command, Kind};
use semt_core::ir::*;
use semt_core::semantics::Calculator;
use semt_core::semantics::analysis::Flow;

use crate::policy::Policy;
pub(crate) use arguments::StaticArguments;
pub(crate) use call_graph::label_of;
use call_graph::{CallGraph, commands};
use classes::Classes;
use summaries::Summary;
use uses::Uses;

/// An evaluator whose exceptions and `shift`s have been translated away, with what is known of it.
pub(crate) struct Evaluator<'p> {
    pub(crate) program: &'p Program<Body>,
    pub(crate) flow: &'p Flow,
    pub(crate) classes: Classes,
    pub(crate) uses: Uses,
    pub(crate) summaries: OrderedMap<Label, Summary<'p>>,
    /// These calls of function values may call one that is not atomic.
    pub(crate) serious_calls: Set<Label>,
    /// These definitions had a `try` before it was translated.
    pub(crate) catchers: Set<Label>,
    /// No list in the static arguments is longer than this.
    pub(crate) tallest: usize,
    /// This applies the evaluator's primitives to literals.
    pub(crate) calculator: Calculator,
}

impl<'p> Evaluator<'p> {
    pub(crate) fn new(
        derivation: &'p Derivation,
        statics: &StaticArguments,
        policy: &Policy,
    ) -> Self {
        let (program, flow) = derivation.direct();
        let (classes, graph) =
            (Classes::new(program, flow, statics), CallGraph::new(program, flow));
        let uses = Uses::new(&graph, &classes, policy);
        let summaries = summaries::summarise(&graph, &uses);
        let mut serious_calls = Set::default();
        program.walk(|command| {
            let Kind::Call(Atom::Var(operator), _) = command.kind else { return };
            // One callee speaks for all, since an evaluator that mixes the two kinds is refused.
            let callee =
                flow.functions(flow.of(operator)).next().and_then(|it| label_of(program, it));
            serious_calls
                .extend(callee.filter(|it| !summaries[it].is_atomic).and(Some(command.label)));
        });
        let heights = statics.arguments.iter().map(|&it| statics.values[it].height as usize);
        Self {
            program,
            flow,
            classes,
            uses,
            summaries,
            serious_calls,
            catchers: catchers(&derivation.anf),
            tallest: heights.max().unwrap_or(0),
            calculator: Calculator::default(),
        }
    }

    pub(crate) fn main(&self) -> &'p Function<Body> {
        &self.program.definitions[self.program.main].function
    }

    /// Says whether nothing outside the program could tell a second run from the first.
    pub(crate) fn can_run_twice(&self) -> bool {
        let consults_host = |(primitive, _): (Primitive, _)| {
            primitive.effect() == Effect::Control && primitive.gives() != Gives::Nothing
        };
        let mut is_closed =
            self.program.symbols.externs.is_empty() && self.flow.escaping().is_empty();
        self.program.walk(|command| is_closed &= !command.primitive().is_some_and(consults_host));
        is_closed
    }
}

/// Finds the definitions that have a `try`, in a program whose exceptions have not been translated.
fn catchers(program: &Program<Body>) -> Set<Label> {
    let catches = |function: &&Function<Body>| {
        commands(&function.body).iter().any(|command| matches!(command.kind, Kind::Try(_)))
    };
    program.definitions.values().map(|it| &it.function).filter(catches).map(|it| it.label).collect()
}

/// A pattern and the value that it meets, whether in a `match`, a `match*`, an `if` or a `let`.
#[derive(Clone, Copy)]
pub(crate) struct Comparison<'p> {
    /// This labels the match or the `let`.
    pub(crate) site: Label,
    /// The flow analysis reaches this label if a run can get to the pattern.
    pub(crate) witness: Label,
    /// There is no atom for the subject if a `let` compares the result of a command directly.
    pub(crate) subject: Option<&'p Atom>,
    pub(crate) pattern: &'p Pattern,
}

impl<'p> Comparison<'p> {
    /// Lists the comparisons that a command makes itself, one for each column of each branch.
    fn of_command(command: &'p Command) -> impl Iterator<Item = Self> {
        let is_several =
            matches!(command.kind, Kind::Match(Match { subject: Atom::Several(..), .. }));
        command.branches().iter().flat_map(move |Branch { label, pattern, .. }| {
            let columns = if is_several { pattern.columns() } else { vec![pattern] };
            command.atoms().zip(columns).map(|(subject, pattern)| Self {
                site: command.label,
                witness: *label,
                subject: Some(subject),
                pattern,
            })
        })
    }

    /// Lists the comparisons that a body makes itself, without those of the bodies inside it.
    fn of_body(body: &'p Body) -> impl Iterator<Item = Self> {
        let of_let = |Let { label, pattern, bound, .. }: &'p Let<Command>| {
            let subject = if let Kind::Atom(atom) = &bound.kind { Some(atom) } else { None };
            Self { site: *label, witness: bound.label, subject, pattern }
        };
        body.lets.iter().map(of_let).chain(body.code().commands().flat_map(Self::of_command))
    }

    /// Visits every comparison of a program that can fail.
    pub(crate) fn for_each(program: &'p Program<Body>, mut visit: impl FnMut(Self)) {
        program.for_each_body(|body| {
            Self::of_body(body).filter(|it| !it.pattern.is_irrefutable()).for_each(&mut visit);
        });
    }

    /// Lists the records that the pattern names, at any depth.
    pub(crate) fn records(self) -> Vec<RecordId> {
        let (mut records, mut pending) = (Vec::new(), vec![self.pattern]);
        while let Some(pattern) = pending.pop() {
            for side in pattern.sides() {
                if let Pattern::Record(record, fields) = side {
                    records.push(*record);
                    pending.extend(fields);
                }
            }
        }
        records
    }
}

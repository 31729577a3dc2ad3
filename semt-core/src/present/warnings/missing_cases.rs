//! A `match` that lacks a case which can reach it, and a `let` that can only fail.

use super::arrivals::{Arrivals, Split};
use super::example::{self, Node};
use super::exhaustiveness::{self, Lack, Witness};
use super::intent::Intent;
use crate::collections::{OrderedMap, Set};
use crate::ir::anf::{Body, Command, Kind};
use crate::ir::*;
use crate::source::{Diagnostic, Span};

/// The most examples that one warning shows.
const MOST_EXAMPLES: usize = 3;

/// Patterns that do not cover what arrives.
pub(super) struct Incomplete {
    span: Span,
    form: Form,
    witnesses: Vec<Witness>,
}

#[derive(Clone, Copy)]
enum Form {
    Match,
    /// A `match*` of this many terms.
    Several(usize),
    /// A `let` asserts that its pattern matches, and is believed if it ever can.
    Let {
        can_match: bool,
    },
}

pub(super) fn incomplete(program: &Program<Body>, arrivals: &Arrivals<'_>) -> Vec<Incomplete> {
    let (mut all, flow) = (Vec::new(), arrivals.flow);
    for (span, (command, patterns)) in written_matches(program, arrivals) {
        let columns: Vec<_> = command.atoms().map(|atom| arrivals.of(atom)).collect();
        let (form, rows) = match command.kind {
            Kind::Match(Match { spelling: Spelling::Several, .. }) => {
                (Form::Several(columns.len()), patterns.into_iter().map(Pattern::columns).collect())
            }
            _ => (Form::Match, patterns.into_iter().map(|pattern| vec![pattern]).collect()),
        };
        all.push(Incomplete {
            span,
            form,
            witnesses: exhaustiveness::find(arrivals, columns, rows),
        });
    }
    program.for_each_body(|body| {
        for Let { label, pattern, .. } in body.lets.iter().filter(|it| flow.may_fail(it.label)) {
            all.push(Incomplete {
                span: program.symbols.span(*label),
                form: Form::Let { can_match: flow.reaches(*label) },
                witnesses: exhaustiveness::find(
                    arrivals,
                    vec![arrivals.of_let(*label)],
                    vec![vec![pattern]],
                ),
            });
        }
    });
    all
}

/// The patterns of each `match` that is reached, as they were written. A guard can split a `match`
/// or a `try` into several matches, which have the same place and the same subject.
fn written_matches<'p>(
    program: &'p Program<Body>,
    arrivals: &Arrivals<'_>,
) -> OrderedMap<Span, (&'p Command, Vec<&'p Pattern>)> {
    let (mut matches, mut reached) = (OrderedMap::default(), Set::default());
    let mut handlers = Set::default();
    program.walk(|command| {
        let span = program.symbols.span(command.label);
        match &command.kind {
            Kind::Try(_) => handlers.extend([span]),
            Kind::Match(Match {
                spelling: Spelling::Match | Spelling::Several, branches, ..
            }) => {
                reached.extend(arrivals.flow.reaches(command.label).then_some(span));
                for branch in branches {
                    if !program.symbols.unwritten.contains(&branch.label) {
                        matches
                            .entry(span)
                            .or_insert((command, Vec::new()))
                            .1
                            .push(&branch.pattern);
                    }
                }
            }
            _ => {}
        }
    });
    matches.retain(|span, _| reached.contains(span) && !handlers.contains(span));
    matches
}

impl Incomplete {
    pub(super) fn splits(&self) -> impl Iterator<Item = &Split> {
        self.witnesses.iter().filter_map(|witness| match &witness.lack {
            Lack::Sorts(split) => Some(split),
            Lack::Literal(_) => None,
        })
    }

    pub(super) fn warning(&self, symbols: &Symbols, intent: &Intent<'_>) -> Option<Diagnostic> {
        let mut examples = self.witnesses.iter().flat_map(|witness| {
            let lacking = self.lacking(&witness.lack, intent).into_iter();
            lacking.map(|node| self.example(symbols, &witness.trail, node))
        });
        let first = examples.next()?;
        let (message, label) = match self.form {
            Form::Match => (format!("this `match` has no case for {first}"), "nor for"),
            Form::Several(_) => (format!("this `match*` has no case for {first}"), "nor for"),
            Form::Let { .. } => {
                (format!("this pattern never matches: it gets values like {first}"), "or")
            }
        };
        let others: Vec<String> = examples.by_ref().take(MOST_EXAMPLES - 1).collect();
        let label = match (others.join(", "), examples.next()) {
            (none, _) if none.is_empty() => none,
            (others, None) => format!("{label} {others}"),
            (others, Some(_)) => format!("{label} {others}, and more"),
        };
        Some(Diagnostic::warning(message).at(self.span, label))
    }

    /// The first few nodes that are lacking by mistake.
    fn lacking(&self, lack: &Lack, intent: &Intent<'_>) -> Vec<Node> {
        let most = MOST_EXAMPLES + 1;
        let sorts = match (self.form, lack) {
            (Form::Let { can_match: true }, _) => return Vec::new(),
            (_, Lack::Literal(literal)) => return vec![Node::Literal(literal.clone())],
            (_, Lack::Sorts(split)) if let Some(forgotten) = intent.forgotten(split, most) => {
                forgotten
            }
            (_, Lack::Sorts(split)) if intent.is_mistake(split) => {
                split.left().take(most).collect()
            }
            _ => Vec::new(),
        };
        sorts.into_iter().map(Node::Sort).collect()
    }

    fn example(&self, symbols: &Symbols, trail: &[Node], last: Node) -> String {
        let mut nodes = trail.iter().cloned().chain([last]);
        let mut next = || example::write(symbols, &mut nodes);
        match self.form {
            Form::Several(count) => {
                format!("`({})`", (0..count).map(|_| next()).collect::<Vec<_>>().join(" "))
            }
            Form::Match | Form::Let { .. } => format!("`{}`", next()),
        }
    }
}

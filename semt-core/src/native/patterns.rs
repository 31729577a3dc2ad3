//! Matches to switches. One switch picks the branches with the right head; these are then tried
//! in order, and each falls to the next through a join, so no body is copied.

use semt_runtime::internal::Fault;

use super::low::*;
use super::lower::{Destination, Lower};
use crate::OrderedMap;
use crate::ir::anf::{Body, Code, Command};
use crate::ir::{Atom, Branch, Head, Label, Let, Match, Pattern, Spelling};
use crate::semantics::shapes;

type Row<'a> = (&'a Pattern, Code<'a>);

/// Whether the pattern matches whatever passes the test of its head.
fn is_decided_by_head(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Record(_, fields) => fields.iter().all(Pattern::is_irrefutable),
        _ => true,
    }
}

fn switch(subject: Operand, arms: Vec<(Test, Block)>, otherwise: Block) -> Block {
    if arms.is_empty() {
        otherwise
    } else {
        Exit::Switch { subject, arms, otherwise: Box::new(otherwise) }.into()
    }
}

impl<'a> Lower<'a, '_> {
    pub(super) fn cases(
        &mut self,
        label: Label,
        cases: &'a Match<Atom, Body>,
        destination: Destination,
    ) -> Block {
        // An apply function is younger than the analysis, which knows nothing of its match.
        let is_analysed = cases.spelling != Spelling::Apply;
        let is_live = |branch: &&Branch<Body>| !is_analysed || self.flow.reaches(branch.label);
        let rows = cases
            .branches
            .iter()
            .filter(is_live)
            .map(|branch| (&branch.pattern, branch.body.code()))
            .collect();
        let subject = self.operand(&cases.subject);
        let failure = self.failure(
            label,
            shapes::fault(cases.spelling),
            subject,
            !is_analysed || self.flow.may_fail(label),
        );
        self.rows(subject, rows, failure, destination)
    }

    pub(super) fn destructure(
        &mut self,
        binding: &'a Let<Command>,
        subject: Operand,
        rest: Code<'a>,
        destination: Destination,
    ) -> Block {
        let failure =
            self.failure(binding.label, Fault::NoMatch, subject, self.flow.may_fail(binding.label));
        self.rows(subject, vec![(&binding.pattern, rest)], failure, destination)
    }

    fn failure(&mut self, label: Label, fault: Fault, subject: Operand, may_fail: bool) -> Exit {
        if may_fail { Exit::Fault(fault, [self.site(label), subject]) } else { Exit::Unreachable }
    }

    fn test(&mut self, pattern: &Pattern) -> Option<Test> {
        match pattern {
            Pattern::Wildcard | Pattern::Var(_) => None,
            Pattern::Literal(literal) => Some(Test::Is(self.tables.constant(literal))),
            // At run time an opaque value is a record around the host's.
            Pattern::Typed(head, _) => Some(Test::Tag {
                tag: shapes::head_tag(*head),
                arity: usize::from(matches!(head, Head::Record(_))),
            }),
            Pattern::Record(record, fields) => {
                Some(Test::Tag { tag: self.tag(*record), arity: fields.len() })
            }
        }
    }

    fn rows(
        &mut self,
        subject: Operand,
        rows: Vec<Row<'a>>,
        failure: Exit,
        destination: Destination,
    ) -> Block {
        let mut groups = OrderedMap::<Test, Vec<Row<'a>>>::default();
        let mut default = Block::from(failure);
        for (pattern, code) in rows {
            let Some(test) = self.test(pattern) else {
                self.bind(pattern, subject);
                default = self.body(code, destination);
                break;
            };
            let is_hidden = matches!(test, Test::Is(constant) if groups.contains_key(&Test::Tag { tag: constant.tag(), arity: 0 }));
            if !is_hidden
                && !groups
                    .get(&test)
                    .is_some_and(|group| is_decided_by_head(group[group.len() - 1].0))
            {
                groups.entry(test).or_default().push((pattern, code));
            }
        }
        let falls_back = groups.values().any(|group| !is_decided_by_head(group[group.len() - 1].0));
        let is_cheap = default.steps.is_empty() && default.exit.is_failure();
        let shared = (falls_back && !is_cheap).then(|| self.unit.joins.push(()));
        let fallback =
            shared.map_or_else(|| default.exit.clone(), |id| Exit::Break(id, Vec::new()));

        let arm = |(test, group): (Test, Vec<Row<'a>>)| {
            (test, self.group(subject, test, &group, &fallback, destination))
        };
        let (literals, tags) =
            groups.into_iter().map(arm).partition(|arm| matches!(arm.0, Test::Is(_)));
        match shared {
            None => switch(subject, literals, switch(subject, tags, default)),
            Some(id) => {
                let block = switch(subject, literals, switch(subject, tags, fallback.into()));
                default.steps.insert(0, Step::Join { id, results: Vec::new(), block });
                default
            }
        }
    }

    fn bind(&mut self, pattern: &Pattern, value: Operand) {
        if let Pattern::Var(var) | Pattern::Typed(_, var) = pattern {
            self.scope.operands.insert(*var, value);
        }
    }

    /// Reads the fields of a record that has passed its test, naming them as `pattern` does.
    fn load(&mut self, record: Operand, test: Test, pattern: &Pattern) -> Option<Step> {
        let (Test::Tag { tag, arity: 1.. }, Pattern::Record(_, patterns)) = (test, pattern) else {
            return None;
        };
        let field = |pattern: &Pattern| match pattern {
            Pattern::Var(var) | Pattern::Typed(_, var) => self.local_for(*var),
            _ => self.unit.local("field"),
        };
        Some(Step::Load { record, tag, fields: patterns.iter().map(field).collect() })
    }

    /// The rows whose head is `test`, which the subject has passed.
    fn group(
        &mut self,
        subject: Operand,
        test: Test,
        rows: &[Row<'a>],
        fallback: &Exit,
        destination: Destination,
    ) -> Block {
        let load = self.load(subject, test, rows[0].0);
        let fields = load.as_ref().map_or(Vec::new(), |load| load.results().to_vec());
        let mut block = Block { steps: load.into_iter().collect(), exit: Exit::Unreachable };
        for (position, &row) in rows.iter().enumerate() {
            self.bind(row.0, subject);
            if position + 1 == rows.len() {
                block.continue_with(self.row(row, &fields, fallback, destination));
            } else {
                let id = self.unit.joins.push(());
                let attempt = self.row(row, &fields, &Exit::Break(id, Vec::new()), destination);
                block.steps.push(Step::Join { id, results: Vec::new(), block: attempt });
            }
        }
        block
    }

    fn row(
        &mut self,
        (pattern, code): Row<'a>,
        fields: &[Local],
        mismatch: &Exit,
        destination: Destination,
    ) -> Block {
        let beneath = |pattern: &'a Pattern, fields: &[Local]| match pattern {
            Pattern::Record(_, patterns) => {
                patterns.iter().zip(operands_of(fields)).rev().collect()
            }
            _ => Vec::new(),
        };
        let mut pending = beneath(pattern, fields);
        let mut checks = Vec::new();
        while let Some((pattern, subject)) = pending.pop() {
            self.bind(pattern, subject);
            if let Some(test) = self.test(pattern) {
                let load = self.load(subject, test, pattern);
                pending.extend(beneath(pattern, load.as_ref().map_or(&[], Step::results)));
                checks.push((subject, test, load));
            }
        }
        checks.into_iter().rfold(
            self.body(code, destination),
            |mut passed, (subject, test, load)| {
                passed.steps.splice(..0, load);
                switch(subject, vec![(test, passed)], mismatch.clone().into())
            },
        )
    }
}

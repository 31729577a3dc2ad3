//! Matches as sequences of tests, with a shortcut on the tag of the first subject.

use semt_core::collections::OrderedMap;
use semt_core::ir::anf::Body;
use semt_core::ir::{Atom, Branch, Literal, Match, Pattern};
use semt_core::semantics::shapes;
use semt_runtime::internal::{Fault, Tag};

use super::compile::{Destination, Pending, Writer};
use super::{Instruction, Source};

/// Fewer branches are tried as quickly in turn.
const LEAST_SWITCH: usize = 4;

impl Writer<'_, '_> {
    pub(super) fn cases(&mut self, cases: &Match<Atom, Body>, destination: Destination) {
        let label = self.label;
        let (subjects, is_several) = match &cases.subject {
            Atom::Several(_, all) => (self.atoms(all), true),
            only => ([self.atom(only)].into(), false),
        };
        self.branches(&subjects, is_several, &cases.branches, destination);
        self.label = label;
        let subject = self.atom(&cases.subject);
        self.fault(label, shapes::fault(cases.spelling), subject);
    }

    /// The code after them runs if none fits.
    pub(super) fn branches(
        &mut self,
        subjects: &[Source],
        is_several: bool,
        branches: &[Branch<Body>],
        destination: Destination,
    ) {
        let columns = Vec::from_iter(branches.iter().map(|branch| match is_several {
            true => branch.pattern.columns(),
            false => vec![&branch.pattern],
        }));
        let starts = Vec::from_iter((0..=branches.len()).map(|_| self.target()));
        if let Some(&subject) = subjects.first() {
            self.switch(subject, columns.iter().map(|it| it[0]).zip(&starts));
        }
        for ((branch, columns), pair) in branches.iter().zip(columns).zip(starts.windows(2)) {
            let [start, next] = [pair[0], pair[1]];
            self.place(start);
            self.label = branch.label;
            columns.iter().zip(subjects).for_each(|(it, &subject)| self.test(it, subject, next));
            if let Some(guard) = &branch.guard {
                self.guard(guard, next);
            }
            self.body(&branch.body, destination);
        }
        self.place(starts[branches.len()]);
    }

    /// Sends each tag to the first branch that can take it, as far as the branches all name tags.
    fn switch<'a>(
        &mut self,
        subject: Source,
        rows: impl Iterator<Item = (&'a Pattern, &'a Pending)>,
    ) {
        let mut targets = OrderedMap::<Tag, _>::default();
        for (pattern, Pending(start)) in rows {
            let Some(tags) = pattern.sides().into_iter().map(tag_of).collect::<Option<Vec<_>>>()
            else {
                break;
            };
            tags.into_iter().for_each(|tag| _ = targets.entry(tag).or_insert(start.pc));
        }
        if targets.len() >= LEAST_SWITCH {
            targets.sort_keys();
            self.write(Instruction::Switch { subject, targets: targets.into_iter().collect() });
        }
    }

    fn guard(&mut self, guard: &Body, next: Pending) {
        let value = self.value_of(guard);
        let (holds, is_not_true) = (self.target(), self.target());
        self.test(&Pattern::Literal(Literal::Boolean(true)), value, is_not_true);
        self.jump(holds, []);
        self.place(is_not_true);
        let is_no_boolean = self.target();
        self.test(&Pattern::Literal(Literal::Boolean(false)), value, is_no_boolean);
        self.jump(next, []);
        self.place(is_no_boolean);
        self.fault(guard.result.label, Fault::NotBoolean, value);
        self.place(holds);
    }

    /// Binds the pattern of a `let`.
    pub(super) fn destructure(&mut self, pattern: &Pattern, value: Source) {
        let mismatch = self.target();
        self.test(pattern, value, mismatch);
        if !pattern.is_irrefutable() {
            let matched = self.target();
            self.jump(matched, []);
            self.place(mismatch);
            self.fault(self.label, Fault::NoMatch, value);
            self.place(matched);
        }
    }

    fn test(&mut self, pattern: &Pattern, subject: Source, mismatch: Pending) {
        let otherwise = mismatch.0;
        match pattern {
            Pattern::Wildcard => {}
            Pattern::Var(var) => _ = self.scope.insert(*var, subject),
            Pattern::Literal(literal) => {
                let literal = self.literal(literal.clone());
                self.write(Instruction::TestLiteral { subject, literal, otherwise });
            }
            Pattern::Typed(head, var) => {
                self.write(Instruction::TestTag {
                    subject,
                    tag: shapes::head_tag(*head),
                    otherwise,
                });
                self.scope.insert(*var, subject);
            }
            Pattern::Record(record, fields) => {
                let tag = shapes::tag(*record);
                self.write(Instruction::TestTag { subject, tag, otherwise });
                for (field, index) in fields.iter().zip(0..).filter(|it| *it.0 != Pattern::Wildcard)
                {
                    let part = self.push(Instruction::Field { record: subject, tag, index });
                    self.test(field, part, mismatch);
                }
            }
            Pattern::Or(sides) => {
                // Each side has a `_` of its own, which nothing can read.
                let (mut vars, others) =
                    (sides[0].vars(), Vec::from_iter(sides.iter().map(Pattern::vars)));
                vars.retain(|var| others.iter().all(|bound| bound.contains(var)));
                let matched = self.target();
                for (position, side) in sides.iter().enumerate() {
                    let next = (position + 1 < sides.len()).then(|| self.target());
                    self.test(side, subject, next.unwrap_or(mismatch));
                    self.jump(matched, Vec::from_iter(vars.iter().map(|var| self.scope[var])));
                    next.into_iter().for_each(|next| self.place(next));
                }
                self.place(matched);
                for var in vars {
                    let slot = self.grow();
                    self.scope.insert(var, slot);
                }
            }
        }
    }
}

fn tag_of(pattern: &Pattern) -> Option<Tag> {
    match pattern {
        Pattern::Wildcard | Pattern::Var(_) | Pattern::Or(_) => None,
        Pattern::Literal(literal) => Some(literal.base().tag()),
        Pattern::Typed(head, _) => Some(shapes::head_tag(*head)),
        Pattern::Record(record, _) => Some(shapes::tag(*record)),
    }
}

//! Compiles matches to switches, as a backtracking automaton (Augustsson, "Compiling Pattern
//! Matching").
//!
//! Neighbouring branches that test the same value share one switch. Where none of them applies, a
//! join leads to the branches after them, so no body is copied.

use semt_core::collections::OrderedMap;
use semt_core::ir::anf::{Body, Code, Command};
use semt_core::ir::{Atom, Branch, Head, Label, Let, Match, Pattern, Primitive, Spelling, Var};
use semt_core::semantics::shapes;
use semt_runtime::internal::Fault;

use super::{Destination, Lower};
use crate::ir::*;

/// A row of the pattern matrix: a branch, with the tests that it has yet to pass.
struct Row<'a> {
    /// The values that must still match their patterns, the next one last.
    tests: Vec<(Operand, &'a Pattern)>,
    goal: Goal<'a>,
}

#[derive(Clone)]
enum Goal<'a> {
    /// The row leads to a body, behind a guard if there is one.
    Body(Option<&'a Body>, Code<'a>, Destination),
    /// The row is one side of an `or`, and hands these variables to a join.
    Side(JoinId, Vec<Var>),
}

fn switch(subject: Operand, arms: Vec<(Test, Block)>, otherwise: Block) -> Block {
    Terminator::Switch { subject, arms, otherwise: Box::new(otherwise) }.into()
}

/// Whether a value can pass two different tests.
fn overlap(a: Test, b: Test) -> bool {
    matches!((a, b), (Test::Is(constant), Test::Tag { tag, .. }) | (Test::Tag { tag, .. }, Test::Is(constant)) if constant.tag() == tag)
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
        let mut failure = Block::from(Terminator::Unreachable);
        let subjects: Vec<Operand> = match &cases.subject {
            Atom::Several(_, all) => all.iter().map(|atom| self.operand(atom)).collect(),
            one => vec![self.operand(one)],
        };
        if !is_analysed || self.flow.may_fail(label) {
            let site = self.site(label);
            let shown = match cases.spelling {
                // The primitive only borrows the subjects, so the paths that do not fail pay
                // nothing.
                Spelling::Several => {
                    let list = Operation::Primitive(
                        Primitive::List,
                        [&[site], &subjects[..]].concat(),
                        Numbers::NONE,
                    );
                    self.compute("subjects", list, &mut failure.instructions)
                }
                _ => subjects[0],
            };
            failure.terminator = Terminator::Fault(shapes::fault(cases.spelling), [site, shown]);
        }
        let is_live = |branch: &&Branch<Body>| !is_analysed || self.flow.reaches(branch.label);
        let live: Vec<_> = cases.branches.iter().filter(is_live).collect();
        let row = |Branch { pattern, guard, body, .. }: &'a Branch<Body>| {
            let patterns =
                if cases.spelling == Spelling::Several { pattern.columns() } else { vec![pattern] };
            self.row(
                subjects.iter().copied().zip(patterns),
                Vec::new(),
                Goal::Body(guard.as_ref(), body.code(), destination),
            )
        };
        let rows = live.into_iter().map(row).collect();
        self.or_else(|this, terminator| this.rows(rows, terminator), |_| failure)
    }

    pub(super) fn destructure(
        &mut self,
        binding: &'a Let<Command>,
        subject: Operand,
        rest: Code<'a>,
        destination: Destination,
    ) -> Block {
        let failure = match self.flow.may_fail(binding.label) {
            true => Terminator::Fault(Fault::NoMatch, [self.site(binding.label), subject]),
            false => Terminator::Unreachable,
        };
        let row = self.row(
            [(subject, &binding.pattern)],
            Vec::new(),
            Goal::Body(None, rest, destination),
        );
        self.rows(vec![row], &failure)
    }

    /// Makes a row that does the tests `first` and then `tests`. Variables need no test, and are
    /// bound now.
    fn row(
        &mut self,
        first: impl IntoIterator<Item = (Operand, &'a Pattern), IntoIter: DoubleEndedIterator>,
        mut tests: Vec<(Operand, &'a Pattern)>,
        goal: Goal<'a>,
    ) -> Row<'a> {
        for (subject, pattern) in first.into_iter().rev() {
            if let Pattern::Var(var) | Pattern::Typed(_, var) = pattern {
                self.scope.operands.insert(*var, subject);
            }
            tests.extend((!pattern.is_irrefutable()).then_some((subject, pattern)));
        }
        Row { tests, goal }
    }

    /// Lowers `attempt`, which goes on with `fallback` wherever it uses the terminator that it is
    /// given.
    fn or_else(
        &mut self,
        attempt: impl FnOnce(&mut Self, &Terminator) -> Block,
        fallback: impl FnOnce(&mut Self) -> Block,
    ) -> Block {
        let id = self.unit.joins.push(());
        let mut block = attempt(self, &Terminator::Break(id, Vec::new()));
        let gives_up = |block: &Block| matches!(block.terminator, Terminator::Break(target, _) if target == id);
        let mut uses = 0;
        block.walk(&mut |inner| uses += usize::from(gives_up(inner)));
        if uses == 0 {
            return block;
        }
        let mut fallback = fallback(self);
        let is_cheap = fallback.instructions.is_empty() && fallback.terminator.blocks().is_empty();
        // The fallback can take the place of the only way to it, if that nests it little deeper.
        let is_near = gives_up(&block) || block.terminator.blocks().into_iter().any(gives_up);
        if is_cheap || uses == 1 && is_near && self.scope.has_room() {
            block.walk_mut(&mut |inner| {
                if gives_up(inner) {
                    inner.continue_with(if is_cheap { fallback.clone() } else { fallback.take() });
                }
            });
            return block;
        }
        fallback.instructions.insert(0, Instruction::Join { id, results: Vec::new(), block });
        fallback
    }

    fn rows(&mut self, mut rows: Vec<Row<'a>>, mismatch: &Terminator) -> Block {
        let Some(first) = rows.first() else { return mismatch.clone().into() };
        let next = first.tests.last().copied();
        let shared = next.map_or(Vec::new(), |(subject, _)| self.shared_tests(subject, &rows));
        let later = rows.split_off(shared.len().max(1));
        let attempt = |this: &mut Self, mismatch: &Terminator| match next {
            None => this.reach(rows.remove(0).goal, mismatch),
            Some((subject, Pattern::Or(_))) => this.alternatives(subject, rows.remove(0), mismatch),
            Some((subject, _)) => this.sort(subject, rows.into_iter().zip(shared), mismatch),
        };
        if later.is_empty() {
            return attempt(self, mismatch);
        }
        self.or_else(attempt, |this| this.nested(|this| this.rows(later, mismatch)))
    }

    /// Gives the test of `subject` and its position in the row, for as many rows as one switch can
    /// serve.
    fn shared_tests(&mut self, subject: Operand, rows: &[Row<'a>]) -> Vec<(Test, usize)> {
        let (mut shared, mut bases) = (Vec::new(), Vec::<Test>::new());
        for row in rows {
            let position = row.tests.iter().rposition(|test| test.0 == subject);
            let Some((test, position)) =
                position.and_then(|at| Some((self.test(row.tests[at].1)?, at)))
            else {
                break;
            };
            if bases.iter().any(|&kind| overlap(kind, test)) {
                break;
            }
            // Only tests for base values can overlap, and one for each type is enough to tell.
            let is_base =
                |it: Test| !matches!(it, Test::Tag { tag, .. } if tag >= shapes::tag_at(2));
            let is_alike = |it: &Test| {
                *it == test
                    || matches!((*it, test), (Test::Is(a), Test::Is(b)) if a.tag() == b.tag())
            };
            if is_base(test) && !bases.iter().any(is_alike) {
                bases.push(test);
            }
            shared.push((test, position));
        }
        shared
    }

    fn test(&mut self, pattern: &Pattern) -> Option<Test> {
        match pattern {
            Pattern::Wildcard | Pattern::Var(_) | Pattern::Or(_) => None,
            Pattern::Literal(literal) => Some(Test::Is(self.tables.pool.constant(literal))),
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

    /// Sorts rows by their tests of `subject`, into the arms of a switch.
    fn sort(
        &mut self,
        subject: Operand,
        rows: impl Iterator<Item = (Row<'a>, (Test, usize))>,
        mismatch: &Terminator,
    ) -> Block {
        let mut groups = OrderedMap::<Test, Vec<(&'a Pattern, Row<'a>)>>::default();
        for (mut row, (test, position)) in rows {
            groups.entry(test).or_default().push((row.tests.remove(position).1, row));
        }
        let arm = |(test, group): (Test, Vec<(&'a Pattern, Row<'a>)>)| {
            let load = self.load(subject, test, group[0].0);
            let fields = load.as_ref().map_or(Vec::new(), |load| operands_of(load.results()));
            let open = |(pattern, Row { tests, goal }): (&'a Pattern, Row<'a>)| {
                let beneath =
                    if let Pattern::Record(_, patterns) = pattern { &patterns[..] } else { &[] };
                self.row(fields.iter().copied().zip(beneath), tests, goal)
            };
            let rows = group.into_iter().map(open).collect();
            let mut block = self.rows(rows, mismatch);
            block.instructions.splice(..0, load);
            (test, block)
        };
        switch(subject, groups.into_iter().map(arm).collect(), mismatch.clone().into())
    }

    /// Reads the fields of a record that has passed its test, naming them as `pattern` does.
    fn load(&mut self, record: Operand, test: Test, pattern: &Pattern) -> Option<Instruction> {
        let (Test::Tag { tag, arity: 1.. }, Pattern::Record(_, patterns)) = (test, pattern) else {
            return None;
        };
        let field = |pattern: &Pattern| match pattern {
            Pattern::Var(var) | Pattern::Typed(_, var) => self.local_for(*var),
            _ => self.unit.local("field"),
        };
        Some(Instruction::Load { record, tag, fields: patterns.iter().map(field).collect() })
    }

    /// Lowers a row whose next pattern is an `or`. Whichever side matches leads to one join.
    fn alternatives(&mut self, subject: Operand, mut row: Row<'a>, mismatch: &Terminator) -> Block {
        let (_, pattern) = row.tests.pop().expect("the `or`");
        let mut vars = pattern.vars();
        vars.retain(|&var| &*self.program.symbols.vars[var].name != "_");
        let (id, sides) = (self.unit.joins.push(()), pattern.sides());
        let block = if vars.is_empty() {
            let rows = sides
                .into_iter()
                .map(|side| self.row([(subject, side)], Vec::new(), Goal::Side(id, Vec::new())))
                .collect();
            self.rows(rows, mismatch)
        } else {
            // The sides bind the same variables, so each is finished before the next is begun.
            self.sides(subject, &sides, &Goal::Side(id, vars.clone()), mismatch)
        };
        let results = self.bind_fresh(vars.into_iter());
        let mut rest = self.rows(vec![row], mismatch);
        rest.instructions.insert(0, Instruction::Join { id, results, block });
        rest
    }

    fn sides(
        &mut self,
        subject: Operand,
        sides: &[&'a Pattern],
        goal: &Goal<'a>,
        mismatch: &Terminator,
    ) -> Block {
        let Some((&side, others)) = sides.split_first() else { return mismatch.clone().into() };
        let row = self.row([(subject, side)], Vec::new(), goal.clone());
        self.or_else(
            |this, terminator| this.rows(vec![row], terminator),
            |this| this.nested(|this| this.sides(subject, others, goal, mismatch)),
        )
    }

    fn reach(&mut self, goal: Goal<'a>, mismatch: &Terminator) -> Block {
        match goal {
            Goal::Side(id, vars) => {
                Terminator::Break(id, vars.iter().map(|var| self.scope.operands[var]).collect())
                    .into()
            }
            Goal::Body(None, code, destination) => self.body(code, destination),
            Goal::Body(Some(guard), code, destination) => {
                let (id, truth) = (self.unit.joins.push(()), self.unit.local("guard"));
                let test = Instruction::Join {
                    id,
                    results: vec![truth],
                    block: self.body(guard.code(), Destination::Join(id)),
                };
                let failure = Terminator::Fault(
                    Fault::NotBoolean,
                    [self.site(guard.result.label), truth.into()],
                );
                let arms = [(true, self.body(code, destination)), (false, mismatch.clone().into())];
                let arms = arms.map(|(truth, block)| (Test::Is(Constant::Boolean(truth)), block));
                Block {
                    instructions: vec![test],
                    ..switch(truth.into(), arms.into(), failure.into())
                }
            }
        }
    }
}

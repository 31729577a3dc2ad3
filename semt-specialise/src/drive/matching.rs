//! Pattern matching. Where a pattern meets a dynamic value, the path forks on one test, and both
//! halves try the pattern again with what they have learnt.

use semt_core::ir::anf::{Code, Command};
use semt_core::ir::*;

use crate::domain::facts::{Fact, Test};
use crate::domain::points::{Point, cases};
use crate::policy::Fallback;
use crate::residual::blocks::*;

use super::{Next, Specialiser};
use crate::domain::values::{Digest, Form, ValueId};

#[derive(Clone, Copy)]
enum Verdict {
    Yes,
    No,
    Unknown(Question),
}

#[derive(Clone, Copy)]
enum Question {
    Passes(ValueId, Test),
    /// The run must tell whether the dynamic value has any of the record's specialised
    /// constructors.
    IsSpecialised(ValueId, RecordId),
    WhichConstructor(ValueId, RecordId),
}

impl Verdict {
    fn of(holds: bool) -> Self {
        if holds { Self::Yes } else { Self::No }
    }
}

impl<'p> Specialiser<'p> {
    pub(super) fn receive(&mut self, binding: &'p Let<Command>, rest: Code<'p>) -> Next<'p> {
        let (point, value) = (Point::Receive(binding, rest), self.here.value);
        match self.attempt(point, &[&binding.pattern], &[value]) {
            Verdict::Yes => Next::At(Point::Run(rest)),
            Verdict::No => self.fault(binding.label, Spelling::Match, value),
            Verdict::Unknown(question) => self.ask(point, binding.label, question),
        }
    }

    pub(super) fn select(&mut self, command: &'p Command, first: usize) -> Next<'p> {
        let Match { spelling, subject, branches } = cases(command);
        let subjects: Vec<ValueId> = command.atoms().map(|atom| self.atom(atom)).collect();
        let flow = self.evaluator.flow;
        for (position, branch) in
            branches.iter().enumerate().skip(first).filter(|it| flow.reaches(it.1.label))
        {
            let point = Point::Select(command, position);
            if position > first && self.here.forks > self.policy.forks {
                self.meter.fallbacks.take(Fallback::EarlyJoin);
                return self.jump(point, Digest::NONE);
            }
            let patterns = if let Atom::Several(..) = subject {
                branch.pattern.columns()
            } else {
                vec![&branch.pattern]
            };
            match (self.attempt(point, &patterns, &subjects), &branch.guard) {
                (Verdict::No, _) => {}
                (Verdict::Unknown(question), _) => {
                    return self.ask(point, command.label, question);
                }
                (Verdict::Yes, None) => return self.meet(Point::Run(branch.body.code())),
                (Verdict::Yes, Some(guard)) => {
                    self.wait(Some(Point::Guarded(command, position)));
                    return Next::At(Point::Run(guard.code()));
                }
            }
        }
        let culprit =
            subjects.iter().rfind(|&&it| self.values[it].is_dynamic()).or(subjects.first());
        let culprit =
            culprit.copied().unwrap_or_else(|| self.values.leaf(Form::Record(RecordId::NIL)));
        self.fault(command.label, *spelling, culprit)
    }

    pub(super) fn guarded(&mut self, command: &'p Command, position: usize) -> Next<'p> {
        let (branch, value) = (&cases(command).branches[position], self.here.value);
        let point = Point::Guarded(command, position);
        for (truth, then) in
            [(true, Point::Run(branch.body.code())), (false, Point::Select(command, position + 1))]
        {
            match self.compare(point, &Pattern::Literal(Literal::Boolean(truth)), value) {
                Verdict::Yes => return self.meet(then),
                Verdict::No => {}
                Verdict::Unknown(question) => return self.ask(point, branch.label, question),
            }
        }
        self.fault(branch.label, Spelling::If, value)
    }

    /// Goes to a point that the other half of a fork may reach as well.
    fn meet(&mut self, point: Point<'p>) -> Next<'p> {
        if self.here.forks > 0 { self.jump(point, Digest::NONE) } else { Next::At(point) }
    }

    /// Compares values with patterns, and binds their variables only if all of them match.
    fn attempt(&mut self, point: Point<'p>, patterns: &[&Pattern], values: &[ValueId]) -> Verdict {
        let height = self.here.bindings.len();
        let mut verdict = Verdict::Yes;
        for (pattern, &value) in patterns.iter().zip(values) {
            match (verdict, self.compare(point, pattern, value)) {
                (Verdict::Yes, next) | (_, next @ Verdict::No) => verdict = next,
                _ => {}
            }
            if let Verdict::No = verdict {
                break;
            }
        }
        if !matches!(verdict, Verdict::Yes) {
            self.here.bindings.truncate(height);
        }
        verdict
    }

    fn compare(&mut self, point: Point<'p>, pattern: &Pattern, value: ValueId) -> Verdict {
        let (test, var) = match pattern {
            Pattern::Wildcard => return Verdict::Yes,
            Pattern::Var(var) => (None, Some(*var)),
            Pattern::Typed(head, var) => (Some(Test::Type(*head)), Some(*var)),
            Pattern::Literal(literal) => (Some(Test::Literal(self.values.literal(literal))), None),
            Pattern::Record(record, fields) => {
                return self.compare_record(point, *record, fields, value);
            }
            Pattern::Or(sides) => {
                let mut verdicts = sides.iter().map(|side| self.attempt(point, &[side], &[value]));
                return verdicts.find(|it| !matches!(it, Verdict::No)).unwrap_or(Verdict::No);
            }
        };
        var.into_iter().for_each(|var| self.bind(var, value));
        test.map_or(Verdict::Yes, |test| self.decide(value, test))
    }

    fn compare_record(
        &mut self,
        point: Point<'p>,
        record: RecordId,
        patterns: &[Pattern],
        value: ValueId,
    ) -> Verdict {
        let fields = match self.decide(value, Test::Record(record)) {
            Verdict::Yes => self.values[self.view(value)].fields.to_vec(),
            Verdict::Unknown(_) if self.memo.constructors.records.contains(&record) => {
                if !self.may_postpone(point, patterns) {
                    return Verdict::Unknown(Question::WhichConstructor(value, record));
                }
                if self.head(value).is_none() {
                    return Verdict::Unknown(Question::IsSpecialised(value, record));
                }
                let unopened = |field| self.values.plain(Form::Unopened(record, field), &[value]);
                (0..patterns.len()).map(unopened).collect()
            }
            other => return other,
        };
        self.meter.work += fields.len() / self.policy.fields_per_work;
        self.attempt(point, &Vec::from_iter(patterns), &fields)
    }

    /// Says whether to put off the dispatch on a constructor. Dispatching while other syntax is
    /// live would copy the code for that syntax into every arm.
    fn may_postpone(&mut self, point: Point<'p>, patterns: &[Pattern]) -> bool {
        let id = self.memo.points.id(point);
        patterns.iter().all(Pattern::is_irrefutable)
            && (patterns.iter().all(|it| *it == Pattern::Wildcard)
                || self.live_at(id).1 != Digest::NONE)
    }

    fn decide(&self, value: ValueId, test: Test) -> Verdict {
        let (known, head) = (self.view(value), self.head(value));
        let wanted = self.head_of(test);
        let has_failed =
            |fact| fact == Fact::Fails(test) || fact == Fact::Fails(Test::Type(wanted));
        match test {
            Test::Literal(literal) if !self.values[known].is_dynamic() => {
                Verdict::of(known == literal)
            }
            _ if !self.values[known].is_dynamic() => Verdict::of(head == Some(wanted)),
            _ if head.is_some_and(|head| head != wanted) => Verdict::No,
            Test::Type(_) if head.is_some() => Verdict::Yes,
            Test::Literal(literal) if self.here.facts.about(value).any(|it| it == Fact::IsNan) => {
                Verdict::of(self.is_nan(literal))
            }
            _ if self.here.facts.about(value).any(has_failed) => Verdict::No,
            _ => Verdict::Unknown(Question::Passes(value, test)),
        }
    }

    fn is_nan(&self, literal: ValueId) -> bool {
        matches!(self.values.as_literal(literal), Some(Literal::Float(x)) if x.0.is_nan())
    }

    fn head_of(&self, test: Test) -> Head {
        match test {
            Test::Literal(literal) => self.values.head(literal).expect("a literal has a type"),
            Test::Type(head) => head,
            Test::Record(record) => Head::Record(record),
        }
    }

    /// Leaves a question to the run, and comes back to `point` with each answer.
    fn ask(&mut self, point: Point<'p>, label: Label, question: Question) -> Next<'p> {
        match question {
            Question::WhichConstructor(dynamic, record) => self.open(point, label, dynamic, record),
            Question::IsSpecialised(dynamic, record) => {
                let answer = self.inspect(label, dynamic, record, None);
                let [yes, no] = [true, false]
                    .map(|truth| Case::Passes(Test::Literal(self.values.boolean(truth))));
                let answers = [Fact::Has(Head::Record(record)), Fact::Fails(Test::Record(record))];
                let arms = [yes, no]
                    .into_iter()
                    .zip(answers)
                    .map(|(case, fact)| self.arm(point, case, dynamic, fact))
                    .collect();
                self.terminate(Terminator::Switch(Switch { label, subject: answer, arms }))
            }
            Question::Passes(dynamic, test) => {
                let arms = self.arms(point, dynamic, test);
                self.terminate(Terminator::Switch(Switch { label, subject: dynamic, arms }))
            }
        }
    }

    /// Forks the path into arms for a dynamic value that passes a test, and for one that does not.
    pub(super) fn arms(&mut self, point: Point<'p>, dynamic: ValueId, test: Test) -> Vec<Arm> {
        let passed = match test {
            Test::Literal(literal) if self.is_nan(literal) => Fact::IsNan,
            Test::Literal(literal) => Fact::Is(literal),
            Test::Type(head) => Fact::Has(head),
            Test::Record(record) => {
                let fields = self
                    .values
                    .dynamics(self.evaluator.program.symbols.records[record].fields.len());
                Fact::Is(self.values.plain(Form::Record(record), &fields))
            }
        };
        let failed = match (test, self.head(dynamic)) {
            (Test::Record(_), Some(_)) => None,
            (Test::Literal(literal), Some(Head::Base(Base::Boolean))) => {
                let is_false = literal == self.values.boolean(false);
                let other = self.values.boolean(is_false);
                Some((Case::Passes(Test::Literal(other)), Fact::Is(other)))
            }
            _ => Some((Case::Otherwise, Fact::Fails(test))),
        };
        let answers = [(Case::Passes(test), passed)].into_iter().chain(failed);
        answers.map(|(case, fact)| self.arm(point, case, dynamic, fact)).collect()
    }

    pub(super) fn arm(
        &mut self,
        point: Point<'p>,
        case: Case,
        dynamic: ValueId,
        fact: Fact,
    ) -> Arm {
        let mut path = self.fork();
        let fields = if let Fact::Is(known) = fact {
            self.values[known].fields.to_vec()
        } else {
            Vec::new()
        };
        self.meter.work += 1 + path.facts.fact_count() / self.policy.facts_per_work;
        path.facts.learn(dynamic, fact);
        let arm = Arm { case, fields, block: path.block };
        self.pending.push((path, Next::At(point)));
        arm
    }
}

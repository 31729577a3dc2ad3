//! Matching. Where a pattern meets a hole, the path forks on one test and both halves try again.

use semt_core::ir::anf::{Code, Command};
use semt_core::ir::*;

use super::knowledge::{Fact, Test};
use super::pieces::*;
use super::places::{Place, cases};
use super::remarks::Remark;
use super::roles::Role;
use super::shape::{Form, Mark, Shape};
use super::specialiser::{Next, Specialiser};

/// After this many tests, the paths that have missed a branch meet before the next.
const MOST_FORKS: usize = 8;

#[derive(Clone, Copy)]
enum Verdict {
    Yes,
    No,
    Unknown(Question),
}

#[derive(Clone, Copy)]
enum Question {
    Passes(Shape, Test),
    /// Whether the hole is some variant of the record.
    IsVariant(Shape, RecordId),
    WhichVariant(Shape, RecordId),
}

impl Verdict {
    fn of(holds: bool) -> Self {
        if holds { Self::Yes } else { Self::No }
    }
}

impl<'p> Specialiser<'p> {
    pub(super) fn receive(&mut self, binding: &'p Let<Command>, rest: Code<'p>) -> Next<'p> {
        let (place, value) = (Place::Receive(binding, rest), self.here.value);
        match self.attempt(place, &[&binding.pattern], &[value]) {
            Verdict::Yes => Next::At(Place::Run(rest)),
            Verdict::No => self.fault(binding.label, Spelling::Match, value),
            Verdict::Unknown(question) => self.ask(place, binding.label, question, None),
        }
    }

    pub(super) fn select(&mut self, command: &'p Command, first: usize) -> Next<'p> {
        let Match { spelling, subject, branches } = cases(command);
        let subjects: Vec<Shape> = command.atoms().map(|atom| self.atom(atom)).collect();
        let flow = self.evaluator.flow;
        for (position, branch) in
            branches.iter().enumerate().skip(first).filter(|it| flow.reaches(it.1.label))
        {
            let place = Place::Select(command, position);
            if position > first && self.here.forks > MOST_FORKS {
                return self.jump(place, Mark::NONE);
            }
            let patterns = if let Atom::Several(..) = subject {
                branch.pattern.columns()
            } else {
                vec![&branch.pattern]
            };
            match (self.attempt(place, &patterns, &subjects), &branch.guard) {
                (Verdict::No, _) => {}
                (Verdict::Unknown(question), _) => {
                    return self.ask(place, command.label, question, subject.var());
                }
                (Verdict::Yes, None) => return self.meet(Place::Run(branch.body.code())),
                (Verdict::Yes, Some(guard)) => {
                    self.wait(Some(Place::Guarded(command, position)));
                    return Next::At(Place::Run(guard.code()));
                }
            }
        }
        let culprit = subjects.iter().rfind(|&&it| self.shapes[it].is_hole()).or(subjects.first());
        let culprit =
            culprit.copied().unwrap_or_else(|| self.shapes.leaf(Form::Record(RecordId::NIL)));
        self.fault(command.label, *spelling, culprit)
    }

    pub(super) fn guarded(&mut self, command: &'p Command, position: usize) -> Next<'p> {
        let (branch, value) = (&cases(command).branches[position], self.here.value);
        let place = Place::Guarded(command, position);
        for (truth, then) in
            [(true, Place::Run(branch.body.code())), (false, Place::Select(command, position + 1))]
        {
            match self.compare(place, &Pattern::Literal(Literal::Boolean(truth)), value) {
                Verdict::Yes => return self.meet(then),
                Verdict::No => {}
                Verdict::Unknown(question) => return self.ask(place, branch.label, question, None),
            }
        }
        self.fault(branch.label, Spelling::If, value)
    }

    /// Goes to a place that the other half of a fork may come to as well.
    fn meet(&mut self, place: Place<'p>) -> Next<'p> {
        if self.here.forks > 0 { self.jump(place, Mark::NONE) } else { Next::At(place) }
    }

    /// Binds the variables of the patterns only if all match.
    fn attempt(&mut self, place: Place<'p>, patterns: &[&Pattern], shapes: &[Shape]) -> Verdict {
        let height = self.here.bindings.len();
        let mut verdict = Verdict::Yes;
        for (pattern, &shape) in patterns.iter().zip(shapes) {
            match (verdict, self.compare(place, pattern, shape)) {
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

    fn compare(&mut self, place: Place<'p>, pattern: &Pattern, shape: Shape) -> Verdict {
        let (test, var) = match pattern {
            Pattern::Wildcard => return Verdict::Yes,
            Pattern::Var(var) => (None, Some(*var)),
            Pattern::Typed(head, var) => (Some(Test::Type(*head)), Some(*var)),
            Pattern::Literal(literal) => (Some(Test::Literal(self.shapes.literal(literal))), None),
            Pattern::Record(record, fields) => {
                return self.compare_record(place, *record, fields, shape);
            }
            Pattern::Or(sides) => {
                let mut verdicts = sides.iter().map(|side| self.attempt(place, &[side], &[shape]));
                return verdicts.find(|it| !matches!(it, Verdict::No)).unwrap_or(Verdict::No);
            }
        };
        var.into_iter().for_each(|var| self.bind(var, shape));
        test.map_or(Verdict::Yes, |test| self.decide(shape, test))
    }

    fn compare_record(
        &mut self,
        place: Place<'p>,
        record: RecordId,
        patterns: &[Pattern],
        shape: Shape,
    ) -> Verdict {
        let fields = match self.decide(shape, Test::Record(record)) {
            Verdict::Yes => self.shapes[self.view(shape)].fields.to_vec(),
            Verdict::Unknown(_) if self.effort.varied.contains(&record) => {
                if !self.may_postpone(place, patterns) {
                    return Verdict::Unknown(Question::WhichVariant(shape, record));
                }
                if self.head(shape).is_none() {
                    return Verdict::Unknown(Question::IsVariant(shape, record));
                }
                let unopened = |field| self.shapes.plain(Form::Unopened(record, field), &[shape]);
                (0..patterns.len()).map(unopened).collect()
            }
            other => return other,
        };
        self.work += fields.len() / 4;
        self.attempt(place, &Vec::from_iter(patterns), &fields)
    }

    /// Opening a variant while other syntax is live would copy the code for that into every arm.
    fn may_postpone(&mut self, place: Place<'p>, patterns: &[Pattern]) -> bool {
        let id = self.places.id(place);
        patterns.iter().all(Pattern::is_irrefutable)
            && (patterns.iter().all(|it| *it == Pattern::Wildcard)
                || self.live_at(id).1 != Mark::NONE)
    }

    fn decide(&self, shape: Shape, test: Test) -> Verdict {
        let (known, head) = (self.view(shape), self.head(shape));
        let wanted = self.head_of(test);
        let has_failed =
            |fact| fact == Fact::Fails(test) || fact == Fact::Fails(Test::Type(wanted));
        match test {
            Test::Literal(literal) if !self.shapes[known].is_hole() => {
                Verdict::of(known == literal)
            }
            _ if !self.shapes[known].is_hole() => Verdict::of(head == Some(wanted)),
            _ if head.is_some_and(|head| head != wanted) => Verdict::No,
            Test::Type(_) if head.is_some() => Verdict::Yes,
            _ if self.here.knowledge.about(shape).any(has_failed) => Verdict::No,
            _ => Verdict::Unknown(Question::Passes(shape, test)),
        }
    }

    fn head_of(&self, test: Test) -> Head {
        match test {
            Test::Literal(literal) => self.shapes.head(literal).expect("a literal has a type"),
            Test::Type(head) => head,
            Test::Record(record) => Head::Record(record),
        }
    }

    /// Leaves a question to the run, and comes back to `place` with each answer.
    fn ask(
        &mut self,
        place: Place<'p>,
        label: Label,
        question: Question,
        subject: Option<Var>,
    ) -> Next<'p> {
        match question {
            Question::WhichVariant(hole, record) => self.open(place, label, hole, record),
            Question::IsVariant(hole, record) => {
                let answer = self.enquire(label, hole, record, None);
                let [yes, no] = [true, false]
                    .map(|truth| Case::Passes(Test::Literal(self.shapes.boolean(truth))));
                let facts = [Fact::Has(Head::Record(record)), Fact::Fails(Test::Record(record))];
                let arms = [yes, no]
                    .into_iter()
                    .zip(facts)
                    .map(|(case, fact)| self.arm(place, case, hole, fact))
                    .collect();
                self.end(End::Switch(Switch { label, subject: answer, arms, remark: None }))
            }
            Question::Passes(hole, test) => {
                let roles = &self.evaluator.roles;
                let is_syntax = matches!(test, Test::Record(record) if roles.syntactic.contains(&record))
                    && subject.is_some_and(|var| {
                        roles.of(var) == Role::Syntax && self.here.lookup(var) == hole
                    });
                let arms = self.arms(place, hole, test);
                let remark = is_syntax.then_some(Remark::Interpreted);
                self.end(End::Switch(Switch { label, subject: hole, arms, remark }))
            }
        }
    }

    /// For the paths on which the hole passes a test, and on which it does not.
    pub(super) fn arms(&mut self, place: Place<'p>, hole: Shape, test: Test) -> Vec<Arm> {
        let passed = match test {
            Test::Literal(literal) => Fact::Is(literal),
            Test::Type(head) => Fact::Has(head),
            Test::Record(record) => {
                let fields =
                    self.shapes.holes(self.evaluator.program.symbols.records[record].fields.len());
                Fact::Is(self.shapes.plain(Form::Record(record), &fields))
            }
        };
        let failed = match (test, self.head(hole)) {
            (Test::Record(_), Some(_)) => None,
            (Test::Literal(literal), Some(Head::Base(Base::Boolean))) => {
                let is_false = literal == self.shapes.boolean(false);
                let other = self.shapes.boolean(is_false);
                Some((Case::Passes(Test::Literal(other)), Fact::Is(other)))
            }
            _ => Some((Case::Otherwise, Fact::Fails(test))),
        };
        let answers = [(Case::Passes(test), passed)].into_iter().chain(failed);
        answers.map(|(case, fact)| self.arm(place, case, hole, fact)).collect()
    }

    pub(super) fn arm(&mut self, place: Place<'p>, case: Case, hole: Shape, fact: Fact) -> Arm {
        let mut path = self.fork();
        let fields = if let Fact::Is(known) = fact {
            self.shapes[known].fields.to_vec()
        } else {
            Vec::new()
        };
        self.work += 1 + path.knowledge.fact_count() / 16;
        path.knowledge.learn(hole, fact);
        let arm = Arm { case, fields, piece: path.piece };
        self.paths.push((path, Next::At(place)));
        arm
    }
}

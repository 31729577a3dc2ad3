//! Frames, and the ways out of them: results, residual calls, exceptions and continuations.

use std::rc::Rc;

use super::*;
use crate::bytecode::FunctionId;
use crate::context::Status;
use crate::continuation::{self, Capture, Saved};
use crate::ir::{Operation, Repr, Target};
use crate::key::{Inspector, Key};
use crate::policy::Mechanisms;
use crate::state::{Kind, Manner, Visit};

impl Specialiser<'_, '_> {
    /// Gives the top frame the value of its instruction.
    pub(super) fn deliver(&mut self, value: Value) {
        self.slots.push(value);
        self.top_mut().pc += 1;
    }

    fn clear_dead(&mut self) {
        let base = self.top().base;
        self.point().dead.iter().for_each(|slot| self.slots[(base + slot) as usize] = Value::VOID);
    }

    /// Starts a frame. The visit gets its place among the others here.
    pub(super) fn open(
        &mut self,
        function: FunctionId,
        operands: &[Value],
        is_tail: bool,
        mut visit: Visit,
    ) {
        let (top, mut has_branched) = (self.top().clone(), false);
        if is_tail {
            self.frames.pop();
            self.slots.truncate(top.base as usize);
            (visit.context, visit.anchor, has_branched) =
                (top.visit.context, top.visit.anchor, top.has_branched);
            visit.earlier = Some(top.visit);
            // The helpers that led to a call with syntax are over.
            while visit.manner != Manner::Helper
                && let Some(helper) = visit.earlier.take_if(|it| it.manner == Manner::Helper)
            {
                visit.earlier = helper.earlier.clone();
            }
        } else {
            self.clear_dead();
            visit.context = top.visit.context.with(top.visit.position.0).with(top.pc);
        }
        visit.settle();
        self.frames.push(Frame {
            function,
            pc: 0,
            base: self.slots.len() as u32,
            has_branched,
            visit: Rc::new(visit),
        });
        self.slots.extend(operands);
    }

    fn pop(&mut self) {
        let frame = self.frames.pop().expect("a frame is running");
        self.slots.truncate(frame.base as usize);
        if frame.has_branched {
            self.course.wants_join = true;
            self.note_branch();
        }
        self.course.is_cautious |= self.frames.len() <= self.course.surrounding as usize;
    }

    /// Notes that paths part within the nearest frame that runs syntax.
    pub(super) fn note_branch(&mut self) {
        if let Some(frame) = self.frames.iter_mut().rfind(|frame| frame.visit.anchor.is_some()) {
            frame.has_branched = true;
        }
    }

    fn delimits(&self, frame: &Frame) -> bool {
        self.program.functions[frame.function].delimits(frame.pc)
    }

    pub(super) fn is_delimited_beneath_top(&self) -> bool {
        self.frames
            .iter()
            .nth_back(1)
            .map_or(self.course.is_delimited, |frame| self.delimits(frame))
    }

    /// Whether the frame that will wait for a call from here is a delimiter.
    pub(super) fn is_delimited(&self, is_tail: bool) -> bool {
        if is_tail { self.is_delimited_beneath_top() } else { self.delimits(self.top()) }
    }

    /// Leaves the region with values that are no deferred integers.
    fn finish(&mut self, status: Status, results: &[Value]) -> Terminator {
        let words = Vec::from_iter(results.iter().map(|&result| self.materialise(result)));
        let operands = words.into_iter().map(|word| self.give(word)).collect();
        self.release_all();
        Terminator::Return(status, operands)
    }

    pub(super) fn give_back(&mut self, value: Value) -> Going {
        if self.frames.len() > 1 {
            self.pop();
            self.deliver(value);
            return Ok(());
        }
        let value = self.force(value)?;
        let (items, rest) = self.virtual_items(value, Status::LISTS.len());
        Err(
            match items
                .len()
                .checked_sub(1)
                .filter(|_| rest == Value::NIL && self.policy.uses(Mechanisms::LISTS))
            {
                Some(last) => self.finish(Status::LISTS[last], &items),
                None => self.finish(Status::Value, &[value]),
            },
        )
    }

    pub(super) fn raise(&mut self, value: Value, site: Value) -> Going {
        while self.point().handler.is_none() {
            if self.frames.len() == 1 {
                return Err(self.finish(Status::Raised, &[value, site]));
            }
            self.pop();
        }
        self.point().handler.into_iter().for_each(|handler| self.jump(handler));
        self.slots.extend([value, site]);
        Ok(())
    }

    pub(super) fn call_host(&mut self, function: u32, operands: &[Value]) -> Going<Terminator> {
        self.force_all()?;
        let words = Vec::from_iter(operands.iter().map(|&operand| self.materialise(operand)));
        let operands = words.into_iter().map(|word| self.give(word)).collect();
        Ok(self.wait_for(
            Target::Host { function, site: self.function().site(self.top().pc) },
            operands,
            false,
        ))
    }

    /// Hands over a reference to each argument of a version that is a word.
    pub(super) fn give_arguments(
        &mut self,
        version: VersionId,
        arguments: &[Operand],
    ) -> Box<[Operand]> {
        let parameters = &self.cache.version(version).state.variables;
        let give = |(&argument, (_, ty)): (&Operand, &(Variable, Type))| match argument {
            _ if ty.repr() != Repr::Word => argument,
            Operand::Variable(variable) => self.give(Value::Variable(variable)),
            Operand::Constant(bits) => self.give(Value::Constant(crate::word::Raw(bits))),
        };
        arguments.iter().zip(parameters).map(give).collect()
    }

    pub(super) fn call_version(
        &mut self,
        version: VersionId,
        arguments: &[Operand],
        is_tail: bool,
    ) -> Terminator {
        let operands = self.give_arguments(version, arguments);
        if is_tail && self.frames.len() == 1 {
            self.release_all();
            return Terminator::Jump(version, operands);
        }
        self.wait_for(Target::Version(version), operands, is_tail)
    }

    /// Ends the trace with a call, through which it keeps only what it needs afterwards.
    fn wait_for(&mut self, target: Target, operands: Box<[Operand]>, is_tail: bool) -> Terminator {
        if is_tail {
            self.pop()
        } else {
            self.clear_dead()
        }
        let results = [Type::SMALL, Type::Any].map(|ty| self.variable(ty, 0));
        let step = std::mem::replace(&mut self.step, Step::Receive(results));
        debug_assert_eq!(step, Step::Execute);
        let live = self.give_live();
        self.release_all();
        self.owned = live;
        Terminator::Call { target, operands, then: self.exit(0) }
    }

    pub(super) fn receive(&mut self, [status, result]: [Variable; 2]) -> Going {
        let status = Status::of(self.promote(Value::Variable(status)).0);
        (self.step, self.retries) = (Step::Execute, None);
        let count = match status {
            Status::Value | Status::One => 1,
            Status::Three => 3,
            _ => 2,
        };
        let further = (1..count).map(|index| self.define(Operation::Result(index), Type::Any));
        let results = Vec::from_iter([result].into_iter().chain(further).map(Value::Variable));
        self.owned.extend(&results);
        match status {
            Status::Value => self.deliver(results[0]),
            Status::Raised => self.raise(results[0], results[1])?,
            Status::Shifting => self.capture(results[0], results[1])?,
            _ => {
                let list = results
                    .iter()
                    .rfold(Value::NIL, |rest, &first| self.object(Kind::CONS, [first, rest]));
                self.deliver(list);
            }
        }
        Ok(())
    }

    /// Makes one segment of the frames above the nearest delimiter, and runs the body of a `shift`.
    pub(super) fn capture(&mut self, body: Value, mut inner: Value) -> Going {
        let prelude = &self.program.prelude;
        let delimiter = self.frames.iter().rposition(|frame| self.delimits(frame));
        let (first, mut capture) = (delimiter.map_or(0, |position| position + 1), Capture::new());
        let slots = Vec::from_iter(self.slots.iter().map(|&slot| self.resolve(slot)));
        for frame in &self.frames[first..] {
            capture.add(
                self.program,
                (frame.function, frame.pc),
                &slots[frame.base as usize..],
                Value::constant,
            );
        }
        let mut place = Key::of(prelude.deliver).with(self.known_tag(body).unwrap_or(0));
        if first < self.frames.len() {
            let layout = capture.layout(self.context).map_err(|stop| {
                self.context.stop(stop);
                self.leave(crate::ir::Exit::ENDLESS)
            })?;
            let layout = crate::word::Raw::of(layout.view());
            place = place.with(layout.0);
            inner = self.object(
                Kind::Record(prelude.segment),
                [self.constant(layout), inner].into_iter().chain(capture.values),
            );
        }
        if delimiter.is_none() {
            return Err(self.finish(Status::Shifting, &[body, inner]));
        }
        while self.frames.len() > first {
            self.pop();
        }
        if let Value::Object(_) = self.resolve(body) {
            place = self.syntax_in(body).fold(place, |place, term| place.with(term.0));
        }
        // The frames that remembered a loop are gone, so paths meet here in case there is one.
        let continuation = self.object(Kind::Record(prelude.continuation), [inner]);
        self.open(prelude.deliver, &[body, continuation], false, Visit::new(place, Manner::Helper));
        self.step = Step::Meet(self.top().visit.place());
        Ok(())
    }

    pub(super) fn expand(&mut self, segment: Value, value: Value) {
        self.tag_of(segment);
        let layout = self.field(segment, continuation::LAYOUT);
        let (layout, inner) = (self.promote(layout), self.field(segment, continuation::INNER));
        let key = self.top().visit.position.with(layout.0);
        for ((function, pc, saved), depth) in
            continuation::frames(self.program, layout).zip(0_u32..)
        {
            let mut slots = vec![
                Value::VOID;
                self.program.functions[function].points[pc as usize].height
                    as usize
            ];
            for (slot, saved) in saved {
                slots[slot as usize] = match saved {
                    Saved::Static(word) => Value::Constant(word),
                    Saved::Field(index) => self.field(segment, index),
                };
            }
            self.open(function, &slots, depth == 0, Visit::new(key.with(depth), Manner::Fragment));
            self.top_mut().pc = pc;
        }
        let descend = self.program.prelude.descend;
        self.open(descend, &[inner, value], false, Visit::new(Key::of(descend), Manner::Helper));
    }
}

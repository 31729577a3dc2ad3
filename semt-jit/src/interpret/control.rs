//! How frames end and resume: results, exceptions and continuations.

use semt_runtime::internal::{Stop, Word};

use super::{Flow, Frame, Interpreter};
use crate::context::Reply;
use crate::continuation::{self, Capture, Saved};
use crate::word::Raw;

impl Interpreter<'_, '_> {
    /// Anything but a value passes through one frame at a time.
    #[inline(always)]
    pub(super) fn receive(&mut self, reply: Reply) -> Result<Flow, Stop> {
        let (run, engine) = (self.context.run, self.context.engine);
        let &Frame { function, pc, base, .. } = self.stack.top();
        Ok(match reply {
            Reply::Value(value) => {
                if Raw::of(value.view()).is_syntax() {
                    engine.profile.borrow_mut().note_fetch(engine, function, pc);
                }
                self.deliver(value)
            }
            Reply::Raised(value, site) => {
                match engine.program.functions[function].points[pc as usize].handler {
                    Some(handler) => {
                        self.stack.cut(run, base + handler.height as usize);
                        self.stack.slots.extend([value, site]);
                        self.stack.top_mut().pc = handler.pc;
                        Flow::Execute
                    }
                    None => {
                        self.stack.pop(run);
                        Flow::Receive(Reply::Raised(value, site))
                    }
                }
            }
            Reply::Shifting(body, inner) => self.capture(body, inner)?,
            Reply::Unwinding => {
                self.context.unwound.borrow_mut().push(std::mem::take(&mut self.stack));
                Flow::Receive(Reply::Unwinding)
            }
        })
    }

    #[inline(always)]
    pub(super) fn deliver(&mut self, value: Word) -> Flow {
        self.stack.slots.push(value);
        self.stack.top_mut().pc += 1;
        Flow::Execute
    }

    /// Each frame becomes a segment, so a deep stack needs no more layouts than a shallow one.
    fn capture(&mut self, body: Word, inner: Word) -> Result<Flow, Stop> {
        let (run, program) = (self.context.run, &self.context.engine.program);
        let &Frame { function, pc, base, .. } = self.stack.top();
        if program.functions[function].delimits(pc) {
            let frame = Frame::new(program.prelude.deliver, 0, self.stack.slots.len());
            self.stack.slots.extend([body, run.record(program.prelude.continuation, [inner])?]);
            return self.stack.push(run, frame).map(|()| Flow::Enter);
        }
        let mut capture = Capture::new();
        capture.add(program, (function, pc), Raw::all_of(&self.stack.slots[base..]), Some);
        let values = capture.values.iter().map(|value| value.view().own());
        let fields = [capture.layout(self.context)?, inner].into_iter().chain(values).collect();
        let segment = run.record_from(program.prelude.segment, fields)?;
        self.stack.pop(run);
        Ok(Flow::Receive(Reply::Shifting(body, segment)))
    }

    pub(super) fn expand(&mut self) -> Flow {
        let (program, stack) = (&self.context.engine.program, &mut self.stack);
        let (value, segment) = (stack.slots.pop(), stack.slots.pop().expect("it has two operands"));
        let fields = Raw::of(segment.view()).fields();
        stack.frames.pop();
        for (function, pc, slots) in continuation::frames(program, fields[continuation::LAYOUT]) {
            let (base, height) =
                (stack.slots.len(), program.functions[function].points[pc as usize].height);
            stack.slots.resize(base + height as usize, Raw::VOID.into_word());
            for (slot, saved) in slots {
                let word = match saved {
                    Saved::Static(word) => word,
                    Saved::Field(index) => fields[index],
                };
                stack.slots[base + slot as usize] = word.view().own();
            }
            stack.frames.push(Frame::new(function, pc, base));
        }
        stack.frames.push(Frame::new(program.prelude.descend, 0, stack.slots.len()));
        stack.slots.extend([fields[continuation::INNER].view().own()].into_iter().chain(value));
        Flow::Execute
    }
}

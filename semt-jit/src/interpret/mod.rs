//! Tier 0: an interpreter of the bytecode, which counts keys and hands hot calls to their regions.
//!
//! Its stack is explicit, so `raise` and `shift` only walk it, and any snapshot can be turned into
//! one. Compiled code that gives up runs the rest of its frames in an interpreter of their own.

mod control;
mod primitives;
mod stack;

use semt_runtime::internal::{Fault, Stop};

use crate::bytecode::{Call, Callee, FunctionId, Instruction, Operator, Source};
use crate::context::{Context, Reply};
use crate::execute::{self, Next};
use crate::key::{Concrete, Role, Signature};
use crate::policy::Mechanisms;
use crate::profile::Heat;
use crate::specialise::entry;
use crate::word::Raw;
pub(crate) use stack::{Frame, Stack};

/// What the interpreter does next.
pub(crate) enum Flow {
    /// The top frame runs its instruction.
    Execute,
    /// The top frame has just been called.
    Enter,
    /// The top frame gets what it has waited for.
    Receive(Reply),
}

struct Interpreter<'c, 'r> {
    context: &'c Context<'r>,
    stack: Stack,
}

/// Runs a stack until it is empty. Its last call may be left to the caller.
pub(crate) fn run<'c>(context: &'c Context<'_>, stack: Stack, flow: Flow) -> Next<'c> {
    Interpreter { context, stack }.run(flow).unwrap_or_else(|stop| Next::Finish(context.stop(stop)))
}

impl<'c> Interpreter<'c, '_> {
    fn run(&mut self, mut flow: Flow) -> Result<Next<'c>, Stop> {
        let context = self.context;
        loop {
            flow = match flow {
                Flow::Receive(reply) if self.stack.frames.is_empty() => {
                    return Ok(Next::Finish(context.encode(reply)));
                }
                Flow::Receive(reply) => self.receive(reply)?,
                _ if context.is_stale() => Flow::Receive(Reply::Unwinding),
                Flow::Execute => self.execute()?,
                Flow::Enter => match self.enter()? {
                    None => Flow::Execute,
                    Some(next) if self.stack.frames.is_empty() => return Ok(next),
                    Some(next) => Flow::Receive(context.decode(execute::call(context, next))?),
                },
            };
        }
    }

    /// Counts a call. If it is hot, its frames are taken off the stack, to go on in a region.
    fn enter(&mut self) -> Result<Option<Next<'c>>, Stop> {
        let (context, stack) = (self.context, &mut self.stack);
        let engine = context.engine;
        if context.is_out_of_fuel() {
            engine.journal.sample(&engine.program, stack.top().function);
        }
        context.tick(|| stack.bytes())?;
        let is_alone = stack.frames.len() == 1;
        let top = stack.frames.last_mut().expect("a frame has been called");
        let operands = Raw::all_of(&stack.slots[top.base..]);
        let signature = Signature::of(engine, &Concrete, top.function, operands);
        if signature.role != Role::Helper {
            top.key = Some(signature.key);
            top.is_object_call |= signature.role != Role::Fragment;
        }
        let heat = engine.profile.borrow_mut().count(
            &engine.policy,
            top.function,
            signature,
            &mut top.activation,
        );
        // To enter a region takes longer than to interpret a helper that calls nothing.
        let is_trivial = || {
            signature.role == Role::Helper
                && engine.program.functions[top.function].is_leaf
                && !is_alone
        };
        if heat == Heat::Cold
            || is_trivial()
            || context.is_stale()
            || !engine.policy.uses(Mechanisms::SPECIALISING)
        {
            return Ok(None);
        }
        let version = match heat {
            Heat::Loop if engine.policy.uses(Mechanisms::TAKING_IN) => {
                entry::into_loop(context, stack)
            }
            _ => entry::into_call(context, stack, signature),
        };
        Ok(version.map(|version| Next::Through(&context.cache.version(version).door)))
    }

    #[inline(always)]
    fn read(&self, base: usize, source: Source) -> Raw {
        match source {
            Source::Slot(slot) => Raw::of(self.stack.slots[base + slot as usize].view()),
            Source::Constant(at) => self.context.engine.constants()[at as usize],
        }
    }

    /// Runs the top frame until it calls or ends.
    fn execute(&mut self) -> Result<Flow, Stop> {
        let run = self.context.run;
        let &Frame { function: id, base, pc, .. } = self.stack.top();
        let (function, mut next) = (&self.context.engine.program.functions[id], pc);
        loop {
            let pc = next;
            next += 1;
            match function.code[pc as usize] {
                Instruction::Field { record, index, .. } => {
                    let field = self.read(base, record).fields()[index as usize];
                    self.stack.slots.push(field.view().own());
                }
                Instruction::Record { tag, ref fields } => {
                    let record = self.record(base, tag, fields)?;
                    self.stack.slots.push(record);
                }
                Instruction::Switch { subject, ref targets } => {
                    if let Ok(found) =
                        targets.binary_search_by_key(&self.read(base, subject).tag(), |it| it.0)
                    {
                        next = targets[found].1;
                    }
                }
                Instruction::TestTag { subject, tag, otherwise } => {
                    if self.read(base, subject).tag() != tag {
                        self.stack.cut(run, base + otherwise.height as usize);
                        next = otherwise.pc;
                    }
                }
                Instruction::TestLiteral { subject, literal, otherwise } => {
                    let (subject, literal) = (self.read(base, subject), self.read(base, literal));
                    if subject != literal
                        && !(literal.is_block() && literal.view().equals_base(subject.view()))
                    {
                        self.stack.cut(run, base + otherwise.height as usize);
                        next = otherwise.pc;
                    }
                }
                Instruction::Jump { target, ref results } => {
                    self.push_all(base, results);
                    self.stack.slide(run, base + target.height as usize, results.len());
                    next = target.pc;
                }
                Instruction::Call(ref call) => {
                    self.stack.top_mut().pc = pc;
                    if let Some(flow) = self.call(base, call, function.site(pc))? {
                        return Ok(flow);
                    }
                }
                Instruction::Return(value) => {
                    let value = self.read(base, value).view().own();
                    self.stack.pop(run);
                    return Ok(Flow::Receive(Reply::Value(value)));
                }
                Instruction::Raise { value, site } => {
                    self.stack.top_mut().pc = pc;
                    let [value, site] = [value, site].map(|it| self.read(base, it).view().own());
                    return Ok(Flow::Receive(Reply::Raised(value, site)));
                }
                Instruction::Shift(body) => {
                    self.stack.top_mut().pc = pc;
                    let body = self.read(base, body).view().own();
                    return Ok(Flow::Receive(Reply::Shifting(body, Raw::NIL.into_word())));
                }
                Instruction::Expand => return Ok(self.expand()),
                Instruction::Fault { fault, value } => {
                    return Err(run.fault(function.site(pc), fault, self.read(base, value).view()));
                }
                Instruction::Error(ref text) => return Err(run.error(function.site(pc), text)),
            }
        }
    }

    #[inline(always)]
    fn push_all(&mut self, base: usize, sources: &[Source]) {
        for &source in sources {
            self.stack.slots.push(self.read(base, source).view().own());
        }
    }

    /// It gives no flow if the frame goes on with its next instruction.
    #[inline(always)]
    fn call(&mut self, base: usize, call: &Call, site: u32) -> Result<Option<Flow>, Stop> {
        let (run, program) = (self.context.run, &self.context.engine.program);
        let height = self.stack.slots.len();
        let callee = match call.operator {
            Operator::Named(callee) => callee,
            Operator::Value(source) => {
                let operator = self.read(base, source);
                let callee = program.callee(operator.tag(), call.operands.len());
                if let Some(Callee::Closure(_)) = callee {
                    self.stack.slots.push(operator.view().own());
                }
                callee.ok_or_else(|| run.fault(site, Fault::NotCallable, operator.view()))?
            }
        };
        match callee {
            Callee::Primitive(primitive) => self.primitive(base, primitive, site, &call.operands),
            Callee::Extern(function) => {
                self.push_all(base, &call.operands);
                self.stack.clear_dead(run, program);
                let value = self.context.call_host(function, site, &self.stack.slots[height..])?;
                self.stack.cut(run, height);
                Ok(Some(self.deliver(value)))
            }
            Callee::Function(function) | Callee::Closure(function) => {
                self.push_all(base, &call.operands);
                self.open(function, height, call)?;
                Ok(Some(Flow::Enter))
            }
        }
    }

    /// Starts a frame for the operands that have been pushed above `height`.
    #[inline(always)]
    fn open(&mut self, function: FunctionId, height: usize, call: &Call) -> Result<(), Stop> {
        let (run, engine, stack) = (self.context.run, self.context.engine, &mut self.stack);
        if !engine.profile.borrow().selectors(function).is_empty() {
            engine.profile.borrow_mut().note_fetch(engine, stack.top().function, stack.top().pc);
        }
        // A delimiter on top of another has no effect, so a continuation that is called last takes no space.
        if call.is_tail
            && (!call.delimits
                || stack.is_delimited_beneath(&engine.program, stack.frames.len() - 1))
        {
            stack.slide(run, stack.top().base, stack.slots.len() - height);
            let top = stack.top_mut();
            (top.function, top.pc) = (function, 0);
            return Ok(());
        }
        stack.clear_dead(run, &engine.program);
        stack.push(run, Frame::new(function, 0, height))
    }
}

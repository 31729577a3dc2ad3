//! Tier 1, which interprets residual code, and the loop that moves a call from tier to tier.

use semt_core::ir::Id;
use semt_runtime::internal::Stop;

use crate::cache::{Destination, Door, Resumption, TraceId, VersionId};
use crate::context::{Answer, Context, REGISTER_ARGUMENTS, Status};
use crate::interpret::{self, Flow, Stack};
use crate::ir::{Exit, Operand, Target, Terminator};
use crate::report::{Event, Tier};
use crate::state::{State, Step};
use crate::{native, specialise};

/// The run's reserve of stack covers a native frame of this many bytes.
pub(crate) const LARGEST_NATIVE_FRAME: usize = 32 << 10;
/// Native code finds its stack low only this far beneath where Rust does. That is more than the
/// frames between the two take, so Rust then agrees.
const STACK_MARGIN: usize = 2 << 10;

/// How a call goes on.
#[derive(Clone, Copy)]
pub(crate) enum Next<'c> {
    /// With the arguments in the transfer area.
    Through(&'c Door),
    Finish(Answer),
}

/// Runs a stack of tier 0 that has nothing beneath it.
pub(crate) fn start(context: &Context<'_>, (stack, flow): (Stack, Flow)) -> Answer {
    context.registers().context.set(std::ptr::from_ref(context).addr());
    set_stack_limit(context);
    call(context, interpret::run(context, stack, flow))
}

fn set_stack_limit(context: &Context<'_>) {
    let limit = context.run.native_stack_limit().saturating_sub(STACK_MARGIN);
    context.registers().stack_limit.set(limit);
}

/// Runs a call to its end, in whichever tiers it passes through.
pub(crate) fn call<'c>(context: &'c Context<'_>, next: Next<'c>) -> Answer {
    if let Next::Finish(answer) = next {
        return answer;
    }
    let (engine, values) = (context.engine, context.engine.spare_values.borrow_mut().pop());
    let tier = engine.journal.switch_to(Tier::Residual);
    let mut activation = Activation { context, values: values.unwrap_or_default() };
    let answer = activation.finish(next);
    let mut spare = engine.spare_values.borrow_mut();
    if spare.len() < 16 {
        spare.push(activation.values);
    }
    engine.journal.switch_to(tier);
    answer
}

/// One call of a region.
struct Activation<'c, 'r> {
    context: &'c Context<'r>,
    /// By the numbers of the variables.
    values: Vec<u64>,
}

impl<'c> Activation<'c, '_> {
    fn finish(&mut self, mut next: Next<'c>) -> Answer {
        loop {
            next = match next {
                Next::Finish(answer) => return answer,
                Next::Through(door) => match &door.destination {
                    Destination::Version(version) => self.enter(*version),
                    Destination::Resume(resumption) => self.resume(door, resumption),
                },
            };
        }
    }

    fn reserve(&mut self, variables: usize) {
        if self.values.len() < variables {
            self.values.resize(variables, 0);
        }
    }

    fn enter(&mut self, id: VersionId) -> Next<'c> {
        let (context, version) = (self.context, self.context.cache.version(id));
        let (engine, state) = (context.engine, &version.state);
        let transfer = &context.registers().transfer[..state.variables.len()];
        self.reserve(transfer.len());
        self.values.iter_mut().zip(transfer).for_each(|(value, cell)| *value = cell.get());
        let restore =
            |values: &[u64]| transfer.iter().zip(values).for_each(|(cell, &it)| cell.set(it));
        if context.run.native_stack_is_low() {
            return self.deepen(version, restore);
        }
        let region = context.cache.region(version.region);
        region.samples.update(|samples| samples + u64::from(context.is_out_of_fuel()));
        if let Err(stop) = context.tick(|| 0) {
            context.stop(stop);
        } else if engine.sabotages() && !context.is_stale() {
            engine.sabotage(&context.cache, id);
        }
        if context.is_stopped() || context.is_stale() || state.step == Step::Enter {
            return self.deoptimise(state);
        }
        if region.heat.get() > region.due.get() {
            native::consider(context, region, Some(id));
        }
        if version.door.is_native.get() {
            restore(&self.values);
            return native::enter(context, &version.door);
        }
        match version.start.get() {
            Some(trace) => self.run(trace, 0),
            None => {
                let step = if version.is_replaced.get() {
                    Step::Meet(version.place)
                } else {
                    Step::Execute
                };
                self.extend(id, state, step, None, &version.start)
            }
        }
    }

    #[cold]
    fn deepen(&mut self, version: &'c crate::cache::Version, restore: impl Fn(&[u64])) -> Next<'c> {
        let (context, mut answer) = (self.context, None);
        let _ = context.run.deepen(|| {
            set_stack_limit(context);
            restore(&self.values);
            answer = Some(call(context, Next::Through(&version.door)));
            Err(Stop)
        });
        set_stack_limit(context);
        Next::Finish(answer.unwrap_or_else(|| {
            version.state.release(context.run, &self.values);
            context.stop(Stop)
        }))
    }

    /// Goes on where native code has left off.
    fn resume(&mut self, door: &'c Door, resumption: &Resumption) -> Next<'c> {
        let (context, &Resumption { trace: id, position, .. }) = (self.context, resumption);
        let (trace, policy) = (context.cache.trace(id), &context.engine.policy);
        self.reserve(trace.variables);
        let passed =
            resumption.variables.iter().zip(&context.registers().transfer[REGISTER_ARGUMENTS..]);
        passed.for_each(|((variable, _), cell)| self.values[variable.index()] = cell.get());
        let region = context.cache.region_of(trace.version);
        context.engine.journal.note(Event::NativeExit);
        if !context.is_stopped() && !context.is_stale() {
            resumption.taken.update(|taken| taken.saturating_add(1));
            if resumption.compilation == region.compilations.get() {
                region.heat.update(|heat| heat + policy.exit_cost);
                if region.heat.get() > region.due.get() {
                    native::consider(context, region, None);
                }
            }
            if resumption.taken.get() == policy.hot_exit {
                native::compile_exit(context, door);
            }
        }
        match trace.terminator.exit().filter(|_| position > trace.instructions.len()) {
            Some(then) => self
                .leave(trace.version, then)
                .map_or_else(|next| next, |target| self.run(target, 0)),
            None => self.run(id, position),
        }
    }

    /// Interprets a trace from a position, and then those that it leads to.
    fn run(&mut self, mut id: TraceId, mut position: usize) -> Next<'c> {
        let context = self.context;
        loop {
            let trace = context.cache.trace(id);
            self.reserve(trace.variables);
            let (instructions, mut failed) = (&trace.instructions[position..], None);
            let (is_sabotaged, mut count) = (context.engine.policy.sabotage != 0, 2);
            for instruction in instructions {
                count += 1;
                if is_sabotaged
                    && let Some(exit) = &instruction.exit
                    && !exit.assumes_failure
                    && context.engine.sabotages()
                {
                    return self.deoptimise(&exit.state);
                }
                let Some(bits) = instruction.operation.evaluate(context, &self.values) else {
                    failed = instruction.exit.as_deref();
                    break;
                };
                if let Some(result) = instruction.result {
                    self.values[result.index()] = bits;
                }
            }
            context.cache.region_of(trace.version).heat.update(|heat| heat + count);
            let exit = match failed.map_or_else(|| self.terminate(&trace.terminator), Ok) {
                Ok(exit) => exit,
                Err(next) => return next,
            };
            match self.leave(trace.version, exit) {
                Ok(target) => (id, position) = (target, 0),
                Err(next) => return next,
            }
        }
    }

    /// Gives the exit by which the trace goes on, or else how the call does.
    fn terminate(&mut self, terminator: &'c Terminator) -> Result<&'c Exit, Next<'c>> {
        let (context, registers) = (self.context, self.context.registers());
        let store = |cells: &[std::cell::Cell<u64>], operands: &[Operand]| {
            cells.iter().zip(operands).for_each(|(cell, it)| cell.set(it.evaluate(&self.values)))
        };
        let through = |version, operands| {
            store(&registers.transfer, operands);
            Next::Through(&context.cache.version(version).door)
        };
        let (answer, then) = match *terminator {
            Terminator::Exit(ref exit) => return Ok(exit),
            Terminator::Jump(version, ref operands) => return Err(through(version, operands)),
            Terminator::Return(status, ref operands) => {
                store(&registers.results, operands);
                return Err(Next::Finish(Answer { status, result: registers.results[0].get() }));
            }
            Terminator::Call { target: Target::Version(version), ref operands, ref then } => {
                (call(context, through(version, operands)), then)
            }
            Terminator::Call {
                target: Target::Host { function, site },
                ref operands,
                ref then,
            } => (
                context.answer_from_host(
                    function,
                    site,
                    operands.iter().map(|it| it.evaluate(&self.values)),
                ),
                then,
            ),
        };
        if let Step::Receive([status, result]) = then.state.step {
            self.values[status.index()] = answer.status.word().0;
            self.values[result.index()] = answer.result;
        }
        Ok(then)
    }

    /// Takes an exit. Gives the trace that starts there, or else how the call goes on.
    #[inline]
    fn leave(&mut self, version: VersionId, exit: &'c Exit) -> Result<TraceId, Next<'c>> {
        exit.taken.update(|taken| taken.saturating_add(1));
        if let Some(target) = exit.target.get() {
            return Ok(target);
        }
        let is_over = self.context.is_stopped() || self.context.is_stale();
        Err(match exit.patience.get() {
            0 if !is_over => {
                self.extend(version, &exit.state, exit.state.step, exit.retries, &exit.target)
            }
            patience => {
                if patience != Exit::ENDLESS && !is_over {
                    exit.patience.set(patience - 1);
                }
                self.deoptimise(&exit.state)
            }
        })
    }

    /// Has the specialiser make the trace that is missing. It runs all of that but its terminator.
    #[inline(never)]
    fn extend(
        &mut self,
        version: VersionId,
        state: &State,
        step: Step,
        retries: Option<u32>,
        link: &std::cell::Cell<Option<TraceId>>,
    ) -> Next<'c> {
        let (context, journal) = (self.context, &self.context.engine.journal);
        context.engine.enforce_bound(&context.cache);
        if context.is_stale() {
            return self.deoptimise(state);
        }
        let tier = journal.switch_to(Tier::Specialising);
        let resets = context.cache.version(version).resets.get();
        let id = specialise::trace(context, version, state, step, retries, &mut self.values);
        journal.switch_to(tier);
        // A trace that has had its own version reset belongs to the old code.
        if context.cache.version(version).resets.get() == resets {
            link.set(Some(id));
        }
        self.run(id, context.cache.trace(id).instructions.len())
    }

    /// Goes on in tier 0, unless the run has stopped.
    #[inline(never)]
    fn deoptimise(&mut self, state: &State) -> Next<'c> {
        let (context, journal) = (self.context, &self.context.engine.journal);
        let flow = match state.step {
            Step::Execute | Step::Meet(_) => Ok(Flow::Execute),
            Step::Enter => Ok(Flow::Enter),
            Step::Receive(results) => {
                let [status, result] = results.map(|it| self.values[it.index()]);
                context.decode(Answer { status: Status::of(status), result }).map(Flow::Receive)
            }
        };
        let start = flow.and_then(|flow| match context.is_stopped() {
            true => Err(Stop),
            false => Ok((state.rebuild(context.run, &self.values)?, flow)),
        });
        state.release(context.run, &self.values);
        let (stack, flow) = match start {
            Ok(start) => start,
            Err(stop) => return Next::Finish(context.stop(stop)),
        };
        journal.note(if state.step == Step::Enter {
            Event::Dispatch
        } else {
            Event::Deoptimisation
        });
        let tier = journal.switch_to(Tier::Interpreting);
        let next = interpret::run(context, stack, flow);
        journal.switch_to(tier);
        next
    }
}

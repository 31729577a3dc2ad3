//! One run of the concrete machine, which can be paused and resumed.

use semt_runtime::internal::{self as runtime, Ref, Stop, Word};
use semt_runtime::{Error, Options, Value};

use super::concrete::{Concrete, Configuration, Pause, number};
use super::stack::Stack;
use super::{Interpreter, Observer};
use crate::ir::Function;
use crate::ir::anf::Body;

/// A run that is paused at the start of a function.
pub struct Execution<'p> {
    interpreter: &'p Interpreter,
    function: &'p Function<Body>,
    stack: Stack<'p>,
    /// How many choices it has taken.
    chosen: usize,
    heap_at_start: usize,
}

impl<'p> Execution<'p> {
    pub(super) fn new(interpreter: &'p Interpreter, arguments: Vec<Word>) -> Self {
        let (function, stack) = interpreter.enter_main(arguments);
        Self { interpreter, function, stack, chosen: 0, heap_at_start: runtime::held_bytes() }
    }

    /// The arguments of the function at which it is paused.
    pub fn arguments(&self) -> Vec<Value> {
        let argument = |var| runtime::wrap(self.stack.lookup(var), self.interpreter.schema());
        self.function.parameters.iter().map(|parameter| argument(parameter.var)).collect()
    }

    /// Runs to the next pause, or to the value of `main`. It must not be resumed after that.
    ///
    /// The options bound this stretch, but their list of choices is that of the whole run.
    pub fn resume(
        &mut self,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<Option<Value>, Error> {
        let Self { interpreter, function, ref mut stack, ref mut chosen, heap_at_start } = *self;
        let (spent, mut entered) = (runtime::held_bytes().saturating_sub(heap_at_start), None);
        let mut go = |machine: &mut Concrete<'p, '_, '_>| -> Result<Pause<'p>, Stop> {
            let mut pause = machine.run(Configuration::Evaluate(function.body.code()))?;
            while let Pause::Choosing(site, count) = pause {
                let listed = options.choices().get(*chosen).copied().unwrap_or(0);
                let choice = machine.observer.chooses(listed, count);
                *chosen += 1;
                let position = machine.run.take_choice(number(site), count, choice)?;
                pause = machine.run(Configuration::Continue(position))?;
            }
            Ok(pause)
        };
        let value = interpreter.engine().run_main(options, &[], &[], |run, _| {
            match go(&mut Concrete { interpreter, stack, observer, run, spent }) {
                Ok(Pause::Entered(function)) => {
                    entered = Some(function);
                    Ok(Ref::integer(0).own())
                }
                last => {
                    // The end of the run frees only the cycles that nothing holds by then.
                    stack.clear();
                    let Pause::Finished(value) = last? else { unreachable!("it has chosen") };
                    Ok(value)
                }
            }
        })?;
        self.function = entered.unwrap_or(function);
        Ok(entered.is_none().then_some(value))
    }
}

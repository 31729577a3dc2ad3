//! The concrete machine: the template over real values.

use semt_runtime::internal::{self as runtime, Fault, Ref, Run, Stop, Word};
use semt_runtime::{Error, Limits, Value};

use super::{Interpreter, Observer, primitives};
use crate::ir::anf::{Body, Code, Command, Lambda};
use crate::ir::*;
use crate::semantics::shapes;
use crate::semantics::template::{Machine, step};

enum Configuration<'p> {
    Evaluate(Code<'p>),
    Continue(Word),
    Pause(&'p Function<Body>),
}

struct Frame<'p> {
    binding: &'p Let<Command>,
    rest: Code<'p>,
    /// How many bindings there were when it was pushed.
    height: usize,
}

/// A run that is paused at the start of a function.
pub struct Execution<'p> {
    interpreter: &'p Interpreter,
    function: &'p Function<Body>,
    frames: Vec<Frame<'p>>,
    /// The environments of all calls in progress. The newest binding of a variable is in scope.
    bindings: Vec<(Var, Word)>,
    heap_at_start: usize,
}

impl<'p> Execution<'p> {
    pub(super) fn new(interpreter: &'p Interpreter, arguments: Vec<Word>) -> Self {
        let program = interpreter.program();
        let function = &program.definitions[program.main].function;
        let bindings =
            function.parameters.iter().map(|parameter| parameter.var).zip(arguments).collect();
        Self {
            interpreter,
            function,
            frames: Vec::new(),
            bindings,
            heap_at_start: runtime::held_bytes(),
        }
    }

    /// The arguments of the function at which it is paused.
    pub fn arguments(&self) -> Vec<Value> {
        let arguments = &self.bindings[self.bindings.len() - self.function.parameters.len()..];
        arguments
            .iter()
            .map(|(_, word)| runtime::wrap(word.own(), self.interpreter.schema()))
            .collect()
    }

    /// Runs to the next pause, or to the value of `main`. It must not be resumed after that.
    pub fn resume(
        &mut self,
        limits: Limits,
        observer: &mut dyn Observer,
    ) -> Result<Option<Value>, Error> {
        let (interpreter, mut is_finished) = (self.interpreter, false);
        let spent = runtime::held_bytes().saturating_sub(self.heap_at_start);
        let value = interpreter.engine().run_main(&limits.into(), &[], &[], |run, _| {
            let value = Concrete { state: self, observer, run, spent }.run()?;
            is_finished = value.is_some();
            Ok(value.unwrap_or(Ref::integer(0).own()))
        })?;
        Ok(is_finished.then_some(value))
    }
}

struct Concrete<'p, 'r, 's> {
    state: &'s mut Execution<'p>,
    observer: &'s mut dyn Observer,
    run: Run<'r>,
    /// The memory that the run took before its last pause.
    spent: usize,
}

type Next<'p> = Result<Configuration<'p>, Stop>;

fn number(site: Label) -> u32 {
    site.index() as u32
}

fn word(literal: &Literal) -> Word {
    match literal {
        Literal::Integer(n) => match i64::try_from(n).ok().and_then(Ref::try_integer) {
            Some(small) => small.own(),
            None => Word::integer(n.clone()),
        },
        Literal::String(text) => Word::string(text),
        Literal::Boolean(truth) => Ref::boolean(*truth).own(),
    }
}

impl<'p> Concrete<'p, '_, '_> {
    fn run(mut self) -> Result<Option<Word>, Stop> {
        let mut configuration = Configuration::Evaluate(self.state.function.body.code());
        loop {
            configuration = match configuration {
                Configuration::Evaluate(code) => step(&mut self, code, ())?,
                Configuration::Pause(function) => {
                    self.state.function = function;
                    return Ok(None);
                }
                Configuration::Continue(value) => match self.state.frames.pop() {
                    None => return Ok(Some(value)),
                    Some(Frame { binding, rest, height }) => {
                        self.observer.returns_to(self.state.frames.len());
                        self.state.bindings.truncate(height);
                        if !self.bind(&binding.pattern, value.view()) {
                            return Err(self.run.fault(
                                number(binding.label),
                                Fault::NoMatch,
                                value.view(),
                            ));
                        }
                        Configuration::Evaluate(rest)
                    }
                },
            };
        }
    }

    /// Drops the bindings that no frame needs, which is why a tail call takes no space.
    fn enter(&mut self, function: &'p Function<Body>, operands: Vec<Word>) -> Next<'p> {
        self.run.tick().then_some(()).ok_or(Stop)?;
        self.run.afford(
            self.spent
                + size_of_val(&self.state.frames[..])
                + size_of_val(&self.state.bindings[..]),
        )?;
        self.state.bindings.truncate(self.state.frames.last().map_or(0, |frame| frame.height));
        self.state
            .bindings
            .extend(function.parameters.iter().map(|parameter| parameter.var).zip(operands));
        Ok(Configuration::Evaluate(function.body.code()))
    }

    fn lookup(&self, var: Var) -> Word {
        self.state
            .bindings
            .iter()
            .rfind(|binding| binding.0 == var)
            .expect("the checker resolved it")
            .1
            .own()
    }

    fn bind(&mut self, pattern: &'p Pattern, value: Ref<'_>) -> bool {
        let mut pending = Vec::new();
        let mut next = Some((pattern, value));
        while let Some((pattern, value)) = next {
            match pattern {
                Pattern::Wildcard => {}
                Pattern::Var(var) => self.state.bindings.push((*var, value.own())),
                Pattern::Typed(head, var) if value.tag() == shapes::head_tag(*head) => {
                    self.state.bindings.push((*var, value.own()))
                }
                Pattern::Literal(literal) if word(literal).view().equals_base(value) => {}
                Pattern::Record(record, fields) if value.tag() == shapes::tag(*record) => {
                    pending.extend(fields.iter().zip(value.all_fields().iter().map(Word::view)));
                }
                _ => return false,
            }
            next = pending.pop();
        }
        true
    }
}

impl<'p> Machine<'p> for Concrete<'p, '_, '_> {
    type Value = Word;
    /// There is only one: `frames`.
    type Continuation = ();
    type Next = Next<'p>;

    fn atom(&mut self, atom: &'p Atom) -> Word {
        match atom {
            Atom::Var(var) => self.lookup(*var),
            Atom::Literal(literal) => word(literal),
            Atom::Unit(record) => Ref::unit(shapes::tag(*record)).own(),
            Atom::Global(global) => {
                Ref::unit(self.state.interpreter.tag_of(Callable::Global(*global))).own()
            }
        }
    }

    fn push(&mut self, binding: &'p Let<Command>, rest: Code<'p>, (): ()) {
        self.state.frames.push(Frame { binding, rest, height: self.state.bindings.len() });
    }

    fn resume(&mut self, value: Word, (): ()) -> Next<'p> {
        Ok(Configuration::Continue(value))
    }

    fn record(&mut self, _: Label, record: RecordId, fields: Vec<Word>, (): ()) -> Next<'p> {
        self.run.record_from(shapes::tag(record), fields).map(Configuration::Continue)
    }

    fn closure(&mut self, lambda: &'p Lambda, (): ()) -> Next<'p> {
        let captured = lambda.captures.iter().map(|&var| self.lookup(var)).collect();
        let tag = self.state.interpreter.tag_of(Callable::Lambda(lambda.function.label));
        self.run.record_from(tag, captured).map(Configuration::Continue)
    }

    fn apply(&mut self, site: Label, operator: Word, operands: Vec<Word>, (): ()) -> Next<'p> {
        let (run, operator) = (self.run, operator.view());
        let not_callable = || run.fault(number(site), Fault::NotCallable, operator);
        let callee = self.state.interpreter.callable(operator.tag()).ok_or_else(not_callable)?;
        self.observer.called(site, callee);
        let (function, captures): (_, &[Var]) = match callee {
            Callable::Global(Global::Primitive(primitive))
                if primitive.arity() == operands.len() =>
            {
                return primitives::apply(run, number(site), primitive, &operands)
                    .map(Configuration::Continue);
            }
            Callable::Global(global @ Global::Extern(id))
                if self.state.interpreter.program().arity_of(global) == operands.len() =>
            {
                let interpreter = self.state.interpreter;
                let Extern { name, result, .. } = &interpreter.program().symbols.externs[id];
                let function = interpreter.host.functions.get(id.index()).copied();
                return run
                    .call_any_host(
                        number(site),
                        name,
                        shapes::runtime_type(*result),
                        function,
                        &operands,
                    )
                    .map(Configuration::Continue);
            }
            Callable::Global(Global::Primitive(_) | Global::Extern(_)) => {
                return Err(not_callable());
            }
            Callable::Global(Global::Definition(id)) => {
                (&self.state.interpreter.program().definitions[id].function, &[])
            }
            Callable::Lambda(label) => {
                let lambda = &self.state.interpreter.lambdas[&label];
                (&lambda.function, &lambda.captures)
            }
        };
        if function.parameters.len() != operands.len() {
            return Err(not_callable());
        }
        let next = self.enter(function, operands)?;
        self.state
            .bindings
            .extend(captures.iter().copied().zip(operator.all_fields().iter().map(Word::own)));
        match callee {
            Callable::Global(Global::Definition(id))
                if self.observer.pauses_at(id, self.state.frames.len()) =>
            {
                Ok(Configuration::Pause(function))
            }
            _ => Ok(next),
        }
    }

    fn select(
        &mut self,
        site: Label,
        subject: Word,
        cases: &'p Match<Atom, Body>,
        (): (),
    ) -> Next<'p> {
        let height = self.state.bindings.len();
        for branch in &cases.branches {
            if self.bind(&branch.pattern, subject.view()) {
                self.observer.branch_taken(branch.label, self.state.frames.len());
                return Ok(Configuration::Evaluate(branch.body.code()));
            }
            self.state.bindings.truncate(height);
        }
        Err(self.run.fault(number(site), shapes::fault(cases.spelling), subject.view()))
    }

    fn fail(&mut self, site: Label, message: &'p str) -> Next<'p> {
        Err(self.run.error(number(site), message))
    }

    fn reach(&mut self, _: Label) {}
}

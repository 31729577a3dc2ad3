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
    Raise(Label, Word),
    Pause(&'p Function<Body>),
}

/// What waits for a result.
struct Frame<'p> {
    waiting: Waiting<'p>,
    /// How many bindings there were when it was pushed.
    height: usize,
}

enum Waiting<'p> {
    Let(&'p Let<Command>, Code<'p>),
    /// The first branch waits for its guard. With the number of bindings before its pattern's.
    Guard(Selection<'p>, usize),
    Try(&'p [Branch<Body>]),
}

/// A match in progress.
struct Selection<'p> {
    /// The place of the match, or of the `raise`.
    site: Label,
    spelling: Spelling,
    subject: Word,
    /// Those that are still to be tried.
    branches: &'p [Branch<Body>],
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
            let outcome = Concrete { state: self, observer, run, spent }.run();
            if !matches!(outcome, Ok(None)) {
                // The end of the run frees only the cycles that nothing holds by then.
                (self.frames, self.bindings) = Default::default();
            }
            let value = outcome?;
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

pub(super) fn word(literal: &Literal) -> Word {
    match literal {
        Literal::Integer(n) => match i64::try_from(n).ok().and_then(Ref::try_integer) {
            Some(small) => small.own(),
            None => Word::integer(n.clone()),
        },
        Literal::Float(x) => Word::float(x.0),
        Literal::Void => Ref::unit(shapes::base_tag(Base::Void)).own(),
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
                    Some(frame) => self.receive(frame, value)?,
                },
                Configuration::Raise(site, value) => self.unwind(site, value)?,
            };
        }
    }

    fn wait(&mut self, waiting: Waiting<'p>) {
        self.state.frames.push(Frame { waiting, height: self.state.bindings.len() });
    }

    fn receive(&mut self, Frame { waiting, height }: Frame<'p>, value: Word) -> Next<'p> {
        self.observer.returns_to(self.state.frames.len());
        self.state.bindings.truncate(height);
        match waiting {
            Waiting::Let(binding, rest) => match self.bind(&binding.pattern, value.view()) {
                true => Ok(Configuration::Evaluate(rest)),
                false => Err(self.run.fault(number(binding.label), Fault::NoMatch, value.view())),
            },
            Waiting::Guard(selection, height) => {
                let (branch, branches) =
                    selection.branches.split_first().expect("it has the guard");
                match value.view().truth() {
                    Some(true) => self.take(branch),
                    Some(false) => {
                        self.state.bindings.truncate(height);
                        self.choose(Selection { branches, ..selection })
                    }
                    None => {
                        let site =
                            branch.guard.as_ref().map_or(branch.label, |guard| guard.result.label);
                        Err(self.run.fault(number(site), Fault::NotBoolean, value.view()))
                    }
                }
            }
            Waiting::Try(_) => Ok(Configuration::Continue(value)),
        }
    }

    fn unwind(&mut self, site: Label, subject: Word) -> Next<'p> {
        while let Some(Frame { waiting, height }) = self.state.frames.pop() {
            if let Waiting::Try(branches) = waiting {
                self.state.bindings.truncate(height);
                return self.choose(Selection { site, spelling: Spelling::Try, subject, branches });
            }
        }
        Err(self.run.fault(number(site), Fault::Uncaught, subject.view()))
    }

    fn choose(&mut self, mut selection: Selection<'p>) -> Next<'p> {
        let height = self.state.bindings.len();
        while let [branch, others @ ..] = selection.branches {
            if self.bind(&branch.pattern, selection.subject.view()) {
                let Some(guard) = &branch.guard else { return self.take(branch) };
                self.wait(Waiting::Guard(selection, height));
                return Ok(Configuration::Evaluate(guard.code()));
            }
            self.state.bindings.truncate(height);
            selection.branches = others;
        }
        let Selection { site, spelling, subject, .. } = selection;
        match spelling {
            Spelling::Try => Ok(Configuration::Raise(site, subject)),
            _ => Err(self.run.fault(number(site), shapes::fault(spelling), subject.view())),
        }
    }

    fn take(&mut self, branch: &'p Branch<Body>) -> Next<'p> {
        self.observer.branch_taken(branch.label, self.state.frames.len());
        Ok(Configuration::Evaluate(branch.body.code()))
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
                // What a failed side has bound is hidden by the side that binds it again.
                Pattern::Or(sides) if sides.iter().any(|side| self.bind(side, value)) => {}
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
            Atom::Several(_, all) => Word::list(all.iter().map(|atom| self.atom(atom)).collect()),
            Atom::Literal(literal) => word(literal),
            Atom::Unit(record) => Ref::unit(shapes::tag(*record)).own(),
            Atom::Global(global) => {
                Ref::unit(self.state.interpreter.tag_of(Callable::Global(*global))).own()
            }
        }
    }

    fn push(&mut self, binding: &'p Let<Command>, rest: Code<'p>, (): ()) {
        self.wait(Waiting::Let(binding, rest));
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
            Callable::Global(Global::Primitive(Primitive::Raise)) => {
                return Ok(Configuration::Raise(site, operands[0].own()));
            }
            Callable::Global(Global::Primitive(primitive))
                if primitive.arity() == operands.len()
                    || self.state.interpreter.variadic_calls.contains(&site) =>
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
        self.choose(Selection {
            site,
            spelling: cases.spelling,
            subject,
            branches: &cases.branches,
        })
    }

    fn attempt(&mut self, _: Label, cases: &'p Match<Box<Body>, Body>, (): ()) -> Next<'p> {
        self.wait(Waiting::Try(&cases.branches));
        Ok(Configuration::Evaluate(cases.subject.code()))
    }

    fn fail(&mut self, site: Label, message: &'p str) -> Next<'p> {
        Err(self.run.error(number(site), message))
    }

    fn reach(&mut self, _: Label) {}
}

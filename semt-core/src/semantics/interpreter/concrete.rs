//! The concrete machine: the template over real values.

use semt_runtime::internal::{Fault, Ref, Run, Stop, Word};
use semt_runtime::{Error, ErrorKind};

use super::stack::{Selection, Stack, Waiting};
use super::{Interpreter, Observer};
use crate::ir::anf::{Body, Code, Command, Lambda};
use crate::ir::*;
use crate::semantics::shapes;
use crate::semantics::template::{Machine, step};

pub(super) enum Configuration<'p> {
    Evaluate(Code<'p>),
    Continue(Word),
    Raise(Label, Word),
    Pause(Pause<'p>),
}

/// Why the machine has stopped, other than by failing.
pub(super) enum Pause<'p> {
    Finished(Word),
    /// The observer wants to see the start of this function.
    Entered(&'p Function<Body>),
    /// It waits for the position of one of this many terms.
    Choosing(Label, usize),
}

pub(super) struct Concrete<'p, 'r, 's> {
    pub(super) interpreter: &'p Interpreter,
    pub(super) stack: &'s mut Stack<'p>,
    pub(super) observer: &'s mut dyn Observer,
    pub(super) run: Run<'r>,
    /// The memory that its caller holds, or that the run took before its last pause.
    pub(super) spent: usize,
}

type Next<'p> = Result<Configuration<'p>, Stop>;

pub(super) fn number(site: Label) -> u32 {
    site.index() as u32
}

impl<'p> Concrete<'p, '_, '_> {
    pub(super) fn run(&mut self, mut configuration: Configuration<'p>) -> Result<Pause<'p>, Stop> {
        loop {
            configuration = match configuration {
                Configuration::Evaluate(code) => step(self, code, ())?,
                Configuration::Pause(pause) => return Ok(pause),
                Configuration::Continue(value) => match self.stack.pop() {
                    None => return Ok(Pause::Finished(value)),
                    Some(waiting) => self.receive(waiting, value)?,
                },
                Configuration::Raise(site, value) => self.unwind(site, value)?,
            };
        }
    }

    fn receive(&mut self, waiting: Waiting<'p>, value: Word) -> Next<'p> {
        self.observer.returns_to(self.stack.height());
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
                        self.stack.bindings.truncate(height);
                        self.choose(Selection { branches, ..selection })
                    }
                    None => {
                        let site =
                            branch.guard.as_ref().map_or(branch.label, |guard| guard.result.label);
                        Err(self.run.fault(number(site), Fault::NotBoolean, value.view()))
                    }
                }
            }
            Waiting::Try(_) | Waiting::Reset => Ok(Configuration::Continue(value)),
            Waiting::Item(site, list) => {
                let item = self.run.list_ref(number(site), list.view(), value.view())?;
                self.observer.item_taken(item.view());
                Ok(Configuration::Continue(item))
            }
            Waiting::Start(function) => Ok(Configuration::Evaluate(function.body.code())),
        }
    }

    fn unwind(&mut self, site: Label, subject: Word) -> Next<'p> {
        while let Some(waiting) = self.stack.pop() {
            if let Waiting::Try(branches) = waiting {
                return self.choose(Selection { site, spelling: Spelling::Try, subject, branches });
            }
        }
        Err(self.run.fault(number(site), Fault::Uncaught, subject.view()))
    }

    fn choose(&mut self, mut selection: Selection<'p>) -> Next<'p> {
        let height = self.stack.bindings.len();
        while let [branch, others @ ..] = selection.branches {
            if self.bind(&branch.pattern, selection.subject.view()) {
                let Some(guard) = &branch.guard else { return self.take(branch) };
                self.stack.push(Waiting::Guard(selection, height));
                return Ok(Configuration::Evaluate(guard.code()));
            }
            self.stack.bindings.truncate(height);
            selection.branches = others;
        }
        let Selection { site, spelling, subject, .. } = selection;
        match spelling {
            Spelling::Try => Ok(Configuration::Raise(site, subject)),
            _ => Err(self.run.fault(number(site), shapes::fault(spelling), subject.view())),
        }
    }

    fn take(&mut self, branch: &'p Branch<Body>) -> Next<'p> {
        self.observer.branch_taken(branch.label, self.stack.height());
        Ok(Configuration::Evaluate(branch.body.code()))
    }

    fn count_call(&mut self) -> Result<(), Stop> {
        self.run.tick().then_some(()).ok_or(Stop)?;
        self.run.afford(self.spent + self.stack.bytes())?;
        self.stack.leave_function();
        Ok(())
    }

    fn call_continuation(&mut self, continuation: Ref<'_>, value: Word) -> Next<'p> {
        self.count_call()?;
        self.stack.push(Waiting::Reset);
        let cells = std::iter::successors(continuation.all_fields().last(), |list| {
            list.view().all_fields().last()
        });
        let items = cells.filter_map(|list| list.view().all_fields().first());
        self.stack.restore(items.map(Word::own));
        Ok(Configuration::Continue(value))
    }

    fn bind(&mut self, pattern: &'p Pattern, value: Ref<'_>) -> bool {
        let mut pending = Vec::new();
        let mut next = Some((pattern, value));
        while let Some((pattern, value)) = next {
            match pattern {
                Pattern::Wildcard => {}
                Pattern::Var(var) => self.stack.bindings.push((*var, value.own())),
                Pattern::Typed(head, var) if value.tag() == shapes::head_tag(*head) => {
                    self.stack.bindings.push((*var, value.own()))
                }
                Pattern::Literal(literal) if literal.to_word().view().equals_base(value) => {}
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
    /// There is only one: the stack.
    type Continuation = ();
    type Next = Next<'p>;

    fn atom(&mut self, atom: &'p Atom) -> Word {
        match atom {
            Atom::Var(var) => self.stack.lookup(*var),
            Atom::Several(_, all) => Word::list(all.iter().map(|atom| self.atom(atom)).collect()),
            Atom::Literal(literal) => literal.to_word(),
            Atom::Unit(record) => Ref::unit(shapes::tag(*record)).own(),
            Atom::Global(global) => {
                Ref::unit(self.interpreter.tag_of(Callable::Global(*global))).own()
            }
        }
    }

    fn push(&mut self, binding: &'p Let<Command>, rest: Code<'p>, (): ()) {
        self.stack.push(Waiting::Let(binding, rest));
    }

    fn resume(&mut self, value: Word, (): ()) -> Next<'p> {
        Ok(Configuration::Continue(value))
    }

    fn record(&mut self, _: Label, record: RecordId, fields: Vec<Word>, (): ()) -> Next<'p> {
        self.run.record_from(shapes::tag(record), fields).map(Configuration::Continue)
    }

    fn closure(&mut self, lambda: &'p Lambda, (): ()) -> Next<'p> {
        let captured = lambda.captures.iter().map(|&var| self.stack.lookup(var)).collect();
        let tag = self.interpreter.tag_of(Callable::Lambda(lambda.function.label));
        self.run.record_from(tag, captured).map(Configuration::Continue)
    }

    fn apply(&mut self, site: Label, operator: Word, operands: Vec<Word>, (): ()) -> Next<'p> {
        let (run, operator) = (self.run, operator.view());
        let not_callable = || run.fault(number(site), Fault::NotCallable, operator);
        let callee = self.interpreter.callable(operator.tag()).ok_or_else(not_callable)?;
        self.observer.called(site, callee);
        let (function, captures): (_, &[Var]) = match callee {
            Callable::Global(Global::Primitive(Primitive::Raise)) => {
                return Ok(Configuration::Raise(site, operands[0].own()));
            }
            Callable::Global(Global::Primitive(Primitive::Choose)) => {
                let count = operands[0].view().small().expect("the reader has counted the terms");
                return Ok(Configuration::Pause(Pause::Choosing(site, count as usize)));
            }
            Callable::Global(Global::Primitive(Primitive::ChooseFrom)) => {
                let count = run.count_choices(number(site), operands[0].view())?;
                self.stack.push(Waiting::Item(site, operands[0].own()));
                return Ok(Configuration::Pause(Pause::Choosing(site, count)));
            }
            Callable::Continuation(_) => {
                let [value] = operands.try_into().map_err(|_| not_callable())?;
                return self.call_continuation(operator, value);
            }
            Callable::Global(Global::Primitive(primitive))
                if primitive.arity() == operands.len()
                    || self.interpreter.variadic_calls.contains(&site) =>
            {
                let operands = Vec::from_iter(operands.iter().map(Word::view));
                let result = run.apply(number(site), primitive, &operands)?;
                self.observer.computed(site, result.view());
                return Ok(Configuration::Continue(result));
            }
            Callable::Global(global @ Global::Extern(id))
                if self.interpreter.program().arity_of(global) == operands.len() =>
            {
                let interpreter = self.interpreter;
                let Extern { name, result, .. } = &interpreter.program().symbols.externs[id];
                if let Some(reason) = self.observer.forbids_host() {
                    let cause = format!("the host function `{name}` cannot be called: {reason}");
                    return Err(run.end_with(number(site), Error::new(ErrorKind::Host, cause)));
                }
                let function = interpreter.host.functions.get(id.index()).copied().flatten();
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
                (&self.interpreter.program().definitions[id].function, &[])
            }
            Callable::Lambda(label) => {
                let lambda = &self.interpreter.lambdas[&label];
                (&lambda.function, &lambda.captures)
            }
        };
        if function.parameters.len() != operands.len() {
            return Err(not_callable());
        }
        self.count_call()?;
        let parameters = function.parameters.iter().map(|parameter| parameter.var).zip(operands);
        let captured = captures.iter().copied().zip(operator.all_fields().iter().map(Word::own));
        self.stack.bindings.extend(parameters.chain(captured));
        Ok(match self.observer.pauses_at(callee, self.stack.height()) {
            true => Configuration::Pause(Pause::Entered(function)),
            false => Configuration::Evaluate(function.body.code()),
        })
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
        self.stack.push(Waiting::Try(&cases.branches));
        Ok(Configuration::Evaluate(cases.subject.code()))
    }

    fn reset(&mut self, body: &'p Body, (): ()) -> Next<'p> {
        self.stack.push(Waiting::Reset);
        Ok(Configuration::Evaluate(body.code()))
    }

    fn shift(&mut self, site: Label, var: Var, body: &'p Body, (): ()) -> Next<'p> {
        let saved = self.stack.save(self.stack.delimiter());
        let saved = self.run.list(number(site), &Vec::from_iter(saved.iter().map(Word::view)))?;
        let tag = self.interpreter.tag_of(Callable::Continuation(site));
        self.stack.bindings.push((var, self.run.record(tag, [saved])?));
        Ok(Configuration::Evaluate(body.code()))
    }

    fn fail(&mut self, site: Label, message: &'p str) -> Next<'p> {
        Err(self.run.error(number(site), message))
    }

    fn reach(&mut self, _: Label) {}
}

//! The reference interpreter: the template over real values. It needs no analysis, so it runs
//! every stage alike, and is what the derivation and the back end are compared with.

use std::sync::Arc;

use semt_runtime::internal::{
    self as runtime, Engine, Fault, Outcome, Ref, Run, Schema, Shape, Site, Stop, Tag, Word,
};
use semt_runtime::{Error, Limits, Value};

use super::{Machine, primitives, step};
use crate::ir::anf::{Body, Code, Command, Lambda};
use crate::ir::*;
use crate::{Map, OrderedSet, Source, shapes};

/// Sees what a run does.
pub trait Observer {
    fn branch_taken(&mut self, _branch: Label) {}
    fn called(&mut self, _site: Label, _callee: Callable) {}
}

impl Observer for () {}

/// A program that is ready to run.
pub struct Interpreter {
    program: Program<Body>,
    /// The functions that the program mentions. Their tags follow those of the records.
    functions: OrderedSet<Callable>,
    schema: Arc<Schema>,
    /// One for each label.
    sites: Vec<Site>,
}

impl Interpreter {
    pub fn new(source: &Source, program: Program<Body>) -> Self {
        let mut functions = OrderedSet::default();
        program.walk(|command| {
            functions.extend(command.atoms().filter_map(Atom::global).map(Callable::Global));
            if let anf::Kind::Fun(lambda) = &command.kind {
                functions.insert(Callable::Lambda(lambda.function.label));
            }
        });
        let function_shapes = functions.iter().map(|&callable| {
            Shape::function(shapes::origin(&program.symbols, callable), None, None)
        });
        let schema = Arc::new(shapes::schema(&program.symbols, function_shapes));
        let sites = program
            .symbols
            .labels
            .ids()
            .map(|label| shapes::site(source, &program, label))
            .collect();
        Self { program, functions, schema, sites }
    }

    pub fn program(&self) -> &Program<Body> {
        &self.program
    }

    pub fn schema(&self) -> &Arc<Schema> {
        &self.schema
    }

    /// Reads a value that is made of the program's records.
    pub fn parse(&self, text: &str) -> Result<Value, Error> {
        runtime::parse(&self.schema, text)
    }

    pub fn run(&self, arguments: &[Value], limits: Limits) -> Result<Value, Error> {
        self.observe(arguments, limits, &mut ())
    }

    pub fn observe(
        &self,
        arguments: &[Value],
        limits: Limits,
        observer: &mut dyn Observer,
    ) -> Result<Value, Error> {
        let mut lambdas = Map::default();
        self.program.for_each_lambda(|lambda| lambdas.extend([(lambda.function.label, lambda)]));
        let engine =
            Engine { schema: &self.schema, sites: &self.sites, literals: &[], stack_reserve: 0 };
        let parameters: Vec<_> =
            self.program.signature().map(|(name, ty)| (name, shapes::runtime_type(ty))).collect();
        engine.run_main(limits, &parameters, arguments, |run, arguments| {
            let (frames, bindings, lambdas, observer) =
                (Vec::new(), Vec::new(), &lambdas, &mut *observer);
            Concrete { interpreter: self, lambdas, observer, run, frames, bindings }
                .run_main(arguments)
        })
    }

    fn tag_of(&self, callable: Callable) -> Tag {
        let position =
            self.functions.get_index_of(&callable).expect("collected from the same program");
        shapes::tag_at(self.program.symbols.records.len() + position)
    }

    fn callable(&self, tag: Tag) -> Option<Callable> {
        let first = shapes::tag_at(self.program.symbols.records.len());
        self.functions.get_index(usize::from(tag.checked_sub(first)?)).copied()
    }
}

enum Configuration<'p> {
    Evaluate(Code<'p>),
    Continue(Word),
}

struct Frame<'p> {
    binding: &'p Let<Command>,
    rest: Code<'p>,
    /// How many bindings there were when it was pushed.
    height: usize,
}

struct Concrete<'p, 'r> {
    interpreter: &'p Interpreter,
    lambdas: &'p Map<Label, &'p Lambda>,
    observer: &'p mut dyn Observer,
    run: Run<'r, true>,
    frames: Vec<Frame<'p>>,
    /// The environments of all calls in progress. The newest binding of a variable is in scope.
    bindings: Vec<(Var, Word)>,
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

impl<'p> Concrete<'p, '_> {
    fn run_main(mut self, arguments: &[Ref<'_>]) -> Outcome {
        let program = &self.interpreter.program;
        let main = &program.definitions[program.main].function;
        let mut configuration =
            self.enter(main, arguments.iter().map(|argument| argument.own()).collect())?;
        loop {
            configuration = match configuration {
                Configuration::Evaluate(code) => step(&mut self, code, ())?,
                Configuration::Continue(value) => match self.frames.pop() {
                    None => return Ok(value),
                    Some(Frame { binding, rest, height }) => {
                        self.bindings.truncate(height);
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
        self.run.afford(size_of_val(&self.frames[..]) + size_of_val(&self.bindings[..]))?;
        self.bindings.truncate(self.frames.last().map_or(0, |frame| frame.height));
        self.bindings
            .extend(function.parameters.iter().map(|parameter| parameter.var).zip(operands));
        Ok(Configuration::Evaluate(function.body.code()))
    }

    fn lookup(&self, var: Var) -> Word {
        self.bindings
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
                Pattern::Var(var) => self.bindings.push((*var, value.own())),
                Pattern::Typed(base, var) if value.tag() == shapes::base_tag(*base) => {
                    self.bindings.push((*var, value.own()))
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

impl<'p> Machine<'p> for Concrete<'p, '_> {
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
                Ref::unit(self.interpreter.tag_of(Callable::Global(*global))).own()
            }
        }
    }

    fn push(&mut self, binding: &'p Let<Command>, rest: Code<'p>, (): ()) {
        self.frames.push(Frame { binding, rest, height: self.bindings.len() });
    }

    fn resume(&mut self, value: Word, (): ()) -> Next<'p> {
        Ok(Configuration::Continue(value))
    }

    fn record(&mut self, _: Label, record: RecordId, fields: Vec<Word>, (): ()) -> Next<'p> {
        self.run.record_from(shapes::tag(record), fields).map(Configuration::Continue)
    }

    fn closure(&mut self, lambda: &'p Lambda, (): ()) -> Next<'p> {
        let captured = lambda.captures.iter().map(|&var| self.lookup(var)).collect();
        let tag = self.interpreter.tag_of(Callable::Lambda(lambda.function.label));
        self.run.record_from(tag, captured).map(Configuration::Continue)
    }

    fn apply(&mut self, site: Label, operator: Word, operands: Vec<Word>, (): ()) -> Next<'p> {
        let (run, operator) = (self.run, operator.view());
        let not_callable = || run.fault(number(site), Fault::NotCallable, operator);
        let callee = self.interpreter.callable(operator.tag()).ok_or_else(not_callable)?;
        self.observer.called(site, callee);
        let (function, captures): (_, &[Var]) = match callee {
            Callable::Global(Global::Primitive(primitive))
                if primitive.arity() == operands.len() =>
            {
                return primitives::apply(run, number(site), primitive, &operands)
                    .map(Configuration::Continue);
            }
            Callable::Global(Global::Primitive(_)) => return Err(not_callable()),
            Callable::Global(Global::Definition(id)) => {
                (&self.interpreter.program.definitions[id].function, &[])
            }
            Callable::Lambda(label) => {
                (&self.lambdas[&label].function, &self.lambdas[&label].captures)
            }
        };
        if function.parameters.len() != operands.len() {
            return Err(not_callable());
        }
        let next = self.enter(function, operands);
        self.bindings
            .extend(captures.iter().copied().zip(operator.all_fields().iter().map(Word::own)));
        next
    }

    fn select(
        &mut self,
        site: Label,
        subject: Word,
        cases: &'p Match<Atom, Body>,
        (): (),
    ) -> Next<'p> {
        let height = self.bindings.len();
        for branch in &cases.branches {
            if self.bind(&branch.pattern, subject.view()) {
                self.observer.branch_taken(branch.label);
                return Ok(Configuration::Evaluate(branch.body.code()));
            }
            self.bindings.truncate(height);
        }
        Err(self.run.fault(number(site), shapes::fault(cases.spelling), subject.view()))
    }

    fn fail(&mut self, site: Label, message: &'p str) -> Next<'p> {
        Err(self.run.error(number(site), message))
    }

    fn reach(&mut self, _: Label) {}
}

//! The reference interpreter. It needs no analysis, so it runs every stage alike, and is what the
//! derivation and the back end are compared with.

pub(super) mod calculator;
mod concrete;
mod execution;
mod stack;
pub(crate) mod stretches;

use std::sync::Arc;

use semt_runtime::internal::{self as runtime, Engine, Host, Ref, Schema, Shape, Site, Tag, Word};
use semt_runtime::{Error, Limits, Options, Value};

pub use execution::Execution;

use self::stack::Stack;
use crate::collections::{Map, OrderedSet, Set};
use crate::ir::anf::{Body, Lambda};
use crate::ir::*;
use crate::semantics::shapes;
use crate::source::Source;

/// Sees what a run does. A height is the number of results that are being waited for.
pub trait Observer {
    /// A match has chosen this branch.
    fn branch_taken(&mut self, _branch: Label, _height: usize) {}
    /// A call has reached this function.
    fn called(&mut self, _site: Label, _callee: Callable) {}
    /// A primitive has given this result.
    fn computed(&mut self, _site: Label, _result: Ref<'_>) {}
    /// A result has been received, which leaves this height.
    fn returns_to(&mut self, _height: usize) {}

    /// Which of `count` terms to take, where the run's list has this choice.
    fn chooses(&mut self, listed: usize, _count: usize) -> usize {
        listed
    }

    /// A `choose-from` has taken this item.
    fn item_taken(&mut self, _item: Ref<'_>) {}

    /// Why the run must not call the host, if it must not.
    fn forbids_host(&self) -> Option<&'static str> {
        None
    }

    /// Whether to pause before the body of a function that has just been called.
    fn pauses_at(&mut self, _callee: Callable, _height: usize) -> bool {
        false
    }
}

impl Observer for () {}

/// A program that is ready to run.
pub struct Interpreter {
    program: Program<Body>,
    /// The functions that the program mentions. Their tags follow those of the records.
    functions: OrderedSet<Callable>,
    lambdas: Map<Label, Arc<Lambda>>,
    /// The calls by name that may have any number of operands.
    variadic_calls: Set<Label>,
    schema: Arc<Schema>,
    /// One for each label.
    sites: Vec<Site>,
    pub(super) host: Host,
}

impl Interpreter {
    /// An interpreter in which a call of a host function is an error.
    pub fn new(source: &Source, program: Program<Body>) -> Self {
        Self::with_host(source, program, Host::default())
    }

    /// An interpreter that calls the host functions of a compiled program.
    pub fn with_host(source: &Source, program: Program<Body>, host: Host) -> Self {
        let (mut functions, mut variadic_calls) = (OrderedSet::default(), Set::default());
        program.walk(|command| {
            functions.extend(command.atoms().filter_map(Atom::global).map(Callable::Global));
            functions.extend(command.function_values());
            variadic_calls
                .extend(command.primitive().filter(|it| it.0.is_variadic()).map(|_| command.label));
        });
        let function_shapes = functions.iter().map(|&callable| {
            Shape::function(shapes::origin(&program.symbols, callable), None, None)
        });
        let schema = Arc::new(shapes::schema(&program.symbols, host, function_shapes));
        let sites = program
            .symbols
            .labels
            .ids()
            .map(|label| shapes::site(source, &program, label))
            .collect();
        Self { lambdas: program.lambdas(), program, functions, variadic_calls, schema, sites, host }
    }

    /// The program that it runs.
    pub fn program(&self) -> &Program<Body> {
        &self.program
    }

    /// What the tags of its values mean.
    pub fn schema(&self) -> &Arc<Schema> {
        &self.schema
    }

    /// Reads a value that is made of the program's records.
    pub fn parse(&self, text: &str) -> Result<Value, Error> {
        runtime::parse(&self.schema, text)
    }

    /// Runs `main`.
    pub fn run(&self, arguments: &[Value], limits: Limits) -> Result<Value, Error> {
        self.observe(arguments, limits, &mut ())
    }

    /// The same within `options`.
    pub fn run_using(&self, options: &Options, arguments: &[Value]) -> Result<Value, Error> {
        self.observe(arguments, options.clone(), &mut ())
    }

    /// Runs `main`, and tells an observer that never pauses.
    pub fn observe(
        &self,
        arguments: &[Value],
        options: impl Into<Options>,
        observer: &mut dyn Observer,
    ) -> Result<Value, Error> {
        let value = self.start(arguments)?.resume(&options.into(), observer)?;
        Ok(value.expect("an observer that pauses is given to `resume`"))
    }

    /// A run that is paused at `main`.
    pub fn start(&self, arguments: &[Value]) -> Result<Execution<'_>, Error> {
        Ok(Execution::new(self, self.admit(arguments, usize::MAX)?))
    }

    fn enter_main(&self, arguments: Vec<Word>) -> (&Function<Body>, Stack<'_>) {
        let (main, mut stack) =
            (&self.program.definitions[self.program.main].function, Stack::default());
        stack.bindings.extend(main.parameters.iter().map(|parameter| parameter.var).zip(arguments));
        (main, stack)
    }

    /// Checks the first arguments of `main`, and gives them with this program's tags.
    #[doc(hidden)]
    pub fn admit_leading(&self, arguments: &[Value]) -> Result<Vec<Value>, Error> {
        let words = self.admit(arguments, arguments.len())?;
        Ok(words.into_iter().map(|word| runtime::wrap(word, &self.schema)).collect())
    }

    /// Fails as a run would, if `main` does not take these arguments.
    pub fn check_arguments(&self, arguments: &[Value]) -> Result<(), Error> {
        self.admit(arguments, usize::MAX).map(drop)
    }

    /// Checks arguments against the first `count` parameters of `main`.
    fn admit(&self, arguments: &[Value], count: usize) -> Result<Vec<Word>, Error> {
        let signature = self.program.signature().take(count);
        let parameters =
            Vec::from_iter(signature.map(|(name, ty)| (name, shapes::runtime_type(ty))));
        self.engine().admit_all(&parameters, arguments)
    }

    /// The variables that a function value captures.
    pub fn captures(&self, function: &Value) -> Vec<(Name, Value)> {
        let (Some(tag), values) = runtime::open(&self.schema, function) else { return Vec::new() };
        let Some(Callable::Lambda(label)) = self.callable(tag) else { return Vec::new() };
        let name = |&var: &Var| self.program.symbols.vars[var].name.clone();
        self.lambdas[&label].captures.iter().map(name).zip(values).collect()
    }

    /// The place that an error at `label` names.
    #[doc(hidden)]
    pub fn site(&self, label: Label) -> &Site {
        &self.sites[label.index()]
    }

    /// What the runtime needs to know of the program to run it.
    #[doc(hidden)]
    pub fn engine(&self) -> Engine<'_> {
        let has_host = !self.host.functions.is_empty();
        Engine {
            schema: &self.schema,
            sites: &self.sites,
            literals: &[],
            stack_reserve: 0,
            has_host,
        }
    }

    pub(super) fn tag_of(&self, callable: Callable) -> Tag {
        let position =
            self.functions.get_index_of(&callable).expect("collected from the same program");
        shapes::tag_at(self.program.symbols.records.len() + position)
    }

    /// The function that the values with this tag are, if they are functions.
    #[doc(hidden)]
    pub fn callable(&self, tag: Tag) -> Option<Callable> {
        let first = shapes::tag_at(self.program.symbols.records.len());
        self.functions.get_index(usize::from(tag.checked_sub(first)?)).copied()
    }
}

//! The public type, and how a function value finds an engine when the host calls it.

use std::cell::RefCell;
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::rc::Rc;
use std::sync::{Arc, Weak};

use semt_core::collections::Map;
use semt_core::present::PerProgram;
use semt_core::semantics::shapes;
use semt_runtime::internal::{self as runtime, Caller, Schema, Shape, Type, Word};
use semt_runtime::{Error, Limits, Options, Program, Value};

use crate::bytecode::{Bytecode, Callable, Callee};
use crate::engine::Engine;
use crate::execute::LARGEST_NATIVE_FRAME;
use crate::policy::{Mechanisms, Policy};
use crate::report::Report;

/// An object program that is compiled as it runs: an evaluator's `main`, with its leading arguments fixed.
///
/// A run gives what `machine::main` would. What one run has learnt serves the next. A clone shares
/// that, and it is freed when the last clone is gone.
#[derive(Clone)]
pub struct Compiled(Rc<AssertUnwindSafe<Session>>);

struct Session {
    shared: Arc<Shared>,
    schema: Arc<Schema>,
    engine: Rc<Engine>,
    fixed: Vec<Word>,
    fallback: Option<String>,
}

/// What a function value needs to be called, on any thread.
struct Shared {
    program: Arc<Bytecode>,
    policy: Policy,
    /// How many of `main`'s parameters are fixed.
    fixed: usize,
}

/// A thread's engine for each `Shared`, by the address of that.
type Engines = RefCell<Map<usize, (Weak<Shared>, Rc<Engine>)>>;

thread_local! {
    static ENGINES: Engines = RefCell::default();
}

impl Compiled {
    /// Fixes these leading arguments of `main`. Nothing is compiled until it has run for a while.
    ///
    /// # Errors
    /// If `main` does not take them.
    pub fn new(program: Program, fixed: impl IntoIterator<Item = Value>) -> Result<Self, Error> {
        Self::with_policy(Bytecode::of_compiled(program), Policy::default(), &Vec::from_iter(fixed))
    }

    /// The same, with a clock on each change of tier, so that the [`report`](Self::report) can say
    /// where the time went.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn timed(program: Program, fixed: impl IntoIterator<Item = Value>) -> Result<Self, Error> {
        let policy = Policy { measures_time: true, ..Policy::default() };
        Self::with_policy(Bytecode::of_compiled(program), policy, &Vec::from_iter(fixed))
    }

    /// The same for the command and for tests.
    #[doc(hidden)]
    pub fn with_policy(
        program: &Arc<Bytecode>,
        policy: Policy,
        fixed: &[Value],
    ) -> Result<Self, Error> {
        let count = fixed.len().min(program.parameters.len());
        let shared = Arc::new(Shared { program: Arc::clone(program), policy, fixed: count });
        let functions = program.callables.iter().map(|callable| shared.shape(callable));
        let schema = Arc::new(shapes::schema(&program.symbols, program.host, functions));
        let fixed = shared.tables(&schema).admit_all(&shared.parameters()[..count], fixed)?;
        let engine = shared.engine();
        fixed.iter().for_each(|argument| engine.fix(argument));
        let obstacle =
            shared.policy.uses(Mechanisms::NATIVE).then(crate::native::obstacle).flatten();
        let fallback = obstacle.map(|cause| format!("there will be no native code, since {cause}"));
        Ok(Self(Rc::new(AssertUnwindSafe(Session { shared, schema, engine, fixed, fallback }))))
    }

    /// Says why runs will be slower than they could be, if this system can have no native code.
    /// The text is for people, and may change.
    pub fn fallback(&self) -> Option<&str> {
        self.0.fallback.as_deref()
    }

    /// What the runs so far have compiled, and what they have not.
    pub fn report(&self) -> Report {
        let engine = &self.0.engine;
        engine.journal.report(&engine.program, &engine.cache.borrow())
    }

    /// Runs it on the remaining arguments, within the default limits.
    ///
    /// # Errors
    /// If an argument does not have its declared type, or the run fails.
    pub fn run(&self, rest: impl IntoIterator<Item = Value>) -> Result<Value, Error> {
        self.run_using(&Options::default(), rest)
    }

    /// The same within `limits`.
    ///
    /// # Errors
    /// As for [`run`](Self::run), and if the run exceeds a limit.
    pub fn run_with(
        &self,
        limits: Limits,
        rest: impl IntoIterator<Item = Value>,
    ) -> Result<Value, Error> {
        self.run_using(&limits.into(), rest)
    }

    /// The same within `options`.
    ///
    /// # Errors
    /// As for [`run`](Self::run), and if the options end the run.
    pub fn run_using(
        &self,
        options: &Options,
        rest: impl IntoIterator<Item = Value>,
    ) -> Result<Value, Error> {
        let Session { shared, schema, engine, fixed, .. } = &**self.0;
        let (parameters, rest) = (&shared.parameters()[fixed.len()..], Vec::from_iter(rest));
        shared.tables(schema).run_main(options, parameters, &rest, |run, rest| {
            engine.run(run, shared.program.main, fixed, rest)
        })
    }
}

impl fmt::Debug for Compiled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Compiled").finish_non_exhaustive()
    }
}

impl Bytecode {
    /// That of a program which a macro has seen. It is made once.
    pub fn of_compiled(program: Program) -> &'static Arc<Self> {
        static BYTECODE: PerProgram<Arc<Bytecode>> = PerProgram::new();
        BYTECODE.get(program, || {
            let source = semt_core::Source::of_compiled(program);
            let loaded = semt_core::derive::load(&source).expect("the macro has accepted it");
            Arc::new(Self::new(&source, loaded, program.host))
        })
    }
}

impl Shared {
    fn parameters(&self) -> Vec<(&str, Type)> {
        self.program
            .parameters
            .iter()
            .map(|(name, ty)| (&**name, shapes::runtime_type(*ty)))
            .collect()
    }

    fn tables<'a>(&'a self, schema: &'a Arc<Schema>) -> runtime::Engine<'a> {
        let (sites, has_host) = (&self.program.sites, !self.program.externs.is_empty());
        runtime::Engine {
            schema,
            sites,
            literals: &[],
            stack_reserve: 4 * LARGEST_NATIVE_FRAME,
            has_host,
        }
    }

    fn shape(
        self: &Arc<Self>,
        &Callable { callee, arity, origin, is_open_to_host }: &Callable,
    ) -> Shape {
        let (function, first) = match callee {
            Callee::Closure(function) if is_open_to_host => (function, 0),
            Callee::Function(function) if is_open_to_host => (function, 1),
            _ => return Shape::function(origin, None, None),
        };
        let shared = AssertUnwindSafe(Arc::clone(self));
        let call: Caller = Box::new(move |schema, options, values| {
            let (shared, engine) = (&shared, shared.engine());
            shared.tables(schema).run_function(options, values, |run, words| {
                engine.run(run, function, &[], &words[first..])
            })
        });
        Shape::Function { origin, name: None, entry: Some((arity, call)) }
    }

    /// A thread that is ending has no list of engines, and gets one for a single call.
    fn engine(self: &Arc<Self>) -> Rc<Engine> {
        let (new, address) = (
            || Rc::new(Engine::new(&self.program, &self.policy, self.fixed)),
            Arc::as_ptr(self).addr(),
        );
        let find = |engines: &Engines| {
            if let Some((_, engine)) = engines.borrow().get(&address) {
                return Rc::clone(engine);
            }
            // The last function value of some other one may have died on another thread.
            let _orphans = Vec::from_iter(
                engines.borrow_mut().extract_if(|_, (shared, _)| shared.strong_count() == 0),
            );
            let engine = new();
            engines.borrow_mut().insert(address, (Arc::downgrade(self), Rc::clone(&engine)));
            engine
        };
        ENGINES.try_with(find).unwrap_or_else(|_| new())
    }

    fn drop_engine(&self) {
        drop(
            ENGINES
                .try_with(|engines| engines.borrow_mut().remove(&std::ptr::from_ref(self).addr())),
        );
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        self.drop_engine();
    }
}

/// A function value that outlives it needs little of the object program, and starts afresh.
impl Drop for Session {
    fn drop(&mut self) {
        self.shared.drop_engine();
    }
}

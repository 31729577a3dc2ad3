//! Compiles an object program to native code at run time. Depend on `semt` with its feature `jit`.
//!
//! | Module | Job |
//! |---|---|
//! | `routines` | Decides which functions of the low form share a native one |
//! | `emit` | Writes those in Cranelift's form |
//! | `stubs` | Writes the ways from Rust to them, and from them to Rust |
//! | `link` | Has Cranelift compile it all, into one piece of machine code |
//! | `code` | Holds that code, and runs it |
//! | `executable` | Maps it as the system asks |
//! | `context` | What it finds and calls while it runs |

mod code;
#[allow(unsafe_code)]
mod context;
mod emit;
#[allow(unsafe_code)]
mod executable;
mod link;
mod routines;
mod stubs;

use std::fmt;
use std::sync::Arc;

use semt_core::present::Prepared;
use semt_core::{Stage, with_deep_stack};
use semt_lower::Pipeline;
use semt_runtime::internal::{Caller, Schema};
use semt_runtime::{Error, ErrorKind, Limits, Options, Program, Value};
use semt_specialise::{Refusal, Specialised};

use code::Code;

/// An object program as native code: an evaluator's `main`, with its leading arguments fixed.
///
/// A run gives what `machine::main` would. The code is freed when this and every function value
/// that it has returned are gone. A clone shares it.
#[derive(Clone)]
pub struct Compiled {
    code: Arc<Code>,
    schema: Arc<Schema>,
    /// The fixed arguments that no program can hold, which each run is given instead.
    held: Vec<Value>,
    fallback: Option<String>,
}

impl Compiled {
    /// Compiles `main` for these leading arguments.
    ///
    /// # Errors
    /// If `main` does not take them. If Cranelift lacks this target, or the system refuses
    /// executable memory, the error's kind is [`Unsupported`](ErrorKind::Unsupported).
    pub fn new(program: Program, fixed: impl IntoIterator<Item = Value>) -> Result<Self, Error> {
        let (program, fixed) = (Prepared::of_compiled(program), Vec::from_iter(fixed));
        Self::compile(&Pipeline::for_run_time(), program, &fixed, cfg!(debug_assertions))
    }

    /// Compiles a program that no macro has seen. If the pipeline verifies, so does Cranelift.
    #[doc(hidden)]
    pub fn of_prepared(
        pipeline: &Pipeline<'_>,
        program: &Prepared,
        fixed: &[Value],
    ) -> Result<Self, Error> {
        Self::compile(pipeline, program, fixed, pipeline.is_verifying())
    }

    fn compile(
        pipeline: &Pipeline<'_>,
        program: &Prepared,
        fixed: &[Value],
        verify: bool,
    ) -> Result<Self, Error> {
        let target = link::target(verify)?;
        with_deep_stack(|| {
            let (residual, held) = specialise(program, fixed)?;
            let (tables, unit) =
                pipeline.residual(&program.source, &residual.program, &residual.flow);
            let code = Arc::new(Code::new(&*target, &tables, &unit, program.host)?);
            let caller = |function| {
                let code = Arc::clone(&code);
                Box::new(move |schema: &_, options: &_, values: &_| {
                    code.call(schema, function, options, values)
                }) as Caller
            };
            Ok(Self {
                schema: Arc::new(tables.schema(program.host, caller)),
                code,
                held: held.to_vec(),
                fallback: fallback(&residual, held),
            })
        })
    }

    /// Says why the code is slower than it could be, if a budget for specialising ran out or an
    /// argument could not be compiled in. The text is for people, and may change.
    pub fn fallback(&self) -> Option<&str> {
        self.fallback.as_deref()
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
        self.code.main(
            &self.schema,
            options,
            &Vec::from_iter(self.held.iter().cloned().chain(rest)),
        )
    }
}

impl fmt::Debug for Compiled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Compiled").finish_non_exhaustive()
    }
}

/// For as many of the arguments as a program can hold. It gives the others too.
fn specialise<'v>(
    program: &Prepared,
    fixed: &'v [Value],
) -> Result<(Specialised, &'v [Value]), Error> {
    let mut count = fixed.len();
    loop {
        match Specialised::new(
            program.interpreter(Stage::Anf),
            &program.derivation,
            &fixed[..count],
        ) {
            Ok(residual) => return Ok((residual, &fixed[count..])),
            Err(Refusal::Arguments(error)) => return Err(error),
            Err(Refusal::Unwritable(_)) if count > 0 => count -= 1,
            Err(Refusal::Unwritable(cause)) => return Err(unsupported(cause)),
        }
    }
}

fn fallback(residual: &Specialised, held: &[Value]) -> Option<String> {
    let unwritten = (!held.is_empty()).then(|| {
        format!(
            "no program can hold all the arguments, so each run is given the last {}",
            held.len()
        )
    });
    let reasons = Vec::from_iter(unwritten.into_iter().chain(residual.report.retreat.clone()));
    (!reasons.is_empty()).then(|| reasons.join("\n"))
}

fn unsupported(cause: impl fmt::Display) -> Error {
    Error::new(ErrorKind::Unsupported, format!("cannot compile at run time: {cause}"))
}

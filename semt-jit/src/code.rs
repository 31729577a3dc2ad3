//! Machine code in executable memory, with the tables that it refers to by number.

use std::sync::Arc;

use cranelift_codegen::isa::TargetIsa;
use semt_core::ir::{self, Name};
use semt_lower::Tables;
use semt_lower::ir::{FunctionId, Mode, Unit};
use semt_runtime::internal::{Engine, Host, HostFunction, Literal, Schema, Site, Type};
use semt_runtime::{Error, Options, Value};

use crate::context::Context;
use crate::executable::Executable;
use crate::link::Plan;
use crate::unsupported;

/// This is generous, since each instruction could spill a few registers.
const STACK_BYTES_PER_STEP: usize = 128;

pub(crate) struct Code {
    memory: Executable,
    /// Where each symbol starts.
    offsets: Vec<usize>,
    /// That of `main` is first.
    entries: Vec<Entry>,
    parameters: Vec<(Name, Type)>,
    sites: Vec<Site>,
    stack_reserve: usize,
    pub(crate) literals: Vec<Constant>,
    pub(crate) messages: Vec<Name>,
    /// The function is missing where there is no Rust.
    pub(crate) externs: Vec<(Name, Type, Option<HostFunction>)>,
    pub(crate) most_operands: usize,
}

/// A function that Rust can call.
pub(crate) struct Entry {
    function: FunctionId,
    pub(crate) way_in: [usize; 2],
    pub(crate) modes: Vec<Mode>,
}

/// What a [`Literal`] borrows.
pub(crate) enum Constant {
    Integer(String),
    String(Name),
    Float(u64),
}

impl Constant {
    fn new(literal: &ir::Literal) -> Self {
        match literal {
            ir::Literal::String(text) => Self::String(text.clone()),
            ir::Literal::Float(x) => Self::Float(x.bits()),
            integer => Self::Integer(integer.to_string()),
        }
    }

    fn literal(&self) -> Literal<'_> {
        match self {
            Self::Integer(digits) => Literal::Integer(digits),
            Self::String(text) => Literal::String(text),
            Self::Float(bits) => Literal::Float(*bits),
        }
    }
}

impl Code {
    pub(crate) fn new(
        target: &dyn TargetIsa,
        tables: &Tables<'_>,
        unit: &Unit,
        host: Host,
    ) -> Result<Self, Error> {
        let plan = Plan::new(target, tables, unit);
        let (bytes, offsets) = plan.link(target)?;
        let entry = |&function: &FunctionId| Entry {
            function,
            way_in: plan.way_in(function),
            modes: unit.functions[function]
                .parameters
                .iter()
                .map(|&it| unit.locals[it].mode)
                .collect(),
        };
        let externs = tables.externs().enumerate();
        Ok(Self {
            memory: Executable::new(&bytes).map_err(|cause| {
                unsupported(format_args!("the system refused executable memory: {cause}"))
            })?,
            offsets,
            entries: unit.entries.iter().map(entry).collect(),
            parameters: tables.parameters().map(|(name, ty)| (name.into(), ty)).collect(),
            sites: tables.sites.values().cloned().collect(),
            // One routine has passed its check, and may call one that makes no further call.
            stack_reserve: 2
                * (STACK_BYTES_PER_STEP * plan.routines.largest_size()
                    + 16 * plan.most_operands.get()),
            literals: tables.pool.literals.iter().map(Constant::new).collect(),
            externs: externs
                .map(|(at, (name, result))| {
                    (name.clone(), result, host.functions.get(at).copied().flatten())
                })
                .collect(),
            most_operands: plan.most_operands.get(),
            messages: plan.messages.into_iter().collect(),
        })
    }

    pub(crate) fn address(&self, symbol: usize) -> *const u8 {
        self.memory.address(self.offsets[symbol])
    }

    fn with_engine<R>(&self, schema: &Arc<Schema>, action: impl FnOnce(Engine<'_>) -> R) -> R {
        let literals = &Vec::from_iter(self.literals.iter().map(Constant::literal));
        let has_host = !self.externs.is_empty();
        action(Engine {
            schema,
            sites: &self.sites,
            literals,
            stack_reserve: self.stack_reserve,
            has_host,
        })
    }

    pub(crate) fn main(
        &self,
        schema: &Arc<Schema>,
        options: &Options,
        arguments: &[Value],
    ) -> Result<Value, Error> {
        let parameters = Vec::from_iter(self.parameters.iter().map(|(name, ty)| (&**name, *ty)));
        self.with_engine(schema, |engine| {
            engine.run_main(options, &parameters, arguments, |run, words| {
                Context::enter(self, &self.entries[0], run, words)
            })
        })
    }

    /// Calls the function value that is the first of `values`, through its entry.
    pub(crate) fn call(
        &self,
        schema: &Arc<Schema>,
        function: FunctionId,
        options: &Options,
        values: &[Value],
    ) -> Result<Value, Error> {
        let entry = self
            .entries
            .iter()
            .find(|entry| entry.function == function)
            .expect("the host calls only entries");
        self.with_engine(schema, |engine| {
            engine
                .run_function(options, values, |run, words| Context::enter(self, entry, run, words))
        })
    }
}

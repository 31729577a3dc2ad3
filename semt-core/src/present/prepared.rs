//! A derivation with what runs it, each part made once and only on demand.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use semt_runtime::Program;
use semt_runtime::internal::Host;

use crate::derive::{Derivation, Stage};
use crate::present::stepping::Presented;
use crate::semantics::Interpreter;
use crate::source::Source;
use crate::source::limits::with_deep_stack;

/// A program whose stages are ready to be run and stepped.
pub struct Prepared {
    /// Its text.
    pub source: Source,
    /// Its stages.
    pub derivation: Derivation,
    /// Its Rust functions and types.
    pub host: Host,
    interpreters: [OnceLock<Interpreter>; Stage::Compressed as usize + 1],
    machines: [OnceLock<Presented>; 2],
}

impl Prepared {
    /// Nothing more is made until it is asked for.
    pub fn new(source: Source, derivation: Derivation, host: Host) -> Self {
        let (interpreters, machines) = Default::default();
        Self { source, derivation, host, interpreters, machines }
    }

    /// A compiled program is derived once, and the result lives as long as the program does.
    pub fn of_compiled(program: Program) -> &'static Arc<Self> {
        type Key = (&'static str, usize, [usize; 2]);
        static ALL: Mutex<BTreeMap<Key, &OnceLock<Arc<Prepared>>>> = Mutex::new(BTreeMap::new());
        // The same text can be compiled twice, beside different host functions.
        let host = [program.host.functions.as_ptr().addr(), program.host.types.as_ptr().addr()];
        // The lock is not held while deriving, so other programs need not wait.
        let slot = *(ALL.lock().unwrap_or_else(PoisonError::into_inner))
            .entry((program.source, program.first_line, host))
            .or_insert_with(|| Box::leak(Box::default()));
        once(slot, || {
            let (source, derivation) = Derivation::of_compiled(program);
            Arc::new(Self::new(source, derivation, program.host))
        })
    }

    /// What runs a stage.
    pub fn interpreter(&self, stage: Stage) -> &Interpreter {
        once(&self.interpreters[stage as usize], || {
            Interpreter::with_host(&self.source, self.derivation.program(stage), self.host)
        })
    }

    /// The machine with its rules, as derived or compressed.
    pub fn presented(&self, compress: bool) -> &Presented {
        once(&self.machines[usize::from(compress)], || {
            Presented::new(&self.source, &self.derivation, compress, self.host)
        })
    }
}

fn once<T>(slot: &OnceLock<T>, make: impl FnOnce() -> T) -> &T {
    slot.get_or_init(|| with_deep_stack(make))
}

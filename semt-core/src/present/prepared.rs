//! A derivation with what runs it, each part made once and only on demand.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use semt_runtime::Program;
use semt_runtime::internal::Host;

use crate::derive::{Derivation, Stage};
use crate::semantics::Interpreter;
use crate::source::Source;
use crate::source::limits::with_deep_stack;

/// A program whose stages are ready to be run.
pub struct Prepared {
    /// Its text.
    pub source: Source,
    /// Its stages.
    pub derivation: Derivation,
    /// Its Rust functions and types.
    pub host: Host,
    interpreters: [OnceLock<Interpreter>; Stage::Compressed as usize + 1],
}

impl Prepared {
    /// Nothing more is made until it is asked for.
    pub fn new(source: Source, derivation: Derivation, host: Host) -> Self {
        Self { source, derivation, host, interpreters: Default::default() }
    }

    /// A compiled program is derived once, and the result lives as long as the program does.
    pub fn of_compiled(program: Program) -> &'static Arc<Self> {
        static PREPARED: PerProgram<Arc<Prepared>> = PerProgram::new();
        PREPARED.get(program, || {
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
}

/// Something that is made once for each compiled program, and lives as long as the program does.
pub struct PerProgram<T: 'static>(Mutex<BTreeMap<Identity, &'static OnceLock<T>>>);

/// The text of a program, its first line, its includes, and the addresses of its host's functions and types,
/// since the same text can be compiled beside different hosts.
type Identity = (&'static str, usize, &'static [(&'static str, &'static str)], [usize; 2]);

impl<T> PerProgram<T> {
    /// It has nothing yet.
    #[expect(clippy::new_without_default, reason = "only statics hold one")]
    pub const fn new() -> Self {
        Self(Mutex::new(BTreeMap::new()))
    }

    /// What `make` gave, or now gives, for this program.
    pub fn get(&self, program: Program, make: impl FnOnce() -> T) -> &'static T {
        let host = [program.host.functions.as_ptr().addr(), program.host.types.as_ptr().addr()];
        // The lock is not held while `make` runs, so other programs need not wait.
        let slot = *(self.0.lock().unwrap_or_else(PoisonError::into_inner))
            .entry((program.source, program.first_line, program.includes, host))
            .or_insert_with(|| Box::leak(Box::default()));
        once(slot, make)
    }
}

fn once<T>(slot: &OnceLock<T>, make: impl FnOnce() -> T) -> &T {
    slot.get_or_init(|| with_deep_stack(make))
}

//! What all engines of a program refer to by number: tags, sites and constants.

use semt_core::collections::OrderedMap;
use semt_core::ir::anf::Body;
use semt_core::ir::*;
use semt_core::semantics::shapes;
use semt_core::source::{Source, Span};
use semt_runtime::internal::{Site, Tag};

use crate::ir::{Constant, FunctionId, Legend, Pool};

/// What the back end needs besides the units of a program.
pub struct Tables<'a> {
    /// The text of the program.
    pub(crate) source: &'a Source,
    /// The program in direct style.
    pub(crate) program: &'a Program<Body>,
    /// The records that stand for functions, in the order of their tags, which follow those of
    /// the declared records.
    pub(crate) functions: Vec<FunctionRecord>,
    /// The places that a fault can name, in the order of their numbers.
    pub(crate) sites: OrderedMap<Span, Site>,
    /// The constants.
    pub(crate) pool: Pool,
}

pub(crate) struct FunctionRecord {
    pub(crate) record: Record,
    pub(crate) callable: Callable,
    pub(crate) host_entry: Option<HostEntry>,
}

/// How the host calls a function that `main` returned.
#[derive(Clone, Copy)]
pub(crate) struct HostEntry {
    pub(crate) engine: &'static str,
    pub(crate) function: FunctionId,
    pub(crate) arity: usize,
}

impl<'a> Tables<'a> {
    pub(crate) fn new(source: &'a Source, program: &'a Program<Body>) -> Self {
        let (sites, pool) = Default::default();
        Self { source, program, functions: Vec::new(), sites, pool }
    }

    /// Gives a tag to each of one engine's records. Continuations are no values, and get none.
    pub(crate) fn assign_tags(&mut self, symbols: &Symbols) -> Table<RecordId, Option<Tag>> {
        let tag = |(id, record): (RecordId, &Record)| match record.role {
            RecordRole::Declared
            | RecordRole::Opaque(_)
            | RecordRole::List
            | RecordRole::Raised => Some(shapes::tag(id)),
            RecordRole::Function(callable) | RecordRole::Closure(callable) => {
                self.functions.push(FunctionRecord {
                    record: record.clone(),
                    callable,
                    host_entry: None,
                });
                Some(shapes::tag_at(self.program.symbols.records.len() + self.functions.len() - 1))
            }
            RecordRole::Frame | RecordRole::Halt => None,
        };
        symbols.records.iter().map(tag).collect()
    }

    pub(crate) fn set_host_entry(&mut self, tag: Tag, entry: HostEntry) {
        let first = shapes::tag_at(self.program.symbols.records.len());
        let index = tag.checked_sub(first).expect("only a function can be called");
        self.functions[usize::from(index)].host_entry = Some(entry);
    }

    pub(crate) fn legend(&self) -> Legend {
        let symbols = &self.program.symbols;
        let records = symbols.records.values().chain(self.functions.iter().map(|it| &it.record));
        let named =
            |(position, record): (usize, &Record)| (shapes::tag_at(position), record.name.clone());
        Legend {
            pool: self.pool.clone(),
            records: records.enumerate().map(named).collect(),
            externs: symbols.externs.values().map(|it| it.name.clone()).collect(),
        }
    }

    pub(crate) fn site(&mut self, program: &Program<Body>, label: Label) -> Constant {
        let entry = self.sites.entry(program.symbols.span(label));
        let index = entry.index();
        entry.or_insert_with(|| shapes::site(self.source, program, label));
        Constant::Integer(index as i64)
    }
}

//! What both engines of a program refer to by number: tags, sites and long literals.

use semt_core::collections::{OrderedMap, OrderedSet};
use semt_core::ir::anf::Body;
use semt_core::ir::*;
use semt_core::semantics::shapes;
use semt_core::source::{Source, Span};
use semt_runtime::internal::{self as runtime, Caller, Host, Ref, Schema, Shape, Site, Tag, tag};

use super::low::{Constant, FunctionId};

pub struct Tables<'a> {
    pub source: &'a Source,
    pub program: &'a Program<Body>,
    /// In the order of their tags, which follow those of the declared records.
    pub functions: Vec<FunctionShape>,
    pub sites: OrderedMap<Span, Site>,
    /// The strings that fit in a word.
    pub words: OrderedSet<Name>,
    /// The numbers and strings that do not.
    pub literals: OrderedSet<Literal>,
}

pub struct FunctionShape {
    pub record: Record,
    pub callable: Callable,
    pub host_entry: Option<HostEntry>,
}

/// How the host calls a function that `main` returned.
#[derive(Clone, Copy)]
pub struct HostEntry {
    pub engine: &'static str,
    pub function: FunctionId,
    pub arity: usize,
}

impl<'a> Tables<'a> {
    pub(crate) fn new(source: &'a Source, program: &'a Program<Body>) -> Self {
        let (sites, words, literals) = Default::default();
        Self { source, program, functions: Vec::new(), sites, words, literals }
    }

    /// The tags of one engine's records. Continuations are no values and get none.
    pub(crate) fn assign_tags(&mut self, symbols: &Symbols) -> Table<RecordId, Option<Tag>> {
        let tag = |(id, record): (RecordId, &Record)| match record.role {
            RecordRole::Declared
            | RecordRole::Opaque(_)
            | RecordRole::List
            | RecordRole::Raised => Some(shapes::tag(id)),
            RecordRole::Function(callable) | RecordRole::Closure(callable) => {
                self.functions.push(FunctionShape {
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

    fn function_index(&self, tag: Tag) -> Option<usize> {
        Some(usize::from(tag.checked_sub(self.first_function())?))
    }

    pub(crate) fn set_host_entry(&mut self, tag: Tag, entry: HostEntry) {
        let index = self.function_index(tag).expect("only a function can be called");
        self.functions[index].host_entry = Some(entry);
    }

    /// The meaning of every tag. `caller` is given the way in to each function that the host can call.
    pub fn schema(&self, host: Host, caller: impl Fn(FunctionId) -> Caller) -> Schema {
        let symbols = &self.program.symbols;
        let shape = |function: &FunctionShape| Shape::Function {
            origin: shapes::origin(symbols, function.callable),
            name: None,
            entry: function.host_entry.map(|entry| (entry.arity, caller(entry.function))),
        };
        shapes::schema(symbols, host, self.functions.iter().map(shape))
    }

    /// The names and the types of the parameters of `main`.
    pub fn parameters(&self) -> impl Iterator<Item = (&str, runtime::Type)> {
        self.program.signature().map(|(name, ty)| (name, shapes::runtime_type(ty)))
    }

    /// The names and the result types of the host functions.
    pub fn externs(&self) -> impl Iterator<Item = (&Name, runtime::Type)> {
        self.program.symbols.externs.values().map(|it| (&it.name, shapes::runtime_type(it.result)))
    }

    /// The first tag of a function.
    pub(super) fn first_function(&self) -> Tag {
        shapes::tag_at(self.program.symbols.records.len())
    }

    pub(crate) fn tag_name(&self, tag: Tag) -> &str {
        let mut records = self.program.symbols.records.iter();
        match self.function_index(tag) {
            Some(index) => &self.functions[index].record.name,
            None if tag == tag::ABSENT => "absent",
            None if let Some(base) = Base::of_tag(tag) => base.name(),
            None => records.find(|it| shapes::tag(it.0) == tag).map_or("", |it| &it.1.name),
        }
    }

    pub(crate) fn site(&mut self, program: &Program<Body>, label: Label) -> Constant {
        let entry = self.sites.entry(program.symbols.span(label));
        let index = entry.index();
        entry.or_insert_with(|| shapes::site(self.source, program, label));
        Constant::Integer(index as i64)
    }

    pub(crate) fn constant(&mut self, literal: &Literal) -> Constant {
        match literal {
            Literal::Void => Constant::Unit(Base::Void.tag()),
            Literal::Float(x) => match Ref::try_float(x.0) {
                Some(_) => Constant::Float(x.bits()),
                None => Constant::BigFloat(self.literals.insert_full(literal.clone()).0),
            },
            Literal::Boolean(truth) => Constant::Boolean(*truth),
            Literal::Integer(n) => {
                match i64::try_from(n).ok().filter(|&n| Ref::try_integer(n).is_some()) {
                    Some(small) => Constant::Integer(small),
                    None => Constant::BigInteger(self.literals.insert_full(literal.clone()).0),
                }
            }
            Literal::String(text) => match Ref::try_string(text) {
                Some(_) => Constant::ShortString(self.words.insert_full(text.clone()).0),
                None => Constant::LongString(self.literals.insert_full(literal.clone()).0),
            },
        }
    }
}

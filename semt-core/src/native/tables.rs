//! What both engines of a program refer to by number: tags, sites and long literals.

use semt_runtime::internal::{Ref, Site, Tag, tag};

use super::low::{Constant, FunctionId};
use crate::ir::anf::Body;
use crate::ir::*;
use crate::semantics::shapes;
use crate::source::{Source, Span};
use crate::{OrderedMap, OrderedSet};

pub(crate) struct Tables<'a> {
    pub(crate) source: &'a Source,
    pub(crate) program: &'a Program<Body>,
    /// In the order of their tags, which follow those of the declared records.
    pub(crate) functions: Vec<FunctionShape>,
    pub(crate) sites: OrderedMap<Span, Site>,
    /// The strings that fit in a word.
    pub(crate) words: OrderedSet<Name>,
    /// The numbers and strings that do not.
    pub(crate) literals: OrderedSet<Literal>,
}

pub(crate) struct FunctionShape {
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
        Some(usize::from(tag.checked_sub(shapes::tag_at(self.program.symbols.records.len()))?))
    }

    pub(crate) fn set_host_entry(&mut self, tag: Tag, entry: HostEntry) {
        let index = self.function_index(tag).expect("only a function can be called");
        self.functions[index].host_entry = Some(entry);
    }

    pub(crate) fn tag_name(&self, tag: Tag) -> &str {
        let mut bases = Base::NARROW.into_iter().chain(Base::ADDED).chain([Base::Void]);
        let mut records = self.program.symbols.records.iter();
        match self.function_index(tag) {
            Some(index) => &self.functions[index].record.name,
            None if tag == tag::ABSENT => "absent",
            None if let Some(base) = bases.find(|&base| shapes::base_tag(base) == tag) => {
                base.name()
            }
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
            Literal::Void => Constant::Unit(shapes::base_tag(Base::Void)),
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

//! Imports the static arguments as abstract values.

use semt_core::collections::{Map, Set};
use semt_core::ir::*;
use semt_core::semantics::{Interpreter, tag};
use semt_core::source::limits::{Budget, recurse};
use semt_runtime::Value;
use semt_runtime::internal::{identity, open};

use crate::domain::values::{Form, ValueId, Values};
use crate::policy::{Fallback, Fallbacks, Policy};

pub(crate) struct StaticArguments {
    pub(crate) values: Values,
    pub(crate) arguments: Vec<ValueId>,
    /// These records occur in the arguments.
    pub(crate) records: Set<RecordId>,
    /// The arguments have this many nodes.
    pub(crate) size: usize,
}

impl StaticArguments {
    /// Imports arguments that have passed the check of their types. It gives `None` if one holds an
    /// opaque value, or a NaN that no literal spells.
    pub(crate) fn new(
        interpreter: &Interpreter,
        arguments: &[Value],
        policy: &Policy,
        fallbacks: &Fallbacks,
    ) -> Option<Self> {
        let records = interpreter.program().symbols.records.ids();
        let mut import = Import {
            interpreter,
            by_tag: records.map(|record| (tag(record), record)).collect(),
            seen: Map::default(),
            copies: Budget(policy.copied_nodes),
            fallbacks,
            statics: Self {
                values: Values::new(),
                arguments: Vec::new(),
                records: Set::default(),
                size: 0,
            },
        };
        let arguments = arguments.iter().map(|value| import.value(value)).collect::<Option<_>>()?;
        Some(Self { arguments, ..import.statics })
    }
}

struct Import<'i> {
    interpreter: &'i Interpreter,
    by_tag: Map<semt_runtime::internal::Tag, RecordId>,
    seen: Map<u64, ValueId>,
    copies: Budget,
    fallbacks: &'i Fallbacks,
    statics: StaticArguments,
}

impl Import<'_> {
    fn value(&mut self, value: &Value) -> Option<ValueId> {
        self.statics.size += 1;
        let id = match Literal::of(value) {
            Some(literal) => self.statics.values.literal(&literal),
            None => recurse(|| self.record(value))?,
        };
        self.statics.values.mark_as_input(id);
        Some(id)
    }

    fn record(&mut self, value: &Value) -> Option<ValueId> {
        let (tag, fields) = open(self.interpreter.schema(), value);
        if let Some(&id) = self.seen.get(&identity(value))
            && (fields.is_empty()
                || self.fallbacks.take_if(!self.copies.spend(1), Fallback::SharedSyntax))
        {
            return Some(id);
        }
        let record = *self.by_tag.get(&tag?)?;
        if self.interpreter.program().symbols.is_opaque(Type::Record(record)) {
            return None;
        }
        let fields: Vec<ValueId> = fields.iter().map(|it| self.value(it)).collect::<Option<_>>()?;
        let id = self.statics.values.plain(Form::Record(record), &fields);
        self.statics.records.insert(record);
        self.seen.insert(identity(value), id);
        Some(id)
    }
}

//! The fixed arguments, as shapes.

use semt_core::collections::{Map, Set};
use semt_core::ir::*;
use semt_core::semantics::{Interpreter, literal_of, tag};
use semt_core::source::limits::{Budget, recurse};
use semt_runtime::Value;
use semt_runtime::internal::{identity, open};

use super::shape::{Form, Shape, Shapes};

/// A term that occurs twice is compiled for each of its places, until this many nodes are copies.
const MOST_COPIES: usize = 1 << 12;

pub(super) struct Fixed {
    pub(super) shapes: Shapes,
    pub(super) arguments: Vec<Shape>,
    /// The records that occur in them.
    pub(super) records: Set<RecordId>,
    /// Their number of nodes.
    pub(super) size: usize,
}

impl Fixed {
    /// The values must have passed the check of their types. `None` if one holds an opaque value.
    pub(super) fn new(interpreter: &Interpreter, values: &[Value]) -> Option<Self> {
        let records = interpreter.program().symbols.records.ids();
        let mut import = Import {
            interpreter,
            by_tag: records.map(|record| (tag(record), record)).collect(),
            seen: Map::default(),
            copies: Budget(MOST_COPIES),
            fixed: Self {
                shapes: Shapes::new(),
                arguments: Vec::new(),
                records: Set::default(),
                size: 0,
            },
        };
        let arguments = values.iter().map(|value| import.shape(value)).collect::<Option<_>>()?;
        Some(Self { arguments, ..import.fixed })
    }
}

struct Import<'i> {
    interpreter: &'i Interpreter,
    by_tag: Map<semt_runtime::internal::Tag, RecordId>,
    seen: Map<u64, Shape>,
    copies: Budget,
    fixed: Fixed,
}

impl Import<'_> {
    fn shape(&mut self, value: &Value) -> Option<Shape> {
        self.fixed.size += 1;
        let shape = match literal_of(value) {
            Some(literal) => self.fixed.shapes.literal(&literal),
            None => recurse(|| self.record(value))?,
        };
        self.fixed.shapes.fix(shape);
        Some(shape)
    }

    fn record(&mut self, value: &Value) -> Option<Shape> {
        let (tag, fields) = open(self.interpreter.schema(), value);
        if let Some(&shape) = self.seen.get(&identity(value))
            && (fields.is_empty() || !self.copies.spend(1))
        {
            return Some(shape);
        }
        let record = *self.by_tag.get(&tag?)?;
        if self.interpreter.program().symbols.is_opaque(Type::Record(record)) {
            return None;
        }
        let fields: Vec<Shape> = fields.iter().map(|it| self.shape(it)).collect::<Option<_>>()?;
        let shape = self.fixed.shapes.plain(Form::Record(record), &fields);
        self.fixed.records.insert(record);
        self.seen.insert(identity(value), shape);
        Some(shape)
    }
}

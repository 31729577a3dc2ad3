//! A program's declarations in the runtime's terms, for the interpreter and the back end alike.

use semt_runtime::internal::{self as runtime, Fault, Host, Schema, Shape, Site, Tag, Union};

pub use crate::ir::tag_at;
use crate::ir::*;
use crate::source::Source;

/// The tag of a record in the interpreter, and of a declared one everywhere.
pub fn tag(record: RecordId) -> Tag {
    tag_at(record.index())
}

/// The tag of the values that have this head.
pub fn head_tag(head: Head) -> Tag {
    match head {
        Head::Base(base) => base.tag(),
        Head::Record(record) => tag(record),
    }
}

/// A type, as the runtime checks it.
pub fn runtime_type(ty: Type) -> runtime::Type {
    match ty {
        Type::Any => runtime::Type::Any,
        Type::Base(base) => runtime::Type::Tag(base.tag()),
        Type::Record(record) => runtime::Type::Tag(tag(record)),
        Type::Data(data) => runtime::Type::Data(data.index() as u32),
    }
}

/// The number by which a function is recognised in every stage. The macro computes it too, on a
/// machine whose words may have another size.
pub fn origin(symbols: &Symbols, callable: Callable) -> u64 {
    let (kind, index) = match callable {
        Callable::Global(Global::Primitive(primitive)) => (0, primitive as usize),
        Callable::Global(Global::Extern(id)) => (1, id.index()),
        Callable::Global(Global::Definition(id)) => (2, id.index()),
        Callable::Lambda(label) | Callable::Continuation(label) => (3, label.index()),
    };
    symbols.fingerprint ^ (4 * index as u64 + kind)
}

/// How a match of this spelling fails.
pub fn fault(spelling: Spelling) -> Fault {
    match spelling {
        Spelling::Match | Spelling::Several | Spelling::Choose => Fault::NoMatch,
        Spelling::Cond => Fault::NoClause,
        Spelling::Try | Spelling::Uncaught => Fault::Uncaught,
        Spelling::If | Spelling::And | Spelling::Or => Fault::NotBoolean,
        Spelling::Apply => Fault::NotCallable,
    }
}

/// The place that an error at `label` names.
pub fn site<B>(source: &Source, program: &Program<B>, label: Label) -> Site {
    let Origin { span, definition } = program.symbols.labels[label];
    let function = program.symbols.written_names[definition].to_string().into();
    let file = source.included_file(span.start).map(|file| file.to_owned().into());
    Site { line: source.line(span.start) as u32, bytes: (span.start, span.end), function, file }
}

pub(crate) fn field_types(record: &Record) -> Vec<runtime::Type> {
    record.fields.iter().map(|field| runtime_type(field.ty.unwrap_or(Type::Any))).collect()
}

/// The tags of a data type's values, or `None` if it admits every value.
pub fn union_tags(symbols: &Symbols, data: DataId) -> Option<Vec<Tag>> {
    Some(symbols.heads(Type::Data(data))?.into_iter().map(head_tag).collect())
}

/// The records that a schema describes, in the order of their tags.
pub fn shaped(symbols: &Symbols) -> impl Iterator<Item = &Record> {
    symbols.records.values().filter(|record| record.role != RecordRole::List)
}

/// The program's records, followed by `functions`.
pub fn schema(symbols: &Symbols, host: Host, functions: impl Iterator<Item = Shape>) -> Schema {
    let mut rust_types = host.types.iter().map(|type_id| type_id());
    let shape = |record: &Record| match record.role {
        RecordRole::List => unreachable!("lists have the same tags in every program"),
        RecordRole::Declared => Shape::record(&record.name, &field_types(record)),
        RecordRole::Opaque(_) => Shape::opaque(&record.name, rust_types.next()),
        RecordRole::Function(callable) => {
            Shape::function(origin(symbols, callable), Some(&record.name), None)
        }
        RecordRole::Closure(callable) => Shape::function(origin(symbols, callable), None, None),
        RecordRole::Frame | RecordRole::Halt | RecordRole::Raised => {
            Shape::function(0, Some(&record.name), None)
        }
    };
    let union = |(id, data): (DataId, &Data)| {
        Union::new(
            &data.name,
            union_tags(symbols, id).as_deref(),
            runtime_type(symbols.items_in(Type::Data(id))),
        )
    };
    Schema::new(
        shaped(symbols).map(shape).chain(functions).collect(),
        symbols.data.iter().map(union).collect(),
        symbols.features.has_wide_any(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_origin_is_the_same_on_every_target() {
        let program = crate::read::read(&Source::new("test", "(def main () main)")).unwrap();
        let main = Callable::Global(Global::Definition(program.main));
        assert_eq!(origin(&program.symbols, main), 0x2240_cdd7_f8c7_cf34);
    }
}

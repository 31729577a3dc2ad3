//! Values to show in a warning, with `_` for the parts that do not matter.

use semt_runtime::internal::Float;

use super::arrivals::Sort;
use crate::ir::*;

/// How many nodes into a value a search goes.
pub(super) const LONGEST_TRAIL: usize = 100;

/// One node of a value. A value is its nodes, each before those of its fields.
#[derive(Clone)]
pub(super) enum Node {
    Whatever,
    Sort(Sort),
    Literal(Literal),
}

/// Writes the next value. Where the nodes have run out, any value will do.
pub(super) fn write(symbols: &Symbols, nodes: &mut dyn Iterator<Item = Node>) -> String {
    let head = match nodes.next() {
        None | Some(Node::Whatever) => return "_".to_owned(),
        Some(Node::Literal(literal)) => return literal.to_string(),
        Some(Node::Sort(None)) => return "#<function>".to_owned(),
        Some(Node::Sort(Some(head))) => head,
    };
    match head {
        Head::Base(base) => match literals(base).next() {
            Some(literal) => literal.to_string(),
            None => format!("#<{}>", base.name().to_lowercase()),
        },
        Head::Record(id) => {
            let Record { name, fields, role } = &symbols.records[id];
            let fields: String =
                fields.iter().map(|_| format!(" {}", write(symbols, nodes))).collect();
            match (id, role) {
                (RecordId::NIL, _) => "(list)".to_owned(),
                (RecordId::CONS, _) => format!("(cons{fields})"),
                (_, RecordRole::Opaque(_)) => format!("#<{name}>"),
                _ => format!("{{{name}{fields}}}"),
            }
        }
    }
}

/// The literals of a type, the plainest first.
pub(super) fn literals(base: Base) -> impl Iterator<Item = Literal> {
    (0_u32..).map_while(move |n| match (base, n) {
        (Base::Integer, _) => Some(Literal::Integer(n.into())),
        (Base::Float, _) => Some(Literal::Float(Float(n.into()))),
        (Base::String, 0) => Some(Literal::String("".into())),
        (Base::String, _) => Some(Literal::String(n.to_string().into())),
        (Base::Boolean, 0 | 1) => Some(Literal::Boolean(n == 0)),
        (Base::Void, 0) => Some(Literal::Void),
        _ => None,
    })
}

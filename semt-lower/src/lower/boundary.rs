//! Where lowered code meets the host: the records that the host can build, and the closures that it
//! can call.

use semt_core::collections::Set;
use semt_core::ir::anf::{Body, Command, Kind};
use semt_core::ir::*;
use semt_runtime::internal::{Fault, Tag, tag};

use super::tables::HostEntry;
use super::{Lower, function_of};
use crate::ir::{self, *};

/// Finds the records that a host function or a primitive can build.
pub(super) fn host_tags(symbols: &Symbols) -> Set<Tag> {
    let mut pending: Vec<Type> = symbols.externs.values().map(|declared| declared.result).collect();
    let (mut seen, mut tags) = (Set::default(), Set::default());
    while let Some(ty) = pending.pop() {
        for head in seen.insert(ty).then(|| symbols.inhabitants(ty)).into_iter().flatten() {
            if let Head::Record(record) = head {
                tags.insert(semt_core::semantics::shapes::tag(record));
                pending.extend((record == RecordId::CONS).then(|| symbols.items_in(ty)));
                pending.extend(
                    symbols.records[record]
                        .fields
                        .iter()
                        .filter(|_| record != RecordId::CONS)
                        .map(|field| field.ty.unwrap_or(Type::Any)),
                );
            }
        }
    }
    tags.extend(symbols.features.added_primitives().any(builds_list).then_some(tag::CONS));
    tags
}

fn builds_list(primitive: Primitive) -> bool {
    match primitive.gives() {
        // Lowering turns these two into the unit's own records.
        _ if matches!(primitive, Primitive::Cons | Primitive::List) => false,
        Gives::Operands | Gives::Prepended | Gives::Rearranged | Gives::Appended => true,
        Gives::Contents | Gives::Keys => true,
        Gives::OneOf(_)
        | Gives::Number
        | Gives::BooleanOrLast
        | Gives::New(_)
        | Gives::VectorOfItems
        | Gives::Copy
        | Gives::Content
        | Gives::Item
        | Gives::Nothing => false,
    }
}

impl Lower<'_, '_> {
    /// Adds an entry for each apply function that serves a closure which the host can get hold of.
    pub(super) fn add_host_entries(&mut self) {
        let escaping: Set<Callable> = self.flow.escaping().iter().copied().collect();
        for (id, definition) in self
            .program
            .definitions
            .iter()
            .filter(|entry| entry.1.function.role == FunctionRole::Apply)
        {
            let (Command { label, kind: Kind::Match(cases) }, arity) =
                (&definition.function.body.result, definition.function.parameters.len() - 1)
            else {
                continue;
            };
            let escapes = |branch: &Branch<Body>| match branch.pattern {
                Pattern::Record(record, _)
                    if let RecordRole::Closure(callable) =
                        self.program.symbols.records[record].role =>
                {
                    escaping.contains(&callable).then(|| self.tag(record))
                }
                _ => None,
            };
            let tags: Vec<Tag> = cases.branches.iter().filter_map(escapes).collect();
            if tags.is_empty() {
                continue;
            }
            let parameters: Vec<Local> = (0..=arity).map(|_| self.unit.local("argument")).collect();
            let site = self.tables.site(self.program, *label).into();
            let mut body =
                Terminator::Jump(function_of(id), [operands_of(&parameters), vec![site]].concat())
                    .into();
            self.refuse_raised(&mut body, site);
            let function = self.unit.functions.push(ir::Function::new(
                "host-call".into(),
                parameters,
                false,
                body,
            ));
            self.unit.entries.push(function);
            tags.into_iter().for_each(|tag| {
                self.tables.set_host_entry(tag, HostEntry { engine: self.engine, function, arity })
            });
        }
    }

    /// Makes a block fault if the function that it jumps to returns a raised value.
    fn refuse_raised(&mut self, block: &mut Block, site: Operand) {
        let mut records = self.program.symbols.records.iter();
        let Some((marker, _)) = records.find(|it| it.1.role == RecordRole::Raised) else { return };
        let (subject, tag, raised) =
            (self.unit.call_instead(block), self.tag(marker), self.unit.local("raised"));
        let uncaught = Block {
            instructions: vec![Instruction::Load { record: subject, tag, fields: vec![raised] }],
            terminator: Terminator::Fault(Fault::Uncaught, [site, raised.into()]),
        };
        let arms = vec![(Test::Tag { tag, arity: 1 }, uncaught)];
        block.terminator = Terminator::Switch {
            subject,
            arms,
            otherwise: Box::new(Terminator::Return(subject).into()),
        };
    }
}

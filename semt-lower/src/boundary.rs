//! Where lowered code meets the host: the records that the host can build, and the closures that it can call.

use semt_core::collections::Set;
use semt_core::ir::anf::{Body, Command, Kind};
use semt_core::ir::*;
use semt_runtime::internal::{Fault, Tag, tag};

use super::low::{self, *};
use super::lower::{Lower, function_of};
use super::tables::HostEntry;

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
    let copies_lists = (symbols.features.added_primitives())
        .any(|it| matches!(it.gives(), Gives::Rearranged | Gives::Appended));
    tags.extend(copies_lists.then_some(tag::CONS));
    tags
}

impl Lower<'_, '_> {
    /// An entry for each apply function that serves a closure which the host can get hold of.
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
                Exit::Jump(function_of(id), [operands_of(&parameters), vec![site]].concat()).into();
            self.refuse_raised(&mut body, site);
            let function = self.unit.functions.push(low::Function::new(
                "host-call".into(),
                parameters,
                false,
                body,
            ));
            self.unit.entries.push(function);
            tags.into_iter().for_each(|tag| {
                self.tables
                    .set_host_entry(tag, HostEntry { engine: self.unit.name, function, arity })
            });
        }
    }

    /// Makes it a fault if what a block jumps to raises, in a program where something can.
    pub(super) fn refuse_raised(&mut self, block: &mut Block, site: Operand) {
        let mut records = self.program.symbols.records.iter();
        let Some((marker, _)) = records.find(|it| it.1.role == RecordRole::Raised) else { return };
        let (subject, tag, raised) =
            (self.unit.call_instead(block), self.tag(marker), self.unit.local("raised"));
        let uncaught = Block {
            steps: vec![Step::Load { record: subject, tag, fields: vec![raised] }],
            exit: Exit::Fault(Fault::Uncaught, [site, raised.into()]),
        };
        let arms = vec![(Test::Tag { tag, arity: 1 }, uncaught)];
        block.exit =
            Exit::Switch { subject, arms, otherwise: Box::new(Exit::Return(subject).into()) };
    }
}

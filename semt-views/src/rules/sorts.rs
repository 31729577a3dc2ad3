//! The types of variables, as far as declarations tell. They follow a value through patterns,
//! calls and generated records, so a term that waits in a frame is still a term.

use semt_core::collections::{Map, OrderedSet};
use semt_core::ir::syntax::{Kind, Term};
use semt_core::ir::*;

/// Something that holds values.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Slot {
    Var(Var),
    Field(RecordId, usize),
}

/// What may reach each slot. A value of which nothing is known counts as [`Type::Any`].
pub(super) fn sorts(program: &Program<Term>) -> Map<Slot, OrderedSet<Type>> {
    let mut inference = Inference { program, found: Map::default(), has_grown: true };
    while std::mem::take(&mut inference.has_grown) {
        for Definition { function, .. } in program.definitions.values() {
            for &Parameter { var, ty } in &function.parameters {
                inference.add(Slot::Var(var), ty.as_slice());
            }
            inference.visit(&function.body);
        }
    }
    inference.found
}

struct Inference<'p> {
    program: &'p Program<Term>,
    found: Map<Slot, OrderedSet<Type>>,
    has_grown: bool,
}

impl Inference<'_> {
    fn add(&mut self, slot: Slot, types: &[Type]) {
        let found = self.found.entry(slot).or_default();
        for &ty in types {
            self.has_grown |= found.insert(ty);
        }
    }

    fn of_slot(&self, slot: Slot) -> Vec<Type> {
        self.found.get(&slot).into_iter().flatten().copied().collect()
    }

    fn of_term(&self, term: &Term) -> Vec<Type> {
        match &term.kind {
            Kind::Atom(Atom::Var(var)) => self.of_slot(Slot::Var(*var)),
            Kind::Atom(Atom::Literal(literal)) => vec![Type::Base(literal.base())],
            Kind::Atom(Atom::Unit(record)) | Kind::Record(record, _) => vec![Type::Record(*record)],
            _ => vec![Type::Any],
        }
    }

    /// The host, too, may build a record that the user has declared.
    fn declared(&self, record: RecordId, field: usize) -> Option<Type> {
        let Record { fields, role, .. } = &self.program.symbols.records[record];
        fields[field].ty.or((*role == RecordRole::Declared).then_some(Type::Any))
    }

    /// For a function whose callers are not known.
    fn open(&mut self, function: &Function<Term>) {
        for &Parameter { var, ty } in &function.parameters {
            self.add(Slot::Var(var), &[ty.unwrap_or(Type::Any)]);
        }
    }

    fn bind(&mut self, pattern: &Pattern, types: &[Type]) {
        match pattern {
            Pattern::Wildcard | Pattern::Literal(_) => {}
            Pattern::Var(var) => self.add(Slot::Var(*var), types),
            Pattern::Typed(head, var) => self.add(Slot::Var(*var), &[(*head).into()]),
            Pattern::Or(sides) => sides.iter().for_each(|side| self.bind(side, types)),
            Pattern::Record(RecordId::CONS, fields) => {
                let items = types.iter().map(|&ty| self.program.symbols.items_in(ty));
                self.bind(&fields[0], &Vec::from_iter(items));
                self.bind(&fields[1], types);
            }
            Pattern::Record(record, fields) => {
                for (position, field) in fields.iter().enumerate() {
                    match self.declared(*record, position) {
                        Some(ty) => self.bind(field, &[ty]),
                        None => self.bind(field, &self.of_slot(Slot::Field(*record, position))),
                    }
                }
            }
        }
    }

    fn visit(&mut self, term: &Term) {
        let definitions = &self.program.definitions;
        match &term.kind {
            Kind::Call(operator, operands)
                if let Kind::Atom(Atom::Global(Global::Definition(callee))) = operator.kind =>
            {
                for (parameter, operand) in
                    definitions[callee].function.parameters.iter().zip(operands)
                {
                    if parameter.ty.is_none() {
                        self.add(Slot::Var(parameter.var), &self.of_term(operand));
                    }
                }
                return operands.iter().for_each(|operand| self.visit(operand));
            }
            Kind::Atom(Atom::Global(Global::Definition(id))) => {
                self.open(&definitions[*id].function)
            }
            Kind::Fun(function) => self.open(function),
            Kind::Record(record, fields) => {
                for (position, field) in fields.iter().enumerate() {
                    if self.declared(*record, position).is_none() {
                        self.add(Slot::Field(*record, position), &self.of_term(field));
                    }
                }
            }
            Kind::Match(cases) => {
                let columns = cases.branches.iter().flat_map(|it| cases.columns(&it.pattern));
                columns.for_each(|(subject, pattern)| self.bind(pattern, &self.of_term(subject)));
            }
            Kind::Block(lets, _) => {
                lets.iter().for_each(|it| self.bind(&it.pattern, &self.of_term(&it.bound)));
            }
            _ => {}
        }
        term.parts().into_iter().for_each(|part| self.visit(part));
    }
}

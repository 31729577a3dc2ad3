//! What a program's types and literals say about good inputs for it.

use std::collections::{BTreeMap, BTreeSet};

use semt_core::ir::anf::{Body, Kind};
use semt_core::ir::*;

use crate::Counterexample;

/// A type whose smallest value is larger counts as empty.
const LARGEST_SMALLEST_VALUE: usize = 2000;

/// A field of a record.
pub(crate) type Slot = (RecordId, usize);

pub(crate) struct Grammar {
    pub(crate) parameters: Vec<Type>,
    pub(crate) chooses: bool,
    pub(crate) fields: Table<RecordId, Vec<Type>>,
    /// For each type what its values can be, with the size of the smallest such value, in rising order.
    heads: BTreeMap<Type, Vec<(usize, Head)>>,
    /// For each type, that of the items of its lists.
    pub(crate) items: BTreeMap<Type, Type>,
    pub(crate) literals: Vec<Literal>,
    /// The literals that the program compares a field with, such as the names of its operators.
    pub(crate) expected: BTreeMap<Slot, Vec<Literal>>,
}

impl Grammar {
    /// Fails if some parameter of the entry point has no value that can be drawn.
    pub(crate) fn of_inhabited(program: &Program<Body>) -> Result<Self, Counterexample> {
        let grammar = Self::new(program);
        match program.signature().find(|it| grammar.heads(it.1).is_empty()) {
            None => Ok(grammar),
            Some((name, ty)) => Err(Counterexample::without_input(&format!(
                "no input can be made: `{}`, the type of `{name}`, has no value that is finite, small \
                 and free of opaque parts",
                program.symbols.type_name(ty)
            ))),
        }
    }

    fn new(program: &Program<Body>) -> Self {
        let symbols = &program.symbols;
        let parameters: Vec<Type> = program.signature().map(|parameter| parameter.1).collect();
        let types = |record: &Record| {
            record.fields.iter().map(|field| field.ty.unwrap_or(Type::Any)).collect()
        };
        let fields: Table<RecordId, Vec<Type>> = symbols.records.values().map(types).collect();
        let mut pending: Vec<Type> =
            fields.values().flatten().chain(&parameters).copied().collect();
        let mut items = BTreeMap::new();
        while let Some(ty) = pending.pop() {
            items.entry(ty).or_insert_with(|| *pending.push_mut(symbols.items_in(ty)));
        }
        let drawn = |&ty: &Type| {
            let mut heads = symbols.inhabitants(ty);
            heads
                .retain(|&head| symbols.features.mentions(head) && !symbols.is_opaque(head.into()));
            (ty, heads)
        };
        let inhabitants: BTreeMap<Type, Vec<Head>> = items.keys().map(drawn).collect();

        let mut grammar = Self {
            parameters,
            chooses: program.chooses(),
            fields,
            heads: BTreeMap::new(),
            items,
            literals: Vec::new(),
            expected: BTreeMap::new(),
        };
        loop {
            let measure = |ty, heads: &Vec<Head>| {
                let mut sized: Vec<_> = heads
                    .iter()
                    .filter_map(|&head| Some((grammar.smallest_with(ty, head)?, head)))
                    .collect();
                sized.sort();
                sized
            };
            let heads = inhabitants.iter().map(|(&ty, heads)| (ty, measure(ty, heads))).collect();
            if heads == grammar.heads {
                break;
            }
            grammar.heads = heads;
        }
        grammar.find_literals(program);
        grammar
    }

    pub(crate) fn heads(&self, ty: Type) -> &[(usize, Head)] {
        self.heads.get(&ty).map_or(&[], Vec::as_slice)
    }

    /// Whether its values have only literals in them.
    pub(crate) fn is_leaf(&self, head: Head) -> bool {
        match head {
            Head::Record(record) => {
                self.fields[record].iter().all(|ty| matches!(ty, Type::Base(_)))
            }
            Head::Base(_) => true,
        }
    }

    /// Whether it is a string, alone or in a record such as `{Var String}`.
    pub(crate) fn is_name(&self, head: Head) -> bool {
        match head {
            Head::Record(record) => self.fields[record] == [Type::Base(Base::String)],
            Head::Base(base) => base == Base::String,
        }
    }

    fn smallest_with(&self, ty: Type, head: Head) -> Option<usize> {
        let parts = match head {
            Head::Base(_) => &[],
            Head::Record(RecordId::CONS) => std::slice::from_ref(&self.items[&ty]),
            Head::Record(record) => &self.fields[record][..],
        };
        let fields: Option<usize> = parts.iter().map(|&ty| Some(self.heads(ty).first()?.0)).sum();
        Some(1 + fields?).filter(|&size| size <= LARGEST_SMALLEST_VALUE)
    }

    /// Follows each field through the calls by name that it is passed to.
    fn find_literals(&mut self, program: &Program<Body>) {
        let mut slots: Vec<(Slot, Var)> = Vec::new();
        let mut passed_to = BTreeMap::<Var, Vec<Var>>::new();
        let mut compared = BTreeMap::<Var, Vec<&Literal>>::new();
        let mut patterns = Vec::new();
        program.for_each_body(|body| {
            patterns.extend(body.lets.iter().map(|binding| &binding.pattern))
        });
        program.walk(|command| {
            let literals = || {
                command.atoms().filter_map(|atom| {
                    if let Atom::Literal(literal) = atom { Some(literal) } else { None }
                })
            };
            self.literals.extend(literals().cloned());
            match &command.kind {
                Kind::Match(cases) => {
                    for Branch { pattern, .. } in &cases.branches {
                        let (subjects, columns) = match &cases.subject {
                            Atom::Several(_, subjects) => (&subjects[..], pattern.columns()),
                            subject => (std::slice::from_ref(subject), vec![pattern]),
                        };
                        for (subject, column) in subjects.iter().zip(columns) {
                            patterns.push(column);
                            if let Some(subject) = subject.var() {
                                compared.entry(subject).or_default().extend(accepted(column));
                            }
                        }
                    }
                }
                Kind::Try(cases) => patterns.extend(cases.branches.iter().map(|it| &it.pattern)),
                Kind::Call(Atom::Global(Global::Definition(callee)), operands) => {
                    for (operand, parameter) in
                        operands.iter().zip(&program.definitions[*callee].function.parameters)
                    {
                        operand
                            .var()
                            .into_iter()
                            .for_each(|var| passed_to.entry(var).or_default().push(parameter.var));
                    }
                }
                Kind::Call(Atom::Global(Global::Primitive(Primitive::Eq)), operands) => {
                    operands
                        .iter()
                        .filter_map(Atom::var)
                        .for_each(|var| compared.entry(var).or_default().extend(literals()));
                }
                _ => {}
            }
        });
        while let Some(pattern) = patterns.pop() {
            match pattern {
                Pattern::Literal(literal) => self.literals.push(literal.clone()),
                Pattern::Record(record, fields) => {
                    for (position, field) in fields.iter().enumerate() {
                        let slot = (*record, position);
                        if let Pattern::Var(var) | Pattern::Typed(_, var) = field {
                            slots.push((slot, *var));
                        }
                        self.expected.entry(slot).or_default().extend(accepted(field).cloned());
                    }
                    patterns.extend(fields);
                }
                Pattern::Or(sides) => patterns.extend(sides),
                _ => {}
            }
        }
        for (slot, var) in slots {
            let (mut pending, mut seen) = (vec![var], BTreeSet::new());
            while let Some(var) = pending.pop() {
                if seen.insert(var) {
                    pending.extend(passed_to.get(&var).into_iter().flatten());
                    self.expected
                        .entry(slot)
                        .or_default()
                        .extend(compared.get(&var).into_iter().flatten().copied().cloned());
                }
            }
        }
    }
}

/// The literals that a pattern is, or chooses between.
fn accepted(pattern: &Pattern) -> impl Iterator<Item = &Literal> {
    let sides = pattern.sides().into_iter();
    sides.filter_map(|side| if let Pattern::Literal(literal) = side { Some(literal) } else { None })
}

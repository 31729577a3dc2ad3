//! Binding-time classes: which variables and records hold syntax, according to the flow analysis.

use semt_core::collections::{Map, OrderedSet, Set};
use semt_core::ir::anf::{Body, Kind};
use semt_core::ir::*;
use semt_core::semantics::analysis::{Abstract, Flow, SetId};

use super::{Comparison, StaticArguments};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Class {
    /// The variable holds parts of the object program, and nothing that cannot be one.
    Syntax,
    /// The variable holds only strings.
    Name,
    Value,
}

pub(crate) struct Classes {
    vars: Table<Var, Class>,
    /// The object program is made of these records.
    pub(crate) syntactic: Set<RecordId>,
    /// These other records, such as closures, have fields for syntax. Each comes with a flag for
    /// every field.
    pub(crate) carriers: Map<RecordId, Vec<bool>>,
    /// A pattern may find that one of these records has come from the host.
    pub(crate) foreign: Set<RecordId>,
    /// Some variable holds both these records and values that cannot be syntax.
    mixed: Set<RecordId>,
    /// The evaluator builds these records itself, and their types leave no room for a subterm.
    computed_leaves: Set<RecordId>,
}

impl Classes {
    pub(crate) fn new(program: &Program<Body>, flow: &Flow, statics: &StaticArguments) -> Self {
        let syntactic = syntactic_records(program, statics);
        let is_open = program
            .signature()
            .take(statics.arguments.len())
            .any(|(_, ty)| ty == Type::Any || program.symbols.item_of(ty) == Some(Type::Any));
        let may_be_syntax = |value| match value {
            Abstract::Base(_) => true,
            Abstract::Record(_, None) | Abstract::List(_) if is_open => true,
            Abstract::Record(record, _) => syntactic.contains(&record),
            Abstract::List(_) => syntactic.contains(&RecordId::CONS),
            Abstract::Mutable(..) | Abstract::Function(_) => false,
        };
        let is_given_tree = |value| match value {
            Abstract::Record(record, None) => !program.symbols.records[record].fields.is_empty(),
            other => matches!(other, Abstract::List(_)),
        };
        let class = |set: SetId| match flow.members(set) {
            _ if flow.members(set).eq([Abstract::Base(Base::String)]) => Class::Name,
            mut all => match all.all(may_be_syntax) && flow.members(set).any(is_given_tree) {
                true => Class::Syntax,
                false => Class::Value,
            },
        };
        let mut by_set = Map::default();
        let sets = program.symbols.vars.ids().map(|var| flow.of(var));
        let vars = sets.map(|set| *by_set.entry(set).or_insert_with(|| class(set))).collect();
        let foreign = foreign_records(program, flow);
        let is_mixed = |set: &SetId| !flow.members(*set).all(may_be_syntax);
        let members = by_set.into_keys().filter(is_mixed).flat_map(|set| flow.members(set));
        let mixed = members
            .filter_map(|it| if let Abstract::Record(record, _) = it { Some(record) } else { None })
            .collect();
        let computed_leaves = computed_leaves(program);
        let mut classes =
            Self { vars, syntactic, carriers: Map::default(), foreign, mixed, computed_leaves };
        classes.find_carriers(program, flow);
        classes
    }

    pub(crate) fn of(&self, var: Var) -> Class {
        self.vars[var]
    }

    /// Says whether the record is a form of the object language, and neither a list nor a value
    /// such as a boxed number, which the object program merely has literals for.
    pub(crate) fn is_syntactic(&self, record: RecordId) -> bool {
        self.syntactic.contains(&record)
            && !self.computed_leaves.contains(&record)
            && ![RecordId::NIL, RecordId::CONS].contains(&record)
    }

    /// Says whether the record may also be a value of the object language, as quoted code is.
    pub(crate) fn is_also_data(&self, record: RecordId) -> bool {
        self.mixed.contains(&record)
    }

    fn find_carriers(&mut self, program: &Program<Body>, flow: &Flow) {
        let mut stored = Map::<RecordId, Vec<&[Atom]>>::default();
        program.walk(|command| {
            if let Kind::Record(record, fields) = &command.kind
                && program.symbols.records[*record].role == RecordRole::Declared
                && !self.syntactic.contains(record)
            {
                stored.entry(*record).or_default().push(fields);
            }
        });
        let is_syntax = |atom: &Atom| {
            let is_built_list = |it| matches!(it, Abstract::Record(RecordId::CONS, Some(_)));
            atom.var().is_some_and(|var| self.vars[var] == Class::Syntax)
                && !flow.values(atom).any(is_built_list)
        };
        let is_leaf = |atom: &Atom| {
            flow.values(atom).all(|it| matches!(it, Abstract::Base(_) | Abstract::Record(_, None)))
        };
        for (record, sites) in stored {
            let holds_syntax = |position: usize| {
                let column = || sites.iter().map(|fields| &fields[position]);
                column().any(is_syntax) && column().all(|it| is_syntax(it) || is_leaf(it))
            };
            let fields: Vec<bool> = (0..sites[0].len()).map(holds_syntax).collect();
            self.carriers.extend(fields.contains(&true).then_some((record, fields)));
        }
    }
}

/// Finds the records that occur in the static arguments, and those that the arguments' types name.
fn syntactic_records(program: &Program<Body>, statics: &StaticArguments) -> Set<RecordId> {
    let symbols = &program.symbols;
    let given = program.signature().take(statics.arguments.len());
    let mut types: OrderedSet<Type> = given.map(|(_, ty)| ty).collect();
    let (mut records, mut next) = (statics.records.clone(), 0);
    while let Some(&ty) = types.get_index(next) {
        match ty {
            Type::Record(record) => {
                records.insert(record);
                types.extend(symbols.records[record].fields.iter().filter_map(|field| field.ty));
            }
            Type::Data(data) => {
                let Data { members, item, .. } = &symbols.data[data];
                types.extend(members.iter().map(|member| member.ty()).chain(*item));
            }
            Type::Any | Type::Base(_) => {}
        }
        next += 1;
    }
    records
}

fn computed_leaves(program: &Program<Body>) -> Set<RecordId> {
    let mut built = Set::default();
    program.walk(|command| {
        if let Kind::Record(record, _) = command.kind {
            built.insert(record);
        }
        built.extend(
            command.atoms().filter_map(|atom| {
                if let Atom::Unit(record) = *atom { Some(record) } else { None }
            }),
        );
    });
    built.retain(|&record| {
        program.symbols.records[record].fields.iter().all(|it| matches!(it.ty, Some(Type::Base(_))))
    });
    built
}

fn foreign_records(program: &Program<Body>, flow: &Flow) -> Set<RecordId> {
    let mut stored = Set::default();
    program.walk(|command| {
        if let Kind::Record(_, fields) = &command.kind {
            stored.extend(fields.iter().flat_map(|field| flow.values(field)).filter_map(given));
        }
    });
    let mut survey = Foreign { flow, stored: &stored, records: Set::default() };
    let mut test = |pattern: &Pattern, values: &mut dyn Iterator<Item = Abstract>| {
        let given: Set<RecordId> = values.filter_map(given).collect();
        survey.pattern(pattern, &|record| given.contains(&record));
    };
    Comparison::for_each(program, |Comparison { subject, pattern, .. }| match subject {
        Some(atom) => test(pattern, &mut flow.values(atom)),
        // The result of a command has no set of its own, so it is treated as an item of a list is.
        None => test(&Pattern::list(vec![pattern.clone()]), &mut std::iter::empty()),
    });
    survey.records
}

fn given(value: Abstract) -> Option<RecordId> {
    if let Abstract::Record(record, None) = value { Some(record) } else { None }
}

struct Foreign<'f> {
    flow: &'f Flow,
    /// The program may put these records from the host in a record of its own.
    stored: &'f Set<RecordId>,
    records: Set<RecordId>,
}

impl Foreign<'_> {
    fn pattern(&mut self, pattern: &Pattern, is_given: &dyn Fn(RecordId) -> bool) {
        for side in pattern.sides() {
            let Pattern::Record(record, fields) = side else { continue };
            self.records.extend(is_given(*record).then_some(*record));
            // The analysis keeps no set for what an inner pattern meets.
            let holds_any = is_given(*record) || *record == RecordId::CONS;
            let Self { flow, stored, .. } = *self;
            let is_given = |inner| {
                if holds_any {
                    flow.has(Abstract::Record(inner, None))
                } else {
                    stored.contains(&inner)
                }
            };
            fields.iter().for_each(|field| self.pattern(field, &is_given));
        }
    }
}

//! What an evaluator's variables and records are for, as far as the analysis tells.

use semt_core::collections::{Map, OrderedSet, Set};
use semt_core::ir::anf::{Body, Kind};
use semt_core::ir::*;
use semt_core::semantics::analysis::{Abstract, Flow, SetId};

use super::fixed::Fixed;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// It holds parts of the object program, and nothing that cannot be one.
    Syntax,
    /// It holds only strings.
    Name,
    Value,
}

pub(super) struct Roles {
    vars: Table<Var, Role>,
    /// The records that the object program is made of.
    pub(super) syntactic: Set<RecordId>,
    /// The other records that have fields for syntax, such as closures, and which fields those are.
    pub(super) carriers: Map<RecordId, Vec<bool>>,
    /// The records that a pattern may find to have come from the host.
    pub(super) foreign: Set<RecordId>,
}

impl Roles {
    pub(super) fn new(program: &Program<Body>, flow: &Flow, fixed: &Fixed) -> Self {
        let syntactic = syntactic_records(program, fixed);
        let is_open = program
            .signature()
            .take(fixed.arguments.len())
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
        let role = |set: SetId| match flow.members(set) {
            _ if flow.members(set).eq([Abstract::Base(Base::String)]) => Role::Name,
            mut all => match all.all(may_be_syntax) && flow.members(set).any(is_given_tree) {
                true => Role::Syntax,
                false => Role::Value,
            },
        };
        let mut by_set = Map::default();
        let sets = program.symbols.vars.ids().map(|var| flow.of(var));
        let vars = sets.map(|set| *by_set.entry(set).or_insert_with(|| role(set))).collect();
        let foreign = foreign_records(program, flow);
        let mut roles = Self { vars, syntactic, carriers: Map::default(), foreign };
        roles.find_carriers(program, flow);
        roles
    }

    pub(super) fn of(&self, var: Var) -> Role {
        self.vars[var]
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
            atom.var().is_some_and(|var| self.vars[var] == Role::Syntax)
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

/// Those that occur in the fixed arguments, and those that their types name.
fn syntactic_records(program: &Program<Body>, fixed: &Fixed) -> Set<RecordId> {
    let symbols = &program.symbols;
    let given = program.signature().take(fixed.arguments.len());
    let mut types: OrderedSet<Type> = given.map(|(_, ty)| ty).collect();
    let (mut records, mut next) = (fixed.records.clone(), 0);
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
    program.for_each_body(|body| {
        for Let { pattern, bound, .. } in body.lets.iter().filter(|it| !it.pattern.is_irrefutable())
        {
            match &bound.kind {
                Kind::Atom(atom) => test(pattern, &mut flow.values(atom)),
                _ => test(&Pattern::list(vec![pattern.clone()]), &mut std::iter::empty()),
            }
        }
        for command in body.code().commands() {
            let Kind::Match(Match { subject, branches, .. }) = &command.kind else { continue };
            for Branch { pattern, .. } in branches {
                match subject {
                    Atom::Several(_, columns) => (pattern.columns().into_iter().zip(columns))
                        .for_each(|(pattern, column)| test(pattern, &mut flow.values(column))),
                    _ => test(pattern, &mut flow.values(subject)),
                }
            }
        }
    });
    survey.records
}

fn given(value: Abstract) -> Option<RecordId> {
    if let Abstract::Record(record, None) = value { Some(record) } else { None }
}

struct Foreign<'f> {
    flow: &'f Flow,
    /// The records from the host that the program may put in one of its own.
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

//! What defunctionalization declares: a record for each function, a data type for each space,
//! and the heading of an apply function for each space and operand count.

use super::Which;
use super::naming::{Candidate, Names, candidates};
use super::spaces::{Space, SpaceId, Spaces};
use crate::collections::{Map, OrderedMap};
use crate::ir::anf::Body;
use crate::ir::names::Namespace;
use crate::ir::*;

pub(super) struct Plan {
    pub(super) symbols: Symbols,
    pub(super) records: Map<Callable, RecordId>,
    pub(super) types: Vec<Item>,
    /// Their definitions follow the program's own, in this order.
    pub(super) applies: OrderedMap<(SpaceId, usize), Apply>,
}

pub(super) struct Apply {
    pub(super) name: Name,
    pub(super) role: FunctionRole,
    pub(super) atomic: bool,
    /// The first call that it serves.
    pub(super) label: Label,
    pub(super) operator: Var,
    pub(super) operands: Vec<Var>,
    pub(super) branches: Vec<Branch<Body>>,
}

pub(super) fn plan(program: &Program<Body>, spaces: &Spaces, which: Which) -> Plan {
    let space_of = |candidate: &Candidate<'_>| spaces.of_function[&candidate.callable];
    let mut candidates = candidates(program);
    candidates.retain(|candidate| {
        which == Which::Remaining || !spaces.spaces[space_of(candidate)].no_defun
    });
    let names = Names::new(program, &candidates);
    let plan = Plan {
        symbols: program.symbols.clone(),
        records: Map::default(),
        types: Vec::new(),
        applies: OrderedMap::default(),
    };
    let mut planner = Planner { program, which, names, plan };

    let mut members = OrderedMap::<SpaceId, Vec<&Candidate<'_>>>::default();
    candidates
        .iter()
        .for_each(|candidate| members.entry(space_of(candidate)).or_default().push(candidate));
    // Continuations come last, and the space where a run ends is the one named `continue`.
    members.sort_by_cached_key(|&id, members| {
        (planner.is_continuation(members), planner.role(members[0]) != RecordRole::Halt, id)
    });
    for members in members.values() {
        planner.declare_records(members);
    }
    let is_unnamed = |(&id, members): (&SpaceId, &Vec<&Candidate<'_>>)| {
        !spaces.spaces[id].arities.is_empty()
            && !planner.is_continuation(members)
            && !planner.is_context(members)
            && given_apply(program, members).is_none()
    };
    let is_alone = members.iter().filter(|&space| is_unnamed(space)).count() == 1;
    for (&id, members) in &members {
        planner.declare_space(id, &spaces.spaces[id], members, is_alone);
    }
    planner.plan
}

fn given_apply<'p>(program: &'p Program<Body>, members: &[&Candidate<'p>]) -> Option<&'p Name> {
    members.iter().find_map(|member| Some(&member.annotations(program)?.apply.as_ref()?.0))
}

struct Planner<'p> {
    program: &'p Program<Body>,
    which: Which,
    names: Names<'p>,
    plan: Plan,
}

impl<'p> Planner<'p> {
    fn role(&self, member: &Candidate<'p>) -> RecordRole {
        match (member.lambda.map(|lambda| lambda.function.role), self.which) {
            (Some(FunctionRole::Frame), _) => RecordRole::Frame,
            (Some(FunctionRole::Halt), _) => RecordRole::Halt,
            (_, Which::Selected) => RecordRole::Function(member.callable),
            (_, Which::Remaining) => RecordRole::Closure(member.callable),
        }
    }

    fn is_continuation(&self, members: &[&Candidate<'p>]) -> bool {
        matches!(self.role(members[0]), RecordRole::Frame | RecordRole::Halt)
    }

    fn is_context(&self, members: &[&Candidate<'p>]) -> bool {
        let role = members[0].function(self.program).map(|function| function.role);
        matches!(role, Some(FunctionRole::Context | FunctionRole::EmptyContext))
    }

    /// The identity continuations of one space are one record.
    fn declare_records(&mut self, members: &[&Candidate<'p>]) {
        let mut halt = None;
        for member in members {
            let role = self.role(member);
            let record = halt.filter(|_| role == RecordRole::Halt).unwrap_or_else(|| {
                let mut taken = Namespace::default();
                let field = |&var: &Var| Field {
                    name: Some(taken.fresh(&self.program.symbols.vars[var].name)),
                    ty: None,
                };
                let fields = member
                    .lambda
                    .map_or(Vec::new(), |lambda| lambda.captures.iter().map(field).collect());
                self.plan.symbols.records.push(Record {
                    name: self.names.record(member),
                    fields,
                    role,
                })
            });
            if role == RecordRole::Halt {
                halt = Some(record);
            }
            self.plan.records.insert(member.callable, record);
        }
    }

    fn declare_space(
        &mut self,
        id: SpaceId,
        space: &Space,
        members: &[&Candidate<'p>],
        is_alone: bool,
    ) {
        let mut records: Vec<RecordId> =
            members.iter().map(|member| self.plan.records[&member.callable]).collect();
        records.dedup();
        let (is_continuation, is_context) =
            (self.is_continuation(members), self.is_context(members));
        let operator = match (is_continuation, is_context) {
            (true, _) => "cont",
            (_, true) => "context",
            _ => self.operator_name(space),
        };
        self.plan.types.push(match records[..] {
            [record] if space.arities.is_empty() => Item::Struct(record),
            _ => {
                let members = records.into_iter().map(Member::Record).collect();
                Item::Data(self.plan.symbols.data.push(Data {
                    name: self.names.data(operator),
                    members,
                    item: None,
                }))
            }
        });

        let functions: Vec<_> =
            members.iter().filter_map(|member| member.function(self.program)).collect();
        let is_serious = |function: &&Function<Body>| {
            function
                .parameters
                .last()
                .is_some_and(|last| self.program.symbols.vars[last.var].role.is_continuation())
        };
        let is_serious = functions.iter().any(is_serious);
        let Some(origin) = space
            .calls
            .first()
            .map(|call| call.0)
            .or(functions.first().map(|function| function.label))
        else {
            return;
        };
        for &arity in &space.arities {
            let (name, role, operator_role) = match given_apply(self.program, members) {
                _ if is_continuation => {
                    (self.names.resume(), FunctionRole::Continue, VarRole::Continuation)
                }
                _ if is_context => (self.names.plug(), FunctionRole::Apply, VarRole::Context),
                Some(given) => {
                    (self.names.given_apply(given), FunctionRole::Apply, VarRole::Temporary)
                }
                None => {
                    (self.names.apply(operator, is_alone), FunctionRole::Apply, VarRole::Temporary)
                }
            };
            let operator = self.plan.symbols.generate(operator, operator_role);
            let operand = |position: usize| match position + 1 == arity {
                _ if is_continuation => self.plan.symbols.generate("val", VarRole::Temporary),
                true if is_serious => self.plan.symbols.generate("cont", VarRole::Continuation),
                _ if is_context => self.plan.symbols.generate("val", VarRole::Temporary),
                _ => self.plan.symbols.generate(
                    operand_name(self.program, &functions, arity, position),
                    VarRole::Temporary,
                ),
            };
            let operands = (0..arity).map(operand).collect();
            let atomic = !is_serious
                && !is_continuation
                && members.iter().all(|member| self.is_atomic(member));
            let label = self.plan.symbols.label_like(origin);
            self.plan.applies.insert(
                (id, arity),
                Apply { name, role, atomic, label, operator, operands, branches: Vec::new() },
            );
        }
    }

    fn is_atomic(&self, member: &Candidate<'p>) -> bool {
        match member.callable {
            Callable::Global(Global::Definition(id)) => self.program.is_atomic(id),
            _ => member.annotations(self.program).is_none_or(|annotations| annotations.atomic),
        }
    }

    /// What the calls most often call their operator.
    fn operator_name(&self, space: &Space) -> &'p str {
        most_common(space.calls.iter().map(|call| &*self.program.symbols.vars[call.1].name))
            .unwrap_or("fn")
    }
}

/// What the members most often call this parameter.
fn operand_name<'p>(
    program: &'p Program<Body>,
    functions: &[&Function<Body>],
    arity: usize,
    position: usize,
) -> &'p str {
    let fitting = functions.iter().filter(|function| function.parameters.len() == arity);
    let names =
        fitting.map(|function| &*program.symbols.vars[function.parameters[position].var].name);
    most_common(names.filter(|name| *name != "_")).unwrap_or("arg")
}

/// The earliest wins a tie.
fn most_common<'a>(names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let mut counts = OrderedMap::<&str, usize>::default();
    names.for_each(|name| *counts.entry(name).or_default() += 1);
    counts.into_iter().rev().max_by_key(|entry| entry.1).map(|entry| entry.0)
}

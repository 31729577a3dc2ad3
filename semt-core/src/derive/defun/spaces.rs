//! Function spaces: functions that meet at a call site share an apply function.

use std::collections::BTreeSet;

use petgraph::unionfind::UnionFind;

use crate::collections::{Map, OrderedMap, OrderedSet};
use crate::derive::mixing::{Functions, Mixed};
use crate::ir::anf::{Body, Kind};
use crate::ir::*;
use crate::semantics::analysis::{Flow, SetId};
use crate::source::{Diagnostic, Diagnostics};

ids! {
    /// A function space.
    pub struct SpaceId;
}

/// Functions that share their calls.
#[derive(Default)]
pub struct Space {
    /// The functions.
    pub members: Vec<Callable>,
    /// Each call site and its operator, in the order of the program.
    pub(crate) calls: Vec<(Label, Var)>,
    /// The numbers of operands that the calls pass, the host's included.
    pub(crate) arities: BTreeSet<usize>,
    /// Whether the machine keeps its members as functions.
    pub(crate) no_defun: bool,
}

/// Every function that is used as a value is in exactly one space.
pub struct Spaces {
    /// All the spaces.
    pub spaces: Table<SpaceId, Space>,
    /// The space of each function.
    pub of_function: Map<Callable, SpaceId>,
    /// A call by name, or one that no function reaches, has no space.
    pub of_call: Map<Label, SpaceId>,
}

impl Spaces {
    /// Puts in one space the functions that can meet at a call.
    pub fn new(program: &Program<Body>, flow: &Flow) -> Self {
        let (mut values, mut calls) = (OrderedSet::default(), Vec::new());
        program.walk(|command| {
            values.extend(command.function_values());
            if let Kind::Call(Atom::Var(operator), operands) = &command.kind {
                calls.push((command.label, *operator, operands.len()));
            }
        });
        let position =
            |callable: Callable| values.get_index_of(&callable).expect("it is used as a value");

        let mut classes = UnionFind::new(values.len());
        let reached = calls.iter().filter(|call| flow.reaches(call.0));
        for callees in reached.map(|call| flow.of(call.1)).collect::<OrderedSet<SetId>>() {
            flow.functions(callees).map(position).reduce(|first, other| {
                classes.union(first, other);
                first
            });
        }
        let mut firsts = Map::default();
        let mut first_in = |var: Var| {
            *firsts
                .entry(flow.of(var))
                .or_insert_with(|| flow.functions(flow.of(var)).next().map(position))
        };

        // No run builds a frame in dead code, so it can join the frames around it.
        let mut dead_frames = Map::default();
        for_each_dead_frame(program, flow, |var, frame, outer| {
            let frame = position(Callable::Lambda(frame));
            dead_frames.insert(var, frame);
            if let Some(neighbour) =
                outer.and_then(|outer| first_in(outer).or(dead_frames.get(&outer).copied()))
            {
                classes.union(frame, neighbour);
            }
        });

        let functions = Functions::new(program);
        let mut spaces = OrderedMap::<usize, Space>::default();
        for (index, &member) in values.iter().enumerate() {
            let space = spaces.entry(classes.find_mut(index)).or_default();
            space.no_defun |=
                functions.get(member).is_some_and(|function| function.annotations.no_defun);
            space.members.push(member);
        }
        for &escaping in flow.escaping() {
            spaces[&classes.find_mut(position(escaping))].arities.insert(functions.arity(escaping));
        }
        let mut of_call = Map::default();
        for (label, operator, arity) in calls {
            if let Some(member) = first_in(operator).or(dead_frames.get(&operator).copied()) {
                let (index, _, space) = spaces
                    .get_full_mut(&classes.find_mut(member))
                    .expect("every class has a space");
                space.calls.push((label, operator));
                space.arities.insert(arity);
                of_call.insert(label, SpaceId::new(index));
            }
        }
        let spaces: Table<SpaceId, Space> = spaces.into_values().collect();
        let of_function = spaces
            .iter()
            .flat_map(|(id, space)| space.members.iter().map(move |&member| (member, id)))
            .collect();
        Self { spaces, of_function, of_call }
    }

    /// Refuses a space whose members' annotations contradict each other.
    pub(crate) fn check(&self, program: &Program<Body>, flow: &Flow) -> Result<(), Diagnostics> {
        let functions = Functions::new(program);
        let mut problems = Diagnostics::default();
        for space in self.spaces.values() {
            space
                .mixed_calls(&functions, flow)
                .into_iter()
                .for_each(|problem| problems.push(problem));
            let mut names = space
                .members
                .iter()
                .filter_map(|&member| functions.get(member)?.annotations.apply.as_ref());
            if let Some((first, first_span)) = names.next()
                && let Some((second, span)) = names.find(|other| other.0 != *first)
            {
                let message =
                    format!("one apply function cannot be named both `{first}` and `{second}`");
                let problem = Diagnostic::error(message).at(*span, "").at(*first_span, "");
                problems.push(
                    problem.help(
                        "these functions reach the same calls, so they share it; keep one name",
                    ),
                );
            }
        }
        problems.or(())
    }
}

impl Space {
    /// A primitive goes either way, but then ties together the calls that it reaches.
    fn mixed_calls(&self, functions: &Functions<'_>, flow: &Flow) -> Vec<Diagnostic> {
        let kind =
            |member: Callable| functions.get(member).map(|function| function.annotations.no_defun);
        let Some(&kept) = self.members.iter().find(|&&member| kind(member) == Some(true)) else {
            return Vec::new();
        };
        if !self.members.iter().any(|&member| kind(member) == Some(false)) {
            return Vec::new();
        }
        let meetings = |other: Option<bool>| {
            self.calls.iter().filter(|call| flow.reaches(call.0)).filter_map(
                move |&(call, operator)| {
                    let first = |wanted| {
                        flow.functions(flow.of(operator))
                            .filter(|&member| kind(member) == wanted)
                            .min()
                    };
                    Some((call, first(other)?, first(Some(false))?))
                },
            )
        };
        let mut problems: Vec<_> = meetings(Some(true))
            .map(|(call, kept, other)| functions.mixed(Mixed::NoDefun, call, kept, other))
            .collect();
        if problems.is_empty() {
            problems.extend(
                meetings(None)
                    .map(|(call, primitive, other)| functions.tied(call, primitive, kept, other)),
            );
        }
        problems
    }
}

/// Visits the variable, the label and the outer continuation of each frame that no run builds.
fn for_each_dead_frame(
    program: &Program<Body>,
    flow: &Flow,
    mut visit: impl FnMut(Var, Label, Option<Var>),
) {
    program.for_each_body(|body| {
        for binding in &body.lets {
            if let (Pattern::Var(var), Kind::Fun(lambda)) = (&binding.pattern, &binding.bound.kind)
                && lambda.function.role == FunctionRole::Frame
                && !flow.reaches(binding.bound.label)
            {
                let outer = lambda
                    .captures
                    .last()
                    .filter(|&&last| program.symbols.vars[last].role.is_continuation());
                visit(*var, lambda.function.label, outer.copied());
            }
        }
    });
}

//! What each function of an evaluator does with its operands, and whether it can come back to itself.

use semt_core::collections::{Map, OrderedMap, Set};
use semt_core::ir::anf::{Body, Command, Kind};
use semt_core::ir::components::Components;
use semt_core::ir::*;
use semt_core::semantics::analysis::{Flow, SetId};

/// A function that only counts its way along a list has no more commands than this.
const LARGEST_WALK: usize = 12;

pub(super) struct Habits<'p> {
    pub(super) function: &'p Function<Body>,
    pub(super) captures: &'p [Var],
    pub(super) is_atomic: bool,
    /// Functions that can call each other have the same number.
    pub(super) component: usize,
    /// Whether a call of it can lead to another.
    pub(super) is_recursive: bool,
    /// Whether it can also if making a closure counts as calling that.
    pub(super) is_cyclic: bool,
    /// Whether it is a link of an environment, which answers or else asks the next.
    pub(super) is_lookup: bool,
    /// For each parameter, whether it is taken apart.
    pub(super) inspected: Vec<bool>,
    /// For each parameter, whether it is a position in a list.
    pub(super) indices: Vec<bool>,
    /// Its variables that are, whether or not they are parameters.
    pub(super) counters: Set<Var>,
    /// Its number of commands.
    pub(super) size: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Callee {
    One(Label),
    AnyOf(SetId),
}

/// The label that identifies a function of the program's own.
pub(super) fn label_of(program: &Program<Body>, callable: Callable) -> Option<Label> {
    match callable {
        Callable::Global(Global::Definition(id)) => Some(program.definitions[id].function.label),
        Callable::Global(_) | Callable::Continuation(_) => None,
        Callable::Lambda(label) => Some(label),
    }
}

pub(super) fn survey<'p>(program: &'p Program<Body>, flow: &Flow) -> OrderedMap<Label, Habits<'p>> {
    let mut all = OrderedMap::default();
    let mut add = |function: &'p Function<Body>, captures, is_atomic| {
        all.insert(function.label, Habits::new(function, captures, is_atomic, flow));
    };
    program.definitions.iter().for_each(|(id, it)| add(&it.function, &[], program.is_atomic(id)));
    program.walk(|command| {
        if let Kind::Fun(lambda) = &command.kind {
            add(&lambda.function, &lambda.captures, lambda.function.annotations.atomic);
        }
    });
    let [calls, uses] = [false, true].map(|makes| graph(program, flow, &all, makes));
    for (&label, habits) in &mut all {
        habits.component = calls.of(Callee::One(label));
        habits.is_recursive = calls.is_cyclic(Callee::One(label));
        habits.is_cyclic = uses.is_cyclic(Callee::One(label));
    }
    while find_indices(program, &mut all) {}
    all
}

/// The definitions that have a `try`, in a program whose exceptions have not been translated.
pub(super) fn catchers(program: &Program<Body>) -> Set<Label> {
    let catches = |function: &&Function<Body>| {
        commands(&function.body).iter().any(|command| matches!(command.kind, Kind::Try(_)))
    };
    program.definitions.values().map(|it| &it.function).filter(catches).map(|it| it.label).collect()
}

impl<'p> Habits<'p> {
    fn new(
        function: &'p Function<Body>,
        captures: &'p [Var],
        is_atomic: bool,
        flow: &Flow,
    ) -> Self {
        let commands = commands(&function.body);
        let opens = |pattern: &Pattern| {
            pattern
                .sides()
                .iter()
                .any(|side| matches!(side, Pattern::Record(_, it) if !it.is_empty()))
        };
        let mut subjects = Set::default();
        for command in &commands {
            let Kind::Match(Match { subject, branches, .. }) = &command.kind else { continue };
            for Branch { pattern, .. } in branches {
                let columns =
                    if let Atom::Several(..) = subject { pattern.columns() } else { vec![pattern] };
                let opened = command.atoms().zip(columns).filter(|column| opens(column.1));
                subjects.extend(opened.filter_map(|column| column.0.var()));
            }
        }
        let passes_on = |exit: &&Command| match exit.kind {
            Kind::Call(Atom::Var(next), _) if captures.contains(&next) => {
                flow.functions(flow.of(next)).any(|it| it == Callable::Lambda(function.label))
            }
            _ => false,
        };
        let exits = exits(&function.body);
        let passing = exits.iter().copied().filter(passes_on).count();
        let answers_itself = |exit: &&Command| {
            !matches!(exit.kind, Kind::Call(Atom::Global(Global::Definition(_)), _))
        };
        let parameters = &function.parameters;
        Self {
            function,
            captures,
            is_atomic,
            component: 0,
            is_recursive: false,
            is_cyclic: false,
            is_lookup: (1..exits.len()).contains(&passing)
                && exits.iter().all(answers_itself)
                && parameters.first().is_some_and(|key| is_key(flow, key.var)),
            inspected: parameters.iter().map(|it| subjects.contains(&it.var)).collect(),
            indices: vec![false; parameters.len()],
            counters: Set::default(),
            size: commands.len(),
        }
    }
}

fn is_key(flow: &Flow, var: Var) -> bool {
    flow.members(flow.of(var)).all(|value| matches!(value.head(), Some(Head::Base(_))))
}

/// Those that the body itself may run.
fn commands(body: &Body) -> Vec<&Command> {
    let (mut all, mut next) = (Vec::from_iter(body.code().commands()), 0);
    while let Some(command) = all.get(next) {
        all.extend(command.bodies().flat_map(|inner| inner.code().commands()));
        next += 1;
    }
    all
}

/// The commands that can give the body's value.
fn exits(body: &Body) -> Vec<&Command> {
    match &body.result.kind {
        Kind::Match(cases) => cases.branches.iter().flat_map(|it| exits(&it.body)).collect(),
        Kind::Error(_) => Vec::new(),
        _ => vec![&body.result],
    }
}

/// With `makes`, a function also leads to the closures that it makes.
fn graph(
    program: &Program<Body>,
    flow: &Flow,
    all: &OrderedMap<Label, Habits<'_>>,
    makes: bool,
) -> Components<Callee> {
    let one = |callable| label_of(program, callable).map(Callee::One);
    let callee = |command: &Command| match &command.kind {
        Kind::Call(Atom::Global(global), _) => one(Callable::Global(*global)),
        Kind::Call(Atom::Var(operator), _) => Some(Callee::AnyOf(flow.of(*operator))),
        Kind::Fun(lambda) if makes => Some(Callee::One(lambda.function.label)),
        _ => None,
    };
    let mut edges = OrderedMap::<Callee, Vec<Callee>>::default();
    for (&label, habits) in all {
        let callees: Vec<_> =
            commands(&habits.function.body).into_iter().filter_map(callee).collect();
        for &callee in &callees {
            if let Callee::AnyOf(set) = callee {
                edges
                    .entry(callee)
                    .or_insert_with(|| flow.functions(set).filter_map(one).collect());
            }
        }
        edges.insert(Callee::One(label), callees);
    }
    Components::new(&Vec::from_iter(edges.keys().copied()), |node| edges[&node].clone())
}

/// An index is given to `list-ref`, is counted down beside a list that is walked, or is passed as
/// another index. Gives whether it found more.
fn find_indices(program: &Program<Body>, all: &mut OrderedMap<Label, Habits<'_>>) -> bool {
    let mut found = Map::<Label, Vec<Var>>::default();
    for (&label, habits) in all.iter() {
        let walks =
            habits.is_recursive && habits.inspected.contains(&true) && habits.size <= LARGEST_WALK;
        for command in commands(&habits.function.body) {
            let indices: Vec<&Atom> = match (command.primitive(), &command.kind) {
                (Some((Primitive::ListRef, [_, index])), _) => vec![index],
                (Some((Primitive::Minus, [index, Atom::Literal(_)])), _) if walks => vec![index],
                (_, Kind::Call(Atom::Global(Global::Definition(id)), operands)) => {
                    let indices = &all[&program.definitions[*id].function.label].indices;
                    operands.iter().zip(indices).filter(|it| *it.1).map(|it| it.0).collect()
                }
                _ => Vec::new(),
            };
            for var in
                indices.into_iter().filter_map(Atom::var).filter(|it| !habits.counters.contains(it))
            {
                found.entry(label).or_default().push(var);
            }
        }
    }
    for (label, vars) in &found {
        let Habits { function, indices, counters, .. } = &mut all[label];
        counters.extend(vars);
        *indices = function.parameters.iter().map(|it| counters.contains(&it.var)).collect();
    }
    !found.is_empty()
}

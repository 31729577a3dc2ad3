//! The evaluator's functions, and the strongly connected components of the calls between them.

use semt_core::collections::OrderedMap;
use semt_core::ir::anf::{Body, Command, Kind};
use semt_core::ir::components::Components;
use semt_core::ir::*;
use semt_core::semantics::analysis::{Flow, SetId};

pub(super) struct CallGraph<'p> {
    pub(super) program: &'p Program<Body>,
    pub(super) flow: &'p Flow,
    pub(super) functions: OrderedMap<Label, Member<'p>>,
    calls: Components<Callee>,
    /// In this graph a function also leads to the closures that it makes.
    mentions: Components<Callee>,
}

/// A definition or a `fun`.
#[derive(Clone, Copy)]
pub(super) struct Member<'p> {
    pub(super) function: &'p Function<Body>,
    pub(super) captures: &'p [Var],
    pub(super) is_atomic: bool,
}

/// A node of the graph. A call of a function value leads to one node for its set of callees, which
/// keeps the number of edges linear.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Callee {
    One(Label),
    AnyOf(SetId),
}

/// Gives the label of a function, unless it is a primitive, the host's or a continuation.
pub(crate) fn label_of(program: &Program<Body>, callable: Callable) -> Option<Label> {
    match callable {
        Callable::Global(Global::Definition(id)) => Some(program.definitions[id].function.label),
        Callable::Global(_) | Callable::Continuation(_) => None,
        Callable::Lambda(label) => Some(label),
    }
}

/// Lists a body and those inside it, without the bodies of the closures that it makes.
pub(super) fn bodies(body: &Body) -> Vec<&Body> {
    let (mut all, mut next) = (vec![body], 0);
    while let Some(body) = all.get(next) {
        all.extend(body.code().commands().flat_map(Command::bodies));
        next += 1;
    }
    all
}

/// Lists the commands that a body may run itself.
pub(super) fn commands(body: &Body) -> Vec<&Command> {
    bodies(body).into_iter().flat_map(|it| it.code().commands()).collect()
}

impl<'p> CallGraph<'p> {
    pub(super) fn new(program: &'p Program<Body>, flow: &'p Flow) -> Self {
        let mut functions = OrderedMap::default();
        let mut add = |function: &'p Function<Body>, captures, is_atomic| {
            functions.insert(function.label, Member { function, captures, is_atomic });
        };
        program
            .definitions
            .iter()
            .for_each(|(id, it)| add(&it.function, &[], program.is_atomic(id)));
        program.walk(|command| {
            if let Kind::Fun(lambda) = &command.kind {
                add(&lambda.function, &lambda.captures, lambda.function.annotations.atomic);
            }
        });
        let [calls, mentions] =
            [false, true].map(|makes| components(program, flow, &functions, makes));
        Self { program, flow, functions, calls, mentions }
    }

    /// Gives a number that is the same for functions that can call each other.
    pub(super) fn component(&self, function: Label) -> usize {
        self.calls.of(Callee::One(function))
    }

    /// Says whether one call of the function can lead to another.
    pub(super) fn is_recursive(&self, function: Label) -> bool {
        self.calls.is_cyclic(Callee::One(function))
    }

    /// Says whether the function is recursive if making a closure counts as calling it.
    pub(super) fn is_cyclic(&self, function: Label) -> bool {
        self.mentions.is_cyclic(Callee::One(function))
    }

    /// Gives the only function that an operator can be, whether it is named or held by a variable.
    pub(super) fn sole_callee(&self, operator: &Atom) -> Option<Callable> {
        let Atom::Var(var) = operator else { return operator.global().map(Callable::Global) };
        let mut callees = self.flow.functions(self.flow.of(*var));
        callees.next().filter(|_| callees.next().is_none())
    }
}

/// With `makes`, a function also leads to the closures that it makes.
fn components(
    program: &Program<Body>,
    flow: &Flow,
    functions: &OrderedMap<Label, Member<'_>>,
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
    for (&label, Member { function, .. }) in functions {
        let callees: Vec<_> = commands(&function.body).into_iter().filter_map(callee).collect();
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

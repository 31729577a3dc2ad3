//! Finds the commands and the functions that an exception can leave.

use crate::ir::anf::{Body, Command, Kind};
use crate::ir::*;
use crate::semantics::analysis::{Flow, SetId};
use crate::{Map, OrderedSet, Set};

/// Something that can raise.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    /// A command, or a function by its own label.
    Place(Label),
    /// Some member of a set.
    Set(SetId),
}

pub(super) fn raising(program: &Program<Body>, flow: &Flow) -> Set<Label> {
    let mut graph = Graph {
        program,
        flow,
        edges: Map::default(),
        sets: OrderedSet::default(),
        sources: Vec::new(),
    };
    program
        .definitions
        .values()
        .for_each(|it| graph.encloses(it.function.label, &it.function.body));
    program.walk(|command| graph.command(command));
    for set in std::mem::take(&mut graph.sets) {
        flow.functions(set).for_each(|member| graph.calls(Node::Set(set), member));
    }
    let mut raising = Set::default();
    while let Some(node) = graph.sources.pop() {
        raising.extend(if let Node::Place(label) = node { Some(label) } else { None });
        graph.sources.extend(graph.edges.remove(&node).unwrap_or_default());
    }
    raising
}

struct Graph<'p> {
    program: &'p Program<Body>,
    flow: &'p Flow,
    /// Who else raises if this one does.
    edges: Map<Node, Vec<Node>>,
    sets: OrderedSet<SetId>,
    sources: Vec<Node>,
}

impl Graph<'_> {
    fn edge(&mut self, from: Node, to: Node) {
        self.edges.entry(from).or_default().push(to);
    }

    fn encloses(&mut self, outer: Label, body: &Body) {
        body.code()
            .commands()
            .for_each(|inner| self.edge(Node::Place(inner.label), Node::Place(outer)));
    }

    fn calls(&mut self, caller: Node, callee: Callable) {
        match callee {
            Callable::Global(Global::Primitive(Primitive::Raise)) => self.sources.push(caller),
            Callable::Global(Global::Primitive(_) | Global::Extern(_)) => {}
            Callable::Global(Global::Definition(id)) => {
                self.edge(Node::Place(self.program.definitions[id].function.label), caller)
            }
            Callable::Lambda(label) => self.edge(Node::Place(label), caller),
        }
    }

    fn command(&mut self, &Command { label, ref kind }: &Command) {
        match kind {
            _ if !self.flow.reaches(label) => {}
            Kind::Call(Atom::Global(callee), _) => {
                self.calls(Node::Place(label), Callable::Global(*callee))
            }
            Kind::Call(Atom::Var(operator), _) => {
                self.sets.insert(self.flow.of(*operator));
                self.edge(Node::Set(self.flow.of(*operator)), Node::Place(label));
            }
            Kind::Fun(lambda) => self.encloses(lambda.function.label, &lambda.function.body),
            Kind::Match(Match { branches, .. }) | Kind::Try(Match { branches, .. }) => {
                branches.iter().for_each(|branch| self.encloses(label, &branch.body));
                if let Kind::Try(cases) = kind
                    && self.flow.may_fail(label)
                {
                    self.encloses(label, &cases.subject);
                }
            }
            _ => {}
        }
    }
}

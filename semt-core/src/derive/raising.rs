//! Finds the commands and the functions that an exception can leave.

use crate::collections::{OrderedSet, Set};
use crate::ir::anf::{Body, Command, Kind};
use crate::ir::spread::Spread;
use crate::ir::*;
use crate::semantics::analysis::{Flow, SetId};

/// Something that can raise.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    /// A command, or a function by its own label.
    Place(Label),
    /// Some member of a set.
    Set(SetId),
    /// The body of some `reset` or `shift`, whose result any `reset` or continuation may give.
    Answer,
}

pub(super) fn raising(program: &Program<Body>, flow: &Flow) -> Set<Label> {
    let mut graph = Graph { program, flow, spread: Spread::default(), sets: OrderedSet::default() };
    program
        .definitions
        .values()
        .for_each(|it| graph.encloses(Node::Place(it.function.label), &it.function.body));
    program.walk(|command| graph.command(command));
    for set in std::mem::take(&mut graph.sets) {
        flow.functions(set).for_each(|member| graph.calls(Node::Set(set), member));
    }
    let place = |node| if let Node::Place(label) = node { Some(label) } else { None };
    graph.spread.run().into_iter().filter_map(place).collect()
}

struct Graph<'p> {
    program: &'p Program<Body>,
    flow: &'p Flow,
    /// Who else raises if this one does.
    spread: Spread<Node>,
    sets: OrderedSet<SetId>,
}

impl Graph<'_> {
    fn encloses(&mut self, outer: Node, body: &Body) {
        body.code().commands().for_each(|inner| self.spread.edge(Node::Place(inner.label), outer));
    }

    fn calls(&mut self, caller: Node, callee: Callable) {
        match callee {
            Callable::Global(Global::Primitive(Primitive::Raise)) => {
                self.spread.sources.push(caller)
            }
            Callable::Global(Global::Primitive(_) | Global::Extern(_)) => {}
            Callable::Global(Global::Definition(id)) => {
                self.spread.edge(Node::Place(self.program.definitions[id].function.label), caller)
            }
            Callable::Lambda(label) => self.spread.edge(Node::Place(label), caller),
            Callable::Continuation(_) => self.spread.edge(Node::Answer, caller),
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
                self.spread.edge(Node::Set(self.flow.of(*operator)), Node::Place(label));
            }
            Kind::Fun(lambda) => {
                self.encloses(Node::Place(lambda.function.label), &lambda.function.body)
            }
            Kind::Reset(body) => {
                self.encloses(Node::Answer, body);
                self.spread.edge(Node::Answer, Node::Place(label));
            }
            Kind::Shift(_, body) => self.encloses(Node::Answer, body),
            Kind::Match(Match { branches, .. }) | Kind::Try(Match { branches, .. }) => {
                branches.iter().for_each(|branch| self.encloses(Node::Place(label), &branch.body));
                if let Kind::Try(cases) = kind
                    && self.flow.may_fail(label)
                {
                    self.encloses(Node::Place(label), &cases.subject);
                }
            }
            _ => {}
        }
    }
}

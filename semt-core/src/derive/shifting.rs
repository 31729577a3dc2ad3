//! Finds the functions and the calls that must pass a context: those that can reach a `shift` with
//! no `reset` on the way, and all that share a space with one.
//!
//! The analysis cannot tell one `reset`'s answers from another's, so it may see an atomic function
//! meet another kind where no run does. Such a space passes contexts too, and so is of one kind.

use super::defun::{SpaceId, Spaces};
use super::mixing::Functions;
use crate::collections::Set;
use crate::ir::anf::{Body, Command, Kind};
use crate::ir::spread::Spread;
use crate::ir::*;
use crate::semantics::analysis::Flow;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    Command(Label),
    Function(Label),
    Space(SpaceId),
}

pub(super) struct Shifting {
    pub(super) spaces: Spaces,
    found: Set<Node>,
}

impl Shifting {
    pub(super) fn new(program: &Program<Body>, flow: &Flow) -> Self {
        let (spaces, functions) = (Spaces::new(program, flow), Functions::new(program));
        let mut graph = Graph { program, spaces: &spaces, spread: Spread::default() };
        // No `shift` leaves `main`, or it would have been given a `reset`.
        for (_, it) in program.definitions.iter().filter(|it| it.0 != program.main) {
            graph.encloses(Node::Function(it.function.label), &it.function.body);
        }
        program.walk(|command| graph.command(command));
        for (id, space) in spaces.spaces.iter() {
            let has = |atomic| space.members.iter().any(|&it| functions.is_atomic(it) == atomic);
            graph.spread.sources.extend((has(true) && has(false)).then_some(Node::Space(id)));
            space.members.iter().for_each(|&member| graph.member(Node::Space(id), member));
        }
        Self { found: graph.spread.run(), spaces }
    }

    pub(super) fn has_command(&self, command: &Command) -> bool {
        self.found.contains(&Node::Command(command.label))
    }

    pub(super) fn has_function(&self, function: Label) -> bool {
        self.found.contains(&Node::Function(function))
    }

    pub(super) fn has_space(&self, space: SpaceId) -> bool {
        self.found.contains(&Node::Space(space))
    }
}

struct Graph<'p> {
    program: &'p Program<Body>,
    spaces: &'p Spaces,
    spread: Spread<Node>,
}

impl Graph<'_> {
    fn encloses(&mut self, outer: Node, body: &Body) {
        body.code()
            .commands()
            .for_each(|inner| self.spread.edge(Node::Command(inner.label), outer));
    }

    fn definition(&self, id: DefinitionId) -> Node {
        Node::Function(self.program.definitions[id].function.label)
    }

    /// A function with a name need not follow its space, where a wrapper can stand for it.
    fn member(&mut self, space: Node, member: Callable) {
        match member {
            Callable::Global(Global::Definition(id)) => {
                self.spread.edge(self.definition(id), space)
            }
            Callable::Global(_) => {}
            Callable::Lambda(label) | Callable::Continuation(label) => {
                self.spread.edge(Node::Function(label), space);
                self.spread.edge(space, Node::Function(label));
            }
        }
    }

    fn command(&mut self, command: &Command) {
        let this = Node::Command(command.label);
        match &command.kind {
            Kind::Shift(..) => self.spread.sources.push(this),
            Kind::Call(Atom::Global(Global::Definition(id)), _) => {
                self.spread.edge(self.definition(*id), this)
            }
            Kind::Call(..) if let Some(&space) = self.spaces.of_call.get(&command.label) => {
                self.spread.edge(Node::Space(space), this)
            }
            Kind::Fun(lambda) => {
                self.encloses(Node::Function(lambda.function.label), &lambda.function.body)
            }
            Kind::Match(_) | Kind::Try(_) => {
                command.bodies().for_each(|body| self.encloses(this, body))
            }
            _ => {}
        }
    }
}

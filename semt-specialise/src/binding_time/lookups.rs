//! Recognises the closures that are links of an environment.
//!
//! ```text
//! (fun (wanted) (if (eq? wanted name) value (env wanted)))
//! ```
//!
//! Such a closure is data, and does not say what runs next. It takes a key, and on some of its
//! paths, but not on all, it hands the question to a captured closure of its own kind.

use semt_core::collections::{Map, Set};
use semt_core::ir::anf::{Body, Command, Kind};
use semt_core::ir::*;

use super::call_graph::{CallGraph, Member, bodies, label_of};

pub(super) fn is_lookup(
    graph: &CallGraph<'_>,
    Member { function, captures, .. }: Member<'_>,
) -> bool {
    let flow = graph.flow;
    let is_key = |parameter: &Parameter| {
        flow.members(flow.of(parameter.var)).all(|it| matches!(it.head(), Some(Head::Base(_))))
    };
    if captures.is_empty() || !function.parameters.iter().any(is_key) {
        return false;
    }
    let is_link = |exit: &&Exit| {
        matches!(**exit, Exit::Delegates(next) if captures.contains(&next)
            && flow.functions(flow.of(next)).any(|it| it == Callable::Lambda(function.label)))
    };
    let exits = exits(graph, function, &mut Set::default());
    (1..exits.len()).contains(&exits.iter().filter(is_link).count())
        && !exits.contains(&Exit::Recurses)
}

/// A way in which a function gives its result.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Exit {
    /// The function computes the result itself, or has a helper do so.
    Answers,
    /// The function calls the closure in this variable, itself or through a wrapper.
    Delegates(Var),
    /// The function calls a recursive definition, as a procedure of the object program calls `eval`.
    Recurses,
}

/// Classifies the exits of a function. `seen` has the wrappers that have been looked into.
fn exits(graph: &CallGraph<'_>, function: &Function<Body>, seen: &mut Set<Label>) -> Vec<Exit> {
    let lets = bodies(&function.body).into_iter().flat_map(|body| &body.lets);
    let definitions: Map<Var, &Command> = lets
        .filter_map(
            |it| if let Pattern::Var(var) = it.pattern { Some((var, &it.bound)) } else { None },
        )
        .collect();
    let original = |var: Var| {
        let copied = |var: &Var| match &definitions.get(var)?.kind {
            Kind::Atom(atom) => atom.var(),
            _ => None,
        };
        std::iter::successors(Some(var), copied).last().unwrap_or(var)
    };
    let (mut exits, mut pending, mut followed) =
        (Vec::new(), vec![&function.body.result], Set::default());
    while let Some(command) = pending.pop() {
        match &command.kind {
            Kind::Match(cases) => pending.extend(cases.branches.iter().map(|it| &it.body.result)),
            Kind::Atom(Atom::Var(var)) if definitions.contains_key(var) => {
                pending.extend(followed.insert(*var).then(|| definitions[var]));
            }
            Kind::Error(_) => {}
            Kind::Call(Atom::Global(Global::Primitive(it)), _) if it.gives() == Gives::Nothing => {}
            Kind::Call(Atom::Var(operator), _) => exits.push(Exit::Delegates(original(*operator))),
            Kind::Call(Atom::Global(global), operands) => {
                let callee = label_of(graph.program, Callable::Global(*global));
                let called =
                    callee.and_then(|it| operands.get(wrapped_parameter(graph, it, seen)?)?.var());
                exits.push(match called {
                    Some(var) => Exit::Delegates(original(var)),
                    None if callee.is_some_and(|it| graph.is_recursive(it)) => Exit::Recurses,
                    None => Exit::Answers,
                });
            }
            _ => exits.push(Exit::Answers),
        }
    }
    exits
}

/// Gives the position of the parameter that a definition calls, if calling it is its only exit.
fn wrapped_parameter(graph: &CallGraph<'_>, callee: Label, seen: &mut Set<Label>) -> Option<usize> {
    let function = graph.functions[&callee].function;
    if matches!(function.body.result.kind, Kind::Match(_)) || !seen.insert(callee) {
        return None;
    }
    let exits = exits(graph, function, seen);
    let position = function.parameters.iter().position(|it| exits == [Exit::Delegates(it.var)]);
    // Only a wrapper is looked into again, which keeps the search linear.
    position.inspect(|_| _ = seen.remove(&callee))
}

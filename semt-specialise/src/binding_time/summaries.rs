//! Function summaries: what the choice of a context needs to know of each function.

use semt_core::collections::OrderedMap;
use semt_core::ir::anf::{Body, Command, Kind};
use semt_core::ir::*;

use super::call_graph::{CallGraph, Member, bodies};
use super::lookups::is_lookup;
use super::uses::Uses;

pub(crate) struct Summary<'p> {
    pub(crate) function: &'p Function<Body>,
    pub(crate) captures: &'p [Var],
    pub(crate) is_atomic: bool,
    /// Functions that can call each other have the same component.
    pub(crate) component: usize,
    /// One call of the function can lead to another.
    pub(crate) is_recursive: bool,
    /// The function is recursive if making a closure counts as calling it.
    pub(crate) is_cyclic: bool,
    /// The function is a link of an environment, which answers or else asks the next link.
    pub(crate) is_lookup: bool,
    /// This says for each parameter whether the function takes it apart.
    pub(crate) inspected: Vec<bool>,
    /// This says for each parameter whether it selects a part of a list.
    pub(crate) selectors: Vec<bool>,
    /// The function has this many commands, not counting a `let` that only names an atom.
    pub(crate) size: usize,
}

pub(super) fn summarise<'p>(graph: &CallGraph<'p>, uses: &Uses) -> OrderedMap<Label, Summary<'p>> {
    let summary = |member @ Member { function, captures, is_atomic }: Member<'p>| {
        let parameters = || function.parameters.iter().map(|it| it.var);
        Summary {
            function,
            captures,
            is_atomic,
            component: graph.component(function.label),
            is_recursive: graph.is_recursive(function.label),
            is_cyclic: graph.is_cyclic(function.label),
            is_lookup: is_lookup(graph, member),
            inspected: parameters().map(|var| uses.is_inspected(var)).collect(),
            selectors: parameters().map(|var| uses.is_selector(var)).collect(),
            size: size(&function.body),
        }
    };
    graph.functions.iter().map(|(&label, &member)| (label, summary(member))).collect()
}

fn size(body: &Body) -> usize {
    let works = |it: &&Let<Command>| {
        !(matches!(it.bound.kind, Kind::Atom(_)) && it.pattern.is_irrefutable())
    };
    bodies(body).into_iter().map(|body| 1 + body.lets.iter().filter(works).count()).sum()
}

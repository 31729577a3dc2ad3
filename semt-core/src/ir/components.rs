//! Finds the functions that can reach each other.

use std::hash::Hash;

use petgraph::algo::tarjan_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::collections::{Map, Set};

/// The strongly connected components of a graph.
pub struct Components<N> {
    /// No edge leads to an earlier one.
    pub members: Vec<Vec<N>>,
    position: Map<N, usize>,
    /// The nodes with an edge to themselves.
    looping: Set<N>,
}

impl<N: Copy + Hash + Ord> Components<N> {
    /// Edges that leave `nodes` are ignored.
    pub fn new(nodes: &[N], successors: impl Fn(N) -> Vec<N>) -> Self {
        let mut graph = DiGraph::<(), ()>::default();
        let index: Map<N, NodeIndex> =
            nodes.iter().map(|&node| (node, graph.add_node(()))).collect();
        for node in nodes {
            graph.extend_with_edges(
                successors(*node)
                    .iter()
                    .filter_map(|successor| Some((index[node], *index.get(successor)?))),
            );
        }
        let mut members: Vec<Vec<N>> = tarjan_scc(&graph)
            .into_iter()
            .rev()
            .map(|component| component.into_iter().map(|node| nodes[node.index()]).collect())
            .collect();
        members.iter_mut().for_each(|component| component.sort_unstable());
        let position = members
            .iter()
            .zip(0..)
            .flat_map(|(component, at)| component.iter().map(move |&id| (id, at)))
            .collect();
        let looping = nodes.iter().copied().filter(|it| graph.contains_edge(index[it], index[it]));
        Self { members, position, looping: looping.collect() }
    }

    /// The number of the component that `node` is in.
    pub fn of(&self, node: N) -> usize {
        self.position[&node]
    }

    /// Whether each of the two can reach the other.
    pub fn together(&self, a: N, b: N) -> bool {
        self.of(a) == self.of(b)
    }

    /// Whether some path leads from the node back to it.
    pub fn is_cyclic(&self, node: N) -> bool {
        self.members[self.of(node)].len() > 1 || self.looping.contains(&node)
    }
}

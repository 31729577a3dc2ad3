//! The graph of states and outcomes, and the paths in it.

use std::collections::VecDeque;
use std::ops::Index;

use petgraph::algo::toposort;
use petgraph::graph::{DiGraph, Edge, EdgeIndex, NodeIndex};
use petgraph::visit::EdgeRef;

use super::Divergence;

pub(super) type NodeId = NodeIndex;

/// What finding the paths takes for each node, besides the node itself.
const BYTES_FOR_A_NODE: usize = 48;

/// A state or an outcome.
pub(super) struct Node {
    /// How many terms it chooses between, if it does.
    pub(super) terms: Option<u32>,
}

/// Its first node is the start. An edge has the choice that it takes, if its source chooses.
#[derive(Default)]
pub(super) struct Graph(DiGraph<Node, u32>);

/// For each node, the last edge of a path with the fewest choices.
pub(super) struct Paths<'g> {
    graph: &'g Graph,
    start: NodeId,
    last_edges: Vec<Option<EdgeIndex>>,
    /// For each node, the number of choices on that path.
    costs: Vec<u32>,
}

impl Index<NodeId> for Graph {
    type Output = Node;

    fn index(&self, node: NodeId) -> &Node {
        &self.0[node]
    }
}

impl Graph {
    pub(super) fn add(&mut self, node: Node) -> NodeId {
        self.0.add_node(node)
    }

    pub(super) fn connect(&mut self, from: NodeId, choice: u32, to: NodeId) {
        self.0.add_edge(from, to, choice);
    }

    pub(super) fn transitions(&self) -> usize {
        self.0.edge_count()
    }

    pub(super) fn bytes(&self) -> usize {
        self.0.node_count() * BYTES_FOR_A_NODE + self.0.edge_count() * size_of::<Edge<u32>>()
    }

    /// The source, the choice and the target of each edge.
    pub(super) fn edges(&self) -> impl Iterator<Item = (NodeId, Option<usize>, NodeId)> {
        self.0.edge_references().map(|edge| (edge.source(), self.choice(edge.id()), edge.target()))
    }

    fn source(&self, edge: EdgeIndex) -> NodeId {
        self.0.raw_edges()[edge.index()].source()
    }

    fn choice(&self, edge: EdgeIndex) -> Option<usize> {
        self[self.source(edge)].terms.map(|_| self.0[edge] as usize)
    }

    pub(super) fn shortest_paths(&self) -> Paths<'_> {
        self.paths_from(NodeId::new(0))
    }

    /// Breadth first, but an edge that takes no choice costs nothing. `start` gets an edge too if a
    /// path comes back to it.
    fn paths_from(&self, start: NodeId) -> Paths<'_> {
        let mut last_edges = vec![None; self.0.node_count()];
        let mut costs = vec![u32::MAX; self.0.node_count()];
        let mut pending = VecDeque::from([(start, 0)]);
        while let Some((node, cost)) = pending.pop_front() {
            let chooses = self.0.node_weight(node).is_some_and(|it| it.terms.is_some());
            let (cost, edges) = (cost + u32::from(chooses), Vec::from_iter(self.0.edges(node)));
            // The newest comes first, but the lowest choice should win a tie.
            for (id, target) in edges.iter().rev().map(|edge| (edge.id(), edge.target())) {
                if cost < costs[target.index()] {
                    (costs[target.index()], last_edges[target.index()]) = (cost, Some(id));
                    match chooses {
                        true => pending.push_back((target, cost)),
                        false => pending.push_front((target, cost)),
                    }
                }
            }
        }
        Paths { graph: self, start, last_edges, costs }
    }

    pub(super) fn divergence(&self, paths: &Paths<'_>) -> Option<Divergence> {
        let member = toposort(&self.0, None).err()?.node_id();
        Some(Divergence { prefix: paths.to(member), cycle: self.paths_from(member).to(member) })
    }
}

impl Paths<'_> {
    /// How many choices lead to an outcome.
    pub(super) fn length(&self, outcome: NodeId) -> usize {
        self.costs[outcome.index()] as usize
    }

    /// The choices on the way. A path to the start is a cycle, if there is one.
    pub(super) fn to(&self, target: NodeId) -> Vec<usize> {
        let before = |&edge: &EdgeIndex| {
            let source = Some(self.graph.source(edge)).filter(|&source| source != self.start)?;
            self.last_edges[source.index()]
        };
        let edges = std::iter::successors(self.last_edges[target.index()], before);
        let mut choices: Vec<usize> = edges.filter_map(|edge| self.graph.choice(edge)).collect();
        choices.reverse();
        choices
    }
}

//! Spreads a property from its sources along edges, in linear time.

use std::hash::Hash;

use crate::collections::{Map, Set};

/// A graph, and the nodes at which a property starts.
pub struct Spread<N> {
    /// The nodes that have the property to begin with.
    pub sources: Vec<N>,
    edges: Map<N, Vec<N>>,
    /// Nodes that get the property only from both of their predecessors.
    pub need_both: Set<N>,
}

impl<N> Default for Spread<N> {
    fn default() -> Self {
        Self { sources: Vec::new(), edges: Map::default(), need_both: Set::default() }
    }
}

impl<N: Copy + Eq + Hash> Spread<N> {
    /// If `from` has the property, so does `to`.
    pub fn edge(&mut self, from: N, to: N) {
        self.edges.entry(from).or_default().push(to);
    }

    /// The nodes that have the property.
    pub fn run(mut self) -> Set<N> {
        let mut reached = Set::default();
        while let Some(node) = self.sources.pop() {
            if !self.need_both.remove(&node) && reached.insert(node) {
                self.sources.extend(self.edges.remove(&node).unwrap_or_default());
            }
        }
        reached
    }
}

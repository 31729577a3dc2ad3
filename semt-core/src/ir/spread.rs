//! Spreads a property from its sources along edges, in linear time.

use std::hash::Hash;

use crate::{Map, Set};

pub(crate) struct Spread<N> {
    pub(crate) sources: Vec<N>,
    edges: Map<N, Vec<N>>,
    /// Nodes that get the property only from both of their predecessors.
    pub(crate) need_both: Set<N>,
}

impl<N> Default for Spread<N> {
    fn default() -> Self {
        Self { sources: Vec::new(), edges: Map::default(), need_both: Set::default() }
    }
}

impl<N: Copy + Eq + Hash> Spread<N> {
    pub(crate) fn edge(&mut self, from: N, to: N) {
        self.edges.entry(from).or_default().push(to);
    }

    /// The nodes that have the property.
    pub(crate) fn run(mut self) -> Set<N> {
        let mut reached = Set::default();
        while let Some(node) = self.sources.pop() {
            if !self.need_both.remove(&node) && reached.insert(node) {
                self.sources.extend(self.edges.remove(&node).unwrap_or_default());
            }
        }
        reached
    }
}

//! A routine is a native function. It has one function of the low form at its head, and those to which
//! only it jumps, so that their loops keep values in registers.

use rustc_hash::{FxHashMap, FxHashSet};
use semt_lower::ir::{FunctionId, Transfer, Unit};

/// Cranelift takes more than linear time on a larger one.
const LARGEST: usize = 3000;

pub(crate) struct Routines {
    /// In the order of their definitions.
    pub(crate) heads: Vec<FunctionId>,
    head_of: FxHashMap<FunctionId, FunctionId>,
    /// The size of each routine, by its head.
    sizes: FxHashMap<FunctionId, usize>,
    /// The heads of those that call another.
    callers: FxHashSet<FunctionId>,
    /// The functions that can keep a run going, and so count a step.
    unbounded: FxHashSet<FunctionId>,
}

impl Routines {
    pub(crate) fn new(unit: &Unit) -> Self {
        let reachable = unit.reachable();
        let calls = |id: FunctionId| {
            unit.functions[id]
                .body
                .transfers()
                .into_iter()
                .filter(|it| it.0 == Transfer::Call)
                .map(|it| it.1)
        };
        let mut heads = FxHashSet::from_iter(reachable.iter().flat_map(|&id| calls(id)));
        heads.extend(&unit.entries);
        let mut head_of = claim(unit, &heads);
        let large = sizes(unit, &head_of);
        head_of.iter_mut().filter(|it| large[it.1] > LARGEST).for_each(|(&id, head)| *head = id);
        let bounded = unit.bounded();
        Self {
            heads: reachable.iter().copied().filter(|id| head_of[id] == *id).collect(),
            sizes: sizes(unit, &head_of),
            callers: reachable
                .iter()
                .filter(|&&id| calls(id).next().is_some())
                .map(|id| head_of[id])
                .collect(),
            unbounded: reachable.iter().copied().filter(|id| !bounded.contains(id)).collect(),
            head_of,
        }
    }

    pub(crate) fn head_of(&self, id: FunctionId) -> FunctionId {
        self.head_of[&id]
    }

    pub(crate) fn largest_size(&self) -> usize {
        self.sizes.values().copied().max().unwrap_or(0)
    }

    pub(crate) fn makes_calls(&self, head: FunctionId) -> bool {
        self.callers.contains(&head)
    }

    pub(crate) fn counts_step(&self, id: FunctionId) -> bool {
        self.unbounded.contains(&id)
    }
}

/// The head of each function's routine. One to which two routines jump becomes a head itself.
fn claim(unit: &Unit, heads: &FxHashSet<FunctionId>) -> FxHashMap<FunctionId, FunctionId> {
    let mut head_of: FxHashMap<_, _> = heads.iter().map(|&id| (id, id)).collect();
    let mut pending = Vec::from_iter(heads.iter().copied());
    while let Some(id) = pending.pop() {
        let head = head_of[&id];
        for target in unit.jumps(id) {
            let claimed = head_of
                .get(&target)
                .map_or(head, |&other| if other == head { head } else { target });
            pending.extend((head_of.insert(target, claimed) != Some(claimed)).then_some(target));
        }
    }
    head_of
}

fn sizes(unit: &Unit, head_of: &FxHashMap<FunctionId, FunctionId>) -> FxHashMap<FunctionId, usize> {
    let mut sizes = FxHashMap::default();
    head_of
        .iter()
        .for_each(|(&id, &head)| *sizes.entry(head).or_default() += unit.functions[id].body.size());
    sizes
}

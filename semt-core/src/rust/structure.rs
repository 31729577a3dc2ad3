//! Rust has no `goto`, so the states of a loop are arranged in labelled blocks and loops, where a
//! jump is a `break` or a `continue`. Only a cycle with several ways in needs a dispatch.

use crate::native::graph::{Components, Transfer};
use crate::native::low::*;
use crate::{Map, OrderedSet, Set};

/// Each state of a sequence nests those before it in one more block.
const MOST_NESTED_STATES: usize = 32;

/// Functions that jump to each other, and become one Rust function.
pub(super) struct Group {
    pub(super) states: Vec<FunctionId>,
    pub(super) region: Region,
    /// Whether a native call can lead back here.
    pub(super) is_recursive: bool,
}

pub(super) enum Region {
    State(FunctionId),
    /// A cycle with one way in. Jumps within `body` go forwards, or back to `header`.
    Loop {
        header: FunctionId,
        body: Vec<Region>,
    },
    /// A cycle with several ways in, which the top of the loop tells apart. Jumps within `body`
    /// go forwards, or back to `header` through that dispatch.
    Dispatch {
        entries: Vec<FunctionId>,
        header: FunctionId,
        body: Vec<Region>,
    },
    /// Too many states to nest: every jump goes through the dispatch.
    Flat(Vec<FunctionId>),
}

impl Region {
    /// The states to which a jump can come from outside.
    pub(super) fn entries(&self) -> &[FunctionId] {
        match self {
            Self::State(only) | Self::Loop { header: only, .. } => std::slice::from_ref(only),
            Self::Dispatch { entries, .. } | Self::Flat(entries) => entries,
        }
    }
}

pub(super) fn groups(unit: &Unit) -> Vec<Group> {
    let (loops, recursions) = (unit.loops(), unit.recursions());
    let mut entered: Set<FunctionId> = unit.entries.iter().copied().collect();
    let mut recursive = Set::default();
    let mut jumps = Map::default();
    for id in unit.reachable() {
        for (transfer, target) in unit.functions[id].body.transfers() {
            if transfer == Transfer::Call || !loops.together(id, target) {
                entered.insert(target);
                recursive.extend(recursions.together(id, target).then(|| loops.of(target)));
            }
        }
        jumps.insert(id, unit.jumps(id));
    }
    let group = |(position, states): (usize, &Vec<FunctionId>)| {
        let entries = states.iter().copied().filter(|state| entered.contains(state)).collect();
        let region = if states.len() > MOST_NESTED_STATES {
            Region::Flat(states.clone())
        } else {
            region(states, entries, &jumps)
        };
        Group { states: states.clone(), region, is_recursive: recursive.contains(&position) }
    };
    loops.members.iter().enumerate().map(group).collect()
}

/// Arranges states that can all reach each other.
fn region(
    states: &[FunctionId],
    entries: Vec<FunctionId>,
    jumps: &Map<FunctionId, Vec<FunctionId>>,
) -> Region {
    let jumps_to = |target: &FunctionId| {
        states.iter().flat_map(|state| &jumps[state]).filter(|&other| other == target).count()
    };
    // Jumps to the header pay for any dispatch, so it is the entry with the fewest.
    let header = entries.iter().copied().min_by_key(jumps_to).expect("every state is reachable");
    if jumps_to(&header) == 0 {
        return Region::State(header);
    }
    let forward = |state: &FunctionId| {
        (*state, jumps[state].iter().copied().filter(|&target| target != header).collect())
    };
    let forward: Map<FunctionId, Vec<FunctionId>> = states.iter().map(forward).collect();
    let parts = Components::new(states, |state| forward[&state].clone());
    let part = |members: &Vec<FunctionId>| {
        let from_outside = states
            .iter()
            .filter(|state| !members.contains(state))
            .flat_map(|state| &forward[state]);
        let ways_in: OrderedSet<FunctionId> =
            from_outside.chain(&entries).copied().filter(|state| members.contains(state)).collect();
        region(members, ways_in.into_iter().collect(), &forward)
    };
    let body = parts.members.iter().map(part).collect();
    if entries.len() == 1 {
        Region::Loop { header, body }
    } else {
        Region::Dispatch { entries, header, body }
    }
}

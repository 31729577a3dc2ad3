//! Rust has no `goto`, so the states of a loop are arranged in labelled blocks and loops, where a
//! jump is a `break` or a `continue`. Only a cycle with several ways in needs a dispatch.

use semt_core::collections::{Map, OrderedSet, Set};
use semt_core::ir::components::Components;

use crate::ir::*;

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
    /// go forwards, or back through that dispatch. It holds no other: LLVM would keep the
    /// variables of nested ones alive together.
    Dispatch {
        entries: Vec<FunctionId>,
        body: Vec<Region>,
    },
    /// A cycle with too many states to nest, in which every jump goes through the dispatch.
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

    /// The ways into the outermost cycle here that has several.
    fn tangle(&self) -> Option<&[FunctionId]> {
        match self {
            Self::State(_) => None,
            Self::Loop { body, .. } => body.iter().find_map(Self::tangle),
            Self::Dispatch { entries, .. } | Self::Flat(entries) => Some(entries),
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
            nest(states, entries, &jumps, untangle)
        };
        Group { states: states.clone(), region, is_recursive: recursive.contains(&position) }
    };
    loops.members.iter().enumerate().map(group).collect()
}

type Jumps = Map<FunctionId, Vec<FunctionId>>;

/// A way to arrange a cycle, given its states and its several ways in.
type Arrange = fn(&[FunctionId], Vec<FunctionId>, &Jumps) -> Region;

/// Arranges states that can all reach each other.
fn nest(
    states: &[FunctionId],
    entries: Vec<FunctionId>,
    jumps: &Jumps,
    several: Arrange,
) -> Region {
    let [header] = entries[..] else { return several(states, entries, jumps) };
    if jumps_to(header, states, jumps) == 0 {
        return Region::State(header);
    }
    let forward = without(states, jumps, |_, target| target == header);
    Region::Loop { header, body: sequence(states, &entries, &forward, several) }
}

/// Sends the jumps to more and more states through the dispatch, until every cycle that is left has
/// one way in. Those jumps cost more, so it picks the states with the fewest.
fn untangle(states: &[FunctionId], mut entries: Vec<FunctionId>, jumps: &Jumps) -> Region {
    let (mut tangle, mut cut) = (entries.clone(), Vec::new());
    loop {
        let cheapest = tangle.into_iter().min_by_key(|&state| jumps_to(state, states, jumps));
        cut.extend(cheapest);
        entries.extend(cheapest.filter(|state| !entries.contains(state)));
        let forward =
            without(states, jumps, |from, target| from != target && cut.contains(&target));
        let body = sequence(states, &entries, &forward, |_, entries, _| Region::Flat(entries));
        match body.iter().find_map(Region::tangle) {
            Some(ways_in) => tangle = ways_in.to_vec(),
            None => return Region::Dispatch { entries, body },
        }
    }
}

/// The cycles among `states`, in an order in which all other jumps go forwards.
fn sequence(
    states: &[FunctionId],
    entries: &[FunctionId],
    jumps: &Jumps,
    several: Arrange,
) -> Vec<Region> {
    let part = |members: &Vec<FunctionId>| {
        let outside = states.iter().filter(|state| !members.contains(state));
        let targets = outside.flat_map(|state| &jumps[state]).chain(entries).copied();
        let ways_in: OrderedSet<FunctionId> =
            targets.filter(|state| members.contains(state)).collect();
        nest(members, ways_in.into_iter().collect(), jumps, several)
    };
    Components::new(states, |state| jumps[&state].clone()).members.iter().map(part).collect()
}

fn jumps_to(target: FunctionId, states: &[FunctionId], jumps: &Jumps) -> usize {
    states.iter().flat_map(|state| &jumps[state]).filter(|&&other| other == target).count()
}

fn without(
    states: &[FunctionId],
    jumps: &Jumps,
    is_cut: impl Fn(FunctionId, FunctionId) -> bool,
) -> Jumps {
    let rest = |&from: &FunctionId| {
        (from, jumps[&from].iter().copied().filter(|&target| !is_cut(from, target)).collect())
    };
    states.iter().map(rest).collect()
}

//! Memoisation: the versions in which paths meet, and the order in which they are specialised.
//!
//! A version is a program point that is specialised for one entry state, as in Chevalier-Boisvert
//! and Feeley's basic block versioning. The entry covers the state of each edge into the version.
//! When it widens, the version's code is erased and made again. One edge owns each version, and
//! erasing the edge erases that version's code too, so no unreachable code is kept up to date.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use semt_core::collections::{Map, Set};
use semt_core::ir::{RecordId, Table, ids};
use semt_core::source::limits::Budget;

use super::constructors::Constructors;
use super::{Next, Path, Specialiser};
use crate::domain::contexts::{ContextId, Contexts};
use crate::domain::facts::PathFacts;
use crate::domain::points::{Point, PointId, Points};
use crate::domain::values::{Digest, ValueId, VersionId};
use crate::policy::{Fallback, Fallbacks, Policy};
use crate::residual::blocks::*;

ids! {

    pub(super) struct EdgeId;
}

/// What paths must agree on in order to meet.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Key {
    pub(super) point: PointId,
    pub(super) context: ContextId,
    pub(super) digest: Digest,
    /// The context is one that serves every dispatch on a specialised constructor at this point.
    pub(super) is_shared: bool,
}

#[derive(Clone)]
pub(super) struct State {
    /// These are the values of the live variables, and then the value that the point takes.
    pub(super) values: Vec<ValueId>,
    pub(super) stack: ValueId,
    pub(super) facts: PathFacts,
}

impl State {
    pub(super) fn empty() -> Self {
        Self { values: Vec::new(), stack: ValueId::BOTTOM, facts: PathFacts::default() }
    }

    pub(super) fn roots(&self) -> impl Iterator<Item = ValueId> {
        self.values.iter().copied().chain([self.stack])
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Waiting,
    /// The version's code was begun when there were this many versions.
    Done(usize),
    /// The version's entry has widened since its code was begun.
    Stale,
    /// No edge leads to the version, but how it had to widen is worth remembering.
    Dormant,
}

pub(super) struct Version {
    pub(super) key: Key,
    pub(super) entry: State,
    /// The entry has changed this many times.
    pub(super) revision: usize,
    /// No parameter of the version is older than this one.
    pub(super) first_parameter: Option<ValueId>,
    pub(super) status: Status,
    /// The version's code has been erased this many times.
    pub(super) erasures: usize,
    has_been_stale: bool,
    pub(super) block: BlockId,
    pub(super) owner: Option<EdgeId>,
    pub(super) incoming: Vec<EdgeId>,
    pub(super) outgoing: Vec<EdgeId>,
}

/// A path that has stopped at a key.
pub(super) struct Edge {
    pub(super) source: VersionId,
    /// This block ends with the edge's jump.
    pub(super) block: BlockId,
    pub(super) key: Key,
    /// There is no state once the edge has been erased.
    pub(super) state: Option<State>,
    /// The jump was written for this version, at this revision.
    pub(super) target: Option<(VersionId, usize)>,
}

/// The memo table: all that has been specialised so far, and what is still to do.
#[derive(Default)]
pub(super) struct Memo<'p> {
    pub(super) points: Points<'p>,
    pub(super) contexts: Contexts,
    pub(super) constructors: Constructors<'p>,
    pub(super) versions: Table<VersionId, Version>,
    pub(super) edges: Table<EdgeId, Edge>,
    pub(super) by_key: Map<Key, Vec<VersionId>>,
    unlinked: Vec<EdgeId>,
    /// Versions with deep stacks go first, so that a join waits for its paths. The others take
    /// turns, so that no path gets far past a join before the rest arrive there.
    waiting: BinaryHeap<(u32, Reverse<usize>, VersionId)>,
    urgent: Vec<VersionId>,
    stale: Vec<VersionId>,
    erasures: Budget,
}

impl<'p> Memo<'p> {
    /// Makes an empty table for an attempt that specialises the constructors of these records.
    pub(super) fn new(records: Set<RecordId>) -> Self {
        Self { constructors: Constructors::new(records), ..Self::default() }
    }

    /// Adds the version in which specialising starts. No edge leads there.
    pub(super) fn first_version(
        &mut self,
        point: Point<'p>,
        context: ContextId,
        block: BlockId,
    ) -> VersionId {
        let point = self.points.id(point);
        self.add_version(
            Key { point, context, digest: Digest::NONE, is_shared: false },
            State::empty(),
            block,
        )
    }

    pub(super) fn add_version(&mut self, key: Key, entry: State, block: BlockId) -> VersionId {
        self.versions.push(Version {
            key,
            entry,
            revision: 0,
            first_parameter: None,
            status: Status::Dormant,
            erasures: 0,
            has_been_stale: false,
            block,
            owner: None,
            incoming: Vec::new(),
            outgoing: Vec::new(),
        })
    }

    pub(super) fn edge(
        &mut self,
        source: VersionId,
        block: BlockId,
        key: Key,
        state: State,
    ) -> EdgeId {
        let edge = self.edges.push(Edge { source, block, key, state: Some(state), target: None });
        self.versions[source].outgoing.push(edge);
        self.unlinked.push(edge);
        edge
    }

    pub(super) fn versions_of(&mut self, key: Key, policy: &Policy) -> &mut Vec<VersionId> {
        self.by_key.entry(key).or_insert_with(|| {
            self.erasures.0 += policy.erasures_per_key;
            Vec::new()
        })
    }

    /// Notes that a version's entry has changed, and schedules the erasure of its code.
    pub(super) fn revise(&mut self, id: VersionId, fallbacks: &Fallbacks) {
        let (now, version) = (self.versions.len(), &mut self.versions[id]);
        version.revision += 1;
        if let Status::Done(begun) = version.status {
            (version.status, version.has_been_stale) = (Status::Stale, true);
            let must_wait =
                fallbacks.take_if(!self.erasures.spend(now - begun), Fallback::DeferredErasure);
            if must_wait { &mut self.stale } else { &mut self.urgent }.push(id);
        }
    }
}

impl<'p> Specialiser<'p> {
    /// Ends this path at a point, where it meets the paths with the same syntax and `digest`.
    pub(super) fn jump(&mut self, point: Point<'p>, digest: Digest) -> Next<'p> {
        let (key, state) = self.pause(point, digest);
        self.meter.work += self.policy.work_per_jump;
        self.memo.edge(self.here.version, self.here.block, key, state);
        Next::Stop
    }

    pub(super) fn pause(&mut self, point: Point<'p>, digest: Digest) -> (Key, State) {
        let id = self.memo.points.id(point);
        let (mut values, syntax) = self.live_at(id);
        values.extend(point.takes_value().then_some(self.here.value));
        self.limit_virtuals(point, &values);
        self.forget_old_facts();
        let key = Key {
            point: id,
            context: self.here.context,
            digest: syntax.and(digest),
            is_shared: false,
        };
        (key, State { values, stack: self.here.stack, facts: self.here.facts.clone() })
    }

    /// Does the most urgent task of the memo table, and says whether there was one.
    pub(super) fn attend_to_versions(&mut self) -> bool {
        self.meter.work += 1;
        if !self.memo.urgent.is_empty() {
            let urgent = std::mem::take(&mut self.memo.urgent);
            self.erase(urgent);
        } else if let Some(edge) = self.memo.unlinked.pop() {
            self.link(edge);
        } else if let Some((.., version)) = self.memo.waiting.pop() {
            self.begin(version);
        } else if !self.memo.stale.is_empty() {
            let stale = std::mem::take(&mut self.memo.stale);
            self.erase(stale);
        } else {
            return false;
        }
        true
    }

    pub(super) fn schedule(&mut self, id: VersionId) {
        let version = &mut self.memo.versions[id];
        version.status = Status::Waiting;
        self.memo.waiting.push((
            self.values[version.entry.stack].height,
            Reverse(self.meter.work),
            id,
        ));
    }

    fn begin(&mut self, id: VersionId) {
        let Memo { versions, edges, unlinked, points, .. } = &mut self.memo;
        let (now, version) = (versions.len(), &mut versions[id]);
        if version.status != Status::Waiting {
            return;
        }
        version.incoming.retain(|&edge| edges[edge].state.is_some());
        self.meter.work += version.incoming.len();
        unlinked.extend(
            version.incoming.iter().filter(|&&it| edges[it].target != Some((id, version.revision))),
        );
        if !unlinked.is_empty() {
            return self.schedule(id);
        }
        version.status = Status::Done(now);
        let (Version { key, block, .. }, State { values, stack, facts }) =
            (&*version, version.entry.clone());
        let (point, live) = (points.point(key.point), points.live(key.point));
        let path = Path {
            bindings: live.iter().copied().zip(values.iter().copied()).collect(),
            value: values.get(live.len()).copied().unwrap_or(ValueId::BOTTOM),
            stack,
            facts,
            is_shared: key.is_shared,
            ..Path::new(id, *block, key.context, self.values.next())
        };
        let (key, block) = (*key, *block);
        for &(var, value) in &path.bindings {
            if self.values[value].is_dynamic() {
                self.values.hint(value, var);
            }
        }
        self.builder.blocks[block] =
            BasicBlock { title: Some(self.title(key)), ..BasicBlock::default() };
        self.pending.push((path, Next::At(point)));
    }

    fn title(&self, key: Key) -> Title {
        let context = &self.memo.contexts[key.context];
        let function = context.function.unwrap_or(self.evaluator.main().label);
        let start = Point::Run(self.evaluator.summaries[&function].function.body.code());
        let purpose = match self.memo.points.point(key.point) {
            Point::Close(_) | Point::Construct(_) => Purpose::Make,
            Point::Inspect(..) => Purpose::Inspect,
            point
                if key.is_shared
                    || matches!(point, Point::Run(_)) && point.label() == start.label() =>
            {
                Purpose::Begin
            }
            _ => Purpose::Resume,
        };
        Title { function, subject: context.subject, purpose }
    }

    /// Erases the code of the stale versions among these, and of all versions that their edges own.
    fn erase(&mut self, mut erased: Vec<VersionId>) {
        let Memo { versions, edges, .. } = &mut self.memo;
        erased.retain(|&id| versions[id].status == Status::Stale);
        let mut next = 0;
        while let Some(&id) = erased.get(next) {
            versions[id].erasures += 1;
            for edge in std::mem::take(&mut versions[id].outgoing) {
                let Edge { state, target, block, .. } = &mut edges[edge];
                if state.take().is_some() {
                    self.builder.blocks[*block] = BasicBlock::default();
                    erased.extend(target.and_then(|(it, _)| {
                        versions[it].owner.take_if(|it| *it == edge).and(Some(it))
                    }));
                }
            }
            next += 1;
        }
        self.meter.work += erased.len();
        erased.into_iter().for_each(|id| self.settle(id));
    }

    /// Finds another owner for an erased version, or else lets it go dormant.
    fn settle(&mut self, id: VersionId) {
        let Memo { versions, edges, by_key, .. } = &mut self.memo;
        let version = &mut versions[id];
        version.incoming.retain(|&edge| edges[edge].state.is_some());
        version.owner = version.owner.or(version.incoming.first().copied());
        version.status = Status::Dormant;
        if version.owner.is_some() {
            self.schedule(id);
        } else if !version.has_been_stale {
            version.entry = State::empty();
            by_key.get_mut(&version.key).into_iter().for_each(|all| all.retain(|&it| it != id));
        }
    }
}

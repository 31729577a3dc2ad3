//! Which traces become one native function.
//!
//! It is entered where other regions call it, and at the head of each loop, so that tier 1 soon finds
//! its way back in. A region that is too large for one function is compiled piece by piece.

use semt_core::collections::{OrderedSet, Set};
use semt_core::ir::Id;
use semt_core::source::limits::recurse;

use crate::cache::{Cache, Door, Region, Resumption, TraceId, VersionId};
use crate::context::{Context, REGISTER_ARGUMENTS, TRANSFER_WORDS};
use crate::ir::{Exit, Terminator};
use crate::key::Key;
use crate::policy::Policy;
use crate::state::State;

pub(super) struct Plan<'c> {
    cache: &'c Cache,
    policy: &'c Policy,
    region: &'c Region,
    pub(super) entries: Vec<&'c Door>,
    /// A jump to any other version is a tail call.
    pub(super) versions: OrderedSet<VersionId>,
    /// Every cycle goes through one of these, so they count steps.
    pub(super) loop_heads: OrderedSet<VersionId>,
    /// Each with the state that it starts in.
    pub(super) traces: Vec<(TraceId, &'c State)>,
    included: Set<TraceId>,
    /// The versions on the way to the one that is being visited.
    path: Set<VersionId>,
    /// Whether it replaces all the region's native code.
    pub(super) is_whole: bool,
    /// Whether it calls anything, last or not.
    pub(super) makes_calls: bool,
    pub(super) size: usize,
    pub(super) fingerprint: Key,
}

impl<'c> Plan<'c> {
    fn new(context: &'c Context<'_>, region: &'c Region, is_whole: bool) -> Self {
        Self {
            cache: &context.cache,
            policy: &context.engine.policy,
            region,
            entries: Vec::new(),
            versions: OrderedSet::default(),
            loop_heads: OrderedSet::default(),
            traces: Vec::new(),
            included: Set::default(),
            path: Set::default(),
            is_whole,
            makes_calls: false,
            size: 0,
            fingerprint: Key::START,
        }
    }

    pub(super) fn of_region(
        context: &'c Context<'_>,
        region: &'c Region,
        current: Option<VersionId>,
    ) -> Self {
        let whole = Self::from_roots(context, region, current, true);
        match whole.size < whole.policy.largest_unit {
            true => whole,
            false => Self::from_roots(context, region, current, false),
        }
    }

    fn from_roots(
        context: &'c Context<'_>,
        region: &'c Region,
        current: Option<VersionId>,
        is_whole: bool,
    ) -> Self {
        let (mut plan, mut roots) = (Self::new(context, region, is_whole), OrderedSet::default());
        let (callable, native) = (region.callable.borrow(), region.native.borrow());
        let earlier = callable.iter().chain(&*native).copied().filter(|_| is_whole);
        for version in earlier.chain(current) {
            let is_new = !plan.versions.contains(&version);
            if plan.visit(version) && (is_new || callable.contains(&version)) {
                roots.insert(version);
            }
        }
        roots.extend(&plan.loop_heads);
        plan.fingerprint =
            roots.iter().fold(plan.fingerprint, |key, root| key.with(root.index() as u64));
        plan.entries = roots.into_iter().map(|root| &context.cache.version(root).door).collect();
        plan
    }

    pub(super) fn of_exit(
        context: &'c Context<'_>,
        door: &'c Door,
        resumption: &Resumption,
    ) -> Self {
        let trace = context.cache.trace(resumption.trace);
        let mut plan = Self::new(context, context.cache.region_of(trace.version), false);
        plan.entries.push(door);
        plan.add_tree(resumption.trace, resumption.position);
        plan
    }

    /// The trace with which the function goes on at an exit, unless it leaves there.
    pub(super) fn target_of(&self, exit: &Exit) -> Option<TraceId> {
        exit.target.get().filter(|target| self.included.contains(target))
    }

    /// Says whether the function has this version.
    fn visit(&mut self, id: VersionId) -> bool {
        let version = self.cache.version(id);
        if self.versions.contains(&id) {
            self.loop_heads.extend(self.path.contains(&id).then_some(id));
            return true;
        }
        let is_wanted = std::ptr::eq(self.cache.region(version.region), self.region)
            && (self.is_whole || !version.door.is_native.get());
        let Some(start) =
            version.start.get().filter(|&it| is_wanted && self.admit(it, &version.state))
        else {
            return false;
        };
        self.versions.insert(id);
        self.path.insert(id);
        self.add_tree(start, 0);
        self.path.remove(&id);
        true
    }

    fn admit(&mut self, id: TraceId, start: &'c State) -> bool {
        let trace = self.cache.trace(id);
        // An exit must be able to pass on all that is live.
        let fits = trace.variables <= TRANSFER_WORDS - REGISTER_ARGUMENTS
            || trace
                .live_at(&Vec::from_iter(0..=trace.instructions.len()))
                .iter()
                .all(|live| live.len() + 2 <= TRANSFER_WORDS - REGISTER_ARGUMENTS);
        if !fits || self.size >= self.policy.largest_unit {
            return false;
        }
        self.size += trace.instructions.len() + 2;
        self.fingerprint = self.fingerprint.with(id.index() as u64);
        self.traces.push((id, start));
        self.included.insert(id)
    }

    /// Adds what follows a position in a trace. The path that was taken first comes first.
    fn add_tree(&mut self, id: TraceId, position: usize) {
        let trace = self.cache.trace(id);
        let guards = trace.instructions.iter().skip(position).filter_map(|it| it.exit.as_deref());
        self.makes_calls |= match trace.terminator {
            Terminator::Jump(version, _) => !recurse(|| self.visit(version)),
            Terminator::Call { .. } => true,
            Terminator::Exit(_) | Terminator::Return(..) => false,
        };
        let rare = self.policy.rare;
        for exit in
            trace.terminator.exit().into_iter().chain(guards.filter(|it| it.taken.get() >= rare))
        {
            if let Some(target) = exit.target.get().filter(|&it| self.admit(it, &exit.state)) {
                recurse(|| self.add_tree(target, 0));
            }
        }
    }
}

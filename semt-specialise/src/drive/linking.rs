//! Turns an edge into a jump to a version, or into a call of it where their stacks differ.

use semt_core::ir::Label;

use super::memo::{EdgeId, Key, State, Status};
use super::widening::{Fit, Widening};
use super::{Next, Path, Specialiser};
use crate::domain::values::{Outline, ValueId, VersionId};
use crate::policy::Fallback;
use crate::report::remarks::Cause;
use crate::residual::blocks::*;

impl Specialiser<'_> {
    /// Writes the jump of an edge. It is written again whenever the target's entry has changed, and
    /// what it has materialised stays so.
    pub(super) fn link(&mut self, id: EdgeId) {
        let edge = &mut self.memo.edges[id];
        let Some(mut state) = edge.state.take() else { return };
        let (key, target) = (edge.key, edge.target);
        self.here = Path::new(edge.source, edge.block, key.context, self.values.next());
        let (version, is_new) =
            target.map_or_else(|| self.find_version(key, &mut state), |it| (it.0, false));
        let bindings = if is_new { Vec::new() } else { self.fit(version, &mut state) };

        let target = &mut self.memo.versions[version];
        self.builder.blocks[self.here.block].terminator = Terminator::Jump(target.block, bindings);
        let edge = &mut self.memo.edges[id];
        (edge.block, edge.state) = (self.here.block, Some(state));
        if edge.target.replace((version, target.revision)).is_none() {
            target.incoming.push(id);
        }
        if target.status == Status::Dormant {
            target.owner = Some(id);
            self.schedule(version);
        }
    }

    /// Gives the version that a state is to jump to, and whether it was made for that state.
    fn find_version(&mut self, key: Key, state: &mut State) -> (VersionId, bool) {
        let candidates = self.memo.versions_of(key, self.policy).clone();
        if let Some(&last) = candidates.last() {
            let outline = self.outline(state);
            let suits = |&id: &VersionId| {
                let mut entry =
                    std::mem::replace(&mut self.memo.versions[id].entry, State::empty());
                let suits = self.outline(&mut entry).suits(outline);
                self.memo.versions[id].entry = entry;
                suits
            };
            if let Some(suited) = candidates.iter().copied().find(suits) {
                return (suited, false);
            }
            let is_awake = |id: &&VersionId| self.memo.versions[**id].status != Status::Dormant;
            if candidates.iter().filter(is_awake).count() >= self.policy.versions
                || candidates.len() >= self.policy.dormant_factor * self.policy.versions
            {
                self.meter.fallbacks.take(Fallback::MergedVersions);
                return (last, false);
            }
        }
        let block = self.new_block();
        let version = self.memo.add_version(key, state.clone(), block);
        self.memo.versions_of(key, self.policy).push(version);
        (version, true)
    }

    fn outline(&mut self, state: &mut State) -> Outline {
        self.drop_dead_objects(state);
        let objects = state.facts.reachable(&self.values, state.roots(), &mut self.meter.work);
        let contents = objects.into_iter().filter_map(|object| state.facts.contents(object));
        let parts = state.roots().chain(contents).map(|value| self.values[value].outline);
        parts.fold(Outline::default(), Outline::and)
    }

    fn drop_dead_objects(&mut self, state: &mut State) {
        let live = state.facts.reachable(&self.values, state.roots(), &mut self.meter.work);
        state.facts.retain_virtuals(|object| live.contains(&object));
    }

    /// Widens a version until it covers the state, and materialises the operands of its parameters.
    fn fit(&mut self, id: VersionId, state: &mut State) -> Bindings {
        let key = self.memo.versions[id].key;
        let label =
            self.memo.points.point(key.point).label().unwrap_or(self.evaluator.main().label);
        self.cut(id, state, label);
        self.drop_dead_objects(state);
        if self.memo.versions[id].status == Status::Dormant {
            self.memo.versions[id].entry = Widening::new(self, id, state).revive();
        }
        loop {
            let Fit { entry, operands, kept, due } = Widening::new(self, id, state).widen();
            let old = &self.memo.versions[id].entry;
            if !entry.roots().eq(old.roots()) || !entry.facts.is_all_of(&old.facts) {
                self.memo.versions[id].entry = entry;
                self.memo.revise(id, self.meter.fallbacks);
            }
            self.here.facts = std::mem::take(&mut state.facts);
            due.into_iter().for_each(|object| _ = self.materialise(object, label, Cause::Merged));
            let build =
                |(parameter, value)| (parameter, self.materialise(value, label, Cause::Merged));
            let bindings = operands.into_iter().map(build).collect();
            state.facts = std::mem::take(&mut self.here.facts);
            if kept.iter().all(|&object| state.facts.contents(object).is_some())
                || self.meter.is_exhausted()
            {
                return bindings;
            }
        }
    }

    /// Cuts the stacks of a version and a state down to the top frames that they agree on. The
    /// state's other frames wait for a call.
    fn cut(&mut self, id: VersionId, state: &mut State, label: Label) {
        let (mut old, mut new, mut common) = (self.memo.versions[id].entry.stack, state.stack, 0);
        while old != new && self.values[old].is_like(&self.values[new]) {
            (old, new, common) = (self.values.beneath(old), self.values.beneath(new), common + 1);
        }
        self.meter.work += common;
        if old != new && old != ValueId::BOTTOM {
            self.memo.versions[id].entry.stack =
                self.top_of(self.memo.versions[id].entry.stack, common);
            self.memo.revise(id, self.meter.fallbacks);
        }
        if old != new && new != ValueId::BOTTOM {
            state.stack = self.top_of(state.stack, common);
            self.call_and_resume(state, new, label);
        }
    }

    /// Gives a stack of the first `count` frames of another.
    fn top_of(&mut self, stack: ValueId, count: usize) -> ValueId {
        let frames = std::iter::successors(Some(stack), |&frame| Some(self.values.beneath(frame)));
        Vec::from_iter(frames.take(count)).into_iter().rfold(ValueId::BOTTOM, |rest, frame| {
            let fields = &self.values[frame].fields;
            self.values.rebuilt(frame, [&fields[..fields.len() - 1], &[rest]].concat())
        })
    }

    /// Moves this path into a call, and starts another path that gives the call's result to
    /// `stack`.
    fn call_and_resume(&mut self, state: &mut State, stack: ValueId, label: Label) {
        let given = state.facts.reachable(&self.values, state.roots(), &mut self.meter.work);
        let held = state.facts.reachable(&self.values, [stack], &mut self.meter.work);
        self.here.facts = std::mem::take(&mut state.facts);
        given
            .intersection(&held)
            .for_each(|&object| _ = self.materialise(object, label, Cause::Shared));

        let callee = self.new_block();
        let value = self.compute(label, None, Operation::Call(callee), Needed::Awaited, None);
        let mut caller = Path { value, stack, own_frames: self.values.next(), ..self.here.clone() };
        caller.facts.retain_virtuals(|object| held.contains(&object));
        self.terminate(Terminator::Open);
        self.pending.push((caller, Next::Resume));

        state.facts = std::mem::take(&mut self.here.facts);
        state.facts.retain_virtuals(|object| given.contains(&object));
        state.facts.keep_types();
        self.here.block = callee;
    }
}

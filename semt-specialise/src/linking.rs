//! Turns an edge into a jump to a block, or into a call of it.

use semt_core::ir::Label;

use super::memo::{BlockId, EdgeId, Key, State, Status};
use super::pieces::*;
use super::remarks::Cause;
use super::shape::{Outline, Shape};
use super::specialiser::{Next, Path, Specialiser};
use super::widening::{Fit, Widening};

impl Specialiser<'_> {
    /// An edge is linked again whenever its block's entry has changed. What it has built stays built.
    pub(super) fn link(&mut self, id: EdgeId) {
        let edge = &mut self.memo.edges[id];
        let Some(mut state) = edge.state.take() else { return };
        let (key, target) = (edge.key, edge.target);
        self.here = Path::new(edge.source, edge.piece, key.context, self.shapes.next());
        let (block, is_new) =
            target.map_or_else(|| self.version(key, &mut state), |it| (it.0, false));
        let bindings = if is_new { Vec::new() } else { self.fit(block, &mut state) };

        let target = &mut self.memo.blocks[block];
        self.pieces[self.here.piece].end = End::Jump(target.piece, bindings);
        let edge = &mut self.memo.edges[id];
        (edge.piece, edge.state) = (self.here.piece, Some(state));
        if edge.target.replace((block, target.revision)).is_none() {
            target.incoming.push(id);
        }
        if target.status == Status::Dormant {
            target.owner = Some(id);
            self.schedule(block);
        }
    }

    /// The block for a state, and whether it was made for it.
    fn version(&mut self, key: Key, state: &mut State) -> (BlockId, bool) {
        let versions = self.memo.versions_of(key).clone();
        if let Some(&last) = versions.last() {
            let outline = self.outline(state);
            let suits = |&id: &BlockId| {
                let mut entry = std::mem::replace(&mut self.memo.blocks[id].entry, State::empty());
                let suits = self.outline(&mut entry).suits(outline);
                self.memo.blocks[id].entry = entry;
                suits
            };
            if let Some(suited) = versions.iter().copied().find(suits) {
                return (suited, false);
            }
            let is_awake = |id: &&BlockId| self.memo.blocks[**id].status != Status::Dormant;
            if versions.iter().filter(is_awake).count() >= self.effort.versions
                || versions.len() >= 2 * self.effort.versions
            {
                return (last, false);
            }
        }
        let piece = self.piece();
        let block = self.memo.block(key, state.clone(), piece);
        self.memo.versions_of(key).push(block);
        (block, true)
    }

    fn outline(&mut self, state: &mut State) -> Outline {
        self.drop_dead_cells(state);
        let cells = state.knowledge.reachable(&self.shapes, state.roots(), &mut self.work);
        let contents = cells.into_iter().filter_map(|cell| state.knowledge.contents(cell));
        let parts = state.roots().chain(contents).map(|shape| self.shapes[shape].outline);
        parts.fold(Outline::default(), Outline::and)
    }

    fn drop_dead_cells(&mut self, state: &mut State) {
        let live = state.knowledge.reachable(&self.shapes, state.roots(), &mut self.work);
        state.knowledge.retain_unmade(|cell| live.contains(&cell));
    }

    /// Widens the block until it covers the state, and builds the operands of its parameters.
    fn fit(&mut self, id: BlockId, state: &mut State) -> Bindings {
        let key = self.memo.blocks[id].key;
        let label = self.places.place(key.place).label().unwrap_or(self.evaluator.main().label);
        self.cut(id, state, label);
        self.drop_dead_cells(state);
        if self.memo.blocks[id].status == Status::Dormant {
            self.memo.blocks[id].entry = Widening::new(self, id, state).revive();
        }
        loop {
            let Fit { entry, operands, kept, due } = Widening::new(self, id, state).widen();
            let old = &self.memo.blocks[id].entry;
            if !entry.roots().eq(old.roots()) || !entry.knowledge.is_all_of(&old.knowledge) {
                self.memo.blocks[id].entry = entry;
                self.memo.revise(id);
            }
            self.here.knowledge = std::mem::take(&mut state.knowledge);
            due.into_iter().for_each(|cell| _ = self.reify(cell, label, Cause::Merged));
            let build = |(parameter, shape)| (parameter, self.reify(shape, label, Cause::Merged));
            let bindings = operands.into_iter().map(build).collect();
            state.knowledge = std::mem::take(&mut self.here.knowledge);
            if kept.iter().all(|&cell| state.knowledge.contents(cell).is_some())
                || self.is_exhausted()
            {
                return bindings;
            }
        }
    }

    /// Leaves both stacks only the frames that they agree on. The state's others wait for a call.
    fn cut(&mut self, id: BlockId, state: &mut State, label: Label) {
        let (mut old, mut new, mut common) = (self.memo.blocks[id].entry.stack, state.stack, 0);
        while old != new && self.shapes[old].is_like(&self.shapes[new]) {
            (old, new, common) = (self.shapes.beneath(old), self.shapes.beneath(new), common + 1);
        }
        self.work += common;
        if old != new && old != Shape::BOTTOM {
            self.memo.blocks[id].entry.stack =
                self.top_of(self.memo.blocks[id].entry.stack, common);
            self.memo.revise(id);
        }
        if old != new && new != Shape::BOTTOM {
            state.stack = self.top_of(state.stack, common);
            self.call_and_resume(state, new, label);
        }
    }

    /// A stack of the first `count` frames.
    fn top_of(&mut self, stack: Shape, count: usize) -> Shape {
        let frames = std::iter::successors(Some(stack), |&frame| Some(self.shapes.beneath(frame)));
        Vec::from_iter(frames.take(count)).into_iter().rfold(Shape::BOTTOM, |rest, frame| {
            let fields = &self.shapes[frame].fields;
            self.shapes.rebuilt(frame, [&fields[..fields.len() - 1], &[rest]].concat())
        })
    }

    /// Moves this path into a call, and starts another that gives the result to `stack`.
    fn call_and_resume(&mut self, state: &mut State, stack: Shape, label: Label) {
        let given = state.knowledge.reachable(&self.shapes, state.roots(), &mut self.work);
        let held = state.knowledge.reachable(&self.shapes, [stack], &mut self.work);
        self.here.knowledge = std::mem::take(&mut state.knowledge);
        given.intersection(&held).for_each(|&cell| _ = self.reify(cell, label, Cause::Shared));

        let callee = self.piece();
        let value = self.compute(label, None, Operation::Call(callee), Needed::Awaited, None);
        let mut caller = Path { value, stack, own_frames: self.shapes.next(), ..self.here.clone() };
        caller.knowledge.retain_unmade(|cell| held.contains(&cell));
        self.end(End::Open);
        self.paths.push((caller, Next::Resume));

        state.knowledge = std::mem::take(&mut self.here.knowledge);
        state.knowledge.retain_unmade(|cell| given.contains(&cell));
        state.knowledge.keep_types();
        self.here.piece = callee;
    }
}

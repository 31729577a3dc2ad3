//! What a run does, as a set of *coverage features* that tell an interesting input from a dull one.

use std::hash::{BuildHasher, Hash};

use rustc_hash::{FxBuildHasher, FxHashMap};
use semt_core::ir::{Callable, Label};
use semt_core::semantics::Observer;
use semt_runtime::internal::Ref;

/// A hash of some steps of a run, and of about how often they were taken.
pub(crate) type Feature = u64;

fn hash(parts: impl Hash) -> u64 {
    FxBuildHasher.hash_one(parts)
}

/// A *step* is a branch that is taken, or a `fun` that is called.
#[derive(Default)]
pub(crate) struct Coverage {
    counts: FxHashMap<u64, u32>,
    recent: [u64; 2],
    /// The latest step at each height of the stack.
    enclosing: Vec<(usize, u64)>,
    /// How many functions of the program's own have been called.
    pub(crate) calls: u64,
    pub(crate) steps: u64,
}

impl Coverage {
    /// Notes a step with those just before it, and with the one whose result waits for it.
    fn step(&mut self, step: Label, height: usize) {
        let (step, [earlier, last]) = (hash(step), self.recent);
        while self.enclosing.pop_if(|it| it.0 >= height).is_some() {}
        let outer = self.enclosing.last().map_or(0, |it| it.1);
        for key in [step, hash((last, step)), hash((earlier, last, step)), hash((step, outer, 0))] {
            *self.counts.entry(key).or_default() += 1;
        }
        self.steps += 1;
        self.recent = [last, step];
        self.enclosing.push((height, step));
    }

    /// Counts of 1, 2 and 3 differ, and larger ones by their powers of two.
    pub(crate) fn features(&self) -> impl Iterator<Item = Feature> {
        let rough = |count: u32| if count < 4 { count } else { 2 + count.ilog2().min(5) };
        self.counts.iter().map(move |(&key, &count)| hash((key, rough(count))))
    }
}

impl Observer for Coverage {
    fn branch_taken(&mut self, branch: Label, height: usize) {
        self.step(branch, height);
    }

    /// So a read that finds what was written, or a sum that is not zero, is something new.
    fn computed(&mut self, site: Label, result: Ref<'_>) {
        let kind = (result.tag(), result.small().map(|n| n.clamp(-1, 2)));
        *self.counts.entry(hash((site, kind, self.recent))).or_default() += 1;
    }

    fn chooses(&mut self, listed: usize, count: usize) -> usize {
        listed % count
    }

    fn pauses_at(&mut self, callee: Callable, height: usize) -> bool {
        self.calls += 1;
        if let Callable::Lambda(function) = callee {
            self.step(function, height);
        }
        false
    }
}

//! The list of passes, in the order in which they run.

use semt_core::ir::{Program, anf::Body};
use semt_core::semantics::analysis::Flow;

use crate::count::*;
use crate::ir::Unit;
use crate::lower::facts::Facts;
use crate::optimise::*;
use crate::represent::*;

/// A name that occurs several times stands for all of its occurrences.
pub(super) const PASSES: &[Pass] = &[
    // These three need the flow analysis, which knows only ANF, so they tell `lower` what to write.
    choice("box-elimination", |facts, program, flow| {
        facts.eliminated_boxes = box_elimination::choose(program, flow)
    }),
    choice("static-shapes", |facts, program, flow| {
        facts.slots = static_shapes::choose(program, flow)
    }),
    // A variable that held an eliminated box now holds its contents, so this follows that choice.
    choice("types", |facts, program, flow| {
        facts.reprs = types::of_variables(program, flow, &facts.eliminated_boxes)
    }),
    pass_of("lower", Action::Lower).required("it makes the low form"),
    // This recognises tail calls as `lower` wrote them, before inlining hides them in joins.
    pass("tail-cycles", tail_cycles::run).required("tail calls must run in constant space"),
    // Inlining shows the later passes, which see one function at a time, what a call does.
    pass("inline", inline::run),
    STRAIGHTEN,
    SIMPLIFY,
    // This needs a call and its record side by side, and `fuse` would put a join between them.
    pass("modulo-cons", modulo_cons::run).for_run_time(),
    // Merging first makes leaves smaller, so that more of them are fused.
    pass("merge-lookups", merge_lookups::run),
    // This judges leaves by their size, so it follows `simplify`. Its copies need that again.
    pass("fuse", fuse::run),
    STRAIGHTEN,
    SIMPLIFY,
    // Both `inline` and `fuse` make the joins that this threads. It leaves dead records behind.
    pass("thread-jumps", thread_jumps::run),
    STRAIGHTEN,
    SIMPLIFY,
    // This follows the last `simplify`, so that only the uses that remain hold a record up.
    pass("sink", sink::run),
    // The loops are final by now, and the passes above do more with a jump than with a call.
    pass("outer-calls", outer_calls::run),
    // No later pass adds a value, which would have no type, and `borrow` asks which are unboxed.
    pass("unbox", unbox::run).for_run_time(),
    // Modes depend on every use of a value, so the code must not change after this.
    pass("borrow", borrow::run).required("it lays out the frames"),
    // Only a parameter that `borrow` has found to be borrowed can lend.
    pass("lend", lend::run),
    // This is last, since no other pass knows how to keep the counts right.
    pass("ownership", ownership::run).required("it places the releases"),
];

/// It comes before `simplify`, which uses the tests that it brings into scope. rustc could not
/// bear the nesting.
const STRAIGHTEN: Pass = pass("straighten", straighten::run).for_run_time();

const SIMPLIFY: Pass = pass("simplify", simplify::run)
    .required_for_rust("rustc refuses the dead joins and frames that it removes");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BackEnd {
    Rust,
    RunTime,
}

pub(super) struct Pass {
    pub(super) name: &'static str,
    pub(super) action: Action,
    rust: Need,
    run_time: Need,
}

pub(super) enum Action {
    /// Chooses representations, which `Lower` then follows.
    Choose(fn(&mut Facts, &Program<Body>, &Flow)),
    Lower,
    Rewrite(fn(&mut Unit)),
}

/// How much a back end needs a pass.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Need {
    Unused,
    Optional,
    /// The pass cannot be skipped, for this reason.
    Required(&'static str),
}

const fn pass_of(name: &'static str, action: Action) -> Pass {
    Pass { name, action, rust: Need::Optional, run_time: Need::Optional }
}

/// Makes an optional pass over the low form, for both back ends.
const fn pass(name: &'static str, run: fn(&mut Unit)) -> Pass {
    pass_of(name, Action::Rewrite(run))
}

const fn choice(name: &'static str, choose: fn(&mut Facts, &Program<Body>, &Flow)) -> Pass {
    pass_of(name, Action::Choose(choose)).for_run_time()
}

impl Pass {
    const fn for_run_time(self) -> Self {
        Self { rust: Need::Unused, ..self }
    }

    const fn required(self, reason: &'static str) -> Self {
        Self { run_time: Need::Required(reason), ..self.required_for_rust(reason) }
    }

    const fn required_for_rust(self, reason: &'static str) -> Self {
        Self { rust: Need::Required(reason), ..self }
    }

    pub(super) fn need(&self, back_end: BackEnd) -> Need {
        match back_end {
            BackEnd::Rust => self.rust,
            BackEnd::RunTime => self.run_time,
        }
    }
}

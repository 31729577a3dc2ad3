//! The list of passes, in the order in which they run.

use crate::count::*;
use crate::ir::Unit;
use crate::optimise::*;

/// A name that occurs several times stands for all of its occurrences.
pub(super) const PASSES: &[Pass] = &[
    Pass { name: "lower", action: Action::Lower, required: Some("it makes the low form") },
    // This recognises tail calls as `lower` wrote them, before inlining hides them in joins.
    pass("tail-cycles", tail_cycles::run).required("tail calls must run in constant space"),
    // Inlining shows the later passes, which see one function at a time, what a call does.
    pass("inline", inline::run),
    SIMPLIFY,
    // Merging first makes leaves smaller, so that more of them are fused.
    pass("merge-lookups", merge_lookups::run),
    // This judges leaves by their size, so it follows `simplify`. Its copies need that again.
    pass("fuse", fuse::run),
    SIMPLIFY,
    // Both `inline` and `fuse` make the joins that this threads. It leaves dead records behind.
    pass("thread-jumps", thread_jumps::run),
    SIMPLIFY,
    // This follows the last `simplify`, so that only the uses that remain hold a record up.
    pass("sink", sink::run),
    // The loops are final by now, and the passes above do more with a jump than with a call.
    pass("outer-calls", outer_calls::run),
    // Modes depend on every use of a value, so the code must not change after this.
    pass("borrow", borrow::run).required("it lays out the frames"),
    // Only a parameter that `borrow` has found to be borrowed can lend.
    pass("lend", lend::run),
    // This is last, since no other pass knows how to keep the counts right.
    pass("ownership", ownership::run).required("it places the releases"),
];

const SIMPLIFY: Pass = pass("simplify", simplify::run)
    .required("rustc refuses the dead joins and frames that it removes");

pub(super) struct Pass {
    pub(super) name: &'static str,
    pub(super) action: Action,
    /// The reason why it cannot be skipped, if it cannot.
    pub(super) required: Option<&'static str>,
}

pub(super) enum Action {
    Lower,
    Rewrite(fn(&mut Unit)),
}

/// Makes an optional pass over the low form.
const fn pass(name: &'static str, run: fn(&mut Unit)) -> Pass {
    Pass { name, action: Action::Rewrite(run), required: None }
}

impl Pass {
    const fn required(self, reason: &'static str) -> Self {
        Self { required: Some(reason), ..self }
    }
}

//! Turns a tail call that leaves its loop into a native call.
//!
//! ```text
//! jump last(xs)   =>   let value = call last(xs)
//!                      return value
//! ```
//!
//! Control never comes back to that loop by jumps, so the native stack stays bounded. The gain is
//! that the caller can lend its values, and release them afterwards.

use crate::ir::*;

pub(crate) fn run(unit: &mut Unit) {
    let loops = unit.loops();
    unit.rewrite(|unit, id, body| {
        body.walk_mut(&mut |block| {
            if let Terminator::Jump(target, _) = block.terminator
                && !loops.together(id, target)
                && !unit.functions[target].uses_stack
            {
                let result = unit.call_instead(block);
                block.terminator = Terminator::Return(result);
            }
        });
    });
}

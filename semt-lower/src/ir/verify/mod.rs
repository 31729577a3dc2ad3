//! The verifier of the low form, after Cranelift's. [`verify()`] lists the invariants.

mod ownership;
mod structure;

use std::fmt;

use super::*;

/// Checks the reachable functions of a unit.
///
/// These invariants hold after every pass:
///
/// - **Entries.** There is one at least. None lends its result.
/// - **Scope.** A local is used only after its definition, in the same block or one inside it. It is
///   defined once in the whole unit, and so is a join. A `break` is inside the block of its join.
/// - **Arity.** A call, a jump and a `break` have an operand for each parameter, and a primitive has
///   as many as its row says. All mentions of a record, or of a frame, agree on the number of its
///   fields, and a record that is built or loaded has some.
/// - **Switches.** No two arms of a switch have the same test, and no two of a `pop` the same frame.
/// - **The stack.** Only a function that uses the continuation stack pushes, pops, or jumps to
///   another that does. A `pop` is the whole body of its function, but for releases.
/// - **Results.** A jump leads to a function that returns as the jumper does: lent or not.
///
/// Until the unit is counted, it has no `release`, `take` or reuse token, and each operand is
/// passed as it is. Afterwards a local may be defined again as its own copy, and these hold on
/// every path:
///
/// - **Linearity.** Each owned value is moved, released or taken apart exactly once. Only a path
///   that fails may leave some to the back end. All paths to a join own the same values.
/// - **Liveness.** Nothing is used after it, or the value that it borrows from, has been given up.
///   An operand that is borrowed or kept must outlast all moves of the same instruction.
/// - **Modes.** Each operand is passed in the mode that its user wants. A frame holds no borrowed
///   value, nor does a join, and the locals of a `pop` have the modes of their frame. A lent result
///   is a part of the parameter that lends it.
/// - **Reuse.** A `take` follows a `load` of the same record and the same locals. Its token is used
///   at most once, and for a record of the same size.
///
/// # Errors
/// If an invariant does not hold. Only the first violation is reported.
pub fn verify(unit: &Unit) -> Result<(), Violation> {
    if unit.entries.is_empty() {
        return Err(Violation { function: None, cause: "there is no entry".to_owned() });
    }
    let reachable = unit.reachable();
    let locate = |id: FunctionId| {
        move |cause| Violation { function: Some(unit.functions[id].name.clone()), cause }
    };
    let mut structure = structure::Checker::new(unit);
    reachable.iter().try_for_each(|&id| structure.function(id).map_err(locate(id)))?;
    // The check of ownership relies on the structure of all functions being right.
    let mut counted = reachable.into_iter().filter(|_| unit.is_counted);
    counted.try_for_each(|id| ownership::check(unit, id).map_err(locate(id)))
}

/// A broken invariant.
#[derive(Debug)]
pub struct Violation {
    /// The function in which it is broken, unless the fault is the whole unit's.
    pub function: Option<Name>,
    /// What is wrong.
    pub cause: String,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.function {
            Some(function) => write!(f, "in `{function}`: {}", self.cause),
            None => write!(f, "in the unit: {}", self.cause),
        }
    }
}

impl std::error::Error for Violation {}

type Checked<T = ()> = Result<T, String>;

/// Fails with a message unless a condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)*) => {
        match $condition {
            true => {}
            false => return Err(format!($($message)*)),
        }
    };
}
use ensure;

impl Unit {
    fn name_of(&self, local: Local) -> &str {
        &self.locals[local].name
    }
}

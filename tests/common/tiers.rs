//! A `Compiled` that reaches every tier within a short run.

use semt::{Compiled, Error, Program, Value};
use semt_jit::{Bytecode, Policy};

pub fn eager(program: Program, fixed: impl IntoIterator<Item = Value>) -> Result<Compiled, Error> {
    // Cranelift is slow in a debug build, so it gets only small functions.
    let policy =
        Policy { heat: 4, hot_exit: 20, largest_unit: 200, most_objects: 30, ..Policy::eager() };
    Compiled::with_policy(Bytecode::of_compiled(program), policy, &Vec::from_iter(fixed))
}

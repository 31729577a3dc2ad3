//! How large a program may be. Within these limits no pass overflows its stack or a tag.

/// The length of a file.
pub const MAX_SOURCE_BYTES: usize = 16 << 20;
/// Brackets within brackets, in the source and in the CPS stage.
pub const MAX_NESTING: usize = 20_000;
/// Fields of a record, parameters of a function, or variables that a function captures.
pub const MAX_FIELDS: usize = 10_000;
/// Records, functions and continuations together. Each needs a 16-bit tag in each engine.
pub const MAX_SHAPES: usize = 30_000;

/// Untouched pages cost nothing, and the deepest program needs much of this in a debug build.
const DEEP_STACK_BYTES: usize = if cfg!(debug_assertions) { 512 << 20 } else { 128 << 20 };

/// The passes recurse over the program, and so does dropping it: do both inside `action`.
pub fn with_deep_stack<R>(action: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(DEEP_STACK_BYTES / 4 * 3, DEEP_STACK_BYTES, action)
}

/// How much more a pass may do, or may add to a program.
#[derive(Clone, Copy, Default)]
pub(crate) struct Budget(pub(crate) usize);

impl Budget {
    /// Takes `cost` out of the budget, if that much is left.
    pub(crate) fn spend(&mut self, cost: usize) -> bool {
        self.0.checked_sub(cost).inspect(|&left| self.0 = left).is_some()
    }
}

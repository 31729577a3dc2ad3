//! How large a program may be. Within these limits no pass overflows its stack or a tag.

use std::cell::Cell;
use std::fmt;

use semt_runtime::internal::system_can_map;

/// The length of a file.
pub const MAX_SOURCE_BYTES: usize = 16 << 20;
/// Brackets within brackets, in the source and in the CPS stage.
pub const MAX_NESTING: Recursive = Recursive(20_000);
/// Fields of a record, parameters of a function, or variables that a function captures.
pub const MAX_FIELDS: usize = 10_000;
/// Records, functions and continuations together. Each needs a 16-bit tag in each engine.
pub const MAX_SHAPES: Recursive = Recursive(30_000);

/// Untouched pages cost nothing, and the deepest program needs much of this in a debug build.
const DEEP_STACK_BYTES: usize = if cfg!(debug_assertions) { 512 << 20 } else { 128 << 20 };

/// Any thread's own stack is taken to have this part of that.
const LARGEST_DIVISOR: usize = DEEP_STACK_BYTES >> 20;

thread_local! {
    /// What part of a deep stack this thread has to make do with.
    static DIVISOR: Cell<usize> = const { Cell::new(1) };
}

/// The passes recurse over the program, and so does dropping it: do both inside `action`.
///
/// Where the system will not grant so much stack, `action` gets less, and lower limits on size.
pub fn with_deep_stack<R>(action: impl FnOnce() -> R) -> R {
    let has = |bytes| stacker::remaining_stack().is_some_and(|left| left >= bytes / 4 * 3);
    if has(DEEP_STACK_BYTES / DIVISOR.get()) {
        return action();
    }
    // A lesser stack leaves most of the memory to the heap.
    let is_granted = |&divisor: &usize| match divisor {
        1 => system_can_map(DEEP_STACK_BYTES + (16 << 20)),
        _ => system_can_map(4 * (DEEP_STACK_BYTES / divisor)),
    };
    let granted = (0..LARGEST_DIVISOR.ilog2()).map(|power| 1 << power).find(is_granted);
    let _restore = Restore(DIVISOR.replace(granted.unwrap_or(LARGEST_DIVISOR)));
    match granted {
        Some(divisor) => stacker::grow(DEEP_STACK_BYTES / divisor, action),
        None => action(),
    }
}

/// For a recursion over values, whose depth no limit bounds.
pub fn recurse<R>(action: impl FnOnce() -> R) -> R {
    const SEGMENT_BYTES: usize = 16 << 20;
    if stacker::remaining_stack().is_some_and(|left| left >= 256 << 10) {
        return action();
    }
    // stacker panics where the system refuses. A program's allocator can say what has happened.
    if !system_can_map(SEGMENT_BYTES) {
        std::hint::black_box(Vec::<u8>::with_capacity(2 * SEGMENT_BYTES));
    }
    stacker::grow(SEGMENT_BYTES, action)
}

struct Restore(usize);

impl Drop for Restore {
    fn drop(&mut self) {
        DIVISOR.set(self.0);
    }
}

/// A limit on something that the passes recurse over.
#[derive(Clone, Copy)]
pub struct Recursive(usize);

impl Recursive {
    /// What the stack in use allows.
    pub fn get(self) -> usize {
        self.0 / DIVISOR.get()
    }
}

impl fmt::Display for Recursive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let reason =
            if DIVISOR.get() > 1 { " (lowered, as the system refused memory)" } else { "" };
        write!(f, "{}{reason}", self.get())
    }
}

/// How much more a pass may do, or may add to a program.
#[derive(Clone, Copy, Default)]
pub struct Budget(pub usize);

impl Budget {
    /// Takes `cost` out of the budget, if that much is left.
    pub fn spend(&mut self, cost: usize) -> bool {
        self.0.checked_sub(cost).inspect(|&left| self.0 = left).is_some()
    }
}

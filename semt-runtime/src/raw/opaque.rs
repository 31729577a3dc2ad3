//! Drops the host's values, whose `Drop` can do anything: make values, run a machine, panic.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::system_can_map;

/// The native stack that the host's code is given: the promised MiB, and our frames above it.
pub(crate) const HOST_STACK_BYTES: usize = (1 << 20) + (64 << 10);

/// The values whose blocks have been freed. They wait until the heap is whole again.
#[derive(Default)]
pub(super) struct Departed {
    waiting: RefCell<VecDeque<Box<dyn Any>>>,
    is_dropping: Cell<bool>,
    /// Compiled code borrows from mutable values, so no `Drop` may run in the middle of it.
    pub(super) is_held: Cell<bool>,
}

impl Departed {
    pub(super) fn push(&self, value: Box<dyn Any>) {
        self.waiting.borrow_mut().push_back(value);
    }

    #[inline]
    pub(super) fn drop_all(&self) {
        if !self.waiting.borrow().is_empty() && !self.is_held.get() {
            self.drop_all_with_room();
        }
    }

    #[cold]
    fn drop_all_with_room(&self) {
        let has_room = stacker::remaining_stack().is_some_and(|left| left >= HOST_STACK_BYTES);
        let is_nested = self.is_dropping.replace(true);
        match has_room {
            // A value can hold others, to any depth. The `Drop` above this one will get to them.
            false if is_nested => {}
            false if system_can_map(2 * HOST_STACK_BYTES) => {
                stacker::grow(2 * HOST_STACK_BYTES, || self.drop_here())
            }
            _ => self.drop_here(),
        }
        self.is_dropping.set(is_nested);
    }

    fn drop_here(&self) {
        while !self.waiting.borrow().is_empty() {
            self.waiting.take().into_iter().for_each(drop_quietly);
        }
    }
}

/// A panic here has nowhere to unwind to, and dropping its payload can panic again, for ever.
fn drop_quietly(value: Box<dyn Any>) {
    if let Err(panic) = catch_unwind(AssertUnwindSafe(|| drop(value))) {
        mem::forget(catch_unwind(AssertUnwindSafe(|| drop(panic))));
    }
}

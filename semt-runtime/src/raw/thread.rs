//! How a thread finds its heap, up to the last destructor that runs on it.
//!
//! A value in a thread-local can outlive any thread-local of ours: on some targets even one
//! without a destructor is freed. So a heap that still has blocks when its thread's [`Owner`] goes
//! becomes an orphan, which is found by the thread's id and freed with its last block.

use std::cell::Cell;
use std::ptr::NonNull;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};

use super::{Heap, system};

thread_local!(static OWNER: Owner = const { Owner(Cell::new(None)) });

struct Owner(Cell<Option<NonNull<Heap>>>);

struct Orphan {
    thread: ThreadId,
    heap: NonNull<Heap>,
    leases: usize,
}

// SAFETY: only the orphan's own thread follows the pointer.
unsafe impl Send for Orphan {}

fn orphans() -> MutexGuard<'static, Vec<Orphan>> {
    static ORPHANS: Mutex<Vec<Orphan>> = Mutex::new(Vec::new());
    ORPHANS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Keeps this thread's heap alive.
struct Lease {
    heap: NonNull<Heap>,
    is_of_orphan: bool,
}

impl Heap {
    #[inline]
    pub(crate) fn with<R>(action: impl FnOnce(&Self) -> R) -> R {
        let lease = match OWNER.try_with(|owner| owner.0.get()) {
            Ok(Some(heap)) => Lease { heap, is_of_orphan: false },
            _ => Lease::find(),
        };
        action(lease.heap())
    }
}

impl Lease {
    #[cold]
    fn find() -> Self {
        let thread = thread::current().id();
        if let Some(orphan) = orphans().iter_mut().find(|orphan| orphan.thread == thread) {
            orphan.leases += 1;
            return Self { heap: orphan.heap, is_of_orphan: true };
        }
        let heap = NonNull::from(Box::leak(Box::default()));
        match OWNER.try_with(|owner| owner.0.set(Some(heap))) {
            Ok(()) => Self { heap, is_of_orphan: false },
            Err(_) => Self::orphan(heap),
        }
    }

    fn orphan(heap: NonNull<Heap>) -> Self {
        orphans().push(Orphan { thread: thread::current().id(), heap, leases: 1 });
        Self { heap, is_of_orphan: true }
    }

    #[inline]
    fn heap(&self) -> &Heap {
        // SAFETY: an owner outlasts the calls that found it, and an orphan outlasts its leases.
        unsafe { self.heap.as_ref() }
    }

    #[cold]
    fn leave_orphan(&self) {
        let mut orphans = orphans();
        let is_finished = |orphan: &mut Orphan| {
            orphan.heap == self.heap && {
                orphan.leases -= 1;
                orphan.leases == 0 && self.heap().sweep_empty_pools()
            }
        };
        if orphans.extract_if(.., is_finished).next().is_some() {
            // SAFETY: `find` made the box. It has no blocks, and nothing leads to it any more.
            drop(unsafe { Box::from_raw(self.heap.as_ptr()) });
        }
    }
}

impl Drop for Lease {
    #[inline]
    fn drop(&mut self) {
        if self.is_of_orphan {
            self.leave_orphan();
        }
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        let Some(lease) = self.0.take().map(Lease::orphan) else { return };
        // The end of the process frees everything much faster.
        if system::is_main_thread() {
            return std::mem::forget(lease);
        }
        lease.heap().collect();
        lease.heap().sweep();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::raw::{Ref, Word, held_bytes, live_blocks};

    /// As a target without native thread-locals does it: the next use finds a fresh owner.
    fn destroy_the_owner() {
        OWNER.with(|owner| drop(Owner(Cell::new(owner.0.take()))));
    }

    fn has_orphan() -> bool {
        orphans().iter().any(|orphan| orphan.thread == thread::current().id())
    }

    #[test]
    fn values_find_their_heap_after_its_owner_has_gone() {
        let (text, record) =
            (Word::string("a long string"), Word::record(20, vec![Word::opaque(1)]));
        destroy_the_owner();
        assert!(has_orphan());
        assert_eq!(live_blocks(), 3);
        assert!(Word::string("a long string").view().is(text.view()));
        drop((text, record));
        assert!(!has_orphan());
    }

    /// A sweep for each of these values would take hours.
    #[test]
    fn many_values_can_die_after_the_sweep_at_exit() {
        let record = || Word::record(20, vec![Ref::integer(1).own()]);
        let values: Vec<Word> = (0..100_000).map(|_| record()).collect();
        destroy_the_owner();
        for value in values {
            drop((value, record()));
        }
        assert_eq!((has_orphan(), held_bytes()), (false, 0));
    }

    #[test]
    fn a_thread_is_not_the_main_one_for_its_name() {
        let named = thread::Builder::new().name("main".into());
        assert!(!named.spawn(system::is_main_thread).unwrap().join().unwrap());
    }
}

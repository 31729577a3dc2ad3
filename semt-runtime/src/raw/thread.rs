//! How a thread finds its heap, up to the last destructor that runs on it.
//!
//! A value in a thread-local can outlive any thread-local of ours: on some targets even one
//! without a destructor is freed. So a heap that still has blocks when its thread's [`Owner`] goes
//! becomes an orphan, which is found by the thread's id and freed with its last block.
//!
//! A later destructor can leave cycles behind, and nothing says which destructor is the last. So
//! one that uses an orphan registers a [`Farewell`], which runs after it and collects.

use std::cell::Cell;
use std::ptr::NonNull;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};

use super::{Heap, system};

thread_local!(static OWNER: Owner = const { Owner(Cell::new(None)) });

struct Owner(Cell<Option<NonNull<Heap>>>);

struct Farewell;

impl Farewell {
    /// Says whether one is still to come. Each thread-local is destroyed only once.
    fn register() -> bool {
        thread_local! {
            static FIRST: Farewell = const { Farewell };
            static SECOND: Farewell = const { Farewell };
            static THIRD: Farewell = const { Farewell };
            static FOURTH: Farewell = const { Farewell };
        }
        [&FIRST, &SECOND, &THIRD, &FOURTH].iter().any(|farewell| farewell.try_with(|_| ()).is_ok())
    }
}

impl Drop for Farewell {
    fn drop(&mut self) {
        if let Some(lease) = Lease::of_orphan() {
            lease.collect_and_leave();
        }
    }
}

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
        if let Some(lease) = Self::of_orphan() {
            return lease;
        }
        let heap = NonNull::from(Box::leak(Box::default()));
        match OWNER.try_with(|owner| owner.0.set(Some(heap))) {
            Ok(()) => Self { heap, is_of_orphan: false },
            Err(_) => Self::orphan(heap),
        }
    }

    fn of_orphan() -> Option<Self> {
        let (thread, mut orphans) = (thread::current().id(), orphans());
        let orphan = orphans.iter_mut().find(|orphan| orphan.thread == thread)?;
        orphan.leases += 1;
        Some(Self { heap: orphan.heap, is_of_orphan: true })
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

    fn collect_and_leave(self) {
        self.heap().collect_all();
        self.heap().sweep();
        std::mem::ManuallyDrop::new(self).leave_orphan();
    }

    /// Sees to it that cycles are collected after this use of an orphan.
    #[cold]
    fn leave_in_time(&self) {
        let is_last = |orphan: &Orphan| orphan.heap == self.heap && orphan.leases == 1;
        let is_due = self.heap().cycles.is_tracking() && orphans().iter().any(is_last);
        if is_due && !Farewell::register() {
            self.heap().collect_all();
        }
        self.leave_orphan();
    }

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
            self.leave_in_time();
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
        lease.collect_and_leave();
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

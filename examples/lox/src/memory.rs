//! Where Rust would abort for want of memory, `lox` ends with a message and a status.

use std::alloc::{GlobalAlloc, Layout, System};
use std::hint::black_box;
use std::sync::atomic::{AtomicBool, Ordering};

struct Reporting;

#[global_allocator]
static ALLOCATOR: Reporting = Reporting;

static IS_RUNNING: AtomicBool = AtomicBool::new(false);

/// A run asks the system ahead, and must hear a refusal so as to end with an error of its own.
pub fn running<R>(run: impl FnOnce() -> R) -> R {
    IS_RUNNING.store(true, Ordering::Relaxed);
    let outcome = run();
    IS_RUNNING.store(false, Ordering::Relaxed);
    outcome
}

/// Runs `action` on a stack with room for it.
pub fn with_stack<R>(action: impl FnOnce() -> R) -> R {
    const SEGMENT_BYTES: usize = 4 << 20;
    if stacker::remaining_stack().is_some_and(|left| left >= 256 << 10) {
        return action();
    }
    // stacker panics where the system refuses, so the allocator asks first.
    black_box(Vec::<u8>::with_capacity(2 * SEGMENT_BYTES)).shrink_to(1);
    stacker::grow(SEGMENT_BYTES, action)
}

/// Outside a run no output is waiting, so the process can end at once.
#[inline]
fn granted(memory: *mut u8) -> *mut u8 {
    if memory.is_null() && !IS_RUNNING.load(Ordering::Relaxed) {
        let message =
            b"Out of memory: the system refused enough to read and compile the program.\n";
        // SAFETY: the pointer and the length are the message's. Neither call allocates.
        unsafe {
            libc::write(2, message.as_ptr().cast(), message.len() as _);
            libc::_exit(70);
        }
    }
    memory
}

// SAFETY: every call is handed to the system's allocator as it is.
unsafe impl GlobalAlloc for Reporting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: by the caller's contract.
        granted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: by the caller's contract.
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: by the caller's contract.
        granted(unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: by the caller's contract.
        unsafe { System.dealloc(memory, layout) }
    }
}

//! What only the operating system can say or do.

use std::io::Write;
use std::ops::Range;

/// Ends the process without a panic, whose hook could look at the heap.
#[cold]
pub(super) fn abort(reason: &str) -> ! {
    let _ = writeln!(std::io::stderr(), "semt: {reason}");
    std::process::abort()
}

/// Whether the process ends with this thread. Where that cannot be told, it says no.
pub(super) fn is_main_thread() -> bool {
    cfg_select! {
        any(target_os = "linux", target_os = "android") => {
            // SAFETY: the call takes no arguments and has no effect.
            let thread = unsafe { libc::syscall(libc::SYS_gettid) };
            u32::try_from(thread) == Ok(std::process::id())
        }
        target_vendor = "apple" => {
            // SAFETY: the call takes no arguments and has no effect.
            unsafe { libc::pthread_main_np() == 1 }
        }
        _ => false,
    }
}

/// Whether the system would grant this much memory. It asks past the allocator, which may end the
/// process on a refusal, as `stacker` does by a panic.
pub fn system_can_map(bytes: usize) -> bool {
    // Guard pages come on top.
    let bytes = bytes.saturating_add(256 << 10);
    cfg_select! {
        unix => {
            let access = libc::PROT_READ | libc::PROT_WRITE;
            let kind = libc::MAP_PRIVATE | libc::MAP_ANON;
            // SAFETY: the mapping is new, and nothing but its removal uses it.
            unsafe {
                let trial = libc::mmap(std::ptr::null_mut(), bytes, access, kind, -1, 0);
                trial != libc::MAP_FAILED && libc::munmap(trial, bytes) == 0
            }
        }
        _ => std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(bytes).is_ok(),
    }
}

/// Says that the memory at these addresses is about to be written. One request costs the system
/// less than a fault for each page.
pub(crate) fn prefault(addresses: Range<usize>) {
    cfg_select! {
        target_os = "linux" => {
            // A multiple of every size of page.
            let start = addresses.start.next_multiple_of(64 << 10);
            let bytes = addresses.end.saturating_sub(start);
            let start = std::ptr::without_provenance_mut(start);
            // SAFETY: the advice changes no byte and no mapping, and may be refused.
            unsafe { libc::madvise(start, bytes, libc::MADV_POPULATE_WRITE) };
        }
        _ => drop(addresses),
    }
}

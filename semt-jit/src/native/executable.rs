//! Puts machine code where the processor may run it, in the way that each system asks.

use std::io;

use wasmtime_internal_jit_icache_coherence::{clear_cache, pipeline_flush_mt};

pub(crate) struct Executable(Mapping);

impl Executable {
    pub(crate) fn new(code: &[u8]) -> io::Result<Self> {
        let mapping = map(code)?;
        // An AArch64 core may still hold older instructions from these addresses, and a function
        // value can be called on any thread.
        // SAFETY: the range is mapped, and the pipelines are flushed next.
        unsafe { clear_cache(mapping.as_ptr().cast(), mapping.len()) }
            .and_then(|()| pipeline_flush_mt())
            .map_err(|cause| io::Error::other(cause.to_string()))?;
        Ok(Self(mapping))
    }

    pub(crate) fn address(&self) -> usize {
        self.0.as_ptr() as usize
    }

    pub(crate) fn bytes(&self) -> usize {
        self.0.len()
    }
}

#[cfg(not(target_os = "macos"))]
type Mapping = memmap2::Mmap;

#[cfg(not(target_os = "macos"))]
fn map(code: &[u8]) -> io::Result<Mapping> {
    if cfg!(target_vendor = "apple") {
        // The mapping would succeed, and the process be killed at its first instruction.
        return Err(io::Error::other("it runs only signed code"));
    }
    let mut memory = memmap2::MmapMut::map_anon(code.len())?;
    memory.copy_from_slice(code);
    memory.make_exec()
}

#[cfg(target_os = "macos")]
use macos::{Mapping, map};

/// The hardened runtime kills a process that runs unsigned code, unless that is mapped with
/// `MAP_JIT`. It refuses such a mapping to a program without the entitlement.
#[cfg(target_os = "macos")]
mod macos {
    use std::ffi::c_void;
    use std::{io, ptr, slice};

    use libc::{MAP_ANON, MAP_FAILED, MAP_JIT, MAP_PRIVATE, PROT_EXEC, PROT_READ, PROT_WRITE};

    unsafe extern "C" {
        fn sys_icache_invalidate(start: *mut c_void, length: usize);
    }

    pub(super) struct Mapping {
        start: *mut c_void,
        length: usize,
    }

    // SAFETY: it owns the memory, which nothing writes to once `map` has returned.
    unsafe impl Send for Mapping {}
    // SAFETY: as above.
    unsafe impl Sync for Mapping {}

    pub(super) fn map(code: &[u8]) -> io::Result<Mapping> {
        let (length, access) = (code.len(), PROT_READ | PROT_WRITE | PROT_EXEC);
        let kind = MAP_PRIVATE | MAP_ANON | MAP_JIT;
        // SAFETY: the mapping is new, has room for the code, and is writable on this thread while
        // the code is copied.
        unsafe {
            let start = libc::mmap(ptr::null_mut(), length, access, kind, -1, 0);
            if start == MAP_FAILED {
                return Err(io::Error::other(format!(
                    "{}; a hardened program needs the entitlement com.apple.security.cs.allow-jit",
                    io::Error::last_os_error()
                )));
            }
            #[cfg(target_arch = "aarch64")]
            libc::pthread_jit_write_protect_np(0);
            ptr::copy_nonoverlapping(code.as_ptr(), start.cast(), length);
            #[cfg(target_arch = "aarch64")]
            libc::pthread_jit_write_protect_np(1);
            sys_icache_invalidate(start, length);
            Ok(Mapping { start, length })
        }
    }

    impl std::ops::Deref for Mapping {
        type Target = [u8];

        fn deref(&self) -> &[u8] {
            // SAFETY: these bytes stay mapped until the drop.
            unsafe { slice::from_raw_parts(self.start.cast(), self.length) }
        }
    }

    impl Drop for Mapping {
        fn drop(&mut self) {
            // SAFETY: `map` made the mapping, and nothing borrows it.
            unsafe { libc::munmap(self.start, self.length) };
        }
    }
}

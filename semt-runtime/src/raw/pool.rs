//! The pages behind one size class, and the free list that is threaded through them.

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::{iter, ptr};

use super::prefault;

const FIRST_PAGE_BYTES: usize = 4 << 10;
const LARGEST_PAGE_BYTES: usize = 2 << 20;
/// A page is threaded a little at a time, so that its blocks are still in cache when used.
const BATCH_BYTES: usize = 4 << 10;

/// Unused blocks of one size. The first word of each holds the address of the next.
#[derive(Default)]
#[repr(transparent)]
pub(super) struct FreeList(Cell<*mut u8>);

impl FreeList {
    /// An unused block, or null.
    #[inline(always)]
    pub(super) fn pop(&self) -> *mut u8 {
        let memory = self.0.get();
        if memory as usize == 0 {
            std::hint::cold_path();
        } else {
            // SAFETY: `push` stored the link, and nothing else uses a listed block.
            self.0.set(unsafe { *memory.cast() });
        }
        memory
    }

    /// # Safety
    /// `memory` is an unused block from this list's pool.
    #[inline(always)]
    pub(super) unsafe fn push(&self, memory: *mut u8) {
        // SAFETY: by the contract.
        unsafe { *memory.cast() = self.0.get() };
        self.0.set(memory);
    }

    fn drain(&self) -> impl Iterator<Item = *mut u8> {
        iter::repeat_with(|| self.pop()).take_while(|block| !block.is_null())
    }

    fn blocks(&self) -> impl Iterator<Item = *mut u8> {
        let present = |memory: *mut u8| (!memory.is_null()).then_some(memory);
        // SAFETY: as in `pop`; callers leave the list alone while they walk it.
        iter::successors(present(self.0.get()), move |block| present(unsafe { *block.cast() }))
    }
}

struct Page {
    start: *mut u8,
    layout: Layout,
    /// How many blocks have been handed to the free list.
    carved: usize,
}

#[derive(Default)]
pub(super) struct Pool {
    /// Only the last page has room left to carve.
    pages: Vec<Page>,
    /// Unused blocks that `sweep_if_empty` has set aside, so as not to count them again.
    counted: FreeList,
    count: usize,
}

impl Pool {
    /// The size of the page that must be added before `carve`, if one must.
    pub(super) fn wanted_bytes(&self, block_bytes: usize) -> Option<usize> {
        match self.pages.last() {
            None => Some(FIRST_PAGE_BYTES),
            Some(page) if page.carved < page.layout.size() / block_bytes => None,
            Some(page) => Some(LARGEST_PAGE_BYTES.min(2 * page.layout.size())),
        }
    }

    /// The new page, or null if the system did not have that much to give.
    pub(super) fn add_page(&mut self, bytes: usize) -> *mut u8 {
        let layout = Layout::from_size_align(bytes, 64).expect("pages are small");
        // SAFETY: the size is not zero.
        let start = unsafe { alloc::alloc(layout) };
        if !start.is_null() {
            self.pages.push(Page { start, layout, carved: 0 });
            if bytes == LARGEST_PAGE_BYTES {
                prefault(start.addr()..start.addr() + bytes);
            }
        }
        start
    }

    /// Moves a batch of the last page's untouched blocks to `free`, lowest address first.
    ///
    /// # Safety
    /// `free` and `block_bytes` are those of this pool's size class.
    pub(super) unsafe fn carve(&mut self, free: &FreeList, block_bytes: usize) {
        let Some(page) = self.pages.last_mut() else { return };
        let end = (page.layout.size() / block_bytes).min(page.carved + BATCH_BYTES / block_bytes);
        let mut index = end;
        while index > page.carved {
            index -= 1;
            // SAFETY: the block lies inside the page and has never been handed out.
            unsafe { free.push(page.start.add(index * block_bytes)) };
        }
        page.carved = end;
    }

    pub(super) fn live_blocks(&self, free: &FreeList) -> usize {
        self.pages.iter().map(|page| page.carved).sum::<usize>()
            - self.count
            - free.blocks().count()
    }

    /// An unused block that was set aside, if there is one.
    pub(super) fn take_counted(&mut self) -> Option<*mut u8> {
        self.count = self.count.checked_sub(1)?;
        Some(self.counted.pop())
    }

    /// Sweeps if no block is live. Otherwise it costs only as much as was freed since the last call.
    ///
    /// # Safety
    /// `free` is this pool's list.
    pub(super) unsafe fn sweep_if_empty(&mut self, free: &FreeList) -> usize {
        // SAFETY: unused blocks move between this pool's two lists.
        unsafe {
            for block in free.drain() {
                self.counted.push(block);
                self.count += 1;
            }
            if self.live_blocks(free) == 0 { self.sweep(free) } else { 0 }
        }
    }

    /// Returns the pages without a live block to the system, and says how many bytes that was.
    ///
    /// # Safety
    /// `free` is this pool's list.
    pub(super) unsafe fn sweep(&mut self, free: &FreeList) -> usize {
        while let Some(block) = self.take_counted() {
            // SAFETY: the block is unused, and of this pool.
            unsafe { free.push(block) };
        }
        let mut starts: Vec<(*mut u8, usize)> =
            self.pages.iter().map(|p| p.start).zip(0..).collect();
        starts.sort_unstable();
        let page_of = |block: *mut u8| starts[starts.partition_point(|page| page.0 <= block) - 1].1;

        let mut live: Vec<usize> = self.pages.iter().map(|page| page.carved).collect();
        free.blocks().for_each(|block| live[page_of(block)] -= 1);
        let unsorted = FreeList(Cell::new(free.0.replace(ptr::null_mut())));
        if live.iter().any(|&blocks| blocks > 0) {
            for block in unsorted.drain() {
                if live[page_of(block)] > 0 {
                    // SAFETY: the block was on this list a moment ago.
                    unsafe { free.push(block) };
                }
            }
        }

        let mut live = live.into_iter();
        let mut freed = 0;
        for page in self.pages.extract_if(.., |_| live.next() == Some(0)) {
            freed += page.layout.size();
            // SAFETY: none of the page's blocks is in use or on the list.
            unsafe { alloc::dealloc(page.start, page.layout) };
        }
        self.pages.shrink_to_fit();
        freed
    }
}

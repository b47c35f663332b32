//! Asking the system for memory, and the processor for cache lines.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

/// An empty vector that the system is asked to back by huge pages, which spares most misses in the
/// processor's cache of addresses. What is never filled takes no memory.
pub fn in_huge_pages<T>(capacity: usize) -> Vec<T> {
    let vector = Vec::<T>::with_capacity(capacity);
    #[cfg(target_os = "linux")]
    if capacity * size_of::<T>() >= 4 << 20 {
        let before = vector.as_ptr().addr() % 4096;
        let start = vector.as_ptr().wrapping_byte_sub(before).cast_mut().cast();
        // SAFETY: the range is made of the pages that hold the vector, and this advice changes neither
        // their content nor their rights. If it is refused, the pages stay small.
        unsafe { libc::madvise(start, before + capacity * size_of::<T>(), libc::MADV_HUGEPAGE) };
    }
    vector
}

/// Asks for the cache line of `value` ahead of its use.
#[inline(always)]
pub fn prefetch<T>(value: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and cannot fault, and every x86-64 processor has SSE.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(value.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = value;
}

/// Gives the system back what has been freed.
pub fn trim_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it only touches free memory, under the allocator's own locks.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// The system's allocator, for a command. Where that has no more, it ends the process with an error and not an abort.
pub struct Allocator;

#[inline(always)]
fn or_exit(memory: *mut u8) -> *mut u8 {
    const MESSAGE: &str = "error: out of memory: allow more, use fewer --workers, or give a smaller --memory\n";
    if memory.is_null() {
        // SAFETY: neither call allocates or unwinds, and the first reads only the message.
        unsafe {
            libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
            libc::_exit(1);
        }
    }
    memory
}

// SAFETY: every call goes to `System` as it came, and gives what that gave or does not return.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that `System` asks.
        or_exit(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        or_exit(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        or_exit(unsafe { System.realloc(memory, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(memory, layout) }
    }
}

//! Memory for tables that are read at random.
#![allow(unsafe_code)]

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

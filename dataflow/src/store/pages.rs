//! Memory for tables that are read at random.
#![allow(unsafe_code)]

/// An empty vector that the system is asked to back by huge pages, which spares most misses in the
/// processor's cache of addresses. What is never filled takes no memory.
pub(crate) fn in_huge_pages<T>(capacity: usize) -> Vec<T> {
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

//! Mapped files, whose pages can all be handed back when the process holds too much.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::fs::File;
use std::sync::{Mutex, MutexGuard, PoisonError};

use memmap2::Mmap;

/// The length of each live mapping, by its address.
fn live() -> MutexGuard<'static, BTreeMap<usize, usize>> {
    static LIVE: Mutex<BTreeMap<usize, usize>> = Mutex::new(BTreeMap::new());
    LIVE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Mapping(Mmap);

impl Mapping {
    /// `file` is one of a store's, or a finished tape.
    pub(crate) fn new(file: &File) -> std::io::Result<Self> {
        // SAFETY: a store's mapped files are written once, before a manifest names them, and are never changed or
        // shortened afterwards; a later generation has other files. A tape has no name, and its writer is gone.
        let map = unsafe { Mmap::map(file) }?;
        live().insert(map.as_ptr().expose_provenance(), map.len());
        Ok(Self(map))
    }
}

impl std::ops::Deref for Mapping {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        live().remove(&self.0.as_ptr().addr());
    }
}

/// Takes the pages of all mappings out of this process. They come back, mostly from the system's cache, when read.
pub fn release_mapped_pages() {
    for (&start, &length) in live().iter() {
        // SAFETY: the range stays mapped while it is listed and the list is locked. It is a read-only mapping of a file,
        // so it has the same content afterwards.
        unsafe { libc::madvise(std::ptr::with_exposed_provenance_mut(start), length, libc::MADV_DONTNEED) };
    }
}

//! Chunks of words that stay in memory up to a budget and go to a temporary file beyond it.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use memmap2::{MmapMut, MmapOptions};
use rustix::fs::{FallocateFlags, fallocate};

use cegstat_base::{Error, Result};

pub(super) enum Chunk {
    /// Mapped rather than allocated, so that dropping it gives the memory back to the system.
    Memory(MmapMut),
    Disk {
        offset: u64,
        words: usize,
    },
}

impl Chunk {
    pub(super) fn words(&self) -> usize {
        match self {
            Self::Memory(map) => map.len() / 4,
            Self::Disk { words, .. } => *words,
        }
    }
}

/// The system allows only so many mappings, so a chunk is charged at least this share of the budget.
const MOST_MAPS: u64 = 30_000;
const PAGE: usize = 4096;

pub(super) struct Spool {
    folder: PathBuf,
    file: File,
    end: AtomicU64,
    budget: u64,
    held: AtomicU64,
}

impl Spool {
    pub(super) fn new(folder: &Path, budget: u64) -> Result<Self> {
        let file = tempfile::tempfile_in(folder).map_err(Error::io(folder))?;
        Ok(Self { folder: folder.into(), file, end: 0.into(), budget, held: 0.into() })
    }

    /// The bytes that went to disk.
    pub(super) fn spilled(&self) -> u64 {
        self.end.load(Relaxed)
    }

    fn charge(&self, bytes: usize) -> u64 {
        (bytes.next_multiple_of(PAGE) as u64).max(self.budget / MOST_MAPS)
    }

    /// Moves `words`, if there are any, to the end of `chunks`.
    pub(super) fn put(&self, words: &mut Vec<u32>, chunks: &mut Vec<Chunk>) -> Result<()> {
        let bytes: &[u8] = bytemuck::cast_slice(words);
        if bytes.is_empty() {
            return Ok(());
        }
        let charge = self.charge(bytes.len());
        let fits = |held| Some(held + charge).filter(|&held| held <= self.budget);
        chunks.push(if self.held.fetch_update(Relaxed, Relaxed, fits).is_ok() {
            let mut map = MmapOptions::new().len(bytes.len()).populate().map_anon().map_err(Error::io(&self.folder))?;
            map.copy_from_slice(bytes);
            Chunk::Memory(map)
        } else {
            let offset = self.end.fetch_add(bytes.len().next_multiple_of(PAGE) as u64, Relaxed);
            self.file.write_all_at(bytes, offset).map_err(Error::io(&self.folder))?;
            Chunk::Disk { offset, words: words.len() }
        });
        words.clear();
        Ok(())
    }

    /// Moves a chunk's words to the end of `words`.
    pub(super) fn take(&self, chunk: Chunk, words: &mut Vec<u32>) -> Result<()> {
        match chunk {
            Chunk::Memory(map) => {
                words.extend_from_slice(bytemuck::cast_slice(&map));
                self.held.fetch_sub(self.charge(map.len()), Relaxed);
                Ok(())
            }
            Chunk::Disk { offset, words: length } => {
                let start = words.len();
                words.resize(start + length, 0);
                let read = self.file.read_exact_at(bytemuck::cast_slice_mut(&mut words[start..]), offset);
                // Where the file system cannot give the room back, it stays taken until the end.
                _ = fallocate(
                    &self.file,
                    FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE,
                    offset,
                    (4 * length).next_multiple_of(PAGE) as u64,
                );
                read.map_err(Error::io(&self.folder))
            }
        }
    }
}

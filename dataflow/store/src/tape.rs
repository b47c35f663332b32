//! A long list that is written once and then read, in memory or in a temporary file.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use bytemuck::Pod;
use cegstat_base::{Error, Result};

use crate::mapping::Mapping;
use crate::memory::in_huge_pages;

const BUFFER_BYTES: usize = 1 << 20;

pub struct Tape<T> {
    /// Append here, and call [`Tape::drain`] now and then.
    pub buffer: Vec<T>,
    written: usize,
    /// Where it goes once it is longer than a buffer, unless it stays in memory.
    folder: Option<PathBuf>,
    file: Option<File>,
}

/// A finished tape.
pub enum Taped<T> {
    Memory(Vec<T>),
    Disk(Mapping),
}

impl<T: Pod> Tape<T> {
    pub fn in_memory(capacity: usize) -> Self {
        Self { buffer: in_huge_pages(capacity), written: 0, folder: None, file: None }
    }

    /// If `folder` cannot be written to, the system's temporary one serves.
    pub fn on_disk(folder: &Path) -> Self {
        Self { folder: Some(folder.into()), ..Self::in_memory(0) }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.written + self.buffer.len()
    }

    #[inline]
    pub fn drain(&mut self) -> Result<()> {
        if self.folder.is_some() && size_of_val(&self.buffer[..]) >= BUFFER_BYTES { self.write() } else { Ok(()) }
    }

    fn write(&mut self) -> Result<()> {
        let Some(folder) = &mut self.folder else { return Ok(()) };
        let file = match self.file.take().map_or_else(|| tempfile::tempfile_in(&folder), Ok) {
            Ok(file) => file,
            Err(_) => {
                *folder = std::env::temp_dir();
                tempfile::tempfile().map_err(Error::io(folder))?
            }
        };
        self.file.insert(file).write_all(bytemuck::cast_slice(&self.buffer)).map_err(Error::io(folder))?;
        self.written += self.buffer.len();
        self.buffer.clear();
        Ok(())
    }

    pub fn finish(mut self) -> Result<Taped<T>> {
        if self.file.is_some() {
            self.write()?;
        }
        match self.file.zip(self.folder) {
            Some((file, folder)) => Mapping::new(&file).map(Taped::Disk).map_err(Error::io(&folder)),
            None => Ok(Taped::Memory(self.buffer)),
        }
    }
}

impl<T> Default for Taped<T> {
    fn default() -> Self {
        Self::Memory(Vec::new())
    }
}

impl<T: Pod> std::ops::Deref for Taped<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match self {
            Self::Memory(items) => items,
            Self::Disk(bytes) => bytemuck::cast_slice(bytes),
        }
    }
}

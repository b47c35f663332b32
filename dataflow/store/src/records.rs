//! A file with a record for each vertex of a shard: the records, then where each starts and the last one ends.

use std::path::{Path, PathBuf};

use cegstat_base::{Error, Result};

use crate::blocks::{BlockWriter, Blocks, Extent};

pub(crate) struct Records {
    pub file: Blocks,
    records: usize,
    /// Where the list of starts begins.
    pub starts: usize,
}

impl Records {
    pub(crate) fn open(path: &Path, extent: Extent, records: usize) -> Result<Self> {
        let file = Blocks::open(path, extent)?;
        Ok(Self { starts: file.len().saturating_sub(records + 1), records, file })
    }

    /// The record at `place`. It is empty past the end.
    #[inline(always)]
    pub(crate) fn get(&self, place: usize) -> &[u32] {
        if place >= self.records {
            return &[];
        }
        match *self.file.get(self.starts + place..self.starts + place + 2) {
            [start, end] => self.file.get(start as usize..end as usize),
            _ => &[],
        }
    }
}

pub(crate) struct RecordWriter {
    file: BlockWriter,
    starts: Vec<u32>,
}

impl RecordWriter {
    pub(crate) fn create(path: PathBuf, records: usize) -> Result<Self> {
        Ok(Self { file: BlockWriter::create(path)?, starts: Vec::with_capacity(records + 1) })
    }

    /// Adds the record that `write` appends.
    #[inline]
    pub(crate) fn push(&mut self, write: impl FnOnce(&mut Vec<u32>)) -> Result<()> {
        self.starts.push(self.file.position() as u32);
        write(&mut self.file.buffer);
        self.file.drain()
    }

    pub(crate) fn finish(mut self, durable: bool) -> Result<Extent> {
        let end = u32::try_from(self.file.position());
        self.starts.push(end.map_err(|_| Error::Refused("a shard would pass 16 GiB: give more --shards".into()))?);
        for starts in self.starts.chunks(1 << 16) {
            self.file.buffer.extend_from_slice(starts);
            self.file.drain()?;
        }
        self.file.finish(durable)
    }
}

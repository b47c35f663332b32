//! Writing the file of names.

use std::path::Path;

use cegstat_base::{Error, Result};

use crate::blocks::BlockWriter;
use crate::names::{NamesLayout, push_text};
use crate::record::VertexId;
use crate::tape::Tape;

/// The most vertices in one graph.
pub const MAX_VERTICES: u32 = u32::MAX - 1;

pub fn too_many_vertices() -> Error {
    Error::Refused(format!("more than {MAX_VERTICES} vertices"))
}

/// Takes the names in the order of their ids: the small numbers, and then the texts.
pub struct NamesWriter {
    file: BlockWriter,
    numbers: u32,
    starts: Tape<u64>,
}

impl NamesWriter {
    pub fn create(folder: &Path) -> Result<Self> {
        Ok(Self { file: BlockWriter::create(folder.join("names"))?, numbers: 0, starts: Tape::on_disk(folder) })
    }

    pub fn next_id(&self) -> VertexId {
        self.numbers + self.starts.len() as u32
    }

    pub fn push_number(&mut self, number: u32) -> Result<()> {
        self.numbers += 1;
        self.file.buffer.push(number);
        self.file.drain()
    }

    pub fn push_text(&mut self, text: &[u8]) -> Result<VertexId> {
        let id = Some(self.next_id()).filter(|&id| id < MAX_VERTICES).ok_or_else(too_many_vertices)?;
        self.starts.buffer.push(self.file.position());
        push_text(text, &mut self.file.buffer);
        self.starts.drain().and_then(|()| self.file.drain()).map(|()| id)
    }

    pub fn finish(mut self, durable: bool) -> Result<NamesLayout> {
        let texts = self.starts.len() as u32;
        for starts in self.starts.finish()?.chunks(1 << 16) {
            self.file.buffer.extend_from_slice(bytemuck::cast_slice(starts));
            self.file.drain()?;
            if starts.len() == 1 << 16 {
                crate::release_mapped_pages();
            }
        }
        Ok(NamesLayout { extent: self.file.finish(durable)?, numbers: self.numbers, texts })
    }
}

//! The second pass of an import: the runs' dictionaries become one file of names.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::path::PathBuf;

use super::collect::{NAME_CHUNK, Run};
use super::spool::{Chunk, Spool};
use crate::blocks::BlockWriter;
use crate::names::{NamesLayout, push_text};
use crate::ranked::Bitmap;
use cegstat_base::{Error, Result};

/// The most vertices in one graph.
pub const MAX_VERTICES: u32 = u32::MAX - 1;

pub fn too_many_vertices() -> Error {
    Error::Refused(format!("more than {MAX_VERTICES} vertices"))
}

struct Cursor {
    chunks: std::vec::IntoIter<Chunk>,
    words: Vec<u32>,
    at: usize,
    /// The dictionary number of the text that was read last.
    number: u32,
    ids: Vec<u32>,
}

impl Cursor {
    fn read(&mut self, spool: &Spool, text: &mut Vec<u8>) -> Result<bool> {
        if self.at == self.words.len() {
            let Some(chunk) = self.chunks.next() else { return Ok(false) };
            self.words.clear();
            spool.take(chunk, &mut self.words)?;
            self.at = 0;
        }
        let length = self.words[self.at + 1] as usize;
        self.number = self.words[self.at];
        text.clear();
        text.extend_from_slice(&bytemuck::cast_slice(&self.words[self.at + 2..])[..length]);
        self.at += 2 + length.div_ceil(4);
        Ok(true)
    }
}

/// Writes the names, and gives each run the ids of its texts.
pub(super) fn write_names(
    path: PathBuf,
    numbers: &Bitmap,
    runs: &mut [&mut Run],
    spool: &Spool,
    durable: bool,
) -> Result<NamesLayout> {
    let mut file = BlockWriter::create(path)?;
    for number in numbers.iter() {
        file.buffer.push(number);
        file.drain()?;
    }
    let numbers = file.position() as u32;
    let (mut cursors, mut heap) = (Vec::new(), BinaryHeap::new());
    for (index, run) in runs.iter_mut().enumerate() {
        let chunks = std::mem::take(&mut run.names).into_iter();
        let (mut cursor, mut text) = (Cursor { chunks, words: vec![], at: 0, number: 0, ids: vec![] }, Vec::new());
        if cursor.read(spool, &mut text)? {
            heap.push(Reverse((text, index)));
        }
        cursors.push(cursor);
    }
    let (mut ids, mut last) = (numbers, Vec::new());
    let (mut starts, mut start_chunks) = (Vec::new(), Vec::new());
    while let Some(mut least) = heap.peek_mut() {
        let Reverse((text, index)) = &mut *least;
        if ids == numbers || *text != last {
            ids = Some(ids + 1).filter(|&ids| ids <= MAX_VERTICES).ok_or_else(too_many_vertices)?;
            last.clone_from(text);
            starts.extend([file.position() as u32, (file.position() >> 32) as u32]);
            push_text(text, &mut file.buffer);
            file.drain()?;
            if starts.len() >= 16 * NAME_CHUNK {
                spool.put(&mut starts, &mut start_chunks)?;
            }
        }
        let cursor = &mut cursors[*index];
        cursor.ids.extend([cursor.number, ids - 1]);
        let more = cursor.read(spool, text)?;
        if !more || cursor.ids.len() >= NAME_CHUNK {
            spool.put(&mut cursor.ids, &mut runs[*index].ids)?;
        }
        if !more {
            PeekMut::pop(least);
        }
    }
    for chunk in start_chunks {
        spool.take(chunk, &mut file.buffer)?;
        file.drain()?;
    }
    file.buffer.extend(starts);
    Ok(NamesLayout { extent: file.finish(durable)?, numbers, texts: ids - numbers })
}

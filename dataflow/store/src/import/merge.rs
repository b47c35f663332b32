//! The second pass of an import: the runs' dictionaries become one file of names.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::path::Path;

use cegstat_base::Result;

use super::collect::{NAME_CHUNK, Run};
use super::identities::Identities;
use super::names_writer::NamesWriter;
use super::spool::{Chunk, Spool};
use crate::names::{Names, NamesLayout, SMALL};
use crate::ranked::{Bitmap, Ranked};
use crate::record::VertexId;

/// The ids of the names that no dictionary has numbered.
pub(super) struct Numbers {
    ranks: Ranked,
    /// Those past [`SMALL`] stand among the texts. From each of these on, so many other texts come before them.
    shifts: Vec<(u32, u32)>,
}

impl Numbers {
    pub(super) fn small(numbers: &Bitmap) -> Self {
        Self { ranks: numbers.ranked(), shifts: Vec::new() }
    }

    /// Reads what [`Numbers::id`] will, which brings it into the cache.
    #[inline(always)]
    pub(super) fn peek(&self, number: u32) -> u32 {
        self.ranks.members_before_block(number)
    }

    #[inline(always)]
    pub(super) fn id(&self, number: u32) -> VertexId {
        let shifts = &self.shifts[..self.shifts.partition_point(|shift| shift.0 <= number)];
        self.ranks.rank(number) as VertexId + shifts.last().map_or(0, |shift| shift.1)
    }
}

/// What is known once every name has its id.
pub(super) struct Naming {
    pub layout: NamesLayout,
    pub ids: Numbers,
    pub identities: Box<dyn Identities>,
    pub has_literals: bool,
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

/// Hands `number` the runs' distinct texts in their order, and gives each run the ids that it says.
pub(super) fn merge(
    runs: &mut [&mut Run],
    spool: &Spool,
    mut number: impl FnMut(&[u8]) -> Result<VertexId>,
) -> Result<()> {
    let (mut cursors, mut heap) = (Vec::new(), BinaryHeap::new());
    for (index, run) in runs.iter_mut().enumerate() {
        let chunks = std::mem::take(&mut run.names).into_iter();
        let (mut cursor, mut text) = (Cursor { chunks, words: vec![], at: 0, number: 0, ids: vec![] }, Vec::new());
        if cursor.read(spool, &mut text)? {
            heap.push(Reverse((text, index)));
        }
        cursors.push(cursor);
    }
    let mut id = None;
    let mut last = Vec::new();
    while let Some(mut least) = heap.peek_mut() {
        let Reverse((text, index)) = &mut *least;
        let id = match id.filter(|_| *text == last) {
            Some(id) => id,
            None => {
                last.clone_from(text);
                *id.insert(number(text)?)
            }
        };
        let cursor = &mut cursors[*index];
        cursor.ids.extend([cursor.number, id]);
        let more = cursor.read(spool, text)?;
        if !more || cursor.ids.len() >= NAME_CHUNK {
            spool.put(&mut cursor.ids, &mut runs[*index].ids)?;
        }
        if !more {
            PeekMut::pop(least);
        }
    }
    Ok(())
}

/// Writes the names of an import on one process.
pub(super) fn write_names(
    folder: &Path,
    numbers: &Bitmap,
    runs: &mut [&mut Run],
    spool: &Spool,
    durable: bool,
) -> Result<Naming> {
    let mut file = NamesWriter::create(folder)?;
    let mut ids = Numbers::small(numbers);
    let mut numbers = numbers.iter().zip(0..).peekable();
    while let Some((number, _)) = numbers.next_if(|&(number, _)| number < SMALL) {
        file.push_number(number)?;
    }
    // The others all have nine digits, so their order is that of their texts. One of them may be `text` itself.
    let mut write_up_to = |text: &[u8], file: &mut NamesWriter| -> Result<Option<VertexId>> {
        let mut digits = itoa::Buffer::new();
        while let Some(&(number, rank)) = numbers.peek() {
            let name = digits.format(number).as_bytes();
            if name > text {
                break;
            }
            numbers.next();
            let id = file.push_text(name)?;
            if id - rank != ids.shifts.last().map_or(0, |shift| shift.1) {
                ids.shifts.push((number, id - rank));
            }
            if name == text {
                return Ok(Some(id));
            }
        }
        Ok(None)
    };
    merge(runs, spool, |text| write_up_to(text, &mut file)?.map_or_else(|| file.push_text(text), Ok))?;
    write_up_to(&[u8::MAX], &mut file)?;
    let layout = file.finish(durable)?;
    let names = Names::open(&folder.join("names"), layout)?;
    let has_literals = names.has_literals();
    Ok(Naming { layout, ids, has_literals, identities: Box::new(names) })
}

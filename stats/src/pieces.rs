//! Encoding a table in pieces, each by whoever has its rows. The bytes do not depend on where the table is cut.
//!
//! A table is five sequences: the gaps between rows, their lengths, the gaps within them, and the values' low and high
//! words. Each is coded in blocks, so a piece leaves plain the values that share a block with its neighbours'.

use serde::{Deserialize, Serialize};

use crate::bits::{BLOCK, BitWriter};
use crate::key::{FIELD_MASK, Key};

/// A table as its file has it.
#[derive(Debug, Clone)]
pub(crate) struct Encoded {
    pub rows: usize,
    pub entries: usize,
    pub bits: Vec<u8>,
}

/// How much of a table some consecutive rows are.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Span {
    rows: usize,
    entries: usize,
    /// The row after the last one.
    next_row: u64,
}

impl Span {
    pub(crate) fn of(keys: &[Key]) -> Self {
        let rows = keys.chunk_by(|a, b| a.row() == b.row()).count();
        Self { rows, entries: keys.len(), next_row: keys.last().map_or(0, |key| key.row() + 1) }
    }

    /// This with the rows that follow it.
    pub fn then(self, later: Self) -> Self {
        Self {
            rows: self.rows + later.rows,
            entries: self.entries + later.entries,
            next_row: self.next_row.max(later.next_row),
        }
    }
}

/// A piece's part of one sequence.
#[derive(Serialize, Deserialize)]
struct Stretch {
    /// The values of a block that an earlier piece has begun.
    head: Vec<u64>,
    #[serde(with = "serde_bytes")]
    blocks: Vec<u8>,
    bits: usize,
    /// The values of a block that is left to a later piece.
    tail: Vec<u64>,
}

impl Stretch {
    fn new<T>(values_before: usize, items: &[T], mut value_of: impl FnMut(&T) -> u64) -> Self {
        let (head, rest) = items.split_at((values_before.next_multiple_of(BLOCK) - values_before).min(items.len()));
        let (whole, tail) = rest.split_at(rest.len() / BLOCK * BLOCK);
        let head = head.iter().map(&mut value_of).collect();
        let mut writer = BitWriter::default();
        writer.sequence(whole, &mut value_of);
        Self { head, bits: writer.len(), blocks: writer.finish(), tail: tail.iter().map(value_of).collect() }
    }
}

/// Some consecutive rows of a table, encoded.
#[derive(Serialize, Deserialize)]
pub struct Piece {
    rows: usize,
    entries: usize,
    stretches: [Stretch; 5],
}

impl Piece {
    pub(crate) fn new(before: Span, keys: &[Key], values: &[u128]) -> Self {
        let mut row_gaps = Vec::new();
        let mut lengths = Vec::new();
        let mut next_row = before.next_row;
        for keys in keys.chunk_by(|a, b| a.row() == b.row()) {
            row_gaps.push(keys[0].row() - next_row);
            next_row = keys[0].row() + 1;
            lengths.push(keys.len() as u64 - 1);
        }
        let mut next = 0;
        let gap = |key: &Key| key.0 - std::mem::replace(&mut next, key.0.wrapping_add(1)).max(key.0 & !FIELD_MASK);
        let stretches = [
            Stretch::new(before.rows, &row_gaps, |&gap| gap),
            Stretch::new(before.rows, &lengths, |&length| length),
            Stretch::new(before.entries, keys, gap),
            Stretch::new(before.entries, values, |value| (value - 1) as u64),
            Stretch::new(before.entries, values, |value| ((value - 1) >> 64) as u64),
        ];
        Self { rows: row_gaps.len(), entries: keys.len(), stretches }
    }
}

impl Encoded {
    pub(crate) fn joined(pieces: &[&Piece]) -> Self {
        let mut writer = BitWriter::default();
        for sequence in 0..5 {
            let mut open_block: Vec<u64> = Vec::new();
            for stretch in pieces.iter().map(|piece| &piece.stretches[sequence]) {
                open_block.extend(&stretch.head);
                if open_block.len() == BLOCK {
                    writer.sequence(&std::mem::take(&mut open_block), |&value| value);
                }
                writer.append(&stretch.blocks, stretch.bits);
                open_block.extend(&stretch.tail);
            }
            writer.sequence(&open_block, |&value| value);
        }
        Self {
            rows: pieces.iter().map(|piece| piece.rows).sum(),
            entries: pieces.iter().map(|piece| piece.entries).sum(),
            bits: writer.finish(),
        }
    }
}

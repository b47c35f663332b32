//! A table as its file has it, which is read without unpacking it.
//!
//! It is five sequences: the gaps between rows, their lengths, the gaps within them, and the values' low and high words.

use crate::bits::{BitWriter, Cursor};
use crate::key::{FIELD, FIELD_MASK, Key};

/// A search decodes at most this many entries.
const STRIDE: usize = 128;

#[derive(Debug, Clone)]
pub(crate) struct Encoded {
    pub rows: usize,
    pub entries: usize,
    pub bits: Vec<u8>,
}

impl Encoded {
    pub(crate) fn new(keys: &[Key], values: &[u128]) -> Self {
        let mut row_gaps = Vec::new();
        let mut lengths = Vec::new();
        let mut next_row = 0;
        for keys in keys.chunk_by(|a, b| a.row() == b.row()) {
            row_gaps.push(keys[0].row() - next_row);
            next_row = keys[0].row() + 1;
            lengths.push(keys.len() as u64 - 1);
        }
        let mut writer = BitWriter::default();
        let mut next = 0;
        writer.sequence(&row_gaps, |&gap| gap);
        writer.sequence(&lengths, |&length| length);
        writer
            .sequence(keys, |key| key.0 - std::mem::replace(&mut next, key.0.wrapping_add(1)).max(key.0 & !FIELD_MASK));
        writer.sequence(values, |value| (value - 1) as u64);
        writer.sequence(values, |value| ((value - 1) >> 64) as u64);
        Self { rows: row_gaps.len(), entries: keys.len(), bits: writer.finish() }
    }
}

/// All that is needed to go on decoding from one entry.
#[derive(Debug, Clone, Copy, Default)]
struct Place {
    row_gaps: Cursor,
    lengths: Cursor,
    gaps: Cursor,
    lows: Cursor,
    highs: Cursor,
    next_row: u64,
    next_column: u64,
    left_in_row: u64,
}

impl Place {
    #[inline(always)]
    fn next(&mut self, bits: &[u8]) -> Option<(Key, u128)> {
        if self.left_in_row == 0 {
            let row = self.next_row.checked_add(self.row_gaps.next(bits)?).filter(|row| row >> (64 - FIELD) == 0)?;
            self.next_row = row + 1;
            self.next_column = 0;
            self.left_in_row = self.lengths.next(bits)?.checked_add(1)?;
        }
        self.left_in_row -= 1;
        let column = self.next_column.checked_add(self.gaps.next(bits)?).filter(|&column| column <= FIELD_MASK)?;
        self.next_column = column + 1;
        let value = u128::from(self.highs.next(bits)?) << 64 | u128::from(self.lows.next(bits)?);
        Some((Key((self.next_row - 1) << FIELD | column), value.checked_add(1)?))
    }
}

#[derive(Debug)]
pub(crate) struct Packed {
    pub encoded: Encoded,
    /// The key and the place of every [`STRIDE`]th entry.
    keys: Vec<Key>,
    places: Vec<Place>,
}

impl Packed {
    /// Gives `None` unless every entry can be decoded.
    pub(crate) fn new(encoded: Encoded) -> Option<Self> {
        let Encoded { rows, entries, ref bits } = encoded;
        let lengths = Cursor::default().after(rows, bits)?;
        let gaps = lengths.after(rows, bits)?;
        let lows = gaps.after(entries, bits)?;
        let mut place = Place { lengths, gaps, lows, highs: lows.after(entries, bits)?, ..Place::default() };
        let mut keys = Vec::new();
        let mut places = Vec::new();
        let mut rows_begun = 0;
        for at in 0..entries {
            if at % STRIDE == 0 {
                places.push(place);
                keys.push({ place }.next(bits)?.0);
            }
            rows_begun += usize::from(place.left_in_row == 0);
            place.next(bits)?;
        }
        (rows_begun == rows && place.left_in_row == 0 && place.highs.is_within(bits)).then_some(Self {
            encoded,
            keys,
            places,
        })
    }

    /// The entries whose keys are at least `least`.
    pub(crate) fn starting_at(&self, least: Key) -> impl Iterator<Item = (Key, u128)> + Clone {
        let stride = self.keys.partition_point(|&key| key <= least).saturating_sub(1);
        let mut place = self.places.get(stride).copied().unwrap_or_default();
        let entries = (stride * STRIDE..self.encoded.entries).map_while(move |_| place.next(&self.encoded.bits));
        entries.skip_while(move |entry| entry.0 < least)
    }
}

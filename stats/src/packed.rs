//! Reading an encoded table without unpacking it.

use std::sync::OnceLock;

use crate::bits::Cursor;
use crate::key::{FIELD, FIELD_MASK, Key};
use crate::pieces::Encoded;

/// A search decodes at most this many entries.
const STRIDE: usize = 128;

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

/// The key and the place of every [`STRIDE`]th entry.
#[derive(Debug)]
struct Index {
    keys: Vec<Key>,
    places: Vec<Place>,
}

impl Index {
    /// Gives `None` unless every entry can be decoded.
    fn new(encoded: &Encoded) -> Option<Self> {
        let Encoded { rows, entries, ref bits } = *encoded;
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
        (rows_begun == rows && place.left_in_row == 0 && place.highs.is_within(bits)).then_some(Self { keys, places })
    }
}

#[derive(Debug)]
pub(crate) struct Packed {
    pub encoded: Encoded,
    index: OnceLock<Index>,
}

impl Packed {
    /// Gives `None` unless every entry can be decoded.
    pub(crate) fn checked(encoded: Encoded) -> Option<Self> {
        Some(Self { index: Index::new(&encoded)?.into(), encoded })
    }

    /// For what this program has just encoded. Nothing is decoded until it is read.
    pub(crate) fn trusted(encoded: Encoded) -> Self {
        Self { encoded, index: OnceLock::new() }
    }

    /// The entries whose keys are at least `least`.
    pub(crate) fn starting_at(&self, least: Key) -> impl Iterator<Item = (Key, u128)> + Clone {
        let index = self.index.get_or_init(|| Index::new(&self.encoded).expect("a trusted table can be decoded"));
        let stride = index.keys.partition_point(|&key| key <= least).saturating_sub(1);
        let mut place = index.places.get(stride).copied().unwrap_or_default();
        let entries = (stride * STRIDE..self.encoded.entries).map_while(move |_| place.next(&self.encoded.bits));
        entries.skip_while(move |entry| entry.0 < least)
    }
}

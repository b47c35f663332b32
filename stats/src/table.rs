//! Sparse tables of integers: the form of every large statistic.

use std::ops::Range;
use std::sync::OnceLock;

use foldhash::HashMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::bits::{BitReader, BitWriter};

const FIELD: u32 = 20;
const FIELD_MASK: u64 = (1 << FIELD) - 1;

/// A four-bit tag and three fields of 20 bits, ordered as written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Key(pub u64);

impl Key {
    /// Packs a tag below 16 and fields below 2^20.
    #[inline]
    pub fn new(tag: u8, fields: [u32; 3]) -> Self {
        Self(fields.into_iter().fold(u64::from(tag), |key, field| key << FIELD | u64::from(field)))
    }

    /// The tag.
    #[inline]
    pub fn tag(self) -> u8 {
        (self.0 >> (3 * FIELD)) as u8
    }

    /// The fields.
    #[inline]
    pub fn fields(self) -> [u32; 3] {
        [2, 1, 0].map(|place| (self.0 >> (place * FIELD) & FIELD_MASK) as u32)
    }

    /// All but the last field.
    #[inline]
    fn row(self) -> u64 {
        self.0 >> FIELD
    }
}

/// A map from keys to non-zero values. A missing key reads as zero.
#[derive(Debug, Clone, Default)]
pub struct Table {
    keys: Vec<Key>,
    values: Vec<u128>,
    rows: OnceLock<HashMap<u64, Row>>,
}

#[derive(Debug, Clone)]
struct Row {
    entries: Range<u32>,
    /// How many of the first entries have the last fields 0, 1, 2 and so on, and need no search.
    dense: u32,
}

impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        self.keys == other.keys && self.values == other.values
    }
}

impl Table {
    /// Collects entries in any order, adding up the values of a repeated key.
    pub fn sum(entries: Vec<(Key, u128)>) -> Self {
        Self::collect(entries, u128::wrapping_add)
    }

    /// Collects entries in any order, keeping the largest value of a repeated key.
    pub fn max(entries: Vec<(Key, u128)>) -> Self {
        Self::collect(entries, u128::max)
    }

    fn collect(mut entries: Vec<(Key, u128)>, combine: impl Fn(u128, u128) -> u128) -> Self {
        // The stable sort merges runs, and callers mostly pass a few long ones.
        entries.sort_by_key(|entry| entry.0);
        let mut table = Self::with_capacity(entries.len());
        for run in entries.chunk_by(|a, b| a.0 == b.0) {
            table.push(run[0].0, run.iter().fold(0, |total, entry| combine(total, entry.1)));
        }
        table
    }

    fn with_capacity(entries: usize) -> Self {
        Self { keys: Vec::with_capacity(entries), values: Vec::with_capacity(entries), rows: OnceLock::new() }
    }

    #[inline]
    fn push(&mut self, key: Key, value: u128) {
        if value != 0 {
            self.keys.push(key);
            self.values.push(value);
        }
    }

    /// Combines the two tables' values key by key.
    pub fn merge(&self, other: &Self, combine: impl Fn(u128, u128) -> u128) -> Self {
        let mut merged = Self::with_capacity(self.len().max(other.len()));
        let mut theirs = other.iter().peekable();
        for (key, value) in self.iter() {
            while let Some((earlier, value)) = theirs.next_if(|entry| entry.0 < key) {
                merged.push(earlier, combine(0, value));
            }
            merged.push(key, combine(value, theirs.next_if(|entry| entry.0 == key).map_or(0, |entry| entry.1)));
        }
        theirs.for_each(|(key, value)| merged.push(key, combine(0, value)));
        merged
    }

    /// Adds entries whose keys are distinct and ascend, in place. Sums wrap.
    pub fn add(&mut self, entries: impl Iterator<Item = (Key, u128)>) {
        let length = self.len();
        let (mut at, mut missing, mut any_zero) = (0, Vec::new(), false);
        for (key, value) in entries.filter(|entry| entry.1 != 0) {
            at += self.keys[at..].iter().take_while(|&&earlier| earlier < key).count();
            match self.keys.get(at) {
                Some(&found) if found == key => {
                    self.values[at] = self.values[at].wrapping_add(value);
                    any_zero |= self.values[at] == 0;
                }
                Some(_) => missing.push((at, key, value)),
                None => self.push(key, value),
            }
        }
        let mut end = self.len();
        self.keys.resize(end + missing.len(), Key(0));
        self.values.resize(end + missing.len(), 0);
        for (before, &(at, key, value)) in missing.iter().enumerate().rev() {
            self.keys.copy_within(at..end, at + before + 1);
            self.values.copy_within(at..end, at + before + 1);
            (self.keys[at + before], self.values[at + before], end) = (key, value, at);
        }
        if any_zero || self.len() != length {
            self.rows.take();
        }
        if any_zero {
            let mut values = self.values.iter();
            self.keys.retain(|_| values.next() != Some(&0));
            self.values.retain(|&value| value != 0);
        }
    }

    /// Builds the index that [`Table::get`] would otherwise build on its first call.
    pub fn prepare(&self) {
        self.rows();
    }

    fn rows(&self) -> &HashMap<u64, Row> {
        self.rows.get_or_init(|| {
            let mut end = 0;
            let rows = self.keys.chunk_by(|a, b| a.row() == b.row()).map(|keys| {
                let dense = keys.iter().zip(0..).take_while(|(key, i)| key.0 & FIELD_MASK == *i).count() as u32;
                let start = end;
                end += keys.len() as u32;
                (keys[0].row(), Row { entries: start..end, dense })
            });
            rows.collect()
        })
    }

    /// The value at `key`.
    #[inline]
    pub fn get(&self, key: Key) -> u128 {
        let Some(Row { entries, dense }) = self.rows().get(&key.row()) else { return 0 };
        let (start, column) = (entries.start as usize, (key.0 & FIELD_MASK) as usize);
        if column < *dense as usize {
            return self.values[start + column];
        }
        self.keys[start..entries.end as usize].binary_search(&key).map_or(0, |i| self.values[start + i])
    }

    /// The entries by ascending key.
    pub fn iter(&self) -> impl Iterator<Item = (Key, u128)> + Clone {
        self.keys.iter().copied().zip(self.values.iter().copied())
    }

    /// The entries with this tag and first field.
    pub fn under(&self, tag: u8, first: u32) -> impl Iterator<Item = (Key, u128)> + Clone {
        let low = Key::new(tag, [first, 0, 0]);
        let start = self.keys.partition_point(|&key| key < low);
        let end = self.keys.partition_point(|key| key.0 >> (2 * FIELD) <= low.0 >> (2 * FIELD));
        self.keys[start..end].iter().copied().zip(self.values[start..end].iter().copied())
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.keys.len()
    }

    /// Whether there is no entry.
    pub fn is_empty(&self) -> bool {
        self.keys.is_empty()
    }

    /// The number of bytes that the table takes in a file.
    pub fn encoded_len(&self) -> usize {
        self.encode().bits.len()
    }

    fn encode(&self) -> Encoded<Vec<u8>> {
        let (mut row_gaps, mut lengths, mut next_row) = (Vec::new(), Vec::new(), 0);
        for keys in self.keys.chunk_by(|a, b| a.row() == b.row()) {
            row_gaps.push(keys[0].row() - next_row);
            next_row = keys[0].row() + 1;
            lengths.push(keys.len() as u64 - 1);
        }
        let (mut writer, mut next) = (BitWriter::default(), 0);
        writer.sequence(&row_gaps, |&gap| gap);
        writer.sequence(&lengths, |&length| length);
        writer.sequence(&self.keys, |key| {
            key.0 - std::mem::replace(&mut next, key.0.wrapping_add(1)).max(key.0 & !FIELD_MASK)
        });
        writer.sequence(&self.values, |value| (value - 1) as u64);
        writer.sequence(&self.values, |value| ((value - 1) >> 64) as u64);
        Encoded { rows: row_gaps.len(), entries: self.len(), bits: writer.finish() }
    }

    fn decode(encoded: &Encoded<&[u8]>) -> Option<Self> {
        let mut reader = BitReader::new(encoded.bits);
        let (row_gaps, lengths) = (reader.sequence(encoded.rows)?, reader.sequence(encoded.rows)?);
        let mut gaps = reader.sequence(encoded.entries)?.into_iter();
        let mut table = Self::with_capacity(encoded.entries);
        let mut next_row = 0u64;
        for (gap, length) in row_gaps.into_iter().zip(lengths) {
            let row = next_row.checked_add(gap).filter(|row| row >> (64 - FIELD) == 0)?;
            next_row = row + 1;
            let mut next = 0u64;
            for _ in 0..=length {
                let column = next.checked_add(gaps.next()?).filter(|&column| column <= FIELD_MASK)?;
                next = column + 1;
                table.keys.push(Key(row << FIELD | column));
            }
        }
        let (low, high) = (reader.sequence(encoded.entries)?, reader.sequence(encoded.entries)?);
        for (low, high) in low.into_iter().zip(high) {
            table.values.push((u128::from(high) << 64 | u128::from(low)).checked_add(1)?);
        }
        (table.keys.len() == table.values.len()).then_some(table)
    }
}

#[derive(Deserialize)]
struct Encoded<B> {
    rows: usize,
    entries: usize,
    bits: B,
}

/// Serialises a slice in one piece, where a `Vec<u8>` would go byte by byte.
pub(crate) struct Bytes<'a>(pub &'a [u8]);

impl Serialize for Bytes<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self.0)
    }
}

impl Serialize for Table {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Encoded { rows, entries, bits } = self.encode();
        (rows, entries, Bytes(&bits)).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Table {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::decode(&Encoded::deserialize(deserializer)?).ok_or_else(|| serde::de::Error::custom("bad table"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn adding_in_place_equals_merging() {
        let table = |digits: u64, value: u128| {
            Table::sum(
                (0..5).map(|at| (Key(at), value.wrapping_mul((digits / 3u64.pow(at as u32) % 3).into()))).collect(),
            )
        };
        for (ours, theirs) in (0..243 * 243).map(|case| (table(case / 243, 1), table(case % 243, u128::MAX))) {
            let mut sum = ours.clone();
            sum.add(theirs.iter());
            assert_eq!(sum, ours.merge(&theirs, u128::wrapping_add));
        }
    }

    #[test]
    fn extreme_keys_and_values_survive_encoding() {
        let values = (0..128).flat_map(|bit| [1 << bit, (1 << bit) + 1, u128::MAX >> bit]);
        let keys = (0..200).map(Key).chain((8..64).flat_map(|bit| [Key(1 << bit), Key(u64::MAX >> (bit - 8))]));
        let entries: Vec<_> = keys.cycle().zip(values).collect();
        let table = Table::max(entries.clone());
        let decoded: Table = postcard::from_bytes(&postcard::to_stdvec(&table).unwrap()).unwrap();
        assert_eq!(decoded, table);
        for &(key, _) in &entries {
            assert_eq!(Some(decoded.get(key)), entries.iter().filter(|e| e.0 == key).map(|e| e.1).max());
        }
        assert_eq!(decoded.get(Key(201)), 0);
    }
}

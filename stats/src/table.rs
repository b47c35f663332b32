//! Sparse tables of integers: the form of every large statistic.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_bytes::Bytes;

pub use crate::key::Key;
use crate::key::{FIELD, FIELD_MASK};
use crate::packed::Packed;
use crate::pieces::{Encoded, Piece, Span};

/// A table of up to this many entries is decoded as it is read. A larger one stays packed until it is prepared or changed.
const FEW_ENTRIES: usize = 1 << 14;

/// A map from keys to non-zero values. A missing key reads as zero.
#[derive(Debug, Clone, Default)]
pub struct Table {
    keys: Vec<Key>,
    values: Vec<u128>,
    rows: OnceLock<HashMap<u64, Row>>,
    /// If there is this, there are no keys and values beside it.
    packed: Option<Arc<Lazy>>,
}

#[derive(Debug)]
struct Lazy {
    packed: Packed,
    unpacked: OnceLock<Table>,
}

#[derive(Debug, Clone)]
struct Row {
    entries: Range<u32>,
    /// How many of the first entries have the last fields 0, 1, 2 and so on, and need no search.
    dense: u32,
}

impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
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
        Self { keys: Vec::with_capacity(entries), values: Vec::with_capacity(entries), ..Self::default() }
    }

    fn unpacked(packed: &Packed) -> Self {
        let mut table = Self::with_capacity(packed.encoded.entries);
        packed.starting_at(Key(0)).for_each(|(key, value)| table.push(key, value));
        table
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
        self.absorb(entries, u128::wrapping_add);
    }

    /// The same, where `combine` makes one value of two at the same key.
    pub fn absorb(&mut self, entries: impl Iterator<Item = (Key, u128)>, combine: impl Fn(u128, u128) -> u128) {
        let mut entries = entries.filter(|entry| entry.1 != 0).peekable();
        if let Some(lazy) = self.packed.take_if(|_| entries.peek().is_some()) {
            *self = lazy.unpacked.get().cloned().unwrap_or_else(|| Self::unpacked(&lazy.packed));
        }
        if entries.peek().is_none() {
            return;
        }
        let length = self.len();
        let (mut at, mut missing, mut any_zero) = (0, Vec::new(), false);
        for (key, value) in entries {
            at += self.keys[at..].iter().take_while(|&&earlier| earlier < key).count();
            match self.keys.get(at) {
                Some(&found) if found == key => {
                    self.values[at] = combine(self.values[at], value);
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

    /// Spends the memory that makes [`Table::get`] quick.
    pub fn prepare(&self) {
        match &self.packed {
            Some(lazy) => lazy.unpacked.get_or_init(|| Self::unpacked(&lazy.packed)).prepare(),
            None => _ = self.rows(),
        }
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
        let Some(lazy) = &self.packed else { return self.get_unpacked(key) };
        match lazy.unpacked.get() {
            Some(table) => table.get_unpacked(key),
            None => lazy.packed.starting_at(key).next().filter(|entry| entry.0 == key).map_or(0, |entry| entry.1),
        }
    }

    #[inline]
    fn get_unpacked(&self, key: Key) -> u128 {
        let Some(Row { entries, dense }) = self.rows().get(&key.row()) else { return 0 };
        let (start, column) = (entries.start as usize, (key.0 & FIELD_MASK) as usize);
        if column < *dense as usize {
            return self.values[start + column];
        }
        self.keys[start..entries.end as usize].binary_search(&key).map_or(0, |i| self.values[start + i])
    }

    /// The entries whose keys are at least `least`.
    pub fn starting_at(&self, least: Key) -> impl Iterator<Item = (Key, u128)> + Clone {
        let start = self.keys.partition_point(|&key| key < least);
        let mut plain = self.keys[start..].iter().copied().zip(self.values[start..].iter().copied());
        let mut packed = self.packed.as_ref().map(|lazy| lazy.packed.starting_at(least));
        std::iter::from_fn(move || plain.next().or_else(|| packed.as_mut()?.next()))
    }

    /// The entries by ascending key.
    pub fn iter(&self) -> impl Iterator<Item = (Key, u128)> + Clone {
        self.starting_at(Key(0))
    }

    /// The entries with this tag and first field.
    pub fn under(&self, tag: u8, first: u32) -> impl Iterator<Item = (Key, u128)> + Clone {
        let low = Key::new(tag, [first, 0, 0]);
        self.starting_at(low).take_while(move |entry| entry.0.0 >> (2 * FIELD) == low.0 >> (2 * FIELD))
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.packed.as_ref().map_or(self.keys.len(), |lazy| lazy.packed.encoded.entries)
    }

    /// Whether there is no entry.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of bytes that the table takes in a file.
    pub fn encoded_len(&self) -> usize {
        self.encoded().bits.len()
    }

    /// How much of a larger table this is, as a range of its rows. It must not be packed.
    pub fn span(&self) -> Span {
        assert!(self.packed.is_none(), "a packed table has no span");
        Span::of(&self.keys)
    }

    /// Encodes this as the rows of a larger table that come after `before`. It must not be packed.
    pub fn piece(&self, before: Span) -> Piece {
        assert!(self.packed.is_none(), "a packed table is no piece");
        Piece::new(before, &self.keys, &self.values)
    }

    /// The table of these pieces, in their order. It stays encoded until it is read.
    pub fn joined<'a>(pieces: impl IntoIterator<Item = &'a Piece>) -> Self {
        Self::of_packed(Packed::trusted(Encoded::joined(&Vec::from_iter(pieces))))
    }

    fn of_packed(packed: Packed) -> Self {
        if packed.encoded.entries <= FEW_ENTRIES {
            return Self::unpacked(&packed);
        }
        Self { packed: Some(Arc::new(Lazy { packed, unpacked: OnceLock::new() })), ..Self::default() }
    }

    fn encoded(&self) -> Cow<'_, Encoded> {
        match &self.packed {
            Some(lazy) => Cow::Borrowed(&lazy.packed.encoded),
            None => Cow::Owned(Encoded::joined(&[&self.piece(Span::default())])),
        }
    }
}

impl Serialize for Table {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Encoded { rows, entries, bits } = &*self.encoded();
        (rows, entries, Bytes::new(bits)).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Table {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (rows, entries, bits): (_, _, &[u8]) = Deserialize::deserialize(deserializer)?;
        let packed = Packed::checked(Encoded { rows, entries, bits: bits.into() });
        packed.map(Self::of_packed).ok_or_else(|| serde::de::Error::custom("bad table"))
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
    fn a_table_that_stays_packed_answers_as_a_plain_one() {
        let entry = |n: u32| (Key::new((n % 3) as u8, [n % 101, n % 7, n / 5]), u128::from(n).pow(n % 8));
        let mut plain = Table::sum((0..30_000).map(entry).collect());
        let mut packed: Table = postcard::from_bytes(&postcard::to_stdvec(&plain).unwrap()).unwrap();
        assert!(packed.packed.is_some() && packed == plain && packed.under(1, 50).eq(plain.under(1, 50)));
        assert!((0..40_000).step_by(7).map(entry).all(|(key, _)| packed.get(key) == plain.get(key)));
        [&mut plain, &mut packed].into_iter().for_each(|table| table.add([entry(9)].into_iter()));
        assert_eq!(packed, plain);
    }

    #[test]
    fn the_bytes_of_a_table_do_not_depend_on_its_pieces() {
        let entry = |n: u32| (Key::new((n % 3) as u8, [n % 101, n % 7, n / 5]), u128::from(n).pow(n % 8));
        let whole = Table::sum((0..30_000).map(entry).collect());
        for rows_in_piece in [1, 3, 64, 700] {
            let mut before = Span::default();
            let mut pieces = Vec::new();
            let entries = Vec::from_iter(whole.iter());
            let rows = Vec::from_iter(entries.chunk_by(|a, b| a.0.row() == b.0.row()));
            for part in rows.chunks(rows_in_piece).flat_map(|rows| [Table::sum(rows.concat()), Table::default()]) {
                pieces.push(part.piece(before));
                before = before.then(part.span());
            }
            let joined = Table::joined(&pieces);
            assert_eq!(postcard::to_stdvec(&joined).unwrap(), postcard::to_stdvec(&whole).unwrap());
            assert_eq!(joined, whole);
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

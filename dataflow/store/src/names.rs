//! The names of the vertices.
//!
//! Ids follow from the set of names alone: first the small numbers by value, then all other names by
//! their bytes. The file holds the numbers, the texts, and where each text starts.

use std::borrow::Cow;
use std::path::Path;

use cegstat_stats::LabelName;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::blocks::{Blocks, Extent};
use crate::random::mix;
use crate::record::VertexId;
use cegstat_base::Result;

/// Decimal names below this need no dictionary.
pub const SMALL: u32 = 1 << 27;

/// The number whose digits are these bytes, the most significant lowest, if all are below 10.
#[inline(always)]
fn eight_digits(bytes: u64) -> Option<u32> {
    const ONES: u64 = u64::MAX / 255;
    if (bytes | bytes.wrapping_add(6 * ONES)) & (0xf0 * ONES) != 0 {
        return None;
    }
    let pairs = (bytes * 10 + (bytes >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    Some(fours as u32 * 10_000 + (fours >> 32) as u32)
}

/// The value of a name that is a small number written in the usual way: `7`, but not `007`.
#[inline]
pub fn small_number(name: &[u8]) -> Option<u32> {
    number(name).filter(|&value| value < SMALL)
}

/// The same for any number of up to nine digits.
#[inline(always)]
pub(crate) fn number(name: &[u8]) -> Option<u32> {
    if name.is_empty() || name.len() > 9 || (name[0] == b'0' && name.len() > 1) {
        return None;
    }
    match (name.first_chunk(), name.last_chunk()) {
        (Some(&head), Some(&tail)) if name.len() <= 8 => {
            // Two reads that may overlap, so that no branch depends on the length.
            let [head, tail] = [head, tail].map(|bytes| u64::from(u32::from_le_bytes(bytes) ^ 0x3030_3030));
            eight_digits(head << (64 - 8 * name.len()) | tail << 32)
        }
        _ => name.iter().try_fold(0, |sum, byte| byte.is_ascii_digit().then(|| sum * 10 + u32::from(byte - b'0'))),
    }
}

#[inline]
pub fn number_hash(number: u32) -> u64 {
    mix(0, number.into())
}

#[inline]
pub fn vertex_hash(name: &[u8]) -> u64 {
    small_number(name).map_or_else(|| xxh3_64_with_seed(name, 0), number_hash)
}

pub fn label_hash(name: &LabelName) -> u64 {
    xxh3_64_with_seed(name.text().as_bytes(), 1 + u64::from(name.is_vertex()))
}

/// An edge's term in the fingerprint, from the hashes of its names.
#[inline]
pub fn edge_hash(src: u64, label: u64, dst: u64) -> u64 {
    mix(mix(label, src), dst)
}

/// Appends a text as its length and its bytes, padded to whole words.
pub fn push_text(text: &[u8], words: &mut Vec<u32>) {
    words.push(text.len() as u32);
    let start = words.len();
    words.resize(start + text.len().div_ceil(4), 0);
    bytemuck::cast_slice_mut(&mut words[start..])[..text.len()].copy_from_slice(text);
}

/// Takes the first text off `words`.
#[inline]
pub fn take_text<'a>(words: &mut &'a [u32]) -> Option<&'a [u8]> {
    let length = *words.split_off_first()? as usize;
    Some(&bytemuck::cast_slice(words.split_off(..length.div_ceil(4))?)[..length])
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct NamesLayout {
    pub extent: Extent,
    pub numbers: u32,
    pub texts: u32,
}

pub struct Names {
    pub file: Blocks,
    layout: NamesLayout,
    /// The names that the log has added.
    added: Vec<Box<[u8]>>,
    added_ids: HashMap<Box<[u8]>, VertexId>,
}

/// The place of `wanted`, or else where it would stand.
fn search<T: Ord>(len: u32, wanted: T, at: impl Fn(u32) -> T) -> Result<u32, u32> {
    let (mut low, mut high) = (0, len);
    while low < high {
        let middle = low.midpoint(high);
        match at(middle).cmp(&wanted) {
            std::cmp::Ordering::Less => low = middle + 1,
            std::cmp::Ordering::Equal => return Ok(middle),
            std::cmp::Ordering::Greater => high = middle,
        }
    }
    Err(low)
}

impl Names {
    pub fn open(path: &Path, layout: NamesLayout) -> Result<Self> {
        Ok(Self { file: Blocks::open(path, layout.extent)?, layout, added: Vec::new(), added_ids: HashMap::default() })
    }

    fn word(&self, at: usize) -> u32 {
        self.file.get(at..at + 1).first().copied().unwrap_or(0)
    }

    fn text(&self, index: u32) -> &[u8] {
        let at = self.file.len() - 2 * (self.layout.texts - index) as usize;
        let start = (u64::from(self.word(at)) | u64::from(self.word(at + 1)) << 32) as usize;
        let length = self.word(start) as usize;
        let words = self.file.get(start + 1..start + 1 + length.div_ceil(4));
        bytemuck::cast_slice(words).get(..length).unwrap_or_default()
    }

    pub fn stored(&self) -> u32 {
        self.layout.numbers + self.layout.texts
    }

    /// The name of `id`, if it is a small number.
    pub(crate) fn number(&self, id: VertexId) -> Option<u32> {
        if id < self.layout.numbers { Some(self.word(id as usize)) } else { small_number(&self.name(id)) }
    }

    pub fn name(&self, id: VertexId) -> Cow<'_, [u8]> {
        if id < self.layout.numbers {
            itoa::Buffer::new().format(self.word(id as usize)).as_bytes().to_vec().into()
        } else if id < self.stored() {
            self.text(id - self.layout.numbers).into()
        } else {
            self.added[(id - self.stored()) as usize][..].into()
        }
    }

    /// What `of` makes of the name of each of `ids`. The numbers are read first, so that their cache misses overlap.
    pub fn map<T>(&self, ids: &[VertexId], of: impl Fn(&[u8]) -> T) -> Vec<T> {
        let number = |&id: &VertexId| (id < self.layout.numbers).then(|| self.word(id as usize));
        let numbers: Vec<Option<u32>> = ids.iter().map(number).collect();
        let name = |(&id, number): (&VertexId, Option<u32>)| match number {
            Some(number) => of(itoa::Buffer::new().format(number).as_bytes()),
            None => of(&self.name(id)),
        };
        ids.iter().zip(numbers).map(name).collect()
    }

    /// Where `number` would be if the numbers were spread evenly, as they mostly are, given that `found` is at `place`.
    fn guess(&self, number: u32, (place, found): (u32, u32)) -> u32 {
        let last = self.layout.numbers.saturating_sub(1);
        let (count, span) = (i64::from(self.layout.numbers), i64::from(self.word(last as usize)) + 1);
        (i64::from(place) + (i64::from(number) - i64::from(found)) * count / span).clamp(0, last.into()) as u32
    }

    /// The search widens from a guess.
    fn place_of_number(&self, number: u32) -> Result<VertexId, VertexId> {
        let Some(last) = self.layout.numbers.checked_sub(1) else { return Err(0) };
        let at = |place: u32| self.word(place as usize);
        let first_guess = self.guess(number, (0, 0));
        let guess = self.guess(number, (first_guess, at(first_guess)));
        let mut reach = 8;
        loop {
            let (low, high) = (guess.saturating_sub(reach), last.min(guess + reach));
            if (low == 0 || at(low) <= number) && (high == last || number <= at(high)) {
                return search(high - low + 1, number, |place| at(low + place))
                    .map(|place| low + place)
                    .map_err(|place| low + place);
            }
            reach *= 4;
        }
    }

    /// The id of a name in the file, or else the first id that would come after it.
    pub(crate) fn place(&self, name: &[u8]) -> Result<VertexId, VertexId> {
        let numbers = self.layout.numbers;
        match small_number(name) {
            Some(number) => self.place_of_number(number),
            None => search(self.layout.texts, name, |i| self.text(i)).map(|i| numbers + i).map_err(|i| numbers + i),
        }
    }

    pub fn id(&self, name: &[u8]) -> Option<VertexId> {
        self.place(name).ok().or_else(|| self.added_ids.get(name).copied())
    }

    /// Reads what the searches for `names` will read first, so that their cache misses overlap.
    pub fn warm<'a>(&self, names: impl Iterator<Item = &'a [u8]>) {
        let words = self.file.unchecked();
        let numbers: Vec<u32> = names.filter_map(small_number).filter(|_| self.layout.numbers > 0).collect();
        let mut reads = vec![(0, 0); numbers.len()];
        for _ in 0..2 {
            reads.iter_mut().zip(&numbers).for_each(|(read, &number)| read.0 = self.guess(number, *read));
            reads.iter_mut().for_each(|read| read.1 = words[read.0 as usize]);
        }
        std::hint::black_box(reads);
    }

    /// The names that start with `prefix`, which must not start as a number does. Those of the log are left out.
    pub fn starting_with<'a>(&'a self, prefix: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
        let first = search(self.layout.texts, prefix, |i| self.text(i)).unwrap_or_else(|after| after);
        (first..self.layout.texts).map(|i| self.text(i)).take_while(move |name| name.starts_with(prefix))
    }

    /// Whether some name, stored or added, starts as an RDF literal does.
    pub fn has_literals(&self) -> bool {
        self.starting_with(b"\"").next().is_some() || self.added.iter().any(|name| name.starts_with(b"\""))
    }

    pub fn add(&mut self, name: Box<[u8]>) {
        self.added_ids.insert(name.clone(), self.stored() + self.added.len() as u32);
        self.added.push(name);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::below;

    #[test]
    fn small_numbers_are_those_that_print_as_they_are_written() {
        const BYTES: &[u8] = b"01234567890123456789012345678909/:a \xb5\xff";
        for case in 0..50_000 {
            let name: Vec<u8> = (0..case % 11).map(|at| BYTES[below(mix(case, at), BYTES.len())]).collect();
            let parsed = str::from_utf8(&name).ok().and_then(|text| text.parse::<u32>().ok());
            assert_eq!(small_number(&name), parsed.filter(|&n| n < SMALL && n.to_string().as_bytes() == name));
        }
    }
}

//! Columns of text in the usual encodings, read from their pages.
//!
//! The parquet crate counts a reference for each value, which takes longer than parsing CSV. Here a value is a span of
//! its page or its dictionary.

use std::ops::Range;

use parquet::basic::Encoding;
use parquet::column::page::{Page, PageReader};

use super::cells::{Cells, NULL};

/// Appends `count` numbers from runs and groups of `width` bits each.
fn unpack(mut bytes: &[u8], width: usize, count: usize, numbers: &mut Vec<u32>) -> Option<()> {
    let mask = u32::try_from(1u64.checked_shl(width as u32)? - 1).ok()?;
    let word = |bytes: &[u8]| match bytes.first_chunk() {
        Some(&word) => u64::from_le_bytes(word),
        None => bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    };
    numbers.clear();
    while numbers.len() < count {
        let length = bytes.iter().take(5).position(|&byte| byte < 0x80)? + 1;
        let head = bytes.split_off(..length)?.iter().rev().fold(0, |head, &byte| head << 7 | usize::from(byte & 0x7f));
        let left = count - numbers.len();
        if head % 2 == 0 {
            let number = word(bytes.split_off(..width.div_ceil(8))?) as u32;
            numbers.extend(std::iter::repeat_n(number, left.min(head / 2)));
        } else {
            let taken = left.min(head / 2 * 8);
            bytes.get(..(taken * width).div_ceil(8))?;
            numbers.extend((0..taken).map(|at| (word(&bytes[at * width / 8..]) >> (at * width % 8)) as u32 & mask));
            bytes = bytes.get(head / 2 * width..).unwrap_or_default();
        }
    }
    Some(())
}

/// Appends `page` to `bytes`, and gives the spans of its `count` values, each of which follows its length.
fn plain(page: &[u8], count: usize, bytes: &mut Vec<u8>, spans: &mut Vec<Range<usize>>) -> Option<()> {
    let (first, is_ascii) = (bytes.len(), page.is_ascii());
    bytes.extend_from_slice(page);
    spans.clear();
    let mut end = 0;
    for _ in 0..count {
        let start = end + 4;
        end = start + u32::from_le_bytes(*page.get(end..)?.first_chunk()?) as usize;
        let text = page.get(start..end)?;
        if is_ascii || str::from_utf8(text).is_ok() {
            spans.push(first + start..first + end);
        } else {
            let start = bytes.len();
            bytes.extend(text.escape_ascii());
            spans.push(start..bytes.len());
        }
    }
    Some(())
}

pub(super) struct Texts {
    pages: Box<dyn PageReader>,
    is_optional: bool,
    /// Its bytes stay at the start of the cells'.
    dictionary: Vec<Range<usize>>,
    dictionary_bytes: usize,
    /// The rows of the last page, of which the first `given` have been read.
    rows: Vec<Range<usize>>,
    given: usize,
    /// The rows of the column that no page has had so far.
    left: usize,
    levels: Vec<u32>,
    indices: Vec<u32>,
}

impl Texts {
    pub(super) fn reads(encoding: Encoding) -> bool {
        matches!(encoding, Encoding::PLAIN | Encoding::RLE | Encoding::PLAIN_DICTIONARY | Encoding::RLE_DICTIONARY)
    }

    pub(super) fn new(pages: Box<dyn PageReader>, is_optional: bool, rows: usize) -> Self {
        Self {
            pages,
            is_optional,
            dictionary: Vec::new(),
            dictionary_bytes: 0,
            rows: Vec::new(),
            given: 0,
            left: rows,
            levels: Vec::new(),
            indices: Vec::new(),
        }
    }

    fn take_in(&mut self, page: &Page, bytes: &mut Vec<u8>) -> Option<()> {
        let (mut rest, count) = (&page.buffer()[..], page.num_values() as usize);
        let levels = match *page {
            Page::DictionaryPage { .. } => {
                plain(rest, count, bytes, &mut self.dictionary)?;
                self.dictionary_bytes = bytes.len();
                return Some(());
            }
            Page::DataPage { def_level_encoding, .. } if self.is_optional => {
                let length = u32::from_le_bytes(*rest.split_off(..4)?.first_chunk()?);
                rest.split_off(..length as usize).filter(|_| def_level_encoding == Encoding::RLE)?
            }
            Page::DataPage { .. } => &[],
            Page::DataPageV2 { def_levels_byte_len, rep_levels_byte_len, .. } => {
                rest.split_off(..rep_levels_byte_len as usize)?;
                rest.split_off(..def_levels_byte_len as usize)?
            }
        };
        self.left = self.left.checked_sub(count)?;
        let mut present = count;
        if self.is_optional {
            unpack(levels, 1, count, &mut self.levels)?;
            present = self.levels.iter().filter(|&&level| level != 0).count();
        }
        self.given = 0;
        self.rows.clear();
        match page.encoding() {
            _ if present == 0 => {}
            Encoding::PLAIN => plain(rest, present, bytes, &mut self.rows)?,
            Encoding::PLAIN_DICTIONARY | Encoding::RLE_DICTIONARY => {
                let (&width, rest) = rest.split_first()?;
                unpack(rest, width.into(), present, &mut self.indices)?;
                self.rows.extend(self.indices.iter().map_while(|&index| self.dictionary.get(index as usize).cloned()));
            }
            _ => return None,
        }
        if self.rows.len() != present {
            return None;
        }
        if present < count {
            let mut values = std::mem::take(&mut self.rows).into_iter();
            self.rows
                .extend(self.levels.iter().map(|&level| if level == 0 { NULL } else { values.next().unwrap_or(NULL) }));
        }
        Some(())
    }

    /// Fills `cells`, which must be the same each time, with the next `rows` rows, or with as many as are left.
    pub(super) fn read(&mut self, rows: usize, cells: &mut Cells) -> Result<(), String> {
        cells.spans.clear();
        while cells.len() < rows {
            if self.given == self.rows.len() {
                let Some(page) = self.pages.get_next_page().map_err(|cause| format!("cannot be read: {cause}"))? else {
                    break;
                };
                self.keep_only(cells);
                self.take_in(&page, &mut cells.bytes).ok_or("has a corrupt page")?;
            }
            let more = &self.rows[self.given..self.rows.len().min(self.given + rows - cells.len())];
            cells.spans.extend_from_slice(more);
            self.given += more.len();
        }
        Ok(())
    }

    /// Drops the bytes that neither the dictionary nor one of `cells` has.
    fn keep_only(&self, Cells { bytes, spans }: &mut Cells) {
        let is_own = |span: &Range<usize>| span.end > self.dictionary_bytes && *span != NULL;
        let first = spans.iter().filter(|span| is_own(span)).map(|span| span.start).min().unwrap_or(bytes.len());
        let dropped = bytes.drain(self.dictionary_bytes..first).len();
        spans.iter_mut().filter(|span| is_own(span)).for_each(|span| *span = span.start - dropped..span.end - dropped);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The format's own example of 0 to 7 in three bits, after a run of two fives.
    #[test]
    fn runs_and_groups_are_unpacked() {
        let mut numbers = Vec::new();
        unpack(&[4, 5, 3, 0b1000_1000, 0b1100_0110, 0b1111_1010], 3, 10, &mut numbers).unwrap();
        assert_eq!(numbers, [5, 5, 0, 1, 2, 3, 4, 5, 6, 7]);
        assert_eq!(unpack(&[3, 0b1000_1000], 3, 8, &mut numbers), None);
    }
}

//! One run's numbers for the names that are texts.

use hashbrown::HashTable;

use crate::memory::prefetch;

/// The names that are looked up together.
const BATCH: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct Entry {
    hash: u32,
    pub number: u32,
    start: u32,
    end: u32,
}

impl Entry {
    #[inline(always)]
    fn text(self, bytes: &[u8]) -> &[u8] {
        &bytes[self.start as usize..self.end as usize]
    }
}

#[derive(Default)]
pub(super) struct Dictionary {
    bytes: Vec<u8>,
    table: HashTable<Entry>,
    /// The names that have been asked for, each with the place for its answer as its `number`.
    asked: Vec<Entry>,
    asked_bytes: Vec<u8>,
}

#[inline(always)]
fn spread(short_hash: u32) -> u64 {
    u64::from(short_hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl Dictionary {
    #[inline]
    pub(super) fn number(&mut self, name: &[u8], hash: u32) -> u32 {
        let (bytes, number) = (&mut self.bytes, self.table.len() as u32);
        let same = |entry: &Entry| entry.hash == hash && entry.text(bytes) == name;
        let entry = self.table.entry(spread(hash), same, |entry| spread(entry.hash)).or_insert_with(|| {
            bytes.extend_from_slice(name);
            Entry { hash, number, start: (bytes.len() - name.len()) as u32, end: bytes.len() as u32 }
        });
        entry.get().number
    }

    /// Asks for the number of `name`, which [`Dictionary::answer`] will add to the word at `place`.
    #[inline]
    pub(super) fn ask(&mut self, name: &[u8], hash: u32, place: usize) {
        let start = self.asked_bytes.len() as u32;
        self.asked_bytes.extend_from_slice(name);
        self.asked.push(Entry { hash, number: place as u32, start, end: self.asked_bytes.len() as u32 });
    }

    #[inline]
    pub(super) fn has_a_batch(&self) -> bool {
        self.asked.len() >= BATCH || self.asked_bytes.len() >= 256 * BATCH
    }

    pub(super) fn answer(&mut self, words: &mut [u32]) {
        // A loop of its own, so that the cache misses overlap.
        for &Entry { hash, .. } in &self.asked {
            let start = self.table.find(spread(hash), |_| true).map_or(0, |entry| entry.start);
            prefetch(self.bytes.as_ptr().wrapping_add(start as usize));
        }
        let (mut asked, mut bytes) = (std::mem::take(&mut self.asked), std::mem::take(&mut self.asked_bytes));
        asked.drain(..).for_each(|entry| words[entry.number as usize] += self.number(entry.text(&bytes), entry.hash));
        bytes.clear();
        (self.asked, self.asked_bytes) = (asked, bytes);
    }

    pub(super) fn len(&self) -> usize {
        self.table.len()
    }

    pub(super) fn text(&self, entry: Entry) -> &[u8] {
        entry.text(&self.bytes)
    }

    pub(super) fn texts(&self) -> impl Iterator<Item = &[u8]> {
        self.table.iter().map(|&entry| self.text(entry))
    }

    /// Takes the entries out, by their texts.
    pub(super) fn sorted(&mut self) -> Vec<Entry> {
        let mut entries: Vec<Entry> = std::mem::take(&mut self.table).into_iter().collect();
        entries.sort_unstable_by_key(|&entry| self.text(entry));
        entries
    }

    /// The memory that it may take at its next growth.
    pub(super) fn size(&self) -> usize {
        2 * self.bytes.len() + 64 * self.table.len()
    }
}

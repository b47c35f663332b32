//! The first pass of an import: each thread turns records into runs of numbered edges.

use std::hash::BuildHasher;

use cegstat_stats::internal::ports::MAX_LABELS;
use cegstat_stats::{Label, LabelName};
use foldhash::HashMap;
use hashbrown::HashTable;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::spool::{Chunk, Spool};
use crate::names::{SMALL, edge_hash, label_hash, number_hash, push_text, small_number};
use crate::properties::{Owner, push_entry};
use crate::ranked::Bitmap;
use cegstat_base::{Error, Result};
use cegstat_read::{Mode, Record};

type LabelNumbers = HashMap<Box<[u8]>, (u32, u64)>;

const EDGE_CHUNK: usize = 3 << 16;
/// Small, because the merge holds one of every run.
pub(super) const NAME_CHUNK: usize = 1 << 13;

/// Edges whose text names are numbered by one dictionary.
#[derive(Default)]
pub(super) struct Run {
    /// Source, label and target. An end is a small number, or `SMALL` plus its dictionary number.
    pub edges: Vec<Chunk>,
    /// Each dictionary number with its text, sorted by text.
    pub names: Vec<Chunk>,
    pub texts: usize,
    /// A source, and then an entry of its properties, in the same numbers.
    pub properties: Vec<Chunk>,
    /// Each dictionary number with its id, once the merge has given them.
    pub ids: Vec<Chunk>,
}

#[derive(Default)]
struct Dictionary {
    bytes: Vec<u8>,
    /// Part of the hash, the number, and where the text stands in `bytes`.
    table: HashTable<[u32; 4]>,
}

fn spread(short_hash: u32) -> u64 {
    u64::from(short_hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl Dictionary {
    fn text(bytes: &[u8], [_, _, start, end]: [u32; 4]) -> &[u8] {
        &bytes[start as usize..end as usize]
    }

    fn number(&mut self, name: &[u8], hash: u32) -> u32 {
        let (bytes, next) = (&mut self.bytes, self.table.len() as u32);
        let same = |entry: &[u32; 4]| entry[0] == hash && Self::text(bytes, *entry) == name;
        let entry = self.table.entry(spread(hash), same, |entry| spread(entry[0])).or_insert_with(|| {
            bytes.extend_from_slice(name);
            [hash, next, (bytes.len() - name.len()) as u32, bytes.len() as u32]
        });
        entry.get()[1]
    }

    /// The memory that it may take at its next growth.
    fn size(&self) -> usize {
        2 * self.bytes.len() + 64 * self.table.len()
    }
}

pub(super) struct Collector<'a> {
    spool: &'a Spool,
    dictionary_budget: usize,
    dictionary: Dictionary,
    buffer: Vec<u32>,
    property_buffer: Vec<u32>,
    run: Run,
    /// For edge labels and for vertex labels: each one's number and hash.
    label_numbers: [LabelNumbers; 2],
    pub labels: Vec<LabelName>,
    /// For each of those, whether some edge of it has come as one that may be parallel.
    pub is_parallel: Vec<bool>,
    pub property_words: u64,
    pub numbers: Bitmap,
    pub runs: Vec<Run>,
    pub records: u64,
    /// The sum of the hashes of all records, repeats included.
    pub hashes: u64,
}

impl<'a> Collector<'a> {
    pub(super) fn new(spool: &'a Spool, dictionary_budget: u64) -> Self {
        Self {
            spool,
            dictionary_budget: dictionary_budget.min(1 << 31) as usize,
            dictionary: Dictionary::default(),
            buffer: Vec::new(),
            run: Run::default(),
            label_numbers: Default::default(),
            labels: Vec::new(),
            is_parallel: Vec::new(),
            property_words: 0,
            property_buffer: Vec::new(),
            numbers: Bitmap::default(),
            runs: Vec::new(),
            records: 0,
            hashes: 0,
        }
    }

    #[inline]
    fn vertex(&mut self, name: &[u8]) -> (u32, u64) {
        if let Some(number) = small_number(name) {
            self.numbers.insert(number);
            return (number, number_hash(number));
        }
        let short_hash = self.label_numbers[0].hasher().hash_one(name) as u32;
        (SMALL + self.dictionary.number(name, short_hash), xxh3_64_with_seed(name, 0))
    }

    #[cold]
    fn new_label(&mut self, record: &Record) -> Result<(u32, u64)> {
        if self.labels.len() == MAX_LABELS {
            return Err(too_many_labels());
        }
        let name = record.label_name();
        let known = (self.labels.len() as u32, label_hash(&name));
        self.label_numbers[usize::from(name.is_vertex())].insert(record.label.into(), known);
        self.labels.push(name);
        self.is_parallel.push(false);
        Ok(known)
    }

    fn push_properties(&mut self, src: u32, owner: Owner, record: &Record) -> Result<()> {
        let before = self.property_buffer.len();
        self.property_buffer.push(src);
        push_entry(owner, record.properties, &mut self.property_buffer);
        self.property_words += (self.property_buffer.len() - before) as u64;
        if self.property_buffer.len() < EDGE_CHUNK {
            Ok(())
        } else {
            self.spool.put(&mut self.property_buffer, &mut self.run.properties)
        }
    }

    #[inline]
    pub(super) fn push(&mut self, record: Record) -> Result<()> {
        if record.mode == Mode::Set && record.dst.is_none() {
            let (src, _) = self.vertex(record.src);
            return self.push_properties(src, Owner::Vertex, &record);
        }
        let label = match self.label_numbers[usize::from(record.dst.is_none())].get(record.label) {
            Some(&known) => known,
            None => self.new_label(&record)?,
        };
        let src = self.vertex(record.src);
        let dst = record.dst.map_or(src, |name| self.vertex(name));
        if record.mode == Mode::Parallel {
            self.is_parallel[label.0 as usize] = true;
        }
        if !record.properties.is_empty() {
            self.push_properties(src.0, Owner::Edge { label: Label(label.0), dst: dst.0 }, &record)?;
        }
        self.records += 1;
        self.hashes = self.hashes.wrapping_add(edge_hash(src.1, label.1, dst.1));
        self.buffer.extend([src.0, label.0, dst.0]);
        if self.buffer.len() >= EDGE_CHUNK {
            self.spool.put(&mut self.buffer, &mut self.run.edges)?;
        }
        if self.dictionary.size() > self.dictionary_budget { self.end_run() } else { Ok(()) }
    }

    pub(super) fn end_run(&mut self) -> Result<()> {
        let (Dictionary { bytes, table }, mut run) =
            (std::mem::take(&mut self.dictionary), std::mem::take(&mut self.run));
        self.spool.put(&mut self.buffer, &mut run.edges)?;
        self.spool.put(&mut self.property_buffer, &mut run.properties)?;
        let mut entries: Vec<[u32; 4]> = table.into_iter().collect();
        entries.sort_unstable_by_key(|&entry| Dictionary::text(&bytes, entry));
        run.texts = entries.len();
        for entry in entries {
            self.buffer.push(entry[1]);
            push_text(Dictionary::text(&bytes, entry), &mut self.buffer);
            if self.buffer.len() >= NAME_CHUNK {
                self.spool.put(&mut self.buffer, &mut run.names)?;
            }
        }
        self.spool.put(&mut self.buffer, &mut run.names)?;
        self.runs.push(run);
        Ok(())
    }
}

pub fn too_many_labels() -> Error {
    Error::Refused(format!(
        "more than {MAX_LABELS} labels: if the label column is the wrong one, name it with --columns"
    ))
}

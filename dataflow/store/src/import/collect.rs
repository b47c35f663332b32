//! The first pass of an import: each thread turns records into runs of numbered edges.

use std::hash::BuildHasher;

use cegstat_stats::internal::literal::respelled_name;
use cegstat_stats::internal::ports::MAX_LABELS;
use cegstat_stats::{Label, LabelName};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::dictionary::Dictionary;
use super::spool::{Chunk, Spool};
use crate::names::{SMALL, edge_hash, label_hash, number, number_hash, push_text};
use crate::properties::{Owner, push_entry};
use crate::ranked::Bitmap;
use cegstat_base::{Error, Result};
use cegstat_read::{Mode, Record};

type LabelNumbers = HashMap<Box<[u8]>, (u32, u64)>;

const EDGE_CHUNK: usize = 3 << 16;
/// Small, because the merge holds one of every run.
pub(super) const NAME_CHUNK: usize = 1 << 13;

/// The dictionary's numbers come after all those of nine digits.
pub(super) const TEXTS: u32 = 1_000_000_000;
/// A dictionary of this many names, most of them numbers past [`SMALL`], shows that a bitmap of those is worth its memory.
const MANY_NUMBERS: usize = 1 << 18;
/// The names of a run that stand for it when ranges of names are dealt to processes, and how long they may be.
const SAMPLES: usize = 128;
const SAMPLE_BYTES: usize = 256;

const RECENT_LABELS: usize = 1 << 12;

/// A label of one to seven bytes as a word that no other has, and that is not 0.
#[inline(always)]
fn short_label(name: &[u8], is_vertex: bool) -> Option<u64> {
    let bytes = match (name.first_chunk(), name.last_chunk(), name.len()) {
        (Some(&head), Some(&tail), length @ ..8) => {
            u64::from(u32::from_le_bytes(head)) | u64::from(u32::from_le_bytes(tail)) << (8 * (length - 4))
        }
        (.., length @ 1..4) => {
            u64::from(name[0]) | u64::from(name[length / 2]) << 8 | u64::from(name[length - 1]) << 16
        }
        _ => return None,
    };
    Some(bytes << 8 | (name.len() as u64) << 1 | u64::from(is_vertex))
}

/// Edges whose text names are numbered by one dictionary.
#[derive(Default)]
pub(super) struct Run {
    /// Source, label and target. An end is a number, or [`TEXTS`] plus its dictionary number.
    pub edges: Vec<Chunk>,
    /// Each dictionary number with its text, sorted by text.
    pub names: Vec<Chunk>,
    pub texts: usize,
    /// Some of the texts, each with how many it stands for.
    pub samples: Vec<(Vec<u8>, usize)>,
    /// A source, and then an entry of its properties, in the same numbers.
    pub properties: Vec<Chunk>,
    /// Each dictionary number with its id, once the merge has given them.
    pub ids: Vec<Chunk>,
}

/// What the edges of a label have shown.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct LabelTraits {
    /// Whether one has come as an edge that may be parallel.
    pub is_parallel: bool,
    /// Whether one leads to a literal that Oxigraph spells otherwise.
    pub is_respelled: bool,
}

pub(super) struct Collector<'a> {
    spool: &'a Spool,
    dictionary_budget: usize,
    dictionary: Dictionary,
    /// The numbers below this need no dictionary, and whether that may still be raised.
    direct: u32,
    may_widen: bool,
    buffer: Vec<u32>,
    property_buffer: Vec<u32>,
    run: Run,
    /// For edge labels and for vertex labels: each one's number and hash.
    label_numbers: [LabelNumbers; 2],
    /// The same for some [`short_label`]s, which are found sooner.
    recent_labels: Vec<(u64, (u32, u64))>,
    pub labels: Vec<LabelName>,
    /// For each of those, what its edges have shown.
    pub traits: Vec<LabelTraits>,
    pub property_words: u64,
    pub numbers: Bitmap,
    pub runs: Vec<Run>,
    pub records: u64,
    /// The sum of the hashes of all records, repeats included.
    pub hashes: u64,
}

impl<'a> Collector<'a> {
    pub(super) fn new(spool: &'a Spool, dictionary_budget: u64, is_alone: bool) -> Self {
        Self {
            spool,
            dictionary_budget: dictionary_budget.min(1 << 31) as usize,
            dictionary: Dictionary::default(),
            direct: SMALL,
            may_widen: is_alone && dictionary_budget > u64::from(TEXTS) / 8,
            buffer: Vec::new(),
            run: Run::default(),
            label_numbers: Default::default(),
            recent_labels: vec![(0, (0, 0)); RECENT_LABELS],
            labels: Vec::new(),
            traits: Vec::new(),
            property_words: 0,
            property_buffer: Vec::new(),
            numbers: Bitmap::default(),
            runs: Vec::new(),
            records: 0,
            hashes: 0,
        }
    }

    /// The end of an edge and its hash. With a `place` in the buffer, the dictionary's part of the end is added there later.
    #[inline(always)]
    fn vertex(&mut self, name: &[u8], place: Option<usize>) -> (u32, u64) {
        if let Some(number) = number(name).filter(|&number| number < self.direct) {
            self.numbers.insert(number);
            return (number, if number < SMALL { number_hash(number) } else { xxh3_64_with_seed(name, 0) });
        }
        let hash = xxh3_64_with_seed(name, 0);
        let short_hash = self.label_numbers[0].hasher().hash_one(hash) as u32;
        match place {
            Some(place) => {
                self.dictionary.ask(name, short_hash, place);
                (TEXTS, hash)
            }
            None => (TEXTS + self.dictionary.number(name, short_hash), hash),
        }
    }

    #[cold]
    fn consider_widening(&mut self) {
        let numbers: Vec<u32> = self.dictionary.texts().filter_map(number).collect();
        if numbers.len() > self.dictionary.len() / 2 {
            numbers.into_iter().for_each(|number| self.numbers.insert(number));
            self.direct = TEXTS;
            self.dictionary_budget /= 4;
        }
        self.may_widen = false;
    }

    /// The number and the hash of a record's label.
    #[inline(always)]
    fn label(&mut self, record: &Record) -> Result<(u32, u64)> {
        let is_vertex = record.dst.is_none();
        let short = short_label(record.label, is_vertex);
        let slot = short.map(|word| (word.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize % RECENT_LABELS);
        if let Some((_, known)) = slot.map(|slot| self.recent_labels[slot]).filter(|recent| Some(recent.0) == short) {
            return Ok(known);
        }
        let known = match self.label_numbers[usize::from(is_vertex)].get(record.label) {
            Some(&known) => known,
            None => self.new_label(record)?,
        };
        if let Some((slot, word)) = slot.zip(short) {
            self.recent_labels[slot] = (word, known);
        }
        Ok(known)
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
        self.traits.push(LabelTraits::default());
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
            let (src, _) = self.vertex(record.src, None);
            return self.push_properties(src, Owner::Vertex, &record);
        }
        let label = self.label(&record)?;
        let place = record.properties.is_empty().then_some(self.buffer.len());
        let src = self.vertex(record.src, place);
        let dst = self.vertex(record.dst.unwrap_or(record.src), place.map(|place| place + 2));
        let traits = &mut self.traits[label.0 as usize];
        traits.is_parallel |= record.mode == Mode::Parallel;
        traits.is_respelled = traits.is_respelled || record.dst.and_then(respelled_name).is_some();
        if !record.properties.is_empty() {
            self.push_properties(src.0, Owner::Edge { label: Label(label.0), dst: dst.0 }, &record)?;
        }
        self.records += 1;
        self.hashes = self.hashes.wrapping_add(edge_hash(src.1, label.1, dst.1));
        self.buffer.extend([src.0, label.0, dst.0]);
        if self.buffer.len() >= EDGE_CHUNK || self.dictionary.has_a_batch() {
            self.dictionary.answer(&mut self.buffer);
        }
        if self.buffer.len() >= EDGE_CHUNK {
            self.spool.put(&mut self.buffer, &mut self.run.edges)?;
        }
        if self.may_widen && self.dictionary.len() >= MANY_NUMBERS {
            self.consider_widening();
        }
        if self.dictionary.size() > self.dictionary_budget { self.end_run() } else { Ok(()) }
    }

    pub(super) fn end_run(&mut self) -> Result<()> {
        self.dictionary.answer(&mut self.buffer);
        let mut dictionary = std::mem::take(&mut self.dictionary);
        let mut run = std::mem::take(&mut self.run);
        self.spool.put(&mut self.buffer, &mut run.edges)?;
        self.spool.put(&mut self.property_buffer, &mut run.properties)?;
        let entries = dictionary.sorted();
        run.texts = entries.len();
        for part in entries.chunks(run.texts.div_ceil(SAMPLES).max(1)) {
            let text = dictionary.text(part[0]);
            run.samples.push((text[..text.len().min(SAMPLE_BYTES)].into(), part.len()));
        }
        for entry in entries {
            self.buffer.push(entry.number);
            push_text(dictionary.text(entry), &mut self.buffer);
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

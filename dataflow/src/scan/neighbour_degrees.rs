//! The degrees of the vertices in a halo.
//!
//! On the wire each vertex has a record of whole words. Its first byte is the vertex's weight, and its second is either
//! a number of entries of 16 bits that follow, each a column above a degree, or [`PLAIN`]: the next word is then a
//! length, and a [`DegreeVector`] follows.
//!
//! In memory each has four words, since reading them at random is what the scan waits for. They are its record if that
//! fits, and else say where its degrees are.

use std::ops::Range;
use std::sync::Arc;

use cegstat_base::Result;
use cegstat_stats::internal::sections::Chosen;
use cegstat_store::memory::prefetch;
use cegstat_store::{DegreeVector, Share, Vertex, VertexId, in_huge_pages};

use super::halo::{Halo, Index, Places};
use crate::flow::Flow;
use crate::kernel::{Layout, Vector, Weight};

const PLAIN: u32 = 254;
/// Only in memory: there is a degree for each column.
const DENSE: u32 = 255;
/// The most entries that fit in four words.
const INLINE: u32 = 7;
/// Records of up to this many words are copied at this length and then cut, which takes no call and no branch.
const SHORT_RECORD: usize = 8;

/// How one graph's degrees are written.
#[derive(Clone, Copy)]
struct Format {
    layout: Layout,
    /// The bits of an entry that its column leaves to its degree.
    degree_bits: u32,
}

impl Format {
    fn new(layout: Layout) -> Self {
        Self { layout, degree_bits: 16u32.saturating_sub(layout.columns.max(2).next_power_of_two().ilog2()) }
    }

    /// Appends the record of a vertex with these degrees.
    #[inline(always)]
    fn write(self, weight: Weight, degrees: DegreeVector, words: &mut Vec<u32>) {
        let (start, length) = (words.len(), degrees.0.len());
        if length < PLAIN as usize {
            words.resize(start + 1 + length / 2, 0);
            let halves: &mut [u16] = bytemuck::cast_slice_mut(&mut words[start..]);
            halves[0] = u16::from(weight.0) | (length as u16) << 8;
            let (mut all_bits, mut entries) = (0, 0);
            for ((port, degree), half) in degrees.zip(&mut halves[1..]) {
                *half = (self.layout.column(port) << self.degree_bits | degree) as u16;
                all_bits |= degree;
                entries += 1;
            }
            if all_bits >> self.degree_bits == 0 && entries == length {
                return;
            }
            words.truncate(start);
        }
        words.extend([u32::from(weight.0) | PLAIN << 8, length as u32]);
        words.extend_from_slice(degrees.0);
    }

    /// Whether a vector of this many entries is added up quicker in the dense form.
    fn is_well_filled(self, entries: usize) -> bool {
        entries * 6 >= self.layout.columns + 32
    }

    /// Adds the degrees in a record, or in one that a receiver has made [`DENSE`], to `sum`.
    #[inline(always)]
    fn add_to(self, sum: &mut Vector, record: &[u32]) {
        match form(record[0]) {
            DENSE => sum.add_dense(&record[1..][..self.layout.columns]),
            PLAIN => sum.add(DegreeVector(&record[2..][..record[1] as usize])),
            length => {
                let entries = &bytemuck::cast_slice::<u32, u16>(record)[1..][..length as usize];
                let (shift, mask) = (self.degree_bits, (1 << self.degree_bits) - 1);
                sum.add_columns(entries.iter().map(|&entry| (u32::from(entry) >> shift, u32::from(entry) & mask)));
            }
        }
    }
}

/// The second byte of a record.
#[inline(always)]
fn form(first_word: u32) -> u32 {
    first_word >> 8 & 0xff
}

/// A vertex's record, or else its first word, the thread that holds it, and where it starts there.
#[derive(Clone, Copy, Default)]
#[repr(align(16))]
pub(crate) struct Neighbour([u32; 4]);

impl Neighbour {
    #[inline(always)]
    pub(crate) fn weight(&self) -> Weight {
        Weight(self.0[0] as u8)
    }

    #[inline(always)]
    fn is_inline(&self) -> bool {
        form(self.0[0]) <= INLINE
    }
}

/// The records of a shard, on their way out.
struct Records {
    starts: Vec<usize>,
    words: Vec<u32>,
}

impl Records {
    /// Those of each place of a shard, with the degrees at the `wanted` labels.
    fn of_shard<'a>(format: Format, vertices: impl Iterator<Item = Vertex<'a>>, wanted: &Chosen) -> Self {
        let mut records = Self { starts: vec![0], words: Vec::new() };
        let mut part = Vec::new();
        for vertex in vertices {
            let mut degrees = vertex.degrees();
            if !matches!(wanted, Chosen::All) {
                part.clear();
                degrees.write_where(|port| wanted.has(port), &mut part);
                degrees = DegreeVector(&part);
            }
            format.write(Weight::of(vertex.all_neighbours().len()), degrees, &mut records.words);
            records.starts.push(records.words.len());
        }
        records.words.extend([0; SHORT_RECORD]);
        records
    }

    #[inline(always)]
    fn copy(&self, place: usize, words: &mut Vec<u32>) {
        let (start, end) = (self.starts[place], self.starts[place + 1]);
        if end - start <= SHORT_RECORD {
            let length = words.len() + end - start;
            words.extend_from_slice(&self.words[start..start + SHORT_RECORD]);
            words.truncate(length);
        } else {
            words.extend_from_slice(&self.words[start..end]);
        }
    }
}

/// The members that one thread holds.
struct Held {
    thread: u32,
    members: Vec<Neighbour>,
    /// The records that are not inline.
    long: Vec<u32>,
}

impl Held {
    /// Takes in the records of the members at `ranks`, after which `words` has three more.
    fn receive(&mut self, format: Format, ranks: Range<usize>, mut words: &[u32], sum: &mut Vector) {
        for member in &mut self.members[ranks] {
            *member = Neighbour(*words.first_chunk().expect("records are padded"));
            let (form, start) = (form(words[0]), self.long.len());
            let entries = if form == PLAIN { words[1] } else { form } as usize;
            let record;
            (record, words) = words.split_at(if form == PLAIN { 2 + entries } else { 1 + entries / 2 });
            if member.is_inline() {
                continue;
            }
            *member = Neighbour([record[0], self.thread, start as u32, (start as u64 >> 32) as u32]);
            if format.is_well_filled(entries) {
                format.add_to(sum, record);
                self.long.push(DENSE << 8);
                self.long.extend_from_slice(sum.all().dense);
                sum.clear();
            } else {
                self.long.extend_from_slice(record);
            }
        }
    }
}

pub(crate) struct HaloDegrees {
    index: Arc<Index>,
    format: Format,
    /// By thread.
    parts: Vec<Arc<Held>>,
}

impl HaloDegrees {
    /// Exchanges the degrees at the `wanted` labels.
    pub(crate) fn exchange(
        flow: &mut Flow,
        share: &Share,
        halo: &Halo,
        layout: Layout,
        wanted: &Chosen,
    ) -> Result<Self> {
        let (format, members) = (Format::new(layout), halo.held(flow));
        let thread = (flow.worker() % flow.context.threads()) as u32;
        let mut held = Held { thread, members: in_huge_pages(members), long: Vec::new() };
        held.members.resize(members, Neighbour::default());
        let of_shard = |shard| {
            let records = Records::of_shard(format, share.shard(shard).map(|(_, vertex)| vertex), wanted);
            move |places: Places, words: &mut Vec<u32>| {
                places.for_each(|place| records.copy(place, words));
                words.extend([0; 3]);
            }
        };
        let mut sum = Vector::new(layout);
        halo.exchange(flow, of_shard, |ranks, words| held.receive(format, ranks, words, &mut sum))?;
        Ok(Self { index: halo.index.clone(), format, parts: flow.share_in_process(held)? })
    }

    /// Makes `neighbours` those of `members`.
    pub(crate) fn fetch(&self, members: &[VertexId], neighbours: &mut Vec<Neighbour>) {
        self.index.fetch(&Vec::from_iter(self.parts.iter().map(|part| &part.members[..])), members, neighbours);
        for neighbour in neighbours.iter().filter(|neighbour| !neighbour.is_inline()) {
            prefetch(self.record(neighbour).as_ptr());
        }
    }

    #[inline(always)]
    fn record<'a>(&'a self, neighbour: &'a Neighbour) -> &'a [u32] {
        let [_, thread, low, high] = neighbour.0;
        if neighbour.is_inline() {
            return &neighbour.0;
        }
        &self.parts[thread as usize].long[(u64::from(high) << 32 | u64::from(low)) as usize..]
    }

    /// Adds a neighbour's degrees to `sum`.
    #[inline(always)]
    pub(crate) fn add_to(&self, sum: &mut Vector, neighbour: &Neighbour) {
        self.format.add_to(sum, self.record(neighbour));
    }
}

#[cfg(test)]
mod tests {
    use cegstat_stats::internal::ports::Port;
    use cegstat_store::HalfEdge;

    use super::*;

    /// Degrees that fit an entry, one that does not, one that takes two words, and so many that they become dense.
    #[test]
    fn each_form_gives_the_degrees_back() {
        let layout = Layout::with_loops(100);
        let format = Format::new(layout);
        let many = Vec::from_iter((0..90).map(|port| (port, port + 1)));
        for degrees in
            [&[][..], &[(3, 1), (199, 127)], &many[..7], &many[..8], &[(3, 128)], &[(0, 5000), (8, 2)], &many]
        {
            let halves =
                degrees.iter().flat_map(|&(port, degree)| (0..degree).map(move |to| HalfEdge::new(Port(port), to)));
            let mut vertex = Vec::new();
            Vertex::encode(&Vec::from_iter(halves), &mut vertex);
            let mut sent = Vec::new();
            let shard = Records::of_shard(format, [Vertex(&vertex); 2].into_iter(), &Chosen::All);
            (0..2).for_each(|place| shard.copy(place, &mut sent));

            sent.extend([0; 3]);
            let mut held = Held { thread: 0, members: vec![Neighbour::default(); 2], long: vec![0; 9] };
            let mut sum = Vector::new(layout);
            held.receive(format, 0..2, &sent, &mut sum);
            let second = held.members[1];
            format.add_to(&mut sum, if second.is_inline() { &second.0 } else { &held.long[second.0[2] as usize..] });
            assert_eq!(Vec::from_iter(sum.iter().filter(|entry| entry.1 > 0)), degrees);
        }
    }
}

//! The degrees of the vertices in a halo, in a form that is short both on the wire and in memory.
//!
//! A record is whole words. Its first byte is the vertex's weight, and its second says what follows:
//! - a number of entries of 16 bits, each a column above a degree;
//! - [`PLAIN`]: from the next word on, a length and the words of a [`DegreeVector`];
//! - [`DENSE`]: from the next word on, a degree for each column. Only receivers make this form.

use std::sync::Arc;

use cegstat_base::{Error, Result};
use cegstat_stats::internal::sections::Chosen;
use cegstat_store::memory::prefetch;
use cegstat_store::{DegreeVector, Share, Vertex, VertexId, in_huge_pages};

use super::halo::{Halo, Index, Places, Position};
use crate::flow::Flow;
use crate::kernel::simd::widely;
use crate::kernel::{Layout, Vector, Weight};

const PLAIN: u32 = 254;
const DENSE: u32 = 255;
/// Records of up to this many words are copied at this length and then cut, which takes no call and no branch.
const SHORT_RECORD: usize = 8;

/// How one graph's degrees are written.
#[derive(Clone, Copy)]
pub(crate) struct Format {
    layout: Layout,
    /// The bits of an entry that its column leaves to its degree.
    degree_bits: u32,
}

impl Format {
    pub(crate) fn new(layout: Layout) -> Self {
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

    /// Adds a neighbour's degrees to `sum`.
    #[inline(always)]
    pub(crate) fn add_to(self, sum: &mut Vector, neighbour: Neighbour) {
        match neighbour.form() {
            DENSE => sum.add_dense(&neighbour.0[1..][..self.layout.columns]),
            PLAIN => sum.add(DegreeVector(&neighbour.0[2..][..neighbour.0[1] as usize])),
            length => {
                let entries = &bytemuck::cast_slice::<u32, u16>(neighbour.0)[1..][..length as usize];
                let (shift, mask) = (self.degree_bits, (1 << self.degree_bits) - 1);
                sum.add_columns(entries.iter().map(|&entry| (u32::from(entry) >> shift, u32::from(entry) & mask)));
            }
        }
    }
}

/// Words that start with a vertex's record.
#[derive(Clone, Copy, Default)]
pub(crate) struct Neighbour<'a>(&'a [u32]);

impl Neighbour<'_> {
    #[inline(always)]
    pub(crate) fn weight(self) -> Weight {
        Weight(self.0[0] as u8)
    }

    #[inline(always)]
    fn form(self) -> u32 {
        self.0[0] >> 8 & 0xff
    }
}

/// The records of some vertices.
#[derive(Default)]
struct Records {
    starts: Vec<u32>,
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
            records.starts.push(records.words.len() as u32);
        }
        records.words.extend([0; SHORT_RECORD]);
        records
    }

    #[inline(always)]
    fn copy(&self, place: usize, words: &mut Vec<u32>) {
        let (start, end) = (self.starts[place] as usize, self.starts[place + 1] as usize);
        if end - start <= SHORT_RECORD {
            let length = words.len() + end - start;
            words.extend_from_slice(&self.words[start..start + SHORT_RECORD]);
            words.truncate(length);
        } else {
            words.extend_from_slice(&self.words[start..end]);
        }
    }

    /// Takes in the records of the members from `first` on.
    fn receive(&mut self, format: Format, first: usize, count: usize, words: &[u32], sum: &mut Vector) {
        let base = self.words.len();
        self.words.extend_from_slice(words);
        let mut at = 0;
        for start in &mut self.starts[first..first + count] {
            let neighbour = Neighbour(&words[at..]);
            *start = (base + at) as u32;
            let entries = if neighbour.form() == PLAIN { neighbour.0[1] } else { neighbour.form() } as usize;
            at += if neighbour.form() == PLAIN { 2 + entries } else { 1 + entries / 2 };
            if format.is_well_filled(entries) {
                *start = self.words.len() as u32;
                format.add_to(sum, neighbour);
                self.words.push(u32::from(neighbour.weight().0) | DENSE << 8);
                self.words.extend_from_slice(sum.all().dense);
                sum.clear();
            }
        }
    }
}

pub(crate) struct HaloDegrees {
    index: Arc<Index>,
    /// By holder.
    parts: Vec<Arc<Records>>,
}

impl HaloDegrees {
    /// Exchanges the degrees at the `wanted` labels.
    pub(crate) fn exchange(
        flow: &mut Flow,
        share: &Share,
        halo: &Halo,
        format: Format,
        wanted: &Chosen,
    ) -> Result<Self> {
        let members = halo.held(flow);
        let mut held = Records { starts: in_huge_pages(members), words: in_huge_pages(4 * members) };
        held.starts.resize(members, 0);
        let of_shard = |shard| {
            let records = Records::of_shard(format, share.shard(shard).map(|(_, vertex)| vertex), wanted);
            move |places: Places, words: &mut Vec<u32>| places.for_each(|place| records.copy(place, words))
        };
        let mut sum = Vector::new(format.layout);
        halo.exchange(flow, of_shard, |ranks, words| held.receive(format, ranks.start, ranks.len(), words, &mut sum))?;
        if u32::try_from(held.words.len()).is_err() {
            return Err(Error::Refused("one worker's neighbours pass 16 GiB: give more --workers".into()));
        }
        Ok(Self { index: halo.index.clone(), parts: flow.share_in_process(held)? })
    }

    /// Finds the records of `members`, and asks for their words. Each is a loop of its own, so that the cache misses
    /// overlap.
    pub(crate) fn fetch<'s>(&'s self, members: &[VertexId], neighbours: &mut Vec<Neighbour<'s>>) {
        neighbours.resize(members.len(), Neighbour::default());
        widely(
            #[inline(always)]
            || {
                for (neighbour, &member) in neighbours.iter_mut().zip(members) {
                    let Position { holder, rank } = self.index.position(member);
                    *neighbour = Neighbour(&self.parts[holder].starts[rank..]);
                    prefetch(neighbour.0.as_ptr());
                }
            },
        );
        for (neighbour, &member) in neighbours.iter_mut().zip(members) {
            *neighbour = Neighbour(&self.parts[self.index.holder(member)].words[neighbour.0[0] as usize..]);
            prefetch(neighbour.0.as_ptr());
        }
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
        for degrees in [&[][..], &[(3, 1), (199, 127)], &[(3, 128)], &[(0, 5000), (8, 2)], &many] {
            let halves =
                degrees.iter().flat_map(|&(port, degree)| (0..degree).map(move |to| HalfEdge::new(Port(port), to)));
            let mut vertex = Vec::new();
            Vertex::encode(&Vec::from_iter(halves), &mut vertex);
            let mut sent = Vec::new();
            let shard = Records::of_shard(format, [Vertex(&vertex); 2].into_iter(), &Chosen::All);
            (0..2).for_each(|place| shard.copy(place, &mut sent));

            let (mut held, mut sum) = (Records { starts: vec![0; 2], words: Vec::new() }, Vector::new(layout));
            held.receive(format, 0, 2, &sent, &mut sum);
            format.add_to(&mut sum, Neighbour(&held.words[held.starts[1] as usize..]));
            assert_eq!(Vec::from_iter(sum.iter().filter(|entry| entry.1 > 0)), degrees);
        }
    }
}

//! The last passes of an import: half-edges go to buckets, and each bucket is sorted into its shard.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Mutex;

use cegstat_stats::Label;
use cegstat_stats::internal::ports::Port;

use super::collect::Run;
use super::properties::{Found, PropertyWriter};
use super::spool::{Chunk, Spool};
use crate::blocks::Extent;
use crate::log::Edge;
use crate::manifest::{LabelSize, Manifest};
use crate::names::{Names, SMALL, edge_hash, label_hash, vertex_hash};
use crate::properties::{Owner, push_entry, take_entry};
use crate::ranked::Ranked;
use crate::record::{HalfEdge, Vertex, VertexId};
use crate::records::RecordWriter;
use crate::share::{Partition, Spread};
use cegstat_base::Result;

/// The half-edges in a bucket that sorts within the cache.
const BUCKET_EDGES: u64 = 1 << 17;

/// Each shard's places, cut into ranges of equal length.
pub(super) struct Buckets<'a> {
    spool: &'a Spool,
    partition: Partition,
    shards: usize,
    ids: u32,
    /// A range has `2^shift` places.
    shift: u32,
    ranges: usize,
    chunk_words: usize,
    /// Each bucket's places, ports and neighbours. After all those, each bucket's properties.
    chunks: Vec<Mutex<Vec<Chunk>>>,
}

/// What writing a shard found.
pub(super) struct Written {
    pub extent: Extent,
    pub sizes: Vec<LabelSize>,
    pub repeats: u64,
    pub repeat_hashes: u64,
    /// The most parallel edges between two vertices, by label.
    pub parallel: BTreeMap<Label, u32>,
}

impl<'a> Buckets<'a> {
    /// Plans for `records` edges, with `memory` bytes of buffers in each thread.
    pub(super) fn new(spool: &'a Spool, shards: usize, ids: u32, records: u64, memory: u64) -> Self {
        let partition = Partition::new(shards, Spread::ONE);
        let places = partition.shard_len(0, ids).max(1);
        let wanted = (2 * records / BUCKET_EDGES).min(256).max(128 * records / memory).min(memory >> 12) as usize;
        let shift = places.div_ceil(wanted.div_ceil(shards).max(1)).next_power_of_two().trailing_zeros();
        let ranges = places.div_ceil(1 << shift);
        let chunk_words = (memory as usize / 4 / (shards * ranges)).clamp(256, 3 << 13);
        let chunks = (0..2 * shards * ranges).map(|_| Mutex::default()).collect();
        Self { spool, partition, shards, ids, shift, ranges, chunk_words, chunks }
    }

    fn chunks(&self, bucket: usize) -> std::sync::MutexGuard<'_, Vec<Chunk>> {
        self.chunks[bucket].lock().unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    /// Sends the edges of one thread's runs to their buckets. `labels` holds, for the thread's label
    /// numbers, each label and whether it is a vertex label.
    pub(super) fn scatter(&self, runs: Vec<Run>, numbers: &Ranked, labels: &[(Label, bool)]) -> Result<()> {
        let (mut buffers, mut words) = (vec![Vec::new(); self.chunks.len()], Vec::new());
        for run in runs {
            let mut ids = vec![0; run.texts];
            for chunk in run.ids {
                self.spool.take(chunk, &mut words)?;
                words.as_chunks().0.iter().for_each(|&[number, id]| ids[number as usize] = id);
                words.clear();
            }
            let id = |end: u32| if end < SMALL { numbers.rank(end) as VertexId } else { ids[(end - SMALL) as usize] };
            for chunk in run.edges {
                self.spool.take(chunk, &mut words)?;
                // A loop of its own, so that the cache misses overlap.
                words.as_chunks_mut().0.iter_mut().for_each(|[src, _, dst]| (*src, *dst) = (id(*src), id(*dst)));
                for &[src, label, dst] in words.as_chunks().0 {
                    let (label, is_vertex_label) = labels[label as usize];
                    for (vertex, half) in (Edge { src, label, dst }).halves(is_vertex_label) {
                        let (shard, place) = self.partition.locate(vertex);
                        let bucket = shard * self.ranges + (place >> self.shift);
                        let buffer = &mut buffers[bucket];
                        buffer.extend([place as u32, half.port().0, half.neighbour()]);
                        if buffer.len() >= self.chunk_words {
                            self.spool.put(buffer, &mut self.chunks(bucket))?;
                        }
                    }
                }
                words.clear();
            }
            for chunk in run.properties {
                self.spool.take(chunk, &mut words)?;
                let mut rest = &words[..];
                while let Some((src, (mut owner, list))) =
                    rest.split_off_first().map(|&src| id(src)).zip(take_entry(&mut rest))
                {
                    if let Owner::Edge { label, dst } = owner {
                        owner = Owner::Edge { label: labels[label.0 as usize].0, dst: id(dst) };
                    }
                    let (shard, place) = self.partition.locate(src);
                    let bucket = (self.shards + shard) * self.ranges + (place >> self.shift);
                    let buffer = &mut buffers[bucket];
                    buffer.push(src);
                    push_entry(owner, list, buffer);
                    if buffer.len() >= self.chunk_words {
                        self.spool.put(buffer, &mut self.chunks(bucket))?;
                    }
                }
                words.clear();
            }
        }
        buffers.iter_mut().enumerate().try_for_each(|(bucket, buffer)| self.spool.put(buffer, &mut self.chunks(bucket)))
    }

    /// Replaces `words` by those of a bucket.
    fn take(&self, bucket: usize, words: &mut Vec<u32>) -> Result<()> {
        let chunks = std::mem::take(&mut *self.chunks(bucket));
        words.clear();
        words.reserve(chunks.iter().map(Chunk::words).sum());
        chunks.into_iter().try_for_each(|chunk| self.spool.take(chunk, words))
    }

    pub(super) fn write_properties(
        &self,
        shard: usize,
        folder: &Path,
        names: &Names,
        manifest: &Manifest,
        durable: bool,
    ) -> Result<Found> {
        let places = self.partition.shard_len(shard, self.ids);
        let mut writer = PropertyWriter::create(folder.join(format!("properties-{shard}")), places, names, manifest)?;
        let mut words = Vec::new();
        for range in 0..self.ranges {
            self.take((self.shards + shard) * self.ranges + range, &mut words)?;
            let places = range << self.shift..places.min((range + 1) << self.shift);
            writer.write(places.map(|place| (place * self.shards + shard) as VertexId), &words)?;
        }
        writer.finish(durable)
    }

    pub(super) fn write(
        &self,
        shard: usize,
        folder: &Path,
        names: &Names,
        manifest: &Manifest,
        durable: bool,
    ) -> Result<Written> {
        let places = self.partition.shard_len(shard, self.ids);
        let mut file = RecordWriter::create(folder.join(format!("shard-{shard}")), places)?;
        let sizes = vec![LabelSize::default(); manifest.labels.names().len()];
        let parallel = manifest.property_graph.parallel.clone();
        let mut written = Written { extent: Extent::default(), sizes, repeats: 0, repeat_hashes: 0, parallel };
        let (mut words, mut sorted, mut ends) = (vec![], vec![], vec![]);
        for range in 0..self.ranges {
            let first = range << self.shift;
            self.take(shard * self.ranges + range, &mut words)?;
            ends.clear();
            ends.resize(places.saturating_sub(first).min(1 << self.shift), 0);
            group(words.as_chunks().0, first, &mut sorted, &mut ends);
            let mut start = 0;
            for (place, &end) in (first..).zip(&ends) {
                let edges = &mut sorted[std::mem::replace(&mut start, end)..end];
                edges.sort_unstable();
                let vertex = (place * self.shards + shard) as VertexId;
                let distinct = written.collapse(vertex, edges, names, &manifest.labels);
                file.push(|words| Vertex::encode(distinct, words))?;
            }
        }
        written.extent = file.finish(durable)?;
        Ok(written)
    }
}

/// A counting sort by place. Afterwards place `first + i` ends at `ends[i]`.
fn group(halves: &[[u32; 3]], first: usize, sorted: &mut Vec<HalfEdge>, ends: &mut [usize]) {
    halves.iter().for_each(|half| ends[half[0] as usize - first] += 1);
    ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
    sorted.resize(halves.len(), HalfEdge::default());
    for &[place, port, neighbour] in halves {
        let next = &mut ends[place as usize - first];
        sorted[*next] = HalfEdge::new(Port(port), neighbour);
        *next += 1;
    }
}

impl Written {
    /// Drops the repeats among a vertex's sorted half-edges unless they may be parallel, and counts each edge at its source.
    #[inline]
    fn collapse<'e>(
        &mut self,
        vertex: VertexId,
        edges: &'e mut [HalfEdge],
        names: &Names,
        labels: &cegstat_stats::Labels,
    ) -> &'e [HalfEdge] {
        let mut kept = 0;
        let mut copies = 0;
        for at in 0..edges.len() {
            let (edge, port) = (edges[at], edges[at].port());
            let is_new = kept == 0 || edges[kept - 1] != edge;
            copies = if is_new { 1 } else { copies + 1 };
            let most = if is_new { None } else { self.parallel.get_mut(&port.label()) };
            if is_new || most.map(|most| *most = copies.max(*most)).is_some() {
                edges[kept] = edge;
                kept += 1;
                let size = &mut self.sizes[port.label().0 as usize];
                size.edges += u64::from(port.is_outgoing());
                size.loops += u64::from(port.is_loop());
            } else if port.is_outgoing() || labels.name(port.label()).is_vertex() {
                let [src, dst] = [vertex, edge.neighbour()].map(|end| vertex_hash(&names.name(end)));
                self.repeats += 1;
                self.repeat_hashes =
                    self.repeat_hashes.wrapping_add(edge_hash(src, label_hash(labels.name(port.label())), dst));
            }
        }
        &edges[..kept]
    }
}

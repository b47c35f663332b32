//! Half-edges and properties on their way to their shards, in buckets that are sorted one at a time.

use std::sync::{Mutex, MutexGuard, PoisonError};

use cegstat_base::Result;
use cegstat_stats::Label;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::properties::PropertyList;

use super::collect::{Run, TEXTS};
use super::merge::Numbers;
use super::spool::{Chunk, Spool};
use super::team::{Peers, Post};
use crate::log::Edge;
use crate::manifest::Manifest;
use crate::properties::{Owner, push_entry, take_entry};
use crate::record::{HalfEdge, VertexId};
use crate::share::{Partition, Spread};

/// The half-edges in a bucket that sorts within the cache.
const BUCKET_EDGES: u64 = 1 << 17;

/// The edges whose ids are looked up together.
const READ_AHEAD: usize = 128;

/// Each shard's places, cut into ranges of equal length.
pub(super) struct Buckets<'a> {
    spool: &'a Spool,
    pub partition: Partition,
    pub shards: usize,
    pub ids: u32,
    /// A range has `2^shift` places.
    pub shift: u32,
    pub ranges: usize,
    chunk_words: usize,
    labels: usize,
    column_bits: u32,
    /// Each bucket's half-edges, each a place in its range above a port's column, and a neighbour. After all those, each
    /// bucket's properties.
    chunks: Vec<Mutex<Vec<Chunk>>>,
}

impl<'a> Buckets<'a> {
    /// Plans for `records` edges among the ids and labels of `manifest`, with `memory` bytes of buffers in each thread.
    pub(super) fn new(spool: &'a Spool, manifest: &Manifest, shards: usize, records: u64, memory: u64) -> Self {
        let (ids, labels) = (manifest.ids, manifest.labels.names().len());
        let column_bits = (3 * labels).max(2).next_power_of_two().ilog2();
        let partition = Partition::new(shards, Spread::ONE);
        let places = partition.shard_len(0, ids).max(1);
        let wanted = (2 * records / BUCKET_EDGES).min(256).max(128 * records / memory).min(memory >> 12) as usize;
        let shift = places.div_ceil(wanted.div_ceil(shards).max(1)).next_power_of_two().trailing_zeros();
        let shift = shift.min(u32::BITS - column_bits);
        let ranges = places.div_ceil(1 << shift);
        let chunk_words = (memory as usize / 4 / (shards * ranges)).clamp(256, 3 << 13);
        let chunks = (0..2 * shards * ranges).map(|_| Mutex::default()).collect();
        Self { spool, partition, shards, ids, shift, ranges, chunk_words, labels, column_bits, chunks }
    }

    fn chunks(&self, bucket: usize) -> MutexGuard<'_, Vec<Chunk>> {
        self.chunks[bucket].lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The place in its range, and the half-edge, that two words of a bucket stand for.
    #[inline(always)]
    pub(super) fn unpack(&self, [first, neighbour]: [u32; 2]) -> (usize, HalfEdge) {
        let port = Port::at_column((first & ((1 << self.column_bits) - 1)) as usize, self.labels);
        ((first >> self.column_bits) as usize, HalfEdge::new(port, neighbour))
    }

    /// Replaces `words` by those of a bucket.
    pub(super) fn take(&self, bucket: usize, words: &mut Vec<u32>) -> Result<()> {
        let chunks = std::mem::take(&mut *self.chunks(bucket));
        words.clear();
        words.reserve(chunks.iter().map(Chunk::words).sum());
        chunks.into_iter().try_for_each(|chunk| self.spool.take(chunk, words))
    }

    /// Moves each bucket to the process that writes its shard.
    pub(super) fn exchange(&self, peers: &mut dyn Peers) -> Result<()> {
        let (rank, count) = (peers.rank(), peers.count());
        let mut send = |post: Post| {
            let mut words = Vec::new();
            // Each process starts with another's shard, so that they do not all send to one.
            for bucket in (0..self.chunks.len()).map(|at| (at + (rank + 1) * self.ranges) % self.chunks.len()) {
                let to = bucket / self.ranges % self.shards % count;
                for chunk in if to == rank { Vec::new() } else { std::mem::take(&mut *self.chunks(bucket)) } {
                    words.clear();
                    self.spool.take(chunk, &mut words)?;
                    post(to, bucket as u32, &words)?;
                }
            }
            Ok(())
        };
        peers.exchange(&mut send, &mut |_, bucket, words| {
            self.spool.put(&mut words.to_vec(), &mut self.chunks(bucket as usize))
        })
    }
}

/// One thread's way into the buckets.
pub(super) struct Scatter<'a> {
    buckets: &'a Buckets<'a>,
    buffers: Vec<Vec<u32>>,
}

impl<'a> Scatter<'a> {
    pub(super) fn new(buckets: &'a Buckets<'a>) -> Self {
        Self { buckets, buffers: vec![Vec::new(); buckets.chunks.len()] }
    }

    #[inline(always)]
    fn push(&mut self, shard: usize, place: usize, write: impl FnOnce(&mut Vec<u32>)) -> Result<()> {
        let Buckets { spool, ranges, shift, chunk_words, .. } = *self.buckets;
        let bucket = shard * ranges + (place >> shift);
        let buffer = &mut self.buffers[bucket];
        write(buffer);
        if buffer.len() < chunk_words { Ok(()) } else { spool.put(buffer, &mut self.buckets.chunks(bucket)) }
    }

    #[inline(always)]
    pub(super) fn half_edge(&mut self, vertex: VertexId, half: HalfEdge) -> Result<()> {
        let (shard, place) = self.buckets.partition.locate(vertex);
        let Buckets { shift, column_bits, labels, .. } = *self.buckets;
        let first = ((place & ((1 << shift) - 1)) << column_bits | half.port().column(labels)) as u32;
        self.push(shard, place, |words| words.extend([first, half.neighbour()]))
    }

    pub(super) fn properties(&mut self, vertex: VertexId, owner: Owner, list: PropertyList) -> Result<()> {
        let (shard, place) = self.buckets.partition.locate(vertex);
        self.push(self.buckets.shards + shard, place, |words| {
            words.push(vertex);
            push_entry(owner, list, words);
        })
    }

    /// `labels` holds, for the run's label numbers, each label and whether it is a vertex label.
    pub(super) fn run(&mut self, run: Run, numbers: &Numbers, labels: &[(Label, bool)]) -> Result<()> {
        let spool = self.buckets.spool;
        let mut words = Vec::new();
        let mut ids = vec![0; run.texts];
        for chunk in run.ids {
            spool.take(chunk, &mut words)?;
            words.as_chunks().0.iter().for_each(|&[number, id]| ids[number as usize] = id);
            words.clear();
        }
        let id = |end: u32| if end < TEXTS { numbers.id(end) } else { ids[(end - TEXTS) as usize] };
        for chunk in run.edges {
            spool.take(chunk, &mut words)?;
            for edges in words.as_chunks_mut().0.chunks_mut(READ_AHEAD) {
                // Loops of their own, so that the cache misses overlap.
                let peek = |end: u32| if end < TEXTS { numbers.peek(end) } else { ids[(end - TEXTS) as usize] };
                std::hint::black_box(edges.iter().fold(0, |bits, &[src, _, dst]| bits ^ peek(src) ^ peek(dst)));
                edges.iter_mut().for_each(|[src, _, dst]| (*src, *dst) = (id(*src), id(*dst)));
                for &mut [src, label, dst] in edges {
                    let (label, is_vertex_label) = labels[label as usize];
                    Edge { src, label, dst }
                        .halves(is_vertex_label)
                        .try_for_each(|(vertex, half)| self.half_edge(vertex, half))?;
                }
            }
            words.clear();
        }
        for chunk in run.properties {
            spool.take(chunk, &mut words)?;
            let mut rest = &words[..];
            while let Some((src, (mut owner, list))) =
                rest.split_off_first().map(|&src| id(src)).zip(take_entry(&mut rest))
            {
                if let Owner::Edge { label, dst } = owner {
                    owner = Owner::Edge { label: labels[label.0 as usize].0, dst: id(dst) };
                }
                self.properties(src, owner, list)?;
            }
            words.clear();
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Result<()> {
        let Self { buckets, buffers } = self;
        buffers
            .into_iter()
            .enumerate()
            .try_for_each(|(bucket, mut buffer)| buckets.spool.put(&mut buffer, &mut buckets.chunks(bucket)))
    }
}

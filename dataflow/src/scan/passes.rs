//! Going through the vertices a part at a time, where all at once would take too much memory.

use cegstat_store::{Partition, Share, Vertex, VertexId};

/// Cuts each worker's vertices, in the order of its scan, into equal runs.
#[derive(Clone)]
pub(crate) struct Passes {
    partition: Partition,
    /// Where each shard starts in its owner's order.
    offsets: Vec<usize>,
    count: usize,
    length: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Pass<'a> {
    passes: &'a Passes,
    start: usize,
}

impl Passes {
    pub(crate) fn new(share: &Share, workers: usize, count: usize) -> Self {
        let partition = share.partition.clone();
        let places = partition.shard_len(0, share.ids);
        let mut ends = vec![0; workers];
        let mut offsets = Vec::new();
        for shard in 0..partition.shards() {
            let end = &mut ends[partition.shard_owner(shard)];
            offsets.push(*end);
            *end += places;
        }
        Self { partition, offsets, count, length: ends.into_iter().max().unwrap_or(0).div_ceil(count) }
    }

    pub(crate) fn first(&self) -> Pass<'_> {
        Pass { passes: self, start: 0 }
    }

    pub(crate) fn each(&self) -> impl Iterator<Item = Pass<'_>> {
        (0..self.count).map(|number| Pass { passes: self, start: number * self.length })
    }
}

impl Pass<'_> {
    pub(crate) fn is_whole(self) -> bool {
        self.passes.count == 1
    }

    /// Whether it has `vertex`, at whichever worker.
    #[inline(always)]
    pub(crate) fn has(self, vertex: VertexId) -> bool {
        let (shard, place) = self.passes.partition.locate(vertex);
        (self.passes.offsets[shard] + place).wrapping_sub(self.start) < self.passes.length
    }

    /// Its part of [`Share::vertices`].
    #[inline(always)]
    pub(crate) fn vertices(self, share: &Share) -> impl Iterator<Item = (VertexId, Vertex<'_>)> {
        let places = move |shard: usize| {
            let [start, end] =
                [self.start, self.start + self.passes.length].map(|at| at.saturating_sub(self.passes.offsets[shard]));
            share.places(shard, start..end)
        };
        share.shards().flat_map(places).filter(|(_, vertex)| !vertex.is_empty())
    }
}

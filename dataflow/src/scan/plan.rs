//! How a worker keeps to its memory: in how many passes it goes through its vertices, and what it writes to disk.

use std::path::PathBuf;

use cegstat_base::Result;
use cegstat_store::tape::Tape;
use cegstat_store::{Manifest, Partition, Share, Vertex, VertexId};

use crate::flow::Flow;

/// More passes save little, and each reads all shards.
const MOST_PASSES: usize = 48;
/// A halo of up to this many bytes is not cut for being larger than its worker's shards.
const SMALL_HALO: usize = 16 << 20;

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
    /// As many as any worker `wants`.
    fn agreed(flow: &mut Flow, share: &Share, wants: usize) -> Result<Self> {
        let count = flow.most(wants.clamp(1, MOST_PASSES) as u32)? as usize;
        let partition = share.partition.clone();
        let places = partition.shard_len(0, share.ids);
        let mut ends = vec![0; flow.peers()];
        let mut offsets = Vec::new();
        for shard in 0..partition.shards() {
            let end = &mut ends[partition.shard_owner(shard)];
            offsets.push(*end);
            *end += places;
        }
        Ok(Self { partition, offsets, count, length: ends.into_iter().max().unwrap_or(0).div_ceil(count) })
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

pub(crate) struct Plan {
    /// A pass of the scan holds the degrees of its own vertices' neighbours.
    pub halo: Passes,
    /// A pass for triangles reads its own vertices' lists at random.
    pub triangles: Passes,
    /// Where the scan's lists go, if they do not fit in memory.
    spill: Option<PathBuf>,
}

impl Plan {
    /// For a worker that has `room` bytes, and whose vertices have `neighbours` distinct ones.
    pub(crate) fn new(
        flow: &mut Flow,
        share: &Share,
        manifest: &Manifest,
        neighbours: usize,
        room: u64,
        folder: PathBuf,
    ) -> Result<Self> {
        let room = room.max(1 << 16) as usize;
        let all_words = manifest.shards.iter().map(|shard| shard.words).sum::<u64>().max(1) as f64;
        let ids = f64::from(manifest.ids.max(1));
        let degree_words = (all_words - 2.0 * manifest.edges() as f64 - 2.0 * ids).max(ids);
        let halo = (neighbours as f64 * (8.0 + 4.0 * degree_words / ids)) as usize;
        // A link to the heavier end of each edge, and a start for each vertex.
        let forward = (8.0 * (manifest.edges() as f64 + ids) * share.words() as f64 / all_words) as usize;
        let allowed = (room / 4).min((4 * share.words()).max(SMALL_HALO));
        // Many neighbours are needed in several passes.
        let halo_passes = if halo <= allowed { 1 } else { (halo * 3 / 2).div_ceil(allowed) };
        let spills = forward > room / 4;
        Ok(Self {
            halo: Passes::agreed(flow, share, halo_passes)?,
            triangles: Passes::agreed(flow, share, forward.div_ceil(room / 3))?,
            spill: spills.then_some(folder),
        })
    }

    pub(crate) fn tape<T: bytemuck::Pod>(&self, capacity: usize) -> Tape<T> {
        self.spill.as_deref().map_or_else(|| Tape::in_memory(capacity), Tape::on_disk)
    }
}

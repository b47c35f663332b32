//! How a worker keeps to its memory: in how many passes it goes through its vertices, and what it writes to disk.

use std::path::PathBuf;

use cegstat_base::Result;
use cegstat_store::tape::Tape;
use cegstat_store::{Manifest, Share};

use super::passes::Passes;
use crate::flow::Flow;

/// More passes save little, and each reads all shards.
const MOST_PASSES: usize = 48;
/// A halo of up to this many bytes is not cut for being larger than its worker's shards.
const SMALL_HALO: usize = 40 << 20;

pub(crate) struct Plan {
    /// A pass of the scan holds the degrees of its own vertices' neighbours.
    pub halo: Passes,
    /// A pass for triangles reads its own vertices' lists at random.
    pub triangles: Passes,
    /// Where the scan's lists go, if they do not fit in memory.
    spill: Option<PathBuf>,
}

impl Plan {
    /// For a worker that has `room` bytes, and holds so many `neighbours` of its process's halo.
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
        let halo = (neighbours as f64 * (16.0 + 2.0 * (degree_words / ids - 2.0).max(0.0))) as usize;
        // A link to the heavier end of each edge, and a start for each vertex.
        let forward = ((8.0 * manifest.edges() as f64 + 4.0 * ids) * share.words() as f64 / all_words) as usize;
        let allowed = (room / 4).min((4 * share.words()).max(SMALL_HALO));
        // Many neighbours are needed in several passes.
        let halo_passes = if halo <= allowed { 1 } else { (halo * 3 / 2).div_ceil(allowed) };
        let spills = forward > room / 4;
        let most =
            |wishes: Vec<[usize; 2]>| [0, 1].map(|kind| wishes.iter().map(|wish| wish[kind]).fold(1, usize::max));
        let counts = flow.agree([halo_passes, forward.div_ceil(room / 3)], most)?;
        let [halo, triangles] = counts.map(|count| Passes::new(share, flow.peers(), count.min(MOST_PASSES)));
        Ok(Self { halo, triangles, spill: spills.then_some(folder) })
    }

    pub(crate) fn tape<T: bytemuck::Pod>(&self, capacity: usize) -> Tape<T> {
        self.spill.as_deref().map_or_else(|| Tape::in_memory(capacity), Tape::on_disk)
    }
}

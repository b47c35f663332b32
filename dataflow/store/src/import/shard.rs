//! The last pass of an import or a fold: each bucket is sorted into its shard.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;

use cegstat_base::{Error, Result};
use cegstat_stats::Label;
use serde::{Deserialize, Serialize};

use super::buckets::Buckets;
use super::identities::Identities;
use super::properties::{Found, PropertyWriter};
use super::team::Team;
use crate::blocks::Extent;
use crate::manifest::{LabelSize, Manifest};
use crate::names::{edge_hash, label_hash};
use crate::record::{HalfEdge, Vertex, VertexId};
use crate::records::RecordWriter;

/// What the shards' content does to the sums over all records.
#[derive(Default)]
pub(super) struct Corrections {
    pub repeats: u64,
    /// The fingerprint's terms for properties, less those for repeats.
    pub hashes: u64,
}

/// Writes this process's shards, and enters those of all processes in `manifest`.
pub(super) fn write_shards(
    team: &mut Team,
    buckets: &Buckets,
    names: &dyn Identities,
    has_properties: bool,
    manifest: &mut Manifest,
) -> Result<Corrections> {
    team.peers.iter_mut().try_for_each(|peers| buckets.exchange(*peers))?;
    let Team { folder, durable, .. } = *team;
    let own = team.in_parallel(team.own_shards(buckets.shards), |shard| {
        let written = buckets.write(shard, folder, names, manifest, durable)?;
        let found =
            has_properties.then(|| buckets.write_properties(shard, folder, names, manifest, durable)).transpose()?;
        Ok((shard, written, found))
    })?;
    for path in folder.ancestors().take(if durable { 2 } else { 0 }) {
        File::open(path).and_then(|folder| folder.sync_all()).map_err(Error::io(path))?;
    }
    let mut all: Vec<_> = team.all_of(own)?.into_iter().flatten().collect();
    all.sort_unstable_by_key(|(shard, ..)| *shard);

    let mut corrections = Corrections::default();
    manifest.sizes = vec![LabelSize::default(); manifest.labels.names().len()];
    for (_, written, found) in all {
        manifest.shards.push(written.extent);
        corrections.repeats += written.repeats;
        corrections.hashes = corrections.hashes.wrapping_sub(written.repeat_hashes);
        for (most, found) in manifest.property_graph.parallel.values_mut().zip(written.parallel.into_values()) {
            *most = found.max(*most);
        }
        for (total, size) in manifest.sizes.iter_mut().zip(written.sizes) {
            (total.edges, total.loops) = (total.edges + size.edges, total.loops + size.loops);
        }
        if let Some(found) = found {
            manifest.property_graph.files.push(found.extent);
            manifest.property_graph.keys.extend(found.seen.keys());
            manifest.typing.absorb(&found.seen, &manifest.labels);
            corrections.hashes = corrections.hashes.wrapping_add(found.hashes);
        }
    }
    manifest.check_sizes().map(|()| corrections)
}

/// What writing a shard found.
#[derive(Serialize, Deserialize)]
struct Written {
    pub extent: Extent,
    pub sizes: Vec<LabelSize>,
    pub repeats: u64,
    pub repeat_hashes: u64,
    /// The most parallel edges between two vertices, by label.
    pub parallel: BTreeMap<Label, u32>,
}

impl Buckets<'_> {
    fn write_properties(
        &self,
        shard: usize,
        folder: &Path,
        names: &dyn Identities,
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

    fn write(
        &self,
        shard: usize,
        folder: &Path,
        names: &dyn Identities,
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
            self.group(words.as_chunks().0, &mut sorted, &mut ends);
            let mut start = 0;
            for (place, &end) in (first..).zip(&ends) {
                let edges = &mut sorted[std::mem::replace(&mut start, end)..end];
                sort(edges);
                let vertex = (place * self.shards + shard) as VertexId;
                let distinct = written.collapse(vertex, edges, names, &manifest.labels);
                file.push(|words| Vertex::encode(distinct, words))?;
            }
        }
        written.extent = file.finish(durable)?;
        Ok(written)
    }

    /// A counting sort of a bucket. Afterwards the `i`th place of its range ends at `ends[i]`.
    fn group(&self, halves: &[[u32; 2]], sorted: &mut Vec<HalfEdge>, ends: &mut [usize]) {
        halves.iter().for_each(|&words| ends[self.unpack(words).0] += 1);
        ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        sorted.resize(halves.len(), HalfEdge::default());
        for (place, half) in halves.iter().map(|&words| self.unpack(words)) {
            sorted[ends[place]] = half;
            ends[place] += 1;
        }
    }
}

/// Sorts one vertex's half-edges. Most have few, and counting the lesser ones takes no branch.
#[inline(always)]
fn sort(edges: &mut [HalfEdge]) {
    const FEW: usize = 8;
    if edges.len() > FEW {
        return edges.sort_unstable();
    }
    let padded: [HalfEdge; FEW] = std::array::from_fn(|at| edges.get(at).copied().unwrap_or(HalfEdge::LAST));
    for (at, &edge) in padded.iter().enumerate().take(edges.len()) {
        let is_before =
            |(other_at, &other): (usize, &HalfEdge)| usize::from((other < edge) | (other == edge) & (other_at < at));
        edges[padded.iter().enumerate().map(is_before).sum::<usize>()] = edge;
    }
}

impl Written {
    /// Drops the repeats among a vertex's sorted half-edges unless they may be parallel, and counts each edge at its source.
    #[inline]
    fn collapse<'e>(
        &mut self,
        vertex: VertexId,
        edges: &'e mut [HalfEdge],
        names: &dyn Identities,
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
                let [src, dst] = [vertex, edge.neighbour()].map(|end| names.hash(end));
                self.repeats += 1;
                self.repeat_hashes =
                    self.repeat_hashes.wrapping_add(edge_hash(src, label_hash(labels.name(port.label())), dst));
            }
        }
        &edges[..kept]
    }
}

//! Random walks that hop between workers and note at each step whether an edge leads back.
//!
//! A step takes one of the vertex's ports and then one of its neighbours there, both evenly. A walk's
//! weight is one over its chance, so weighted sums are sums over all paths. One walk serves every
//! length and every closing label.

use cegstat_stats::internal::closing::LONGEST_CYCLE;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::table::Key;
use serde::{Deserialize, Serialize};

use crate::flow::Flow;
use cegstat_base::Result;
use cegstat_store::random::{below, fraction, mix};
use cegstat_store::{Manifest, Share, VertexId};

/// A walk's id (2 words), first port, port of arrival, weight, first class, and the vertices so far.
type Walk = [u32; 6 + LONGEST_CYCLE];

/// A sampled path.
#[derive(Serialize, Deserialize)]
pub(super) struct Sighting {
    pub walk: u64,
    /// The length of the cycle that closing it would make.
    pub length: u8,
    /// The ports by which it leaves its two ends, the lesser first, and their classes.
    pub ports: [Port; 2],
    pub classes: [u16; 2],
    pub weight: f32,
    /// Whether no vertex comes twice.
    pub simple: bool,
    /// The ports at its first vertex of the edges to its last.
    pub closed_by: Box<[Port]>,
}

impl Sighting {
    /// What its closing rate depends on.
    pub(super) fn kind(&self) -> Key {
        Key::new(0, [self.length.into(), self.ports[0].0, self.ports[1].0])
    }

    /// An order that does not depend on the workers.
    pub(super) fn rank(&self) -> u128 {
        u128::from(self.kind().0) << 64 | u128::from(self.walk)
    }

    /// The same path, seen from the end with the lesser port.
    fn oriented(mut self) -> Self {
        if self.ports[0] > self.ports[1] {
            self.ports.reverse();
            self.classes.reverse();
            self.closed_by.iter_mut().for_each(|port| *port = port.reverse());
        }
        self
    }
}

pub(super) fn default_walks(manifest: &Manifest) -> u64 {
    (manifest.edges() / 8).clamp(25_000, 250_000)
}

pub(super) fn walk(
    flow: &mut Flow,
    share: &Share,
    manifest: &Manifest,
    walks: u64,
    seed: u64,
    class_of: impl Fn(VertexId) -> u16,
) -> Result<Vec<Sighting>> {
    let per_port = walks as f64 / (2 * manifest.sizes.iter().filter(|size| size.edges > 0).count()) as f64;
    let mut moving: Vec<Walk> = Vec::new();
    for (id, vertex) in share.vertices() {
        for (port, list) in vertex.links() {
            // Every port starts equally many walks, spread evenly over its edges.
            let (rate, hash) =
                (per_port / manifest.size(port) as f64, mix(seed, u64::from(id) << 32 | u64::from(port.0)));
            let (starts, offset) = (rate * list.len() as f64, fraction(hash));
            for n in 0..(starts + offset) as u64 {
                let (walk, weight) = (mix(hash, n), ((1.0 / rate) as f32).to_bits());
                let (to, class) = (list[below(walk, list.len())], class_of(id).into());
                moving.push([
                    walk as u32,
                    (walk >> 32) as u32,
                    port.0,
                    port.reverse().0,
                    weight,
                    class,
                    id,
                    to,
                    0,
                    0,
                    0,
                    0,
                ]);
            }
        }
    }

    let mut sightings = Vec::new();
    for edges in 1..LONGEST_CYCLE {
        let mut arrived: Vec<Walk> = Vec::new();
        let mut stage = flow.stage(|words| arrived.extend_from_slice(words.as_chunks().0));
        for walk in moving {
            stage.send(share.partition.owner(walk[6 + edges]), |words| words.extend(walk))?;
        }
        stage.finish()?;
        // Walks that are at one hub share its lists while they are in cache.
        arrived.sort_unstable_by_key(|walk| walk[6 + edges]);
        let ends: Vec<VertexId> = arrived.iter().map(|walk| walk[6 + edges]).collect();
        let (mut lists, mut listed) = (Vec::new(), None);
        for (walk, (end, vertex)) in arrived.iter_mut().zip(share.each(&ends)) {
            if listed.replace(end) != Some(end) {
                lists.clear();
                lists.extend(vertex.links());
            }
            let (id, weight, path) =
                (u64::from(walk[1]) << 32 | u64::from(walk[0]), f32::from_bits(walk[4]), &walk[6..=6 + edges]);
            if edges > 1 {
                // Where the lists are many and short, one pass over them all is quicker than a search in each.
                let neighbours = vertex.all_neighbours();
                let may_close = neighbours.len() > 128 * lists.len() || neighbours.contains(&path[0]);
                let searched = if may_close { &lists[..] } else { &[] };
                let closing = searched.iter().filter(|(_, list)| list.binary_search(&path[0]).is_ok());
                let sighting = Sighting {
                    walk: id,
                    length: edges as u8 + 1,
                    ports: [Port(walk[2]), Port(walk[3])],
                    classes: [walk[5] as u16, class_of(end)],
                    weight,
                    simple: (1..path.len()).all(|i| !path[..i].contains(&path[i])),
                    closed_by: closing.map(|(port, _)| port.reverse()).collect(),
                };
                sightings.push(sighting.oriented());
            }
            if edges + 1 < LONGEST_CYCLE {
                let (port, list) = lists[below(mix(id, 2 * edges as u64), lists.len())];
                walk[7 + edges] = list[below(mix(id, 2 * edges as u64 + 1), list.len())];
                (walk[3], walk[4]) =
                    (port.reverse().0, (weight * (lists.len() * list.len()) as f32).min(f32::MAX).to_bits());
            }
        }
        moving = arrived;
    }
    sightings.sort_unstable_by_key(Sighting::rank);
    Ok(sightings)
}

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
use cegstat_store::{Manifest, Share, VertexId, times_in};

/// The most parallel edges that count as closing one path.
const MOST_CLOSING: usize = 256;

/// A walk on its way between workers.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Walk {
    id: [u32; 2],
    first_port: u32,
    /// The port by which it has arrived.
    last_port: u32,
    weight: f32,
    vertices: [VertexId; LONGEST_CYCLE],
    /// The classes of the vertices before the last.
    classes: [u16; LONGEST_CYCLE],
}

/// A sampled path.
#[derive(Serialize, Deserialize)]
pub(super) struct Sighting {
    #[serde(with = "postcard::fixint::le")]
    pub walk: u64,
    /// The length of the cycle that closing it would make.
    pub length: u8,
    /// The ports by which it leaves its two ends, the lesser first, and their classes.
    pub ports: [Port; 2],
    pub classes: [u16; 2],
    /// The classes of the vertices between its ends.
    pub between: [u16; LONGEST_CYCLE - 2],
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

/// The sampled paths of the kinds that hash to this worker, by their [`Sighting::rank`].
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
    // Every port starts equally many walks, spread evenly over its edges.
    let rates: Vec<f64> = manifest.sizes.iter().map(|size| per_port / size.edges as f64).collect();
    let highest_rate = rates.iter().copied().filter(|rate| rate.is_finite()).fold(0.0, f64::max);
    for (id, vertex) in share.vertices() {
        // A walk starts each time that the rates of the vertex's edges add up to a whole number, from a random fraction.
        let hash = mix(seed, u64::from(id) << 32);
        let mut sum = fraction(hash);
        if sum + highest_rate * (vertex.all_neighbours().len() as f64) < 1.0 {
            continue;
        }
        for (port, list) in vertex.links() {
            let rate = rates[port.label().0 as usize];
            let started = sum as i64;
            sum += rate * list.len() as f64;
            for n in started..sum as i64 {
                let number = mix(hash, n as u64);
                let mut walk = Walk {
                    id: bytemuck::cast(number),
                    first_port: port.0,
                    last_port: port.reverse().0,
                    weight: (1.0 / rate) as f32,
                    ..bytemuck::Zeroable::zeroed()
                };
                walk.vertices[..2].copy_from_slice(&[id, list[below(number, list.len())]]);
                walk.classes[0] = class_of(id);
                moving.push(walk);
            }
        }
    }

    let mut sightings = Vec::new();
    for edges in 1..LONGEST_CYCLE {
        let mut arrived: Vec<Walk> = Vec::new();
        let mut stage = flow.stage(|words| arrived.extend_from_slice(bytemuck::cast_slice(words)));
        for walk in moving {
            stage.send(share.partition.owner(walk.vertices[edges]), |words| {
                words.extend_from_slice(bytemuck::cast_slice(&[walk]))
            })?;
        }
        stage.finish()?;
        // Walks that are at one hub share its lists while they are in cache.
        arrived.sort_unstable_by_key(|walk| walk.vertices[edges]);
        let ends: Vec<VertexId> = arrived.iter().map(|walk| walk.vertices[edges]).collect();
        let (mut lists, mut listed) = (Vec::new(), None);
        for (walk, (end, vertex)) in arrived.iter_mut().zip(share.each(&ends)) {
            if listed.replace(end) != Some(end) {
                lists.clear();
                lists.extend(vertex.links());
            }
            let id: u64 = bytemuck::cast(walk.id);
            let weight = walk.weight;
            let path = &walk.vertices[..=edges];
            walk.classes[edges] = class_of(end);
            if edges > 1 {
                // Where the lists are many and short, one pass over them all is quicker than a search in each.
                let neighbours = vertex.all_neighbours();
                let may_close = neighbours.len() > 128 * lists.len() || neighbours.contains(&path[0]);
                let searched = if may_close { &lists[..] } else { &[] };
                let closing = searched
                    .iter()
                    .flat_map(|&(port, list)| std::iter::repeat_n(port, times_in(list, path[0]).min(MOST_CLOSING)));
                let sighting = Sighting {
                    walk: id,
                    length: edges as u8 + 1,
                    ports: [Port(walk.first_port), Port(walk.last_port)],
                    classes: [walk.classes[0], walk.classes[edges]],
                    between: std::array::from_fn(|at| walk.classes[at + 1]),
                    weight,
                    simple: (1..path.len()).all(|i| !path[..i].contains(&path[i])),
                    closed_by: closing.map(Port::reverse).collect(),
                };
                sightings.push(sighting.oriented());
            }
            if edges + 1 < LONGEST_CYCLE {
                let (port, list) = lists[below(mix(id, 2 * edges as u64), lists.len())];
                walk.vertices[edges + 1] = list[below(mix(id, 2 * edges as u64 + 1), list.len())];
                walk.last_port = port.reverse().0;
                walk.weight = (weight * (lists.len() * list.len()) as f32).min(f32::MAX);
            }
        }
        moving = arrived;
    }
    let mut sightings = flow.route(sightings, |sighting| sighting.kind().0)?;
    sightings.sort_unstable_by_key(Sighting::rank);
    Ok(sightings)
}

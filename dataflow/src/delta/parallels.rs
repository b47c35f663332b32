//! The joins that have two edges between one pair of vertices.
//!
//! Those of a changed pair are counted before the batch and after it. A changed vertex's other pairs only gain or lose
//! arms, so it is enough to know how many it has of each kind, and for a hub that is kept from batch to batch.

use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::shapes::Shape;
use cegstat_store::ranked::Bitmap;
use cegstat_store::{Vertex, VertexId};
use differential_dataflow::consolidation::consolidate;
use foldhash::HashMap;

use super::changes::{Changed, Records};
use crate::kernel::{Counter, Link, Neighbourhood, Vector};

/// The fewest neighbours of a vertex whose pairs are kept.
const MANY_NEIGHBOURS: usize = 128;

/// Two ports in their order, with the number of ways in which they lead to one neighbour.
type Pairs = Vec<([Port; 2], i128)>;

/// Adds `sign` times the pairs among `links`, of the labels whose joins of three edges are counted.
fn add_pairs(pairs: &mut Pairs, sign: i128, links: &[Link], counter: &Counter) {
    for group in Neighbourhood::groups(links).filter(|group| group.len() > 1) {
        let ports: Vec<_> = Neighbourhood::ports(group).filter(|&(port, _)| counter.has_three(port)).collect();
        for (at, &(p, at_p)) in ports.iter().enumerate() {
            pairs.extend(ports[at + 1..].iter().map(|&(q, at_q)| ([p, q], sign * i128::from(at_p) * i128::from(at_q))));
        }
    }
}

/// Whether the batch changes an edge from it to itself. That closes a triangle with each of its pairs.
fn changes_own_edges(vertex: Changed) -> bool {
    vertex.halves.iter().any(|change| change.half.neighbour() == vertex.id && !change.half.port().is_loop())
}

/// Makes `around` the links to its partners, and to itself, since those close triangles with them.
fn set_changed(around: &mut Neighbourhood, vertex: Changed, record: Vertex) {
    if record.degrees().any(|(port, _)| port.is_loop()) {
        let mut neighbours = vertex.partners.to_vec();
        neighbours.insert(neighbours.partition_point(|&partner| partner < vertex.id), vertex.id);
        around.set_towards(record, &neighbours);
    } else {
        around.set_towards(record, vertex.partners);
    }
}

#[derive(Default)]
pub(super) struct Parallels {
    /// Between the two counts of a batch, those to a changed vertex's partners are left out.
    of_hubs: HashMap<VertexId, Pairs>,
    around: Neighbourhood,
}

/// The version of the graph that is counted.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Version {
    Before,
    After,
}

impl Parallels {
    /// `marks` is empty before and after.
    pub(super) fn count(&mut self, version: Version, vertices: &Records, marks: &mut Bitmap, counter: &mut Counter) {
        let mut degrees = Vector::new(counter.layout);
        for &(vertex, record) in vertices {
            let id = vertex.id;
            if changes_own_edges(vertex) {
                self.of_hubs.remove(&id);
                self.around.set(record);
            } else if version == Version::Before {
                self.change_arms(vertex, record, marks, counter);
            } else {
                set_changed(&mut self.around, vertex, record);
                if let Some(pairs) = self.of_hubs.get_mut(&id) {
                    add_pairs(pairs, 1, self.around.links(), counter);
                }
            }
            if self.around.links().len() > 1 {
                degrees.set(record.degrees());
                counter.parallels(id, &degrees, self.around.links());
            }
        }
    }

    /// Counts the arms that the unchanged pairs gain and lose, and leaves the links to its partners in `around`. It has
    /// this `record` before the batch, while `counter` subtracts.
    fn change_arms(&mut self, vertex: Changed, record: Vertex, marks: &mut Bitmap, counter: &mut Counter) {
        let mut pairs = self.of_hubs.remove(&vertex.id).unwrap_or_else(|| {
            let mut pairs = Pairs::new();
            self.around.set_repeated(record, marks, |port| counter.has_three(port));
            add_pairs(&mut pairs, 1, self.around.links(), counter);
            pairs
        });
        set_changed(&mut self.around, vertex, record);
        add_pairs(&mut pairs, -1, self.around.links(), counter);
        consolidate(&mut pairs);
        for &([p, q], ways) in &pairs {
            for &(arm, change) in vertex.difference {
                counter.add_any(Shape::PairWithArm, [p, q, arm], -ways * i128::from(change));
            }
        }
        if record.all_neighbours().len() >= MANY_NEIGHBOURS {
            self.of_hubs.insert(vertex.id, pairs);
        }
    }
}

//! The sums of degrees over long lists of neighbours, kept from batch to batch so that a hub costs no more than a scan.
//!
//! Each worker keeps the part over its own vertices, which it can revise without a message.

use cegstat_stats::internal::ports::Port;
use cegstat_store::ranked::Bitmap;
use cegstat_store::{EdgeChange, Share, VertexId};
use foldhash::{HashMap, HashSet};

use super::local::Degrees;
use super::suspects::{Clock, Queue, Suspect};

/// The shortest list that is kept.
pub(super) const LONG_LIST: usize = 48;

/// One worker's neighbours in a list.
#[derive(Default)]
pub(super) struct Part {
    /// By ascending port.
    pub reach: Vec<(Port, u32)>,
    /// Each neighbour that has had further edges like the one to the hub, with their number then. Some are there twice.
    pub busy: Vec<(u32, VertexId)>,
    pub queues: Vec<Queue>,
}

impl Part {
    fn add(&mut self, port: Port, change: i64) {
        let at = self.reach.binary_search_by_key(&port, |entry| entry.0).unwrap_or_else(|at| {
            self.reach.insert(at, (port, 0));
            at
        });
        self.reach[at].1 = self.reach[at].1.wrapping_add(change as u32);
    }

    /// Before the list would grow, it keeps only each neighbour's largest degree.
    fn note(&mut self, degree: u32, neighbour: VertexId) {
        if self.busy.len() == self.busy.capacity() {
            self.busy.sort_unstable_by_key(|&(degree, neighbour)| (neighbour, std::cmp::Reverse(degree)));
            self.busy.dedup_by_key(|entry| entry.1);
            self.busy.reserve(self.busy.len() / 2 + 1);
        }
        self.busy.push((degree, neighbour));
    }

    /// The queue for a port, unless so few neighbours are busy that it would save nothing.
    fn queue(&mut self, gained: Port, harmless: u32) -> Option<&mut Queue> {
        self.queues.retain(|queue| queue.gained != gained || queue.has_all_above(harmless));
        if self.queues.iter().all(|queue| queue.gained != gained) {
            self.busy_above(harmless).nth(LONG_LIST)?;
            self.queues.push(Queue::new(gained, harmless, self.busy_above(harmless)));
        }
        self.queues.iter_mut().find(|queue| queue.gained == gained)
    }

    fn busy_above(&self, harmless: u32) -> impl Iterator<Item = VertexId> {
        self.busy.iter().filter(move |entry| entry.0 > harmless).map(|entry| entry.1)
    }
}

#[derive(Default)]
pub(super) struct Hubs {
    /// The lists of this worker's vertices of which every worker has its part.
    pub sent: HashSet<(VertexId, Port)>,
    pub parts: HashMap<(VertexId, Port), Part>,
    /// The vertices of `parts`.
    pub vertices: Bitmap,
    /// The labels that have or have had parallel edges, whose lists are not kept.
    pub parallel: HashSet<cegstat_stats::Label>,
    pub clocks: HashMap<Port, Clock>,
}

impl Hubs {
    /// Takes in a batch that `share` has. `own` are this worker's changed vertices.
    pub(super) fn revise(
        &mut self,
        share: &Share,
        changes: &[EdgeChange],
        own: &[VertexId],
        before: &Degrees,
        differences: &HashMap<VertexId, Vec<(Port, i64)>>,
    ) {
        for &(port, change) in differences.values().flatten().filter(|(_, change)| *change > 0) {
            *self.clocks.entry(port).or_default() += change as u64;
        }
        for &(edge, is_added) in changes {
            let port = Port::outgoing(edge.label);
            for (list, neighbour) in [((edge.src, port), edge.dst), ((edge.dst, port.reverse()), edge.src)] {
                if let Some(part) = self.parts.get_mut(&list).filter(|_| share.owns(neighbour)) {
                    before.of(neighbour).for_each(|(port, degree)| {
                        part.add(port, if is_added { degree.into() } else { -i64::from(degree) })
                    });
                    if is_added {
                        part.note(share.vertex(neighbour).degrees().at(list.1.reverse()), neighbour);
                    }
                }
            }
        }
        for (id, vertex) in share.each(own) {
            let difference = &differences[&id];
            for (port, list) in vertex.links() {
                let has_grown = list.len() > 1 && difference.iter().any(|&(own, change)| own == port && change > 0);
                for &hub in list.iter().filter(|&&hub| self.vertices.contains(hub)) {
                    let Some(part) = self.parts.get_mut(&(hub, port.reverse())) else { continue };
                    difference.iter().for_each(|&(port, change)| part.add(port, change));
                    if has_grown {
                        part.note(list.len() as u32, id);
                    }
                    part.queues.iter_mut().for_each(|queue| queue.touch(id, list.len() as u32));
                    // One that is mostly repeats is made anew when it is next needed.
                    part.queues.retain(|queue| queue.len() <= 2 * part.busy.len());
                }
            }
        }
    }

    /// Adds this worker's suspects in a kept list, whose vertex has more edges at `gained`.
    pub(super) fn suspect(
        &mut self,
        (hub, port): (VertexId, Port),
        gained: Port,
        harmless: u32,
        all: &mut Vec<Suspect>,
    ) {
        let Some(part) = self.parts.get_mut(&(hub, port)) else { return };
        let suspect = |queue| move |vertex| Suspect { vertex, port: port.reverse(), queue };
        match part.queue(gained, harmless) {
            Some(queue) => all.extend(queue.take_due(self.clocks[&gained]).map(suspect(Some((hub, gained))))),
            None => all.extend(part.busy_above(harmless).map(suspect(None))),
        }
    }

    /// Puts a suspect back in its queue. Its sum can grow by `room` before it passes the maximum.
    pub(super) fn put_off(&mut self, suspect: Suspect, room: u64) {
        let Some((hub, gained)) = suspect.queue else { return };
        let queues = self.parts.get_mut(&(hub, suspect.port.reverse())).into_iter().flat_map(|part| &mut part.queues);
        for queue in queues.filter(|queue| queue.gained == gained) {
            queue.put_off(suspect.vertex, self.clocks[&gained] + room + 1);
        }
    }
}

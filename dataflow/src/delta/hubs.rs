//! The sums of degrees over long lists of neighbours, kept from batch to batch so that a hub costs no more than a scan.
//!
//! A list's owner keeps its sum, and is told of each change in a neighbour's degrees. Each worker keeps its own busy
//! vertices in the list, which shares out the search for new maxima among a hub's neighbours.

use cegstat_base::Result;
use cegstat_stats::Label;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::Chosen;
use cegstat_store::ranked::Bitmap;
use cegstat_store::{Share, VertexId};
use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use super::changes::{Changes, HalfChange, Records};
use super::suspects::{Clock, ListId, Queue, Suspect};
use crate::flow::{Flow, records};

/// The shortest list that is kept.
const LONG_LIST: usize = 48;

/// A list's sum, by ascending port.
struct Sum(Vec<(Port, u32)>);

impl Sum {
    fn add(&mut self, port: Port, change: i64) {
        let at = self.0.binary_search_by_key(&port, |entry| entry.0).unwrap_or_else(|at| {
            self.0.insert(at, (port, 0));
            at
        });
        self.0[at].1 = self.0[at].1.wrapping_add(change as u32);
    }
}

/// One worker's neighbours in a list.
struct Part {
    /// Each neighbour that has had further edges like the one to the hub, with their number then. Some are there twice.
    busy: Vec<(u32, VertexId)>,
    queues: Vec<Queue>,
}

impl Part {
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

/// That the vertex of a kept list has more edges at a port.
#[derive(Serialize, Deserialize)]
pub(super) struct Gain {
    pub list: ListId,
    pub gained: Port,
    pub harmless: u32,
}

#[derive(Default)]
pub(super) struct Hubs {
    /// Of this worker's lists.
    sums: HashMap<ListId, Sum>,
    /// Of all workers' lists.
    parts: HashMap<ListId, Part>,
    /// The vertices of `parts`. During a batch, the second has the ends of its changes too.
    vertices: Bitmap,
    watched: Bitmap,
    /// The labels that have or have had parallel edges, whose lists are not kept.
    pub parallel: HashSet<Label>,
}

impl Hubs {
    /// The sum of one of this worker's lists, if that is kept.
    #[inline]
    pub(super) fn sum(&self, list: ListId) -> Option<&[(Port, u32)]> {
        let may_be_kept = self.vertices.contains(list.vertex) && !self.parallel.contains(&list.port.label());
        may_be_kept.then(|| self.sums.get(&list)).flatten().map(|sum| &sum.0[..])
    }

    pub(super) fn is_worth_keeping(&self, list: ListId, length: usize) -> bool {
        length >= LONG_LIST && !self.parallel.contains(&list.port.label())
    }

    pub(super) fn keep_sum(&mut self, list: ListId, sum: impl Iterator<Item = (Port, u32)>) {
        let mut sum = Vec::from_iter(sum);
        sum.sort_unstable();
        self.sums.insert(list, Sum(sum));
    }

    pub(super) fn keep_part(&mut self, list: ListId, mut busy: Vec<(u32, VertexId)>) {
        busy.shrink_to_fit();
        self.parts.insert(list, Part { busy, queues: Vec::new() });
        self.vertices.insert(list.vertex);
        self.watched.insert(list.vertex);
    }

    /// Takes in a batch, given what [`Hubs::tell_neighbours`] has `told`. The sums have the `wanted` labels.
    ///
    /// `both_changed` gets each edge that leaves one of this worker's changed vertices for another changed vertex: its
    /// port, and the differences of the two ends' degrees.
    pub(super) fn revise(
        &mut self,
        changes: &Changes,
        vertices: &Records,
        told: &[Vec<u32>],
        wanted: &Chosen,
        mut both_changed: impl FnMut(Port, &[(Port, i64)], &[(Port, i64)]),
    ) {
        for (vertex, _) in vertices.iter().filter(|(vertex, _)| self.vertices.contains(vertex.id)) {
            for &HalfChange { half, is_added, .. } in vertex.halves {
                let Some(sum) = self.sums.get_mut(&ListId { vertex: vertex.id, port: half.port() }) else { continue };
                for (port, degree) in changes.before(half.neighbour()).filter(|&(port, _)| wanted.has(port)) {
                    sum.add(port, if is_added { degree.into() } else { -i64::from(degree) });
                }
            }
        }
        let mut difference = Vec::new();
        for ([vertex, port], words) in told.iter().flat_map(|words| records(words)) {
            let list = ListId { vertex, port: Port(port) };
            difference.clear();
            difference.extend(words.as_chunks().0.iter().map(|&[port, change]| (Port(port), i64::from(change as i32))));
            if let Some(sum) = self.sums.get_mut(&list) {
                difference
                    .iter()
                    .filter(|&&(port, _)| wanted.has(port))
                    .for_each(|&(port, change)| sum.add(port, change));
            }
            if let Some(own) = changes.find(vertex).filter(|_| list.port.is_outgoing()) {
                both_changed(list.port, own.difference, &difference);
            }
        }
    }

    /// Each changed vertex sends the difference of its degrees to the lists that have it, of the hubs and of the `ends` of
    /// all workers' changes. `vertices` are as the batch leaves them.
    pub(super) fn tell_neighbours(
        &mut self,
        flow: &mut Flow,
        share: &Share,
        vertices: &Records,
        ends: &[VertexId],
    ) -> Result<Vec<Vec<u32>>> {
        ends.iter().for_each(|&end| self.watched.insert(end));
        let mut outboxes: Vec<Vec<u32>> = flow.outboxes();
        let mut watchers = Vec::new();
        for &(vertex, record) in vertices {
            let id = vertex.id;
            for (port, list) in record.links() {
                watchers.clear();
                watchers.extend(list.iter().copied().filter(|&neighbour| self.watched.contains(neighbour)));
                for &watcher in watchers.iter().filter(|_| !vertex.difference.is_empty()) {
                    let words = &mut outboxes[share.partition.owner(watcher)];
                    words.extend([watcher, port.reverse().0, 2 * vertex.difference.len() as u32]);
                    vertex.difference.iter().for_each(|&(port, change)| words.extend([port.0, change as u32]));
                }
                let is_busy = !watchers.is_empty() && list.len() > 1;
                if !is_busy || vertex.halves.binary_search_by_key(&port, |change| change.half.port()).is_err() {
                    continue;
                }
                for &hub in &watchers {
                    let Some(part) = self.parts.get_mut(&ListId { vertex: hub, port: port.reverse() }) else {
                        continue;
                    };
                    part.note(list.len() as u32, id);
                    part.queues.iter_mut().for_each(|queue| queue.touch(id, list.len() as u32));
                    // One that is mostly repeats is made anew when it is next needed.
                    part.queues.retain(|queue| queue.len() <= 2 * part.busy.len());
                }
            }
        }
        ends.iter().filter(|&&end| !self.vertices.contains(end)).for_each(|&end| self.watched.remove(end));
        flow.exchange_words(outboxes)
    }

    /// Adds this worker's suspects in a kept list. `now` is the clock of the port that has gained.
    pub(super) fn suspect(&mut self, &Gain { list, gained, harmless }: &Gain, now: Clock, all: &mut Vec<Suspect>) {
        let Some(part) = self.parts.get_mut(&list) else { return };
        let port = list.port.reverse();
        let suspect = |hub| move |vertex| Suspect { list: ListId { vertex, port }, gained: Some(gained), hub };
        match part.queue(gained, harmless) {
            Some(queue) => all.extend(queue.take_due(now).map(suspect(Some(list.vertex)))),
            None => all.extend(part.busy_above(harmless).map(suspect(None))),
        }
    }

    /// Puts a suspect back in its queue, if it has come from one.
    pub(super) fn put_off(&mut self, suspect: Suspect, until: Clock) {
        let part =
            suspect.hub.and_then(|hub| self.parts.get_mut(&ListId { vertex: hub, port: suspect.list.port.reverse() }));
        for queue in
            part.into_iter().flat_map(|part| &mut part.queues).filter(|queue| Some(queue.gained) == suspect.gained)
        {
            queue.put_off(suspect.list.vertex, until);
        }
    }
}

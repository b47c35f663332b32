//! What a batch does to parallel edges and to properties. Here every change counts, in its turn.

use std::collections::BTreeMap;

use cegstat_read::{Mode, Record};
use cegstat_stats::internal::literal;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::properties::PropertyList;
use cegstat_store::names::{edge_hash, label_hash, vertex_hash};
use cegstat_store::properties::{Owner, PropertyEdit, list_hash};
use cegstat_store::typing::{Seen, Typing};
use cegstat_store::{Edge, EdgeChange, Manifest, Share, VertexId, times_in};
use foldhash::HashMap;

use super::applied::Applied;
use super::bundle::{Bundle, List};

/// A vertex, or the edges with one label between two vertices.
struct Slot {
    /// Each list with how many have it.
    before: Vec<(List, usize)>,
    now: Bundle,
    /// That of the vertex or the edge, in the fingerprint.
    hash: u64,
    is_parallel: bool,
    is_overwritten: bool,
}

pub(super) struct Settling<'a> {
    share: &'a Share,
    typing: &'a Typing,
    /// The entries of the sources so far. Those of a hub are decoded once, however many of its edges change.
    entries: HashMap<VertexId, Vec<(Owner, PropertyList<'a>)>>,
    slots: BTreeMap<(VertexId, Owner), Slot>,
    applied: Applied,
    missed: Vec<usize>,
}

/// The net effect of those changes.
#[derive(Default)]
pub(super) struct Settled {
    /// Only the changes of edges that may be parallel.
    pub changes: Vec<EdgeChange>,
    pub edits: Vec<PropertyEdit>,
    pub applied: Applied,
    /// The edges that cannot be parallel, were there, and have other properties after an insertion.
    pub overwritten: u64,
    /// The places in the batch of the deletions that name such an edge, but not its properties.
    pub missed: Vec<usize>,
    fingerprint: u64,
    copies: Vec<(Edge, u32)>,
}

impl<'a> Settling<'a> {
    pub(super) fn new(share: &'a Share, typing: &'a Typing) -> Self {
        let (entries, slots) = Default::default();
        Self { share, typing, entries, slots, applied: Applied::default(), missed: Vec::new() }
    }

    fn slot(&mut self, vertex: VertexId, owner: Owner, hash: u64, is_parallel: bool) -> &mut Slot {
        let load = || {
            let count = match owner {
                Owner::Vertex => 1,
                Owner::Edge { label, dst } => {
                    times_in(self.share.vertex(vertex).neighbours(Port::outgoing(label)), dst)
                }
            };
            let mut now = Bundle::default();
            if owner == Owner::Vertex {
                now.add(self.share.own_properties(vertex).0.into(), 1);
            } else if count > 0 {
                let entries = self.entries.entry(vertex).or_insert_with(|| self.share.properties(vertex));
                let from = &entries[entries.partition_point(|entry| entry.0 < owner)..];
                let own = &from[..from.partition_point(|entry| entry.0 == owner)];
                own.iter().for_each(|(_, list)| now.add(list.0.into(), 1));
                now.add(List::default(), count.saturating_sub(own.len()));
            }
            let before = now.lists().map(|(list, copies)| (list.clone(), copies)).collect();
            Slot { before, now, hash, is_parallel, is_overwritten: false }
        };
        self.slots.entry((vertex, owner)).or_insert_with(load)
    }

    /// A change of something that the graph does not know.
    pub(super) fn miss(&mut self) {
        self.applied.already_absent += 1;
    }

    /// `arrives` says that the batch gives the vertex an edge or a label. One that has nothing and gets nothing is not
    /// there, even if no fold has yet taken its name away.
    pub(super) fn set_vertex(&mut self, vertex: VertexId, record: Record, arrives: bool) {
        let is_there =
            arrives || !self.share.vertex(vertex).is_empty() || !self.share.own_properties(vertex).is_empty();
        if !is_there || literal::properties(record.src).is_some() {
            return self.miss();
        }
        self.slot(vertex, Owner::Vertex, vertex_hash(record.src), false).now.set(record.properties);
        self.applied.set += 1;
    }

    /// `place` is that of the change in its batch.
    pub(super) fn change_edge(&mut self, edge: Edge, record: Record, is_parallel: bool, place: usize) {
        let [src, dst] = [record.src, record.dst.unwrap_or_default()].map(vertex_hash);
        let (hash, typing) = (edge_hash(src, label_hash(&record.label_name()), dst), self.typing);
        let slot = self.slot(edge.src, Owner::Edge { label: edge.label, dst: edge.dst }, hash, is_parallel);
        let was_there = !slot.now.is_empty();
        if record.mode == Mode::Set {
            slot.now.set(record.properties);
            *if was_there { &mut self.applied.set } else { &mut self.applied.already_absent } += 1;
        } else if record.insert && is_parallel {
            slot.now.add(record.properties.0.into(), 1);
            self.applied.inserted += 1;
        } else if record.insert {
            slot.now.add(List::default(), usize::from(!was_there));
            slot.now.set(record.properties);
            let is_as_before = slot.now.lists().eq(slot.before.iter().map(|(list, copies)| (list, *copies)));
            slot.is_overwritten =
                !is_as_before && !slot.before.is_empty() && (!was_there || !record.properties.is_empty());
        } else {
            let is_removed = slot.now.remove(typing, record);
            slot.is_overwritten &= !is_removed;
            match (is_parallel, is_removed) {
                (true, true) => self.applied.deleted += 1,
                (true, false) => self.miss(),
                (false, false) if was_there => self.missed.push(place),
                (false, _) => {}
            }
        }
    }

    pub(super) fn finish(self) -> Settled {
        let mut settled = Settled { applied: self.applied, missed: self.missed, ..Settled::default() };
        for ((vertex, owner), Slot { before, now, hash, is_parallel, is_overwritten }) in self.slots {
            settled.overwritten += u64::from(is_overwritten);
            let mut gains: Vec<(List, i64)> =
                before.into_iter().map(|(list, copies)| (list, -(copies as i64))).collect();
            gains.extend(now.lists().map(|(list, copies)| (list.clone(), copies as i64)));
            if let Owner::Edge { label, dst } = owner
                && is_parallel
            {
                let edge = Edge { src: vertex, label, dst };
                let gain: i64 = gains.iter().map(|(_, gain)| gain).sum();
                settled.changes.extend(std::iter::repeat_n((edge, gain > 0), gain.unsigned_abs() as usize));
                settled.copies.push((edge, now.lists().map(|(_, copies)| copies as u32).sum()));
                settled.fingerprint = settled.fingerprint.wrapping_add(hash.wrapping_mul(gain as u64));
            }
            differential_dataflow::consolidation::consolidate(&mut gains);
            for (list, gain) in gains.into_iter().filter(|(list, _)| !list.is_empty()) {
                let term = list_hash(hash, PropertyList(&list)).wrapping_mul(gain as u64);
                settled.fingerprint = settled.fingerprint.wrapping_add(term);
                let edit = PropertyEdit { vertex, owner, list: list[..].into(), is_added: gain > 0 };
                settled.edits.extend(std::iter::repeat_n(edit, gain.unsigned_abs() as usize));
            }
        }
        settled
    }
}

impl Settled {
    /// Gives new vertices that are RDF literals their values, which follow from their names and so add nothing to the
    /// fingerprint.
    pub(super) fn add_literals(&mut self, manifest: &Manifest, names: &[Box<[u8]>]) {
        if manifest.property_graph.keys.contains(literal::LANGUAGE) {
            for (vertex, list) in
                (manifest.ids..).zip(names).filter_map(|(id, name)| Some((id, literal::properties(name)?)))
            {
                self.edits.push(PropertyEdit { vertex, owner: Owner::Vertex, list: list.into(), is_added: true });
            }
        }
    }

    /// The labels of which it leaves several edges between two vertices.
    pub(super) fn parallel_labels(&self) -> impl Iterator<Item = cegstat_stats::Label> {
        self.copies.iter().filter(|(_, copies)| *copies > 1).map(|(edge, _)| edge.label)
    }

    /// Takes the effect into `next`, which has the labels of all the edges.
    pub(super) fn record_in(&self, next: &mut Manifest) {
        next.fingerprint.0 = next.fingerprint.0.wrapping_add(self.fingerprint);
        self.changes.iter().for_each(|&(edge, is_added)| next.count(edge, is_added));
        for &(edge, copies) in &self.copies {
            let most = next.property_graph.parallel.entry(edge.label).or_insert(1);
            *most = copies.max(*most);
        }
        let mut seen = Seen::default();
        self.edits.iter().for_each(|edit| seen.add(edit.owner, PropertyList(&edit.list)));
        next.property_graph.keys.extend(seen.keys());
        next.typing.absorb(&seen, &next.labels);
    }
}

/// The edits as the summaries must see them, which count only the vertices that have an edge or a label. `existed` says
/// that of each edit's vertex before the batch, and `share` is the graph after it.
pub(super) fn as_summarised(
    edits: &[PropertyEdit],
    existed: &[bool],
    arrivals: &[(VertexId, bool)],
    share: &Share,
) -> Vec<PropertyEdit> {
    let counted = edits.iter().zip(existed).filter(|(edit, existed)| edit.owner != Owner::Vertex || **existed);
    let mut edits: Vec<PropertyEdit> = counted.map(|(edit, _)| edit.clone()).collect();
    for &(vertex, is_added) in arrivals {
        let list = share.own_properties(vertex).0.into();
        edits.push(PropertyEdit { vertex, owner: Owner::Vertex, list, is_added });
    }
    edits
}

//! What a batch does to parallel edges and to properties. Here every change counts, in its turn.

use std::collections::BTreeMap;

use cegstat_read::{Mode, Record};
use cegstat_stats::internal::literal;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::properties::PropertyList;
use cegstat_store::names::{edge_hash, label_hash, vertex_hash};
use cegstat_store::properties::{Owner, PropertyEdit, list_hash};
use cegstat_store::{Edge, EdgeChange, Manifest, Share, VertexId, times_in};

use super::applied::Applied;

/// The sorted lists of a vertex, or those of the edges with one label between two vertices, empty ones included.
type Lists = Vec<Box<[u8]>>;

struct Slot {
    before: Lists,
    now: Lists,
    /// That of the vertex or the edge, in the fingerprint.
    hash: u64,
    is_parallel: bool,
}

pub(super) struct Settling<'a> {
    share: &'a Share,
    slots: BTreeMap<(VertexId, Owner), Slot>,
    applied: Applied,
}

/// The net effect of those changes.
#[derive(Default)]
pub(super) struct Settled {
    /// Only the changes of edges that may be parallel.
    pub changes: Vec<EdgeChange>,
    pub edits: Vec<PropertyEdit>,
    pub applied: Applied,
    fingerprint: u64,
    copies: Vec<(Edge, u32)>,
}

impl<'a> Settling<'a> {
    pub(super) fn new(share: &'a Share) -> Self {
        Self { share, slots: BTreeMap::new(), applied: Applied::default() }
    }

    fn lists(&mut self, vertex: VertexId, owner: Owner, hash: u64, is_parallel: bool) -> &mut Lists {
        let load = || {
            let (mut lists, count) = match owner {
                Owner::Vertex => (vec![self.share.own_properties(vertex).0.into()], 1),
                Owner::Edge { label, dst } => {
                    let count = times_in(self.share.vertex(vertex).neighbours(Port::outgoing(label)), dst);
                    let entries = if count > 0 { self.share.properties(vertex) } else { Vec::new() };
                    (
                        entries
                            .iter()
                            .filter(|entry| entry.0 == owner)
                            .map(|entry| entry.1.0.into())
                            .collect::<Lists>(),
                        count,
                    )
                }
            };
            lists.resize(count, Box::default());
            lists.sort();
            Slot { before: lists.clone(), now: lists, hash, is_parallel }
        };
        &mut self.slots.entry((vertex, owner)).or_insert_with(load).now
    }

    /// A change of something that the graph does not know.
    pub(super) fn miss(&mut self) {
        self.applied.already_absent += 1;
    }

    pub(super) fn set_vertex(&mut self, vertex: VertexId, record: Record) {
        if literal::properties(record.src).is_some() {
            return self.miss();
        }
        let lists = self.lists(vertex, Owner::Vertex, vertex_hash(record.src), false);
        lists[0] = PropertyList(&lists[0]).updated(record.properties).into();
        self.applied.set += 1;
    }

    pub(super) fn change_edge(&mut self, edge: Edge, record: Record, is_parallel: bool) {
        let [src, dst] = [record.src, record.dst.unwrap_or_default()].map(vertex_hash);
        let hash = edge_hash(src, label_hash(&record.label_name()), dst);
        let lists = self.lists(edge.src, Owner::Edge { label: edge.label, dst: edge.dst }, hash, is_parallel);
        let has_all = |list: &[u8]| record.properties.iter().all(|(key, value)| PropertyList(list).get(key) == value);
        if record.mode == Mode::Set || (record.insert && !is_parallel && !lists.is_empty()) {
            lists.iter_mut().for_each(|list| *list = PropertyList(list).updated(record.properties).into());
            lists.sort();
            match (record.mode, lists.is_empty()) {
                (Mode::Set, true) => self.miss(),
                (Mode::Set, false) => self.applied.set += 1,
                _ => {}
            }
        } else if record.insert {
            lists.insert(lists.partition_point(|list| **list <= *record.properties.0), record.properties.0.into());
            self.applied.inserted += u64::from(is_parallel);
        } else if !is_parallel {
            lists.clear();
        } else if let Some(at) = lists.iter().position(|list| has_all(list)) {
            lists.remove(at);
            self.applied.deleted += 1;
        } else {
            self.miss();
        }
    }

    pub(super) fn finish(self) -> Settled {
        let mut settled = Settled { applied: self.applied, ..Settled::default() };
        for ((vertex, owner), Slot { before, now, hash, is_parallel }) in self.slots {
            if let Owner::Edge { label, dst } = owner
                && is_parallel
            {
                let edge = Edge { src: vertex, label, dst };
                let gain = now.len() as i64 - before.len() as i64;
                settled.changes.extend(std::iter::repeat_n((edge, gain > 0), gain.unsigned_abs() as usize));
                settled.copies.push((edge, now.len() as u32));
                settled.fingerprint = settled.fingerprint.wrapping_add(hash.wrapping_mul(gain as u64));
            }
            let mut gains: Vec<(Box<[u8]>, i64)> = before.into_iter().map(|list| (list, -1)).collect();
            gains.extend(now.into_iter().map(|list| (list, 1)));
            differential_dataflow::consolidation::consolidate(&mut gains);
            for (list, gain) in gains.into_iter().filter(|(list, _)| !list.is_empty()) {
                let term = list_hash(hash, PropertyList(&list)).wrapping_mul(gain as u64);
                settled.fingerprint = settled.fingerprint.wrapping_add(term);
                let edit = PropertyEdit { vertex, owner, list, is_added: gain > 0 };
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
        let keys = self.edits.iter().flat_map(|edit| PropertyList(&edit.list).iter());
        next.property_graph.keys.extend(keys.map(|(key, _)| key.to_owned()));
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

//! From changes by name to changes by id, and from those to the store's next manifest.

use cegstat_stats::Labels;

use cegstat_stats::internal::ports::MAX_LABELS;

use foldhash::{HashMap, HashSet};

use super::applied::Applied;
use super::settle::{Settled, Settling};
use crate::delta::protocol::Batch;
use cegstat_base::Result;
use cegstat_read::{Change, Mode};
use cegstat_store::import::{MAX_VERTICES, too_many_labels, too_many_vertices};
use cegstat_store::names::{edge_hash, label_hash, vertex_hash};
use cegstat_store::{Edge, EdgeChange, LabelSize, Manifest, Share, Store, VertexId};

/// The last word on each edge of a batch, but for what is [`Settled`].
pub(super) struct Resolved<'a> {
    /// Without the deletions that name an unknown vertex or label.
    pub changes: Vec<(EdgeChange, &'a Change)>,
    pub unknown: usize,
    /// The changes that those are the last words of.
    pub given: usize,
    pub settled: Settled,
    pub new_names: Vec<Box<[u8]>>,
    pub labels: Labels,
}

fn settle(
    manifest: &Manifest,
    share: &Share,
    labels: &Labels,
    changes: &[Change],
    id: impl Fn(&[u8]) -> Option<VertexId>,
) -> Settled {
    let mut settling = Settling::new(share);
    for record in changes.iter().map(Change::record) {
        let name = record.label_name();
        let is_parallel = manifest.allows_parallels(&name);
        match (id(record.src), labels.get(&name), record.dst.map(&id)) {
            (Some(vertex), _, None) if record.mode == Mode::Set => settling.set_vertex(vertex, record),
            (Some(src), Some(label), Some(Some(dst))) => {
                settling.change_edge(Edge { src, label, dst }, record, is_parallel)
            }
            _ if is_parallel || record.mode == Mode::Set => settling.miss(),
            _ => {}
        }
    }
    settling.finish()
}

impl<'a> Resolved<'a> {
    /// The number of its changes that may take effect.
    pub(super) fn len(&self) -> usize {
        self.changes.len() + self.settled.changes.len() + self.settled.edits.len()
    }

    /// `share` is the whole graph, if it or the batch has parallel edges or properties.
    pub(super) fn new(store: &Store, share: Option<&Share>, changes: &'a [Change]) -> Result<Self> {
        let manifest = store.manifest();
        let mut this = Self {
            changes: Vec::new(),
            unknown: 0,
            given: 0,
            settled: Settled::default(),
            new_names: Vec::new(),
            labels: store.labels().clone(),
        };
        let (mut seen, mut new_ids) = (HashSet::default(), HashMap::<&[u8], VertexId>::default());
        for change in changes.iter().rev().filter(|change| change.record().mode != Mode::Set) {
            let record = change.record();
            let name = record.label_name();
            let is_parallel = manifest.allows_parallels(&name);
            this.given += usize::from(!is_parallel);
            if !is_parallel && !seen.insert((record.src, record.label, record.dst)) {
                continue;
            }
            let label = if record.insert { Some(this.labels.intern(&name)) } else { store.labels().get(&name) };
            let [src, dst] = [record.src, record.dst.unwrap_or(record.src)].map(|name| {
                let fresh = || {
                    *new_ids.entry(name).or_insert_with(|| {
                        this.new_names.push(name.into());
                        manifest.ids.wrapping_add(this.new_names.len() as u32 - 1)
                    })
                };
                store.names.id(name).or_else(|| record.insert.then(fresh))
            });
            match (src, label, dst) {
                _ if is_parallel => {}
                (Some(src), Some(label), Some(dst)) => {
                    this.changes.push(((Edge { src, label, dst }, record.insert), change))
                }
                _ => this.unknown += 1,
            }
        }
        if let Some(share) = share {
            let id = |name: &[u8]| store.names.id(name).or_else(|| new_ids.get(name).copied());
            this.settled = settle(manifest, share, &this.labels, changes, id);
            this.settled.add_literals(manifest, &this.new_names);
            share.check()?;
        }
        store.names.file.check()?;
        if this.labels.names().len() > MAX_LABELS {
            return Err(too_many_labels());
        }
        if store.manifest().ids as usize + this.new_names.len() > MAX_VERTICES as usize {
            return Err(too_many_vertices());
        }
        Ok(this)
    }

    pub(super) fn batch(&self, manifest: &Manifest) -> Batch {
        Batch {
            changes: self.changes.iter().map(|(change, _)| *change).collect(),
            certain: self.settled.changes.clone(),
            parallel_labels: self.settled.parallel_labels().collect(),
            new_labels: self.labels.names()[manifest.sizes.len()..].to_vec(),
            ids: manifest.ids + self.new_names.len() as u32,
            ..Batch::default()
        }
    }

    /// The manifest after the sorted changes `effective`, but for its number of vertices.
    pub(super) fn manifest(&self, earlier: &Manifest, effective: &[EdgeChange]) -> Result<Manifest> {
        let mut next =
            Manifest { labels: self.labels.clone(), ids: earlier.ids + self.new_names.len() as u32, ..earlier.clone() };
        next.sizes.resize(self.labels.names().len(), LabelSize::default());
        for ((edge, present), change) in
            self.changes.iter().filter(|(change, _)| effective.binary_search(change).is_ok())
        {
            let (record, name, sign) = (change.record(), self.labels.name(edge.label), if *present { 1 } else { -1 });
            let hash =
                edge_hash(vertex_hash(record.src), label_hash(name), vertex_hash(record.dst.unwrap_or(record.src)));
            next.fingerprint.0 = next.fingerprint.0.wrapping_add(hash.wrapping_mul(sign as u64));
            next.count(*edge, *present);
        }
        self.settled.record_in(&mut next);
        for (label, _) in
            self.labels.iter().skip(earlier.sizes.len()).filter(|(_, name)| earlier.allows_parallels(name))
        {
            next.property_graph.parallel.entry(label).or_insert(1);
        }
        next.check_sizes().map(|()| next)
    }

    /// What the batch did, if the sorted changes that had an effect are `effective`.
    pub(super) fn applied(&self, effective: &[EdgeChange]) -> Applied {
        let mut applied = self.settled.applied;
        for (change @ (_, wanted), _) in &self.changes {
            *match (wanted, effective.binary_search(change).is_ok()) {
                (true, true) => &mut applied.inserted,
                (false, true) => &mut applied.deleted,
                (true, false) => &mut applied.already_present,
                (false, false) => &mut applied.already_absent,
            } += 1;
        }
        applied.already_absent += self.unknown as u64;
        applied.superseded = (self.given - self.changes.len() - self.unknown) as u64;
        applied
    }
}

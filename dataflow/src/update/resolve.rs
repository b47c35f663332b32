//! From changes by name to changes by id, and from those to the store's next manifest.

use cegstat_stats::Labels;

use cegstat_stats::internal::ports::MAX_LABELS;

use foldhash::{HashMap, HashSet};

use super::applied::Applied;
use super::conform;
use super::settle::{Settled, Settling};
use crate::delta::protocol::Batch;
use cegstat_base::Result;
use cegstat_read::{Change, Mode, Record};
use cegstat_store::import::{MAX_VERTICES, too_many_labels, too_many_vertices};
use cegstat_store::names::{edge_hash, label_hash, vertex_hash};
use cegstat_store::{Edge, EdgeChange, LabelSize, Manifest, Share, Store, VertexId};

/// The changes whose names are read together.
const READ_AHEAD: usize = 64;

/// The last word on each edge of a batch, but for what is [`Settled`].
pub(super) struct Resolved<'a> {
    /// Sorted, and without the deletions that name an unknown vertex or label. Each has its term in the
    /// fingerprint.
    pub changes: Vec<(EdgeChange, u64)>,
    pub unknown: usize,
    /// The changes that those are the last words of.
    pub given: usize,
    pub settled: Settled,
    pub new_names: Vec<Box<[u8]>>,
    pub labels: Labels,
    batch: &'a [Change],
}

fn settle(
    manifest: &Manifest,
    share: &Share,
    labels: &Labels,
    changes: &[Change],
    id: impl Fn(&[u8]) -> Option<VertexId>,
    arriving: &HashSet<VertexId>,
) -> Settled {
    let mut settling = Settling::new(share, &manifest.typing);
    for (place, record) in changes.iter().map(Change::record).enumerate() {
        let name = record.label_name();
        let is_parallel = manifest.allows_parallels(&name);
        match (id(record.src), labels.get(&name), record.dst.map(&id)) {
            (Some(vertex), _, None) if record.mode == Mode::Set => {
                settling.set_vertex(vertex, record, arriving.contains(&vertex))
            }
            (Some(src), Some(label), Some(Some(dst))) => {
                settling.change_edge(Edge { src, label, dst }, record, is_parallel, place)
            }
            _ if is_parallel || record.mode == Mode::Set => settling.miss(),
            _ => {}
        }
    }
    settling.finish()
}

/// The ascending places of the deletions that are no word on their edge, since it has other properties. A trial finds
/// them, in which all names and labels have ids.
fn missed_deletions(store: &Store, share: &Share, changes: &[Change]) -> Vec<usize> {
    let (manifest, records) = (store.manifest(), || changes.iter().map(Change::record));
    let may_miss = |record: Record| {
        !record.insert && !record.properties.is_empty() && !manifest.allows_parallels(&record.label_name())
    };
    if !records().any(may_miss) {
        return Vec::new();
    }
    let (mut labels, mut ids) = (store.labels().clone(), HashMap::default());
    for record in records() {
        labels.intern(&record.label_name());
        for name in record.dst.into_iter().chain([record.src]) {
            let fresh = manifest.ids.wrapping_add(ids.len() as u32);
            ids.entry(name).or_insert_with(|| store.names.id(name).unwrap_or(fresh));
        }
    }
    settle(manifest, share, &labels, changes, |name| ids.get(name).copied(), &HashSet::default()).missed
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
            batch: changes,
        };
        let missed = share.map(|share| missed_deletions(store, share, changes)).unwrap_or_default();
        let mut arriving = HashSet::default();
        let (mut seen, mut new_ids) = (HashSet::default(), HashMap::<&[u8], VertexId>::default());
        seen.reserve(changes.len());
        for (place, change) in changes.iter().enumerate().rev() {
            if (changes.len() - 1 - place).is_multiple_of(READ_AHEAD) {
                let next = changes[..=place].iter().rev().take(READ_AHEAD).map(Change::record);
                store.names.warm(next.flat_map(|record| record.dst.into_iter().chain([record.src])));
            }
            let record = change.record();
            if record.mode == Mode::Set || missed.binary_search(&place).is_ok() {
                continue;
            }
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
            arriving.extend([src, dst].into_iter().flatten().filter(|_| record.insert && share.is_some()));
            match (src, label, dst) {
                _ if is_parallel => {}
                (Some(src), Some(label), Some(dst)) => {
                    let [from, to] = [record.src, record.dst.unwrap_or(record.src)].map(vertex_hash);
                    let term = edge_hash(from, label_hash(&name), to);
                    this.changes.push(((Edge { src, label, dst }, record.insert), term));
                }
                _ => this.unknown += 1,
            }
        }
        if let Some(share) = share {
            let id = |name: &[u8]| store.names.id(name).or_else(|| new_ids.get(name).copied());
            this.settled = settle(manifest, share, &this.labels, changes, id, &arriving);
            this.settled.applied.already_absent += missed.len() as u64;
            this.settled.add_literals(manifest, &this.new_names);
            share.check()?;
        }
        store.names.file.check()?;
        this.changes.sort_unstable_by_key(|(change, _)| *change);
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
        }
    }

    /// For each of its changes, whether it is among the sorted `effective` ones.
    fn outcomes(&self, effective: &[EdgeChange]) -> impl Iterator<Item = (EdgeChange, u64, bool)> {
        let mut effective = effective.iter().peekable();
        self.changes.iter().map(move |&(change, term)| {
            while effective.next_if(|&&other| other < change).is_some() {}
            (change, term, effective.peek() == Some(&&change))
        })
    }

    /// The manifest after the sorted changes `effective`, but for its number of vertices.
    pub(super) fn manifest(&self, earlier: &Manifest, effective: &[EdgeChange]) -> Result<Manifest> {
        let mut next =
            Manifest { labels: self.labels.clone(), ids: earlier.ids + self.new_names.len() as u32, ..earlier.clone() };
        next.sizes.resize(self.labels.names().len(), LabelSize::default());
        for ((edge, present), term, _) in self.outcomes(effective).filter(|&(.., is_effective)| is_effective) {
            next.fingerprint.0 = next.fingerprint.0.wrapping_add(if present { term } else { term.wrapping_neg() });
            next.count(edge, present);
        }
        self.settled.record_in(&mut next);
        conform::record_in(&mut next.typing, &earlier.typing, self.batch);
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
        for ((_, wanted), _, is_effective) in self.outcomes(effective) {
            *match (wanted, is_effective) {
                (true, true) => &mut applied.inserted,
                (false, true) => &mut applied.deleted,
                (true, false) => &mut applied.already_present,
                (false, false) => &mut applied.already_absent,
            } += 1;
        }
        applied.already_present = applied.already_present.saturating_sub(self.settled.overwritten);
        applied.set += self.settled.overwritten;
        applied.already_absent += self.unknown as u64;
        applied.superseded = (self.given - self.changes.len() - self.unknown) as u64;
        applied
    }
}

//! From changes by name to changes by id, and from those to the store's next manifest.

use cegstat_stats::Labels;
use cegstat_stats::internal::degrees::JoinDegree;
use cegstat_stats::internal::ports::{MAX_LABELS, Port};
use cegstat_stats::internal::sections::Sections;
use foldhash::{HashMap, HashSet};

use crate::delta::protocol::{Batch, Ceiling};
use cegstat_base::Result;
use cegstat_read::Change;
use cegstat_store::import::{MAX_VERTICES, too_many_labels, too_many_vertices};
use cegstat_store::names::{edge_hash, label_hash, vertex_hash};
use cegstat_store::{Edge, EdgeChange, LabelSize, Manifest, Store, VertexId};

/// The last word on each edge of a batch.
pub(super) struct Resolved<'a> {
    /// Without the deletions that name an unknown vertex or label.
    pub changes: Vec<(EdgeChange, &'a Change)>,
    pub unknown: usize,
    pub new_names: Vec<Box<[u8]>>,
    pub labels: Labels,
}

impl<'a> Resolved<'a> {
    pub(super) fn new(store: &Store, changes: &'a [Change]) -> Result<Self> {
        let mut this = Self { changes: Vec::new(), unknown: 0, new_names: Vec::new(), labels: store.labels().clone() };
        let (mut seen, mut new_ids) = (HashSet::default(), HashMap::<&[u8], VertexId>::default());
        for change in changes.iter().rev() {
            let record = change.record();
            if !seen.insert((record.src, record.label, record.dst)) {
                continue;
            }
            let name = record.label_name();
            let label = if record.insert { Some(this.labels.intern(&name)) } else { store.labels().get(&name) };
            let [src, dst] = [record.src, record.dst.unwrap_or(record.src)].map(|name| {
                let fresh = || {
                    *new_ids.entry(name).or_insert_with(|| {
                        this.new_names.push(name.into());
                        store.manifest().ids.wrapping_add(this.new_names.len() as u32 - 1)
                    })
                };
                store.names.id(name).or_else(|| record.insert.then(fresh))
            });
            match (src, label, dst) {
                (Some(src), Some(label), Some(dst)) => {
                    this.changes.push(((Edge { src, label, dst }, record.insert), change))
                }
                _ => this.unknown += 1,
            }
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

    pub(super) fn batch(&self, manifest: &Manifest, sections: &Sections) -> Batch {
        let mut ceilings: HashMap<Port, Ceiling> = HashMap::default();
        if let Some(degrees) = &sections.degrees {
            for ((edge, _), _) in self.changes.iter().filter(|((_, wanted), _)| *wanted) {
                for (_, half) in edge.halves(self.labels.name(edge.label).is_vertex()) {
                    let fresh = || Ceiling { sequence: degrees.sequence(half.port()).clone(), ..Ceiling::default() };
                    ceilings.entry(half.port()).or_insert_with(fresh).inserted += 1;
                }
            }
            for (key, rows) in degrees.joins.under(JoinDegree::End as u8, 0) {
                let [_, a, b] = key.fields().map(Port);
                ceilings.get_mut(&b).into_iter().for_each(|ceiling| ceiling.ends.push((a, rows as u64)));
            }
        }
        Batch {
            changes: self.changes.iter().map(|(change, _)| *change).collect(),
            new_labels: self.labels.names()[manifest.sizes.len()..].to_vec(),
            ids: manifest.ids + self.new_names.len() as u32,
            ceilings: ceilings.into_iter().collect(),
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
            let size = &mut next.sizes[edge.label.0 as usize];
            size.edges = size.edges.wrapping_add_signed(sign * i64::from(!name.is_vertex()));
            size.loops = size.loops.wrapping_add_signed(sign * i64::from(edge.src == edge.dst));
        }
        next.check_sizes().map(|()| next)
    }
}

//! The last pass of an import for properties: a bucket's entries are sorted into their shard's file.

use std::path::PathBuf;

use cegstat_base::Result;
use cegstat_stats::internal::literal;
use cegstat_stats::internal::properties::PropertyList;
use serde::{Deserialize, Serialize};

use super::identities::Identities;
use crate::blocks::Extent;
use crate::manifest::Manifest;
use crate::names::{edge_hash, label_hash};
use crate::properties::{Owner, list_hash, push_entry, take_entry};
use crate::record::VertexId;
use crate::records::RecordWriter;
use crate::typing::Seen;

/// What writing a shard's properties found.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Found {
    pub extent: Extent,
    pub seen: Seen,
    /// The sum of their terms in the fingerprint.
    pub hashes: u64,
}

pub(super) struct PropertyWriter<'a> {
    file: RecordWriter,
    names: &'a dyn Identities,
    manifest: &'a Manifest,
    found: Found,
}

impl<'a> PropertyWriter<'a> {
    pub(super) fn create(
        path: PathBuf,
        places: usize,
        names: &'a dyn Identities,
        manifest: &'a Manifest,
    ) -> Result<Self> {
        Ok(Self { file: RecordWriter::create(path, places)?, names, manifest, found: Found::default() })
    }

    /// Writes the records of `vertices`, which ascend. `words` are their entries, each after its vertex.
    pub(super) fn write(&mut self, vertices: impl Iterator<Item = VertexId>, mut words: &[u32]) -> Result<()> {
        let mut entries: Vec<_> =
            std::iter::from_fn(|| Some((*words.split_off_first()?, take_entry(&mut words)?))).collect();
        entries.sort_unstable();
        let mut rest = &entries[..];
        for vertex in vertices {
            let own = rest.split_off(..rest.iter().take_while(|entry| entry.0 == vertex).count()).unwrap_or_default();
            self.record(vertex, own)?;
        }
        Ok(())
    }

    fn record(&mut self, vertex: VertexId, entries: &[(VertexId, (Owner, PropertyList))]) -> Result<()> {
        let Self { names, manifest, found, .. } = self;
        let name = names.name(vertex);
        let literal = literal::properties(&name).filter(|_| !manifest.property_graph.drops_literals);
        self.file.push(|words| {
            let mut push = |owner, list: PropertyList, hash: Option<u64>| {
                found.seen.add(owner, list);
                found.hashes = found.hashes.wrapping_add(hash.map_or(0, |hash| list_hash(hash, list)));
                push_entry(owner, list, words);
            };
            literal.iter().for_each(|list| push(Owner::Vertex, PropertyList(list), None));
            for same in entries.chunk_by(|a, b| a.1.0 == b.1.0) {
                let owner = same[0].1.0;
                let lists = same.iter().map(|entry| entry.1.1);
                let Owner::Edge { label, dst } = owner else {
                    let merged = lists.fold(Vec::new(), |merged, list| PropertyList(&merged).updated(list));
                    if literal.is_none() && !merged.is_empty() {
                        push(owner, PropertyList(&merged), Some(names.hash(vertex)));
                    }
                    continue;
                };
                let [src, dst] = [vertex, dst].map(|id| names.hash(id));
                let hash = edge_hash(src, label_hash(manifest.labels.name(label)), dst);
                // Repeats that collapse keep the least list, which does not depend on the order of the lines.
                let kept = if manifest.property_graph.parallel.contains_key(&label) { same.len() } else { 1 };
                lists.take(kept).for_each(|list| push(owner, list, Some(hash)));
            }
        })
    }

    pub(super) fn finish(self, durable: bool) -> Result<Found> {
        Ok(Found { extent: self.file.finish(durable)?, ..self.found })
    }
}

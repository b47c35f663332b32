//! Folding: a store's edges with a batch of changes, imported again as its next generation.

use std::sync::Mutex;

use foldhash::HashSet;

use super::generation::write_generation;
use super::options::ImportOptions;
use crate::log::Edge;
use crate::manifest::Manifest;
use crate::store::Store;
use cegstat_base::Progress;
use cegstat_base::Result;
use cegstat_read::{Change, Mode, Record};

/// Writes `store` without `removed` and with `added` as a generation that is not yet committed. Changes to
/// a property graph must be in its overlay instead.
pub fn fold(
    store: &Store,
    added: &[&Change],
    removed: &HashSet<Edge>,
    options: &ImportOptions,
    progress: Progress,
) -> Result<Manifest> {
    let share = store.whole()?;
    store.names.file.verify_all()?;
    // One task for each shard, and a last one for the added edges.
    let tasks = Mutex::new(0..=store.shards());
    let mut options = ImportOptions { shards: Some(store.shards()), ..options.clone() };
    let earlier = &store.manifest().property_graph;
    options.read.properties = earlier.drops_literals.then(Vec::new);
    let (mut manifest, _) = write_generation(&store.snapshot.root, &options, progress, |collector| {
        while let Some(shard) = tasks.lock().ok().and_then(|mut tasks| tasks.next()) {
            if shard == store.shards() {
                added.iter().try_for_each(|change| collector.push(Record { mode: Mode::Single, ..change.record() }))?;
                continue;
            }
            for (src, vertex) in share.shard(shard).filter(|(_, vertex)| !vertex.is_empty()) {
                let src_name = store.names.name(src);
                let kinds = vertex
                    .degrees()
                    .map(|(port, _)| port.label())
                    .filter(|&label| store.manifest().is_vertex_label(label));
                let kinds = kinds.map(|label| (Edge { src, label, dst: src }, Default::default()));

                for (edge, properties) in
                    share.edge_properties(src).chain(kinds).filter(|(edge, _)| !removed.contains(edge))
                {
                    let name = store.labels().name(edge.label);
                    let dst = (!name.is_vertex()).then(|| store.names.name(edge.dst));
                    let mode = if earlier.parallel.contains_key(&edge.label) { Mode::Parallel } else { Mode::Single };
                    collector.push(Record {
                        insert: true,
                        src: &src_name,
                        label: name.text().as_bytes(),
                        dst: dst.as_deref(),
                        properties,
                        mode,
                    })?;
                }
                let own = share.own_properties(src);
                if !own.is_empty() {
                    collector.push(Record::setting(&src_name, own))?;
                }
            }
        }
        Ok(())
    })?;
    manifest.property_graph.is_multigraph = earlier.is_multigraph;

    Ok(manifest)
}

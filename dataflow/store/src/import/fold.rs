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
use cegstat_read::{Change, Record};

/// Writes `store` without `removed` and with `added` as a generation that is not yet committed.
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
    let options = ImportOptions { shards: Some(store.shards()), ..options.clone() };
    let (mut manifest, _) = write_generation(&store.snapshot.root, &options, progress, |collector| {
        while let Some(shard) = tasks.lock().ok().and_then(|mut tasks| tasks.next()) {
            if shard == store.shards() {
                added.iter().try_for_each(|change| collector.push(change.record()))?;
                continue;
            }
            for (src, vertex) in share.shard(shard) {
                let src_name = store.names.name(src);
                for (port, list) in vertex.lists() {
                    let (label, name) = (port.label(), store.labels().name(port.label()));
                    if !port.is_outgoing() && !name.is_vertex() {
                        continue;
                    }
                    for &dst in list.iter().filter(|&&dst| !removed.contains(&Edge { src, label, dst })) {
                        let dst = (!name.is_vertex()).then(|| store.names.name(dst));
                        let label = name.text().as_bytes();
                        collector.push(Record { insert: true, src: &src_name, label, dst: dst.as_deref() })?;
                    }
                }
            }
        }
        Ok(())
    })?;
    manifest.follow(store.manifest());
    Ok(manifest)
}

//! Edge files to a store, in parallel and within a memory budget.

mod buckets;
mod collect;
mod dictionary;
pub mod fold;
mod generation;
mod identities;
mod merge;
mod names_writer;
mod options;
mod properties;
mod ranges;
mod shard;
mod spool;
mod team;

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use cegstat_base::{Error, Progress, Result};
use cegstat_read::Reader;
use cegstat_stats::internal::envelope::folder_of;

pub use self::generation::{with_next_generation, write_generation};
pub use self::options::{ImportOptions, Imported};
use crate::folder::{holds_only_a_store, is_store_file};
use crate::lock::WriteLock;
use crate::manifest::Manifest;
use crate::store::Store;

pub use self::collect::too_many_labels;
pub use self::names_writer::{MAX_VERTICES, NamesWriter, too_many_vertices};
pub use self::team::{Peers, Post, all_of};

const MAX_SHARDS: usize = 4096;

/// Reads `inputs`, where `-` is standard input, into a store in the folder `root`. A store that is
/// there stays whole until the new one is.
pub fn import(
    inputs: &[PathBuf],
    root: &Path,
    options: &ImportOptions,
    progress: Progress,
) -> Result<(Store, Imported)> {
    let reader = Reader::edges(inputs, &options.read, progress)?;
    replace_store(root, options, |manifest| {
        let folder = manifest.folder(root);
        write_generation(manifest, &folder, &reader, options, None, progress)
    })
}

/// Commits the generation that `write` makes from its empty manifest.
pub fn replace_store(
    root: &Path,
    options: &ImportOptions,
    write: impl FnOnce(Manifest) -> Result<(Manifest, Imported)>,
) -> Result<(Store, Imported)> {
    if options.shards.is_some_and(|shards| !(1..=MAX_SHARDS).contains(&shards)) {
        return Err(Error::Refused(format!("a store has 1 to {MAX_SHARDS} shards")));
    }
    if is_store_file(root) {
        return Err(Error::file(root, "belongs to another graph store: give a folder outside it"));
    }
    let fresh = !root.exists();
    let new_folders: Vec<&Path> =
        root.ancestors().take_while(|folder| !folder.as_os_str().is_empty() && !folder.exists()).collect();
    if !fresh && (!root.is_dir() || !holds_only_a_store(root)) {
        return Err(Error::file(root, "exists and is not a graph store: give a new or empty folder"));
    }
    fs::create_dir_all(root).map_err(Error::io(root))?;
    let lock = WriteLock::take(root)?;
    if !options.force && Manifest::load(root).is_ok_and(|earlier| !earlier.history.is_empty()) {
        return Err(Error::file(root, "holds updates that an import would lose: give another folder, or --force"));
    }
    // What killed imports left would otherwise take room until this one succeeds.
    if let Ok(earlier) = Manifest::load(root) {
        lock.sweep(root, Some(earlier.generation));
    } else if !Store::exists(root) {
        lock.sweep(root, None);
    }
    let (manifest, imported) = with_next_generation(root, write).inspect_err(|_| {
        if fresh {
            drop(fs::remove_dir_all(root));
        }
    })?;

    manifest.commit(root)?;
    // A folder outlasts a power cut only once its own entry does.
    for parent in new_folders.into_iter().map(folder_of).filter(|_| options.durable) {
        File::open(parent).and_then(|parent| parent.sync_all()).map_err(Error::io(parent))?;
    }
    lock.sweep(root, Some(manifest.generation));
    Ok((Store::at(root, manifest)?, imported))
}

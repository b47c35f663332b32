//! What lies in a store's folder.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use cegstat_base::{Error, Result};
use cegstat_stats::internal::envelope::{DRAFT, folder_of};

pub(crate) const MANIFEST: &str = "manifest";
pub(crate) const LOCK: &str = "lock";

/// Each entry's name and path. A folder that cannot be read has none.
pub(crate) fn entries(folder: &Path) -> impl Iterator<Item = (String, PathBuf)> + use<> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    entries.map(|entry| (entry.file_name().to_string_lossy().into_owned(), entry.path()))
}

/// The generation whose folder has this name.
pub(crate) fn generation(name: &str) -> Option<u64> {
    name.strip_prefix('g')?.parse().ok()
}

/// A generation that has no folder yet.
pub(crate) fn next_generation(root: &Path) -> u64 {
    entries(root).filter_map(|(name, _)| generation(&name)).max().map_or(0, |latest| latest + 1)
}

/// Whether `root` is a store, sound or not.
pub(crate) fn is_store(root: &Path) -> bool {
    let mut magic = [0; 5];
    let read = File::open(root.join(MANIFEST)).and_then(|mut file| file.read_exact(&mut magic));
    (read.is_ok() && &magic == b"CEGST") || (root.join(MANIFEST).exists() && root.join(LOCK).exists())
}

fn is_ours(name: &str) -> bool {
    [LOCK, MANIFEST].contains(&name) || name.starts_with(DRAFT) || generation(name).is_some()
}

/// Whether `root` is empty, a fresh volume, a store, or what an interrupted import left.
pub(crate) fn holds_only_a_store(root: &Path) -> bool {
    let mut names = entries(root).map(|(name, _)| name).filter(|name| name != "lost+found").peekable();
    names.peek().is_none() || is_store(root) || (root.join(LOCK).exists() && names.all(|name| is_ours(&name)))
}

/// Whether `path`, which need not exist, has a place that some store keeps for itself.
pub fn is_store_file(path: &Path) -> bool {
    let in_real_folder = || Some(folder_of(path).canonicalize().ok()?.join(path.file_name()?));
    let Some(real) = path.canonicalize().ok().or_else(in_real_folder) else { return false };
    real.ancestors().any(|place| {
        place.file_name().is_some_and(|name| is_ours(&name.to_string_lossy())) && place.parent().is_some_and(is_store)
    })
}

/// Makes room in a host's own folder for a further generation, beside the `current` one. If there is none, other shards
/// are only removed by `force`. A whole store is left to its writer.
pub fn clear_copy(folder: &Path, current: Option<u64>, force: bool) -> Result<()> {
    if folder.join(LOCK).exists() || is_store(folder) {
        return Ok(());
    }
    for (name, path) in entries(folder).filter(|(name, _)| generation(name).is_some_and(|found| Some(found) != current))
    {
        let is_shard = |name: &str| name.starts_with("shard-") || name.starts_with("properties-");
        if current.is_none() && !force && entries(&path).next().is_some() {
            return Err(Error::file(folder, "has the shards of another graph: give another folder, or --force"));
        }
        entries(&path).filter(|(name, _)| is_shard(name)).for_each(|(_, file)| drop(std::fs::remove_file(file)));
        drop(std::fs::remove_dir(folder.join(name)));
    }
    Ok(())
}

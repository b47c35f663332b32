//! The writer's lock on a store, and the clearing away that only a writer may do.

use std::fs::{self, File, TryLockError};
use std::path::Path;

use super::manifest;
use crate::error::{Error, Result};

const FILE: &str = "lock";
const DRAFT: &str = ".cegstat-draft-";

/// Held by the one process that may change a store. The system frees it when the process ends.
pub(crate) struct WriteLock(#[expect(dead_code, reason = "closing the file frees the lock")] File);

impl WriteLock {
    pub(crate) fn take(root: &Path) -> Result<Self> {
        let path = root.join(FILE);
        let file = File::options().create(true).append(true).open(&path).map_err(Error::io(&path))?;
        match file.try_lock() {
            Ok(()) => Ok(Self(file)),
            Err(TryLockError::WouldBlock) => Err(Error::file(root, "locked: another process is writing to this graph")),
            Err(TryLockError::Error(cause)) => Err(Error::io(&path)(cause)),
        }
    }

    /// Removes what crashes and folds left behind, except generations that someone still reads.
    pub(crate) fn sweep(&self, root: &Path, current: u64) {
        for (name, path) in entries(root) {
            if name.starts_with(DRAFT) {
                drop(fs::remove_file(path));
            } else if generation(&name).is_some_and(|generation| generation != current) {
                let names = File::options().read(true).write(true).open(path.join("names"));
                if !matches!(names.as_ref().map(File::try_lock), Ok(Err(TryLockError::WouldBlock))) {
                    drop(fs::remove_dir_all(path));
                }
            }
        }
    }
}

fn entries(root: &Path) -> impl Iterator<Item = (String, std::path::PathBuf)> {
    let entries = root.read_dir().into_iter().flatten().flatten();
    entries.map(|entry| (entry.file_name().to_string_lossy().into_owned(), entry.path()))
}

fn generation(name: &str) -> Option<u64> {
    name.strip_prefix('g')?.parse().ok()
}

/// A generation that has no folder yet.
pub(crate) fn next_generation(root: &Path) -> u64 {
    entries(root).filter_map(|(name, _)| generation(&name)).max().map_or(0, |latest| latest + 1)
}

/// Whether `root` is empty, a store, or what an interrupted import left.
pub(crate) fn holds_only_a_store(root: &Path) -> bool {
    let ours =
        |name: &str| [FILE, manifest::FILE].contains(&name) || name.starts_with(DRAFT) || generation(name).is_some();
    let mut names = entries(root).map(|(name, _)| name).peekable();
    names.peek().is_none() || super::Store::exists(root) || (root.join(FILE).exists() && names.all(|name| ours(&name)))
}

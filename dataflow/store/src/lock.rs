//! The writer's lock on a store, and the clearing away that only a writer may do.

use std::fs::{self, File, TryLockError};
use std::path::Path;

use crate::folder::{LOCK, entries, generation};
use cegstat_base::{Error, Result};
use cegstat_stats::internal::envelope::Turn;

/// Held by the one process that may change a store. The system frees it when the process ends.
pub struct WriteLock(File);

impl Drop for WriteLock {
    /// Closing the file is not enough: a child that another thread is starting shares it until its `exec`.
    fn drop(&mut self) {
        drop(self.0.unlock());
    }
}

impl WriteLock {
    pub fn take(root: &Path) -> Result<Self> {
        let path = root.join(LOCK);
        let file = File::options().create(true).append(true).open(&path).map_err(Error::io(&path))?;
        match file.try_lock() {
            Ok(()) => Ok(Self(file)),
            Err(TryLockError::WouldBlock) => Err(Error::file(root, "locked: another process is writing to this graph")),
            Err(TryLockError::Error(cause)) => Err(Error::io(&path)(cause)),
        }
    }

    /// Removes what crashes and folds left behind, except generations that someone still reads.
    pub fn sweep(&self, root: &Path, current: Option<u64>) {
        Turn::take(&root.join(LOCK)).iter().for_each(Turn::sweep);
        for (name, path) in entries(root) {
            if generation(&name).is_some_and(|generation| Some(generation) != current) {
                let names = File::options().read(true).write(true).open(path.join("names"));
                if !matches!(names.as_ref().map(File::try_lock), Ok(Err(TryLockError::WouldBlock))) {
                    drop(fs::remove_dir_all(path));
                }
            }
        }
    }
}

//! Temporary folders that go away: at the end, after a signal, and with the next run after a kill.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, Once, PoisonError};

use anyhow::{Context, Result};
use signal_hook::consts::{SIGINT, SIGTERM};
use tempfile::TempDir;

const PREFIX: &str = "cegstat-";
/// A file in each folder, which its process keeps locked.
const OWNER: &str = ".cegstat-owner";

pub(crate) struct Scratch {
    folder: TempDir,
    _owner: File,
}

/// Removes the folders whose processes are gone.
fn sweep() {
    let entries = std::env::temp_dir().read_dir().into_iter().flatten().flatten();
    for entry in entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(PREFIX)) {
        let owner = entry.path().join(OWNER);
        if entry.file_type().is_ok_and(|kind| kind.is_dir())
            && owner.is_file()
            && File::open(owner).is_ok_and(|owner| owner.try_lock().is_ok())
        {
            drop(fs::remove_dir_all(entry.path()));
        }
    }
}

fn remove_at_signal(folder: &Path) {
    static FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    static WATCH: Once = Once::new();
    FOLDERS.lock().unwrap_or_else(PoisonError::into_inner).push(folder.into());
    WATCH.call_once(|| {
        let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]) else { return };
        std::thread::spawn(move || {
            let signal = signals.forever().next().unwrap_or(SIGTERM);
            FOLDERS
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .iter()
                .for_each(|path| drop(std::fs::remove_dir_all(path)));
            signal_hook::low_level::emulate_default_handler(signal)
        });
    });
}

impl Scratch {
    pub(crate) fn new() -> Result<Self> {
        sweep();
        let folder = tempfile::Builder::new().prefix(PREFIX).tempdir().context("cannot make a temporary folder")?;
        // Locked before it has its name, so that no sweep finds it free.
        let owner = tempfile::NamedTempFile::new_in(&folder)?;
        drop(owner.as_file().try_lock());
        let owner = owner.persist(folder.path().join(OWNER))?;
        remove_at_signal(folder.path());
        Ok(Self { folder, _owner: owner })
    }

    pub(crate) fn path(&self) -> &Path {
        self.folder.path()
    }
}

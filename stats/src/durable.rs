//! Replacing a file so that no reader sees a part of it, and no crash leaves one.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use tempfile::{NamedTempFile, TempPath};

/// How the name of a file starts until it is whole.
pub const DRAFT: &str = ".cegstat-draft-";
/// Another program may lock a folder for its own ends, so a writer waits only this long.
const PATIENCE: Duration = Duration::from_secs(2);

/// The folder that holds `path`.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A writer's turn in a folder. While it lasts, no other cegstat replaces a file there.
pub struct Turn {
    path: PathBuf,
    folder: File,
    is_locked: bool,
}

impl Turn {
    /// Waits for the turn to replace `path`.
    pub fn take(path: &Path) -> io::Result<Self> {
        let folder = File::open(folder_of(path))?;
        let deadline = Instant::now() + PATIENCE;
        let is_locked = loop {
            match folder.try_lock() {
                Err(TryLockError::WouldBlock) if Instant::now() < deadline => {
                    std::thread::sleep(Duration::from_millis(1))
                }
                outcome => break outcome.is_ok(),
            }
        };
        Ok(Self { path: path.into(), folder, is_locked })
    }

    /// Removes the drafts of writers that were killed. Those of living writers are locked.
    pub fn sweep(&self) {
        let entries = folder_of(&self.path).read_dir().into_iter().flatten().flatten();
        for draft in entries.filter(|entry| self.is_locked && entry.file_name().to_string_lossy().starts_with(DRAFT)) {
            if draft.path().is_file() && File::open(draft.path()).is_ok_and(|file| file.try_lock().is_ok()) {
                drop(fs::remove_file(draft.path()));
            }
        }
    }

    /// Replaces the file by write, sync and rename.
    pub fn replace(&self, bytes: &[u8]) -> io::Result<()> {
        let (_locked, draft) = draft(&self.path, bytes)?.into_parts();
        self.install(draft)
    }

    /// Puts a [`draft`] in the file's place.
    pub fn install(&self, draft: TempPath) -> io::Result<()> {
        draft.persist(&self.path).map_err(|failure| failure.error)?;
        self.folder.sync_all()
    }
}

/// A synced file beside `path`, which is removed unless it takes its place.
pub fn draft(path: &Path, bytes: &[u8]) -> io::Result<NamedTempFile> {
    // `make_in`, unlike `tempfile_in`, leaves the permissions to the umask.
    let mut draft = tempfile::Builder::new().prefix(DRAFT).make_in(folder_of(path), |path| File::create_new(path))?;
    drop(draft.as_file().try_lock());
    if let Ok(earlier) = path.metadata() {
        draft.as_file().set_permissions(earlier.permissions())?;
    }
    draft.as_file_mut().write_all(bytes)?;
    draft.as_file().sync_all().map(|()| draft)
}

/// Replaces the file at `path`, and clears away what killed writers left beside it.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let turn = Turn::take(path)?;
    turn.sweep();
    turn.replace(bytes)
}

//! How far a file has been followed. The store commits this with each batch, so no change is applied twice.

use std::hash::{BuildHasher, RandomState};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use cegstat_base::{Error, Result};
use cegstat_read::{Change, Mode};
use cegstat_stats::internal::degrees::name_hash;
use cegstat_store::random::mix;
use cegstat_store::{Followed, Manifest};

pub(super) struct Position {
    path: PathBuf,
    now: Followed,
    /// Where an earlier run stopped, until this one has come that far.
    resume: Option<Followed>,
    /// Only a plain file can be read again.
    is_file: bool,
}

impl Position {
    pub(super) fn new(path: &Path, manifest: &Manifest, from_start: bool) -> Self {
        let file = path.metadata().ok().filter(|file| file.is_file() && path != Path::new("-"));
        let identity =
            file.as_ref().and_then(|file| Some((file.ino(), file.created().ok()?.duration_since(UNIX_EPOCH).ok()?)));
        let real = path.canonicalize().unwrap_or_else(|_| path.into()).into_os_string().into_vec();
        let mut now = Followed { path: real, identity, lines: 0, hash: 0, scope: RandomState::new().hash_one(path) };
        let earlier = manifest.trailer.followed.iter().rev().find(|earlier| earlier.is_same_file(&now));
        let resume = earlier.filter(|earlier| file.is_some() && !from_start && earlier.lines > 0).cloned();
        now.scope = resume.as_ref().map_or(now.scope, |earlier| earlier.scope);
        Self { path: path.into(), now, resume, is_file: file.is_some() }
    }

    pub(super) fn scope(&self) -> u64 {
        self.now.scope
    }

    /// The number of lines that are still to be passed over.
    pub(super) fn to_skip(&self) -> Option<u64> {
        Some(self.resume.as_ref()?.lines - self.now.lines)
    }

    /// What to commit with the lines so far.
    pub(super) fn followed(&self) -> Option<Followed> {
        self.is_file.then(|| self.now.clone())
    }

    fn differs(&self) -> Error {
        let cause = "does not start with the changes that were applied from it: if it is a new file, give --from-start";
        Error::file(&self.path, cause)
    }

    /// Counts a line, and says whether it is new.
    pub(super) fn advance(&mut self, line: Option<&Change>) -> Result<bool> {
        let hash = line.map(Change::record).map_or(0, |record| {
            let names = [record.src, record.label]
                .into_iter()
                .chain(record.dst)
                .chain(Some(record.properties.0).filter(|_| record.mode == Mode::Set));
            names.fold(u64::from(record.insert), |hash, name| mix(hash, name_hash(name)))
        });
        self.now.lines += 1;
        self.now.hash = mix(self.now.hash, hash);
        let is_new = self.resume.is_none();
        match self.resume.take_if(|earlier| earlier.lines == self.now.lines) {
            Some(earlier) if earlier.hash != self.now.hash => Err(self.differs()),
            _ => Ok(is_new),
        }
    }

    /// Fails if the file has ended before the place to resume at.
    pub(super) fn reached_end(&self) -> Result<()> {
        if self.resume.is_some() { Err(self.differs()) } else { Ok(()) }
    }
}

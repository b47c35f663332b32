//! How far a file has been followed. The store commits this with each batch, so no change is applied twice.

use std::hash::{BuildHasher, RandomState};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use cegstat_base::{Error, Result};
use cegstat_read::{Change, Mode, Record};
use cegstat_stats::Value;
use cegstat_stats::internal::degrees::name_hash;
use cegstat_stats::internal::properties::PropertyList;
use cegstat_store::random::mix;
use cegstat_store::{Followed, Manifest};

pub(super) struct Position {
    path: PathBuf,
    now: Followed,
    /// Where an earlier run stopped, until this one has come that far.
    resume: Option<Followed>,
    /// Only a plain file can be read again.
    is_file: bool,
    /// What an earlier release has for the lines so far, while they are passed over.
    coarse_hash: u64,
}

fn hash_of_names(record: Record, seed: u64) -> u64 {
    let names = [record.src, record.label].into_iter().chain(record.dst);
    names.fold(seed + u64::from(record.insert), |hash, name| mix(hash, name_hash(name)))
}

/// A type is guessed from the lines that are there at the time, so such a value counts by its text.
fn hash(record: Record) -> u64 {
    let mut typed = Vec::new();
    for (key, value) in record.properties.iter().filter(|(key, _)| record.spellings.get(key) == Value::Null) {
        PropertyList::push(key, &value, &mut typed);
    }
    let seed = if record.mode == Mode::Set { 4 } else { 2 };
    [&typed[..], record.spellings.0]
        .into_iter()
        .fold(hash_of_names(record, seed), |hash, list| mix(hash, name_hash(list)))
}

/// Format version 2 leaves out the properties of an edge that is inserted or deleted.
fn coarse_hash(record: Record) -> u64 {
    let mut list = Vec::new();
    record.properties.iter().for_each(|(key, value)| PropertyList::push(key, &value.coarse(), &mut list));
    let hash = hash_of_names(record, 0);
    if record.mode == Mode::Set { mix(hash, name_hash(&list)) } else { hash }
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
        Self { path: path.into(), now, resume, is_file: file.is_some(), coarse_hash: 0 }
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
        let record = line.map(Change::record);
        self.now.lines += 1;
        self.now.hash = mix(self.now.hash, record.map_or(0, hash));
        if self.resume.is_none() {
            return Ok(true);
        }
        self.coarse_hash = mix(self.coarse_hash, record.map_or(0, coarse_hash));
        match self.resume.take_if(|earlier| earlier.lines == self.now.lines) {
            Some(earlier) if earlier.hash != self.now.hash && earlier.hash != self.coarse_hash => Err(self.differs()),
            _ => Ok(false),
        }
    }

    /// Fails if the file has ended before the place to resume at.
    pub(super) fn reached_end(&self) -> Result<()> {
        if self.resume.is_some() { Err(self.differs()) } else { Ok(()) }
    }
}

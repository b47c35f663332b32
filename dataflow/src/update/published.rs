//! The catalogue's file, which a `build` may replace while an update runs.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use cegstat_base::{Error, Result};
use cegstat_stats::Catalogue;
use cegstat_stats::internal::envelope::Turn;
use cegstat_stats::internal::sections::Sections;

/// Tells one version of a file from the next.
#[derive(PartialEq)]
struct Stamp {
    inode: u64,
    bytes: u64,
    modified: (i64, i64),
}

fn stamp(path: &Path) -> Option<Stamp> {
    let file = path.metadata().ok()?;
    Some(Stamp { inode: file.ino(), bytes: file.len(), modified: (file.mtime(), file.mtime_nsec()) })
}

pub(super) struct Published {
    pub path: PathBuf,
    /// The version that was last read or written.
    seen: Option<Stamp>,
}

impl Published {
    pub(super) fn open(path: &Path) -> Result<(Self, Sections)> {
        // A link must go on leading to the catalogue.
        let mut this = Self { path: path.canonicalize().map_err(Error::io(path))?, seen: None };
        Turn::take(&this.path).iter().for_each(Turn::sweep);
        let sections = this.load()?;
        Ok((this, sections))
    }

    pub(super) fn load(&mut self) -> Result<Sections> {
        self.seen = stamp(&self.path);
        Ok(Catalogue::load(&self.path)?.into_sections())
    }

    pub(super) fn is_replaced(&self) -> bool {
        stamp(&self.path).is_some_and(|now| Some(now) != self.seen)
    }

    /// Writes `sections` and gives their size, unless someone else has replaced the file.
    pub(super) fn replace(&mut self, sections: &Sections) -> Result<Option<u64>> {
        let bytes = sections.to_bytes();
        let turn = Turn::take(&self.path).map_err(Error::io(&self.path))?;
        if self.is_replaced() {
            return Ok(None);
        }
        turn.replace(&bytes).map_err(Error::io(&self.path))?;
        self.seen = stamp(&self.path);
        Ok(Some(bytes.len() as u64))
    }
}

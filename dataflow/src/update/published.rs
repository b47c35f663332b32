//! The catalogue's file. A batch appends a record, and now and then the records are compacted into a new file. A `build`
//! may replace it at any time.

use std::fs::{File, Metadata};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use cegstat_base::{Error, Result};
use cegstat_stats::internal::envelope::{Turn, draft};
use cegstat_stats::internal::revision::{End, read_file};
use cegstat_stats::internal::sections::Sections;
use cegstat_store::crash_point;
use tempfile::TempPath;

use super::background::Background;

/// Records are compacted when they are twice the rest, and at least this many bytes.
const FEW_BYTES: u64 = 1 << 16;

/// Tells one version of a file from the next.
#[derive(PartialEq)]
struct Stamp {
    inode: u64,
    bytes: u64,
    modified: (i64, i64),
}

fn stamp(file: Metadata) -> Stamp {
    Stamp { inode: file.ino(), bytes: file.len(), modified: (file.mtime(), file.mtime_nsec()) }
}

/// A new file in the making, and the records that it will lack.
struct Compaction {
    draft: Background<Published>,
    later: Vec<Vec<u8>>,
}

pub(super) struct Published {
    pub path: PathBuf,
    /// Where the file is, until it takes the place of the one at `path`.
    draft: Option<TempPath>,
    /// There is none if it is read-only, or ends in an append that did not finish.
    file: Option<File>,
    /// The version that was last read or written.
    seen: Option<Stamp>,
    /// The bytes before the records.
    compact: u64,
    end: End,
    compaction: Option<Box<Compaction>>,
}

impl Published {
    /// Gives the part of the catalogue that a writer needs.
    pub(super) fn open(path: &Path) -> Result<(Self, Sections)> {
        // A link must go on leading to the catalogue.
        let path = path.canonicalize().map_err(Error::io(path))?;
        Turn::take(&path).iter().for_each(Turn::sweep);
        let mut this =
            Self { path, draft: None, file: None, seen: None, compact: 0, end: End::of(&[]), compaction: None };
        let sections = this.load()?;
        Ok((this, sections))
    }

    /// A file that may come to replace the one at `path`.
    pub(super) fn draft(path: &Path, sections: &Sections) -> Result<Self> {
        let bytes = sections.to_bytes();
        let (file, draft) = draft(path, &bytes).map_err(Error::io(path))?.into_parts();
        let (seen, end) = (file.metadata().ok().map(stamp), End::of(&bytes));
        Ok(Self {
            path: path.into(),
            draft: Some(draft),
            file: Some(file),
            seen,
            compact: end.length,
            end,
            compaction: None,
        })
    }

    fn place(&self) -> &Path {
        self.draft.as_deref().unwrap_or(&self.path)
    }

    /// The part of the catalogue that a writer needs.
    pub(super) fn load(&mut self) -> Result<Sections> {
        self.compaction = None;
        let file = File::options().write(true).open(self.place()).ok();
        self.seen = file.as_ref().map_or_else(|| self.place().metadata(), File::metadata).ok().map(stamp);
        let bytes = read_file(self.place())?;
        let (sections, [first, last]) = Sections::read(&bytes, false).map_err(Error::damaged(self.place()))?;
        if self.draft.is_none() {
            self.file = file.filter(|_| last.length == bytes.len() as u64);
        }
        self.compact = first.length;
        self.end = last;
        Ok(sections)
    }

    pub(super) fn is_replaced(&self) -> bool {
        self.place().metadata().is_ok_and(|now| Some(stamp(now)) != self.seen)
    }

    /// Puts a draft in the file's place and goes on with it, unless someone else has replaced the file.
    pub(super) fn install(&mut self, mut next: Self) -> Result<bool> {
        self.compaction = None;
        let turn = Turn::take(&self.path).map_err(Error::io(&self.path))?;
        if self.is_replaced() {
            return Ok(false);
        }
        crash_point("before-rename");
        next.draft.take().map_or(Ok(()), |draft| turn.install(draft)).map_err(Error::io(&self.path))?;
        *self = next;
        Ok(true)
    }

    /// What makes one part of the file as it is now.
    fn compactor(&self) -> Result<impl FnOnce() -> Result<Self> + use<>> {
        let (path, length) = (self.path.clone(), self.end.length);
        let file = File::open(&path).map_err(Error::io(&path))?;
        Ok(move || {
            let mut bytes = vec![0; length as usize];
            file.read_exact_at(&mut bytes, 0).map_err(Error::io(&path))?;
            Self::draft(&path, &Sections::read(&bytes, true).map_err(Error::damaged(&path))?.0)
        })
    }

    fn compact_now(&mut self) -> Result<()> {
        if !self.is_replaced() {
            let compacted = self.compactor()?()?;
            self.install(compacted)?;
        }
        Ok(())
    }

    fn write(&mut self, bodies: &[Vec<u8>]) -> Result<()> {
        let Some(file) = self.file.take() else { return Ok(()) };
        let mut end = self.end;
        for body in bodies {
            let (record, next) = end.seal(body);
            // In two parts, so that the crash tests can end between them.
            let (first, second) = record.split_at(if cfg!(debug_assertions) { record.len() / 2 } else { 0 });
            file.write_all_at(first, end.length).map_err(Error::io(&self.path))?;
            crash_point("mid-record");
            file.write_all_at(second, end.length + first.len() as u64).map_err(Error::io(&self.path))?;
            end = next;
        }
        file.sync_data().map_err(Error::io(&self.path))?;
        self.seen = file.metadata().ok().map(stamp);
        self.end = end;
        self.file = Some(file);
        Ok(())
    }

    /// Appends a record durably. If someone else has replaced the file, that stays as it is.
    pub(super) fn append(&mut self, body: Vec<u8>, budget: Option<u64>) -> Result<()> {
        if self.file.is_none() {
            self.compact_now()?;
        }
        self.write(std::slice::from_ref(&body))?;
        if let Some(compaction) = &mut self.compaction {
            compaction.later.push(body);
        }
        if self.draft.is_some() {
            return Ok(());
        }
        if budget.is_some_and(|budget| (self.compact..self.end.length).contains(&budget)) {
            return self.compact_now();
        }
        let allowed = (2 * self.compact).max(FEW_BYTES);
        if self.compaction.is_none() && self.end.length > self.compact + allowed && !self.is_replaced() {
            self.compaction =
                Some(Box::new(Compaction { draft: Background::idly(self.compactor()?)?, later: Vec::new() }));
        }
        // A stream that leaves no idle time must wait in the end.
        self.tidy(self.end.length > self.compact + 16 * allowed)
    }

    /// Ends a compaction if it has finished, or if it `must`.
    pub(super) fn tidy(&mut self, must: bool) -> Result<()> {
        let Some(compaction) = self.compaction.take_if(|compaction| must || compaction.draft.is_finished()) else {
            return Ok(());
        };
        let mut compacted = compaction.draft.wait()?;
        compacted.write(&compaction.later)?;
        self.install(compacted).map(drop)
    }

    pub(super) fn bytes(&self) -> u64 {
        self.end.length
    }
}

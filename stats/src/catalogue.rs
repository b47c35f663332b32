//! The catalogue: every statistic of one version of one graph.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use crate::counts::Coverage;
use crate::error::{Damage, Error};
use crate::label::Labels;
use crate::pattern::Pattern;
use crate::recipe::Recipe;
use crate::records::End;
use crate::sections::{MAGIC, Sections};
use crate::version::Fingerprint;

/// The statistics of one version of one graph.
#[derive(Debug, Clone)]
pub struct Catalogue {
    sections: Sections,
    coverage: Coverage,
    /// How far its file has been read, if it comes from one.
    end: Option<End>,
}

impl PartialEq for Catalogue {
    fn eq(&self, other: &Self) -> bool {
        self.sections == other.sections
    }
}

impl Catalogue {
    /// The exact size of a join, or `None` if this catalogue did not collect it.
    #[inline]
    pub fn count(&self, pattern: Pattern) -> Option<u128> {
        self.coverage.covers(pattern).then(|| self.sections.counts.get(pattern.0))
    }

    /// Every collected pattern whose count is not zero.
    pub fn counts(&self) -> impl Iterator<Item = (Pattern, u128)> {
        self.sections.counts.iter().map(|(key, count)| (Pattern(key), count))
    }

    /// The graph's labels.
    pub fn labels(&self) -> &Labels {
        &self.sections.labels
    }

    /// The fingerprint of the graph's edges.
    pub fn fingerprint(&self) -> Fingerprint {
        self.sections.fingerprint
    }

    /// The options that the catalogue was built with.
    pub fn recipe(&self) -> &Recipe {
        &self.sections.recipe
    }

    #[doc(hidden)]
    pub fn from_sections(sections: Sections) -> Self {
        Self {
            coverage: Coverage::new(&sections.recipe, &sections.labels, sections.focus.as_ref()),
            sections,
            end: None,
        }
    }

    #[doc(hidden)]
    #[inline]
    pub fn sections(&self) -> &Sections {
        &self.sections
    }

    #[doc(hidden)]
    pub fn into_sections(self) -> Sections {
        self.sections
    }
}

/// The bytes of a catalogue's file. An edge file given by mistake may be huge, so this stops at a wrong magic string.
pub fn read_file(path: &Path) -> Result<Vec<u8>, Error> {
    let read = || -> io::Result<Vec<u8>> {
        let mut file = File::open(path)?;
        let mut bytes = Vec::new();
        (&mut file).take(MAGIC.len() as u64).read_to_end(&mut bytes)?;
        if bytes == MAGIC {
            file.read_to_end(&mut bytes)?;
        }
        Ok(bytes)
    };
    read().map_err(|cause| Error::Io { path: path.into(), cause })
}

impl Catalogue {
    /// Reads the catalogue at `path`.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::from_bytes(&read_file(path)?).map_err(|damage| Error::Damaged { path: path.into(), damage })
    }

    /// This catalogue with the records that have been appended to its file. There is none if the file has been replaced.
    #[doc(hidden)]
    pub fn with_later_records(&self, path: &Path) -> Result<Option<Self>, Error> {
        let Some(end) = self.end else { return Ok(None) };
        let mut bytes = Vec::new();
        let read = File::open(path).and_then(|mut file| {
            file.seek(SeekFrom::Start(end.length - 8))?;
            file.read_to_end(&mut bytes)
        });
        read.map_err(|cause| Error::Io { path: path.into(), cause })?;
        let Some(rest) = bytes.strip_prefix(&end.checksum.to_le_bytes()) else { return Ok(None) };
        let damaged = |damage| Error::Damaged { path: path.into(), damage };
        let (bodies, end) = end.records(rest).map_err(damaged)?;
        let mut sections = self.sections.clone();
        sections.take_up(&bodies, true).map_err(damaged)?;
        Ok(Some(Self { end: Some(end), ..Self::from_sections(sections) }))
    }

    /// Decodes the content of a catalogue file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Damage> {
        Sections::read(bytes, true).map(|(sections, [_, end])| Self { end: Some(end), ..Self::from_sections(sections) })
    }

    /// The content of the catalogue's file.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.sections().to_bytes()
    }

    /// Replaces the file at `path` atomically, and gives its size in bytes.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<u64, Error> {
        self.sections().save(path.as_ref())
    }
}

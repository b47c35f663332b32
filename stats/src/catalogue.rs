//! The catalogue: every statistic of one version of one graph.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::counts::Coverage;
use crate::error::{Damage, Error};
use crate::label::Labels;
use crate::pattern::Pattern;
use crate::recipe::Recipe;
use crate::sections::{MAGIC, Sections};
use crate::version::Fingerprint;

/// The statistics of one version of one graph.
#[derive(Debug, Clone, PartialEq)]
pub struct Catalogue {
    sections: Sections,
    coverage: Coverage,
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
        Self { coverage: Coverage::new(&sections.recipe, &sections.labels), sections }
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

impl Catalogue {
    /// Reads the catalogue at `path`.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let mut bytes = Vec::new();
        let read = File::open(path).and_then(|mut file| {
            // An edge file given by mistake may be huge, so stop after the magic string if it is wrong.
            (&mut file).take(MAGIC.len() as u64).read_to_end(&mut bytes)?;
            if bytes == MAGIC { file.read_to_end(&mut bytes) } else { Ok(0) }
        });
        read.map_err(|cause| Error::Io { path: path.into(), cause })?;
        Self::from_bytes(&bytes).map_err(|damage| Error::Damaged { path: path.into(), damage })
    }

    /// Decodes the content of a catalogue file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Damage> {
        Sections::from_bytes(bytes).map(Self::from_sections)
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

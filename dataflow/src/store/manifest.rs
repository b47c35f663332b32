//! The manifest: the one small file whose replacement commits a version of the store.

use std::path::{Path, PathBuf};

use cegstat_stats::internal::{Port, seal, unseal, write_atomically};
use cegstat_stats::{Damage, Fingerprint, Label, Labels};
use serde::{Deserialize, Serialize};

use super::blocks::Extent;
use super::names::NamesLayout;
use crate::error::{Error, Result};

const MAGIC: &[u8; 8] = b"CEGSTGRF";
const VERSION: u32 = 1;
pub(super) const FILE: &str = "manifest";

/// How many earlier fingerprints are kept, to tell an old catalogue from another graph's.
const HISTORY: usize = 4096;

/// With at most this many edges of a label, every sum of paths fits 64 bits, even in an update.
pub(crate) const MAX_LABEL_EDGES: u64 = 1 << 31;

/// How often a label occurs. A self-loop is an edge and a loop; a vertex label is only a loop.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct LabelSize {
    pub edges: u64,
    pub loops: u64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Manifest {
    /// Names the folder of the shards, the names and the log.
    pub generation: u64,
    pub shards: Vec<Extent>,
    pub names: NamesLayout,
    /// The number of ids given out, some perhaps to vertices that have lost all their edges.
    pub ids: u32,
    pub vertices: u64,
    pub labels: Labels,
    pub sizes: Vec<LabelSize>,
    pub fingerprint: Fingerprint,
    /// The committed length of the log. Anything past it is a torn write.
    pub log_bytes: u64,
    pub history: Vec<Fingerprint>,
}

impl Manifest {
    pub(crate) fn load(root: &Path) -> Result<Self> {
        root.metadata().map_err(Error::io(root))?;
        let path = root.join(FILE);
        if !path.exists() {
            return Err(Error::file(root, "not a graph store: make one with `cegstat import`"));
        }
        let bytes = std::fs::read(&path).map_err(Error::io(&path))?;
        let (body, rest) = unseal(&bytes, MAGIC, VERSION, "graph manifest").map_err(Error::damaged(&path))?;
        let is_valid = |m: &Self| rest.is_empty() && !m.shards.is_empty() && m.sizes.len() == m.labels.names().len();
        let manifest = postcard::from_bytes(body).ok().filter(is_valid);
        manifest.ok_or_else(|| Error::damaged(&path)(Damage::Invalid("manifest".into())))
    }

    pub(crate) fn commit(&self, root: &Path) -> Result<()> {
        let path = root.join(FILE);
        write_atomically(&path, &seal(MAGIC, VERSION, &crate::flow::encode(self))).map_err(Error::io(&path))
    }

    pub(crate) fn folder(&self, root: &Path) -> PathBuf {
        root.join(format!("g{}", self.generation))
    }

    pub(crate) fn edges(&self) -> u64 {
        self.sizes.iter().map(|size| size.edges).sum()
    }

    /// The number of half-edges at `port`.
    pub(crate) fn size(&self, port: Port) -> u64 {
        let size = self.sizes[port.label().0 as usize];
        if port.is_loop() { size.loops } else { size.edges }
    }

    pub(crate) fn is_vertex_label(&self, label: Label) -> bool {
        self.labels.name(label).is_vertex()
    }

    /// Makes this the successor of `earlier`.
    pub(crate) fn follow(&mut self, earlier: &Self) {
        self.history.clone_from(&earlier.history);
        self.history.push(earlier.fingerprint);
        if self.history.len() > HISTORY {
            // The first stays, because catalogues are mostly built right after the import.
            self.history.remove(1);
        }
    }

    pub(crate) fn check_sizes(&self) -> Result<()> {
        match self.labels.iter().zip(&self.sizes).find(|(_, size)| size.edges.max(size.loops) > MAX_LABEL_EDGES) {
            Some(((_, name), _)) => Err(Error::Refused(format!("label {name} has more than {MAX_LABEL_EDGES} edges"))),
            None => Ok(()),
        }
    }
}

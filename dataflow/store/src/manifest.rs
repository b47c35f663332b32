//! The manifest: the one small file whose replacement commits a version of the store.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::Duration;

use cegstat_stats::internal::envelope::{seal, unseal};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::{Damage, Fingerprint, Label, Labels};
use serde::{Deserialize, Serialize};

use crate::blocks::Extent;
use crate::folder::MANIFEST;
use crate::names::NamesLayout;
use crate::typing::Typing;
use cegstat_base::{Error, Result};
use cegstat_stats::internal::envelope::Turn;
use cegstat_stats::internal::naming::IdSpaces;

const MAGIC: &[u8; 8] = b"CEGSTGRF";
/// Only a store that has a [`Typing`] is of version 3, and only one that has a [`PropertyGraph`] of version 2.
const VERSION: u32 = 3;

/// How many earlier fingerprints are kept, to tell an old catalogue from another graph's.
const HISTORY: usize = 4096;
/// How many followed files are remembered.
const FOLLOWED_FILES: usize = 256;

/// With at most this many edges of a label, every sum of paths fits 64 bits, even in an update.
pub const MAX_LABEL_EDGES: u64 = 1 << 31;

/// How often a label occurs. A self-loop is an edge and a loop; a vertex label is only a loop.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct LabelSize {
    pub edges: u64,
    pub loops: u64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Manifest {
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
    /// It follows the rest in the file, and the first release's manifests end before it.
    #[serde(skip)]
    pub trailer: Trailer,
    /// It follows the trailer, if there is anything in it.
    #[serde(skip)]
    pub property_graph: PropertyGraph,
    /// It follows that, likewise. A store of an earlier version has none until [`Store::typing`](crate::Store::typing)
    /// has found it.
    #[serde(skip)]
    pub typing: Typing,
}

/// What a graph has beyond a set of labelled edges.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct PropertyGraph {
    /// Whether the edges of a label that an update brings may be parallel.
    pub is_multigraph: bool,
    /// The labels whose edges may be parallel, each with a number that those between two vertices do not exceed.
    pub parallel: BTreeMap<Label, u32>,
    /// The keys of all properties.
    pub keys: BTreeSet<String>,
    /// Each shard's file of properties, if the generation began with any.
    pub files: Vec<Extent>,
    pub drops_literals: bool,
}

/// A manifest with what follows it in its file, for workers.
pub mod whole {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::Manifest;

    pub fn serialize<S: Serializer>(manifest: &Manifest, serializer: S) -> Result<S::Ok, S::Error> {
        (manifest, &manifest.property_graph, &manifest.typing).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Manifest, D::Error> {
        let (manifest, property_graph, typing) = Deserialize::deserialize(deserializer)?;
        Ok(Manifest { property_graph, typing, ..manifest })
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Trailer {
    pub id_spaces: IdSpaces,
    /// The latest is last.
    pub followed: Vec<Followed>,
}

/// How far the changes in a file have been applied.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Followed {
    /// The file's real path.
    pub path: Vec<u8>,
    /// Its inode and its time of birth, by which it is known under a new name.
    pub identity: Option<(u64, Duration)>,
    /// The number of its changes and bad lines that have been dealt with, and their hash.
    pub lines: u64,
    pub hash: u64,
    /// What tells its anonymous nodes from all others.
    pub scope: u64,
}

impl Followed {
    pub fn is_same_file(&self, other: &Self) -> bool {
        self.path == other.path || (self.identity.is_some() && self.identity == other.identity)
    }
}

impl Manifest {
    pub fn load(root: &Path) -> Result<Self> {
        root.metadata().map_err(Error::io(root))?;
        let path = root.join(MANIFEST);
        if !path.exists() {
            return Err(Error::file(root, "not a graph store: make one with `cegstat import`"));
        }
        let bytes = std::fs::read(&path).map_err(Error::io(&path))?;
        let (body, rest) = unseal(&bytes, MAGIC, VERSION, "graph manifest").map_err(Error::damaged(&path))?;
        let is_valid = |m: &Self| {
            rest.is_empty()
                && !m.shards.is_empty()
                && m.sizes.len() == m.labels.names().len()
                && [0, m.shards.len()].contains(&m.property_graph.files.len())
        };
        let manifest = Self::decode(body).ok().filter(is_valid);
        manifest.ok_or_else(|| Error::damaged(&path)(Damage::Invalid("manifest".into())))
    }

    fn decode(body: &[u8]) -> postcard::Result<Self> {
        let (mut manifest, mut rest): (Self, _) = postcard::take_from_bytes(body)?;
        if !rest.is_empty() {
            (manifest.trailer, rest) = postcard::take_from_bytes(rest)?;
        }
        if !rest.is_empty() {
            (manifest.property_graph, rest) = postcard::take_from_bytes(rest)?;
        }
        if !rest.is_empty() {
            manifest.typing = postcard::from_bytes(rest)?;
        }
        Ok(manifest)
    }

    pub fn commit(&self, root: &Path) -> Result<()> {
        let path = root.join(MANIFEST);
        let (version, body) = if self.typing != Typing::default() {
            (VERSION, postcard::to_stdvec(&(self, &self.trailer, &self.property_graph, &self.typing)))
        } else if self.property_graph != PropertyGraph::default() {
            (2, postcard::to_stdvec(&(self, &self.trailer, &self.property_graph)))
        } else {
            (1, postcard::to_stdvec(&(self, &self.trailer)))
        };
        let body = body.expect("plain data serialises");
        Turn::take(&path).and_then(|turn| turn.replace(&seal(MAGIC, version, &body))).map_err(Error::io(&path))
    }

    /// Records how far a file has been followed.
    pub fn mark(&mut self, followed: Followed) {
        let files = &mut self.trailer.followed;
        files.retain(|other| !other.is_same_file(&followed));
        files.push(followed);
        files.drain(..files.len().saturating_sub(FOLLOWED_FILES));
    }

    pub fn folder(&self, root: &Path) -> PathBuf {
        root.join(format!("g{}", self.generation))
    }

    pub fn edges(&self) -> u64 {
        self.sizes.iter().map(|size| size.edges).sum()
    }

    /// The number of half-edges at `port`.
    pub fn size(&self, port: Port) -> u64 {
        let size = self.sizes[port.label().0 as usize];
        if port.is_loop() { size.loops } else { size.edges }
    }

    pub fn is_vertex_label(&self, label: Label) -> bool {
        self.labels.name(label).is_vertex()
    }

    /// Counts an edge that is added or removed.
    pub fn count(&mut self, edge: crate::log::Edge, is_added: bool) {
        let sign = if is_added { 1 } else { -1 };
        let is_edge = !self.is_vertex_label(edge.label);
        let size = &mut self.sizes[edge.label.0 as usize];
        size.edges = size.edges.wrapping_add_signed(sign * i64::from(is_edge));
        size.loops = size.loops.wrapping_add_signed(sign * i64::from(edge.src == edge.dst));
    }

    /// Whether the edges of `label`, which may be a new one, are kept apart where they are parallel.
    pub fn allows_parallels(&self, name: &cegstat_stats::LabelName) -> bool {
        let graph = &self.property_graph;
        graph.is_multigraph
            && !name.is_vertex()
            && match self.labels.get(name) {
                Some(label) => graph.parallel.contains_key(&label),
                None => !self.typing.simple_labels.contains(name.text()),
            }
    }

    /// Whether some vertex may have one neighbour twice by `label`.
    #[inline]
    pub fn has_parallels(&self, label: Label) -> bool {
        self.property_graph.parallel.get(&label).is_some_and(|&most| most > 1)
    }

    /// Makes this the successor of `earlier`.
    pub fn follow(&mut self, earlier: &Self) {
        self.trailer.clone_from(&earlier.trailer);
        self.history.clone_from(&earlier.history);
        self.remember(earlier.fingerprint);
    }

    /// The number of versions after the latest that had `fingerprint`, if all of them are remembered.
    pub(crate) fn batches_since(&self, fingerprint: Fingerprint) -> Option<usize> {
        [self.fingerprint]
            .iter()
            .chain(self.history.iter().rev().take(HISTORY - 1))
            .position(|&known| known == fingerprint)
    }

    pub(crate) fn remember(&mut self, fingerprint: Fingerprint) {
        self.history.push(fingerprint);
        if self.history.len() > HISTORY {
            // The first stays, because catalogues are mostly built right after the import.
            self.history.remove(1);
        }
    }

    pub fn check_sizes(&self) -> Result<()> {
        match self.labels.iter().zip(&self.sizes).find(|(_, size)| size.edges.max(size.loops) > MAX_LABEL_EDGES) {
            Some(((_, name), _)) => Err(Error::Refused(format!("label {name} has more than {MAX_LABEL_EDGES} edges"))),
            None => Ok(()),
        }
    }
}

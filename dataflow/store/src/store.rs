//! One version of a stored graph, and the commit of the next.

use std::fs::File;

use std::path::Path;

use cegstat_stats::internal::values::{Domain, Origin};
use cegstat_stats::{Dialect, Fingerprint, Label, Labels};

use crate::manifest::{Followed, Manifest};
use crate::names::Names;
use crate::share::{Share, Snapshot, Spread};
use crate::typing::{Key, Seen, Typing};
use crate::{folder, log};
use cegstat_base::{Error, Result};

/// One version of a stored graph. Later updates do not disturb it.
pub struct Store {
    #[doc(hidden)]
    pub snapshot: Snapshot,
    #[doc(hidden)]
    pub names: Names,
    /// A shared lock that keeps a writer from removing this generation.
    _reading: File,
}

impl Store {
    /// Opens the latest version of the store in the folder `root`.
    pub fn open(root: impl AsRef<Path>) -> Result<Self> {
        let root = root.as_ref();
        loop {
            let manifest = Manifest::load(root)?;
            let generation = manifest.generation;
            let store = Self::at(root, manifest);
            // A writer may have moved on, and removed the files, before this reader had its lock.
            if Manifest::load(root)?.generation == generation {
                return store;
            }
        }
    }

    /// Opens the version that `manifest` describes, committed or not.
    #[doc(hidden)]
    pub fn at(root: &Path, manifest: Manifest) -> Result<Self> {
        let folder = manifest.folder(root);
        let path = folder.join("names");
        let reading = File::open(&path).map_err(Error::io(&path))?;
        // A file system without locks can have no writer either.
        drop(reading.lock_shared());
        let mut names = Names::open(&path, manifest.names)?;
        let mut changes = Vec::new();
        let mut edits = Vec::new();
        for entry in log::read(&folder.join(log::FILE), manifest.log_bytes)? {
            entry.names.into_iter().for_each(|name| names.add(name));
            changes.extend(entry.changes);
            edits.extend(entry.edits);
        }
        let root = std::path::absolute(root).map_err(Error::io(root))?;
        Ok(Self { snapshot: Snapshot { root, manifest, changes, edits }, names, _reading: reading })
    }

    /// Whether `path` is a store, sound or not, rather than edge files.
    pub fn exists(path: impl AsRef<Path>) -> bool {
        folder::is_store(path.as_ref())
    }

    #[doc(hidden)]
    pub fn manifest(&self) -> &Manifest {
        &self.snapshot.manifest
    }

    /// The labels.
    pub fn labels(&self) -> &Labels {
        &self.manifest().labels
    }

    /// The number of edges, or of vertices, that have one of [`Store::labels`].
    pub fn label_size(&self, label: Label) -> u64 {
        self.manifest().sizes.get(label.0 as usize).map_or(0, |size| size.edges.max(size.loops))
    }

    /// The number of vertices that have an edge or a label.
    pub fn vertices(&self) -> u64 {
        self.manifest().vertices
    }

    /// The number of edges.
    pub fn edges(&self) -> u64 {
        self.manifest().edges()
    }

    /// The number of shards.
    pub fn shards(&self) -> usize {
        self.manifest().shards.len()
    }

    /// The number of changes that have not been folded into the shards.
    pub fn overlay(&self) -> usize {
        self.snapshot.changes.len() + self.snapshot.edits.len()
    }

    /// The keys of the properties of vertices and edges.
    pub fn property_keys(&self) -> impl Iterator<Item = &str> {
        self.manifest().property_graph.keys.iter().map(String::as_str)
    }

    /// The dialect that it was imported with.
    pub fn dialect(&self) -> Option<Dialect> {
        self.manifest().typing.dialect
    }

    /// What its values are like. For a store that is older than its third format, that takes a pass over them.
    #[doc(hidden)]
    pub fn typing(&self) -> Result<Typing> {
        let Manifest { typing, property_graph, labels, .. } = self.manifest();
        let mut typing = typing.clone();
        if !typing.has_literals && self.names.has_literals() {
            typing.has_literals = true;
            typing.respelled =
                labels.names().iter().filter(|name| !name.is_vertex()).map(|name| name.text().into()).collect();
        }
        if property_graph.keys.is_empty() || !typing.keys.is_empty() {
            return Ok(typing);
        }
        typing.is_coarse = true;
        if self.has_shards() {
            let (share, mut seen) = (self.whole()?, Seen::default());
            (0..share.ids).flat_map(|id| share.properties(id)).for_each(|(owner, list)| seen.add(owner, list));
            typing.absorb(&seen, labels);
        }
        for name in &property_graph.keys {
            let unseen = || Key { domains: [(None, Domain::coarse())].into(), ..Key::default() };
            let key = typing.keys.entry(name.clone()).or_insert_with(unseen);
            key.origin = if name.starts_with('@') { Origin::Typed } else { Origin::Guessed };
        }
        Ok(typing)
    }

    /// The fingerprint of the edges and the properties.
    pub fn fingerprint(&self) -> Fingerprint {
        self.manifest().fingerprint
    }

    /// Reads every file and checks it against its checksums.
    pub fn verify(&self) -> Result<()> {
        self.whole().and_then(|_| self.names.file.verify_all())
    }

    /// All shards, checked.
    #[doc(hidden)]
    pub fn whole(&self) -> Result<Share> {
        let share = Share::open(&self.snapshot, None, 0, Spread::ONE)?;
        share.verify_all()?;
        Ok(share)
    }

    /// Commits how far a file has been followed, where that changed no edge.
    #[doc(hidden)]
    pub fn mark(&mut self, followed: Followed) -> Result<()> {
        let mut next = self.manifest().clone();
        next.mark(followed);
        next.commit(&self.snapshot.root)?;
        self.snapshot.manifest = next;
        Ok(())
    }

    /// Whether all shards are here, and not in hosts' own folders.
    #[doc(hidden)]
    pub fn has_shards(&self) -> bool {
        let folder = self.manifest().folder(&self.snapshot.root);
        (0..self.shards()).all(|shard| folder.join(format!("shard-{shard}")).exists())
    }

    /// The first edge of each label, by the names of its ends.
    #[doc(hidden)]
    pub fn examples(&self, labels: &[Label]) -> Result<Vec<Option<[String; 2]>>> {
        if !self.has_shards() {
            return Ok(vec![None; labels.len()]);
        }
        let share = Share::open(&self.snapshot, None, 0, Spread::ONE)?;
        let name = |id| String::from_utf8_lossy(&self.names.name(id)).into_owned();
        let mut examples = vec![None; labels.len()];
        for (id, vertex) in share.vertices() {
            for (port, list) in vertex.lists().filter(|(port, _)| port.is_outgoing() || port.is_loop()) {
                if let Some(at) = labels.iter().position(|&label| label == port.label()) {
                    examples[at].get_or_insert_with(|| [name(id), name(list[0])]);
                }
            }
            if !examples.contains(&None) {
                break;
            }
        }
        share.check().map(|()| examples)
    }

    /// Makes `entry` durable and moves on to `next`, the manifest that it leads to. That is committed if this
    /// generation `is_live`.
    #[doc(hidden)]
    pub fn append(
        &mut self,
        entry: log::Entry,
        mut next: Manifest,
        followed: Option<Followed>,
        is_live: bool,
    ) -> Result<()> {
        let Snapshot { root, manifest, .. } = &mut self.snapshot;
        next.follow(manifest);
        followed.into_iter().for_each(|followed| next.mark(followed));
        crash_point("before-log");
        next.log_bytes = log::append(&manifest.folder(root).join(log::FILE), manifest.log_bytes, &entry)?;
        crash_point("after-log");
        if is_live {
            next.commit(root)?;
        }
        self.take_in(entry, next);
        Ok(())
    }

    /// Commits this generation in the place of `live`, whose graph it has.
    #[doc(hidden)]
    pub fn succeed(&mut self, live: &Self) -> Result<()> {
        let Snapshot { root, manifest, .. } = &mut self.snapshot;
        let own = std::mem::take(&mut manifest.history);
        manifest.follow(live.manifest());
        own.into_iter().for_each(|fingerprint| manifest.remember(fingerprint));
        manifest.commit(root)
    }

    /// The version that had `fingerprint`, and the log's entries since, if the log still goes back to it.
    #[doc(hidden)]
    pub fn since(&self, fingerprint: Fingerprint) -> Result<Option<(Snapshot, Vec<log::Entry>)>> {
        let Snapshot { root, manifest, .. } = &self.snapshot;
        let mut earlier = log::read(&manifest.folder(root).join(log::FILE), manifest.log_bytes)?;
        let Some(batches) = manifest.batches_since(fingerprint).filter(|&batches| batches <= earlier.len()) else {
            return Ok(None);
        };
        let later = earlier.split_off(earlier.len() - batches);
        let (changes, edits): (Vec<_>, Vec<_>) = earlier.into_iter().map(|entry| (entry.changes, entry.edits)).unzip();
        Ok(Some((
            Snapshot {
                root: root.clone(),
                manifest: manifest.clone(),
                changes: changes.concat(),
                edits: edits.concat(),
            },
            later,
        )))
    }

    /// Moves on to `next` in memory alone.
    #[doc(hidden)]
    pub fn take_in(&mut self, entry: log::Entry, next: Manifest) {
        self.snapshot.manifest = next;
        self.snapshot.changes.extend(entry.changes);
        self.snapshot.edits.extend(entry.edits);
        entry.names.into_iter().for_each(|name| self.names.add(name));
    }
}

/// The dialect of the store at `root`, if there is a sound one that has a dialect.
pub fn dialect_of(root: &Path) -> Option<Dialect> {
    Manifest::load(root).ok()?.typing.dialect
}

/// Lets the crash tests end a debug build between two steps of a commit.
pub fn crash_point(step: &str) {
    if cfg!(debug_assertions) && std::env::var_os("CEGSTAT_CRASH_AT").is_some_and(|wanted| wanted == step) {
        std::process::abort();
    }
}

//! Keeping a store and its catalogue current.
//!
//! A batch is committed in three steps: the log, the manifest, the catalogue. The manifest decides.
//! Before it, the batch has not happened; after it, a catalogue that is behind is built again.

mod collections;
mod follow;
mod gather;
mod local;
mod protocol;
mod resolve;
mod revise;
mod worker;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use cegstat_cluster::{Cluster, Job, Placement};
use cegstat_stats::internal::{Coverage, Sections};
use cegstat_stats::{Catalogue, Fingerprint, Stat};

pub use self::follow::Batching;
use self::protocol::Effect;
pub(crate) use self::protocol::Rules;
use self::resolve::Resolved;
pub(crate) use self::worker::work;
use crate::build::build;
use crate::error::{Error, Result};
use crate::flow::{self, Task, decode, encode};
use crate::import::{ImportOptions, fold};
use crate::progress::{Event, Progress};
use crate::read::Change;
use crate::store::lock::WriteLock;
use crate::store::{EdgeChange, Store, crash_point, log};

/// A batch of more than this share of the edges costs more than a rebuild.
const LARGE_BATCH: u64 = 50;
/// An overlay of more than this share of the edges is folded.
const LARGE_OVERLAY: u64 = 16;
/// Neither counts as large below this size.
const SMALL: u64 = 10_000;
/// After this many changes the workers start afresh, which empties their collections.
const JOB_CHANGES: usize = 1 << 18;

/// How to update.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct UpdateOptions {
    /// Where the workers run.
    pub cluster: Cluster,
    /// The share of the edges that may change before the sampled statistics are refreshed.
    pub drift: f64,
    /// The bytes of memory that folding the overlay works within.
    pub memory: u64,
}

impl Default for UpdateOptions {
    fn default() -> Self {
        Self { cluster: Cluster::default(), drift: 0.05, memory: ImportOptions::default().memory }
    }
}

/// What a batch did. It is durable.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Applied {
    /// The edges that were added.
    pub inserted: u64,
    /// The edges that were removed.
    pub deleted: u64,
    /// The insertions of edges that were there.
    pub already_present: u64,
    /// The deletions of edges that were not there.
    pub already_absent: u64,
    /// The changes that a later one on the same edge overruled.
    pub superseded: u64,
    /// Whether the overlay was folded into the shards.
    pub folded: bool,
    /// Whether all statistics were computed afresh.
    pub refreshed: bool,
    /// The fingerprint of the edges now.
    pub fingerprint: Fingerprint,
    /// The time from the batch's first change to the catalogue's publication.
    pub took: Duration,
}

impl Applied {
    fn new(given: usize, resolved: &Resolved, effective: &[EdgeChange]) -> Self {
        let inserts = resolved.changes.iter().filter(|((_, wanted), _)| *wanted).count() as u64;
        let (words, inserted) =
            (resolved.changes.len() + resolved.unknown, effective.iter().filter(|change| change.1).count() as u64);
        let deleted = effective.len() as u64 - inserted;
        let (already_present, already_absent) = (inserts - inserted, words as u64 - inserts - deleted);
        Self {
            inserted,
            deleted,
            already_present,
            already_absent,
            superseded: (given - words) as u64,
            ..Self::default()
        }
    }

    fn since(self, began: Instant) -> Self {
        Self { took: began.elapsed(), ..self }
    }
}

/// The one writer of a store and its catalogue. Its workers stay up between batches.
pub struct Updater {
    /// The workers, and how many changes they have seen. They are dropped first.
    job: Option<(Job, usize)>,
    store: Store,
    sections: Sections,
    path: PathBuf,
    options: UpdateOptions,
    /// Whether a commit failed half-way, so that what is in memory may not be what is on disk.
    in_doubt: bool,
    lock: WriteLock,
}

impl Updater {
    /// Locks the store at `graph`, and catches `catalogue` up if it is behind.
    pub fn open(graph: &Path, catalogue: &Path, options: UpdateOptions, progress: Progress) -> Result<Self> {
        crate::store::Manifest::load(graph)?;
        let lock = WriteLock::take(graph)?;
        let (store, sections) = (Store::open(graph)?, Catalogue::load(catalogue)?.into_sections());
        lock.sweep(graph, store.manifest().generation);
        // A link must go on leading to the catalogue.
        let path = catalogue.canonicalize().map_err(Error::io(catalogue))?;
        let mut updater = Self { job: None, store, sections, path, options, in_doubt: false, lock };
        updater.catch_up(progress)?;
        Ok(updater)
    }

    fn catch_up(&mut self, progress: Progress) -> Result<()> {
        let (manifest, ours) = (self.store.manifest(), self.sections.fingerprint);
        if ours == manifest.fingerprint && self.sections.labels == manifest.labels {
            return Ok(());
        }
        if ours != manifest.fingerprint && !manifest.history.contains(&ours) {
            let (root, theirs) = (self.store.snapshot.root.display(), manifest.fingerprint);
            let cause = format!(
                "a catalogue of another graph ({ours}), not of {root} ({theirs}): make one with `cegstat build`"
            );
            return Err(Error::file(&self.path, cause));
        }
        progress(Event::Note("the catalogue is behind its graph: catching up"));
        self.refresh(progress)
    }

    /// The store as of the last batch.
    pub fn store(&self) -> &Store {
        &self.store
    }

    /// Computes all statistics afresh, which makes every degree exact and the age zero.
    pub fn refresh(&mut self, progress: Progress) -> Result<()> {
        self.rest()?;
        let sections =
            build(&self.store, &self.sections.recipe, &self.options.cluster, progress)?.catalogue.into_sections();
        sections.save(&self.path)?;
        self.sections = sections;
        Ok(())
    }

    /// Applies all of `changes` or none. The last word on an edge stands.
    pub fn apply(&mut self, changes: &[Change], progress: Progress) -> Result<Applied> {
        let began = Instant::now();
        if self.in_doubt {
            (self.store, self.sections) =
                (Store::open(&self.store.snapshot.root)?, Catalogue::load(&self.path)?.into_sections());
            self.catch_up(progress)?;
            self.in_doubt = false;
        }
        let resolved = Resolved::new(&self.store, changes)?;
        let (size, edges, recipe) = (resolved.changes.len() as u64, self.store.edges(), &self.sections.recipe);
        let is_large = size > SMALL.max(edges / LARGE_BATCH)
            || size + self.store.overlay() as u64 > SMALL.max(edges / LARGE_OVERLAY);
        // A new label may bring joins of the workload to life, which running workers do not count.
        let covers_more = resolved.labels != self.sections.labels
            && Coverage::new(recipe, &resolved.labels) != Coverage::new(recipe, &self.sections.labels);

        let outcome = match is_large && self.can_fold() {
            true => self.fold(changes.len(), &resolved, progress),
            false => self.increment(changes.len(), resolved, covers_more, progress),
        };
        if outcome.is_err() {
            self.job = None;
        }
        Ok(Applied { fingerprint: self.store.fingerprint(), ..outcome? }.since(began))
    }

    /// Ends the workers in good order.
    pub fn finish(mut self) -> Result<()> {
        self.rest()
    }

    fn rest(&mut self) -> Result<()> {
        self.job.take().map_or(Ok(()), |(job, _)| Ok(job.finish().map(drop)?))
    }

    /// Notices the loss of a worker between batches.
    fn watch(&mut self, progress: Progress) -> Result<()> {
        let Some(Err(lost)) = self.job.as_mut().map(|(job, _)| job.check()) else { return Ok(()) };
        self.job = None;
        if self.options.cluster.retries == 0 {
            return Err(lost.into());
        }
        progress(Event::Note(&format!("{lost}; starting again with the next batch")));
        Ok(())
    }

    /// New shards would not reach hosts that have their own copies, nor perhaps workers started by others.
    fn can_fold(&self) -> bool {
        match &self.options.cluster.placement {
            Placement::Hosts { hosts, .. } => hosts.iter().all(|host| host.folder.is_none()),
            Placement::External { .. } => false,
            _ => true,
        }
    }

    fn effect(&mut self, batch: &[u8], changes: usize) -> Result<Effect> {
        if self.job.as_ref().is_some_and(|(_, seen)| *seen > JOB_CHANGES) {
            self.rest()?;
        }
        // If anything fails, the job is dropped: its workers may have applied the batch.
        let (mut job, seen) = self.job.take().map(Ok).unwrap_or_else(|| {
            let rules = Rules {
                recipe: self.sections.recipe.clone(),
                tree: self.sections.classes.as_ref().map(|c| c.tree.clone()),
            };
            flow::start(&self.options.cluster, &self.store.snapshot, &Task::Update(Box::new(rules))).map(|job| (job, 0))
        })?;
        job.send(batch.to_vec());
        let mut effect = Effect::default();
        for _ in 0..self.options.cluster.peers() {
            effect.absorb(decode(&job.receive()?)?);
        }
        effect.changes.sort_unstable();
        self.job = Some((job, seen + changes));
        Ok(effect)
    }

    fn increment(
        &mut self,
        given: usize,
        resolved: Resolved,
        must_refresh: bool,
        progress: Progress,
    ) -> Result<Applied> {
        progress(Event::Stage("applying changes"));
        let (batch, cluster) =
            (encode(&resolved.batch(self.store.manifest(), &self.sections)), self.options.cluster.clone());
        let effect = flow::with_retries(&cluster, progress, || self.effect(&batch, resolved.changes.len()))?;
        let mut applied = Applied::new(given, &resolved, &effect.changes);
        if effect.changes.is_empty() {
            return Ok(applied);
        }
        let mut next = resolved.manifest(self.store.manifest(), &effect.changes)?;
        next.vertices =
            effect.touched.iter().fold(next.vertices, |sum, touched| sum.wrapping_add_signed(touched.arrival.into()));

        self.in_doubt = true;
        self.store.append(log::Entry { names: resolved.new_names, changes: effect.changes.clone() }, next)?;
        crash_point("after-manifest");
        revise::revise(&mut self.sections, &self.store, &effect);
        let Sections { recipe, age, .. } = &self.sections;
        let ages =
            recipe.sketch.is_some() || recipe.stats.iter().any(|stat| !matches!(stat, Stat::Counts | Stat::Degrees));
        applied.refreshed = must_refresh || (ages && age.changes as f64 > self.options.drift * age.edges_then as f64);
        let published = if applied.refreshed { self.refresh(progress) } else { self.publish() };
        self.settle(published).map(|()| applied)
    }

    fn publish(&self) -> Result<()> {
        self.store.names.file.check()?;
        Ok(self.sections.save(&self.path).map(drop)?)
    }

    /// Ends a commit whose manifest is written.
    fn settle(&mut self, published: Result<()>) -> Result<()> {
        let behind = |cause| format!("{cause}; the graph has the batch, and the next update catches the catalogue up");
        published.map_err(|cause| Error::Refused(behind(cause)))?;
        crash_point("after-catalogue");
        self.in_doubt = false;
        Ok(())
    }

    fn fold(&mut self, given: usize, resolved: &Resolved, progress: Progress) -> Result<Applied> {
        self.rest()?;
        let (share, root) = (self.store.whole()?, self.store.snapshot.root.clone());
        let takes_effect =
            |(edge, wanted): EdgeChange| wanted != share.has(edge, resolved.labels.name(edge.label).is_vertex());
        let (effective, named): (Vec<EdgeChange>, Vec<&Change>) =
            resolved.changes.iter().filter(|c| takes_effect(c.0)).copied().unzip();
        drop(share);
        let applied = Applied::new(given, resolved, &effective);
        if effective.is_empty() {
            return Ok(applied);
        }
        let added: Vec<&Change> = named.into_iter().filter(|change| change.record().insert).collect();
        let removed = effective.iter().filter(|change| !change.1).map(|change| change.0).collect();
        let options = ImportOptions {
            threads: self.options.cluster.workers,
            memory: self.options.memory,
            ..ImportOptions::default()
        };
        let next = Store::at(&root, fold(&self.store, &added, &removed, &options, progress)?)?;
        let sections = build(&next, &self.sections.recipe, &self.options.cluster, progress)?.catalogue.into_sections();

        self.in_doubt = true;
        crash_point("after-shards");
        next.manifest().commit(&root)?;
        crash_point("after-manifest");
        (self.store, self.sections) = (next, sections);
        self.lock.sweep(&root, self.store.manifest().generation);
        let published = self.publish();
        self.settle(published).map(|()| Applied { folded: true, refreshed: true, ..applied })
    }
}

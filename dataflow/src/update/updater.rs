//! The one writer of a store and its catalogue.

use std::path::Path;
use std::time::Instant;

use cegstat_base::{Error, Event, Progress, Result};
use cegstat_cluster::{Cluster, Job, Placement};
use cegstat_read::Change;
use cegstat_stats::internal::sections::{Coverage, Sections};
use cegstat_store::import::{ImportOptions, fold};
use cegstat_store::lock::WriteLock;
use cegstat_store::{EdgeChange, Followed, PropertyGraph, Share, Spread, Store, crash_point, log};

use super::applied::Applied;
use super::published::Published;
use super::resolve::Resolved;
use super::{blank_nodes, guesses, settle};
use crate::budget::{Overrun, note_overrun};
use crate::build::build_within;
use crate::delta::protocol::Effect;
use crate::flow::{decode, encode};
use crate::program::{self, Task};
use crate::statistics;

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

/// The one writer of a store and its catalogue. Its workers stay up between batches.
pub struct Updater {
    /// The workers, and how many changes they have seen. They are dropped first.
    job: Option<(Job, usize)>,
    store: Store,
    /// The whole graph, once a batch has needed its properties or its parallel edges.
    share: Option<Share>,
    sections: Sections,
    file: Published,
    options: UpdateOptions,
    /// Whether a commit failed half-way, so that what is in memory may not be what is on disk.
    in_doubt: bool,
    lock: WriteLock,
}

impl Updater {
    /// Locks the store at `graph`, and catches `catalogue` up if it is behind.
    pub fn open(graph: &Path, catalogue: &Path, options: UpdateOptions, progress: Progress) -> Result<Self> {
        cegstat_store::Manifest::load(graph)?;
        let lock = WriteLock::take(graph)?;
        let store = Store::open(graph)?;
        let (file, sections) = Published::open(catalogue)?;
        lock.sweep(graph, Some(store.manifest().generation));
        let mut updater = Self { job: None, share: None, store, sections, file, options, in_doubt: false, lock };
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
            return Err(Error::file(&self.file.path, cause));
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
        self.sections = self.rebuilt(None, progress)?;
        self.publish(progress)
    }

    /// The statistics of the store, or of its `next` version.
    fn rebuilt(&mut self, next: Option<&Store>, progress: Progress) -> Result<Sections> {
        self.rest()?;
        let store = next.unwrap_or(&self.store);
        Ok(build_within(store, &self.sections.recipe, &self.options.cluster, Overrun::Pass, progress)?
            .catalogue
            .into_sections())
    }

    /// Takes over the catalogue that someone else has put in the place of ours, with its options.
    fn adopt(&mut self, progress: Progress) -> Result<()> {
        progress(Event::Note("the catalogue has been replaced: going on with the new one"));
        self.rest()?;
        self.in_doubt = true;
        self.sections = self.file.load()?;
        self.catch_up(progress)?;
        self.in_doubt = false;
        Ok(())
    }

    /// Applies all of `changes` or none. The last word on an edge stands.
    pub fn apply(&mut self, changes: &[Change], progress: Progress) -> Result<Applied> {
        self.check(changes)?;
        self.commit(changes, None, progress)
    }

    /// Refuses a batch that would most likely do something else than its author meant.
    pub(super) fn check(&self, changes: &[Change]) -> Result<()> {
        guesses::check(&self.store, changes)?;
        blank_nodes::resolve(&self.store, changes).map(drop)
    }

    /// Applies a checked batch. `followed` is committed with it.
    pub(super) fn commit(
        &mut self,
        changes: &[Change],
        followed: Option<Followed>,
        progress: Progress,
    ) -> Result<Applied> {
        let began = Instant::now();
        if self.in_doubt {
            self.store = Store::open(&self.store.snapshot.root)?;
            self.share = None;
            self.sections = self.file.load()?;
            self.catch_up(progress)?;
            self.in_doubt = false;
        } else if self.file.is_replaced() {
            self.adopt(progress)?;
        }
        let changes = &*blank_nodes::resolve(&self.store, changes)?;
        let is_plain = self.store.manifest().property_graph == PropertyGraph::default()
            && changes.iter().all(|change| change.record().properties.is_empty());
        if self.share.is_none() && !is_plain {
            self.share = Some(Share::open(&self.store.snapshot, None, 0, Spread::ONE)?);
        }
        let resolved = Resolved::new(&self.store, self.share.as_ref(), changes)?;
        let (size, edges, recipe) = (resolved.len() as u64, self.store.edges(), &self.sections.recipe);
        let is_large = size > SMALL.max(edges / LARGE_BATCH)
            || size + self.store.overlay() as u64 > SMALL.max(edges / LARGE_OVERLAY);
        // A new label may bring joins of the workload to life, which running workers do not count.
        let covers_more = resolved.labels != self.sections.labels
            && Coverage::new(recipe, &resolved.labels) != Coverage::new(recipe, &self.sections.labels);

        let outcome = match is_large && self.can_fold() {
            true => self.fold(resolved, followed, progress),
            false => self.increment(resolved, covers_more, followed, progress),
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

    /// What is to be done while no batch comes.
    pub(super) fn idle(&mut self, progress: Progress) -> Result<()> {
        self.watch(progress)?;
        if self.file.is_replaced() {
            self.adopt(progress)?;
        }
        // Workers that someone else has started leave when there is no job for them.
        if self.job.is_none() && matches!(self.options.cluster.placement, Placement::External { .. }) {
            self.job = Some((program::with_retries(&self.options.cluster, progress, || self.start(progress))?, 0));
        }
        Ok(())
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

    fn start(&self, progress: Progress) -> Result<Job> {
        program::start(
            &self.options.cluster,
            &self.store.snapshot,
            &Task::Update(self.sections.recipe.clone()),
            progress,
        )
    }

    fn effect(&mut self, batch: &[u8], changes: usize, progress: Progress) -> Result<Effect> {
        if self.job.as_ref().is_some_and(|(_, seen)| *seen > JOB_CHANGES) {
            self.rest()?;
        }
        // If anything fails, the job is dropped: its workers may have applied the batch.
        let (mut job, seen) = match self.job.take() {
            Some(running) => running,
            None => (self.start(progress)?, 0),
        };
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
        resolved: Resolved,
        must_refresh: bool,
        followed: Option<Followed>,
        progress: Progress,
    ) -> Result<Applied> {
        progress(Event::Stage("applying changes"));
        let (batch, cluster) =
            (encode(&resolved.batch(self.store.manifest(), &self.sections)), self.options.cluster.clone());
        let mut effect =
            program::with_retries(&cluster, progress, || self.effect(&batch, resolved.changes.len(), progress))?;
        let mut applied = Applied::new(&resolved, &effect.changes);
        if effect.changes.is_empty() && resolved.settled.edits.is_empty() {
            // The workers have taken in its new labels, which the store has not.
            if resolved.labels != *self.store.labels() {
                self.rest()?;
            }
            return self.mark(followed).map(|()| applied);
        }
        let mut next = resolved.manifest(self.store.manifest(), &effect.changes)?;
        next.vertices =
            effect.touched.iter().fold(next.vertices, |sum, touched| sum.wrapping_add_signed(touched.arrival.into()));

        self.in_doubt = true;
        let edits = resolved.settled.edits;
        if let Some(share) = &mut self.share {
            let existed: Vec<bool> = edits.iter().map(|edit| !share.vertex(edit.vertex).is_empty()).collect();
            share.apply(&next, &effect.changes, &edits);
            let arrivals = effect.touched.iter().map(|touched| (touched.id, touched.arrival));
            effect.edits = settle::as_summarised(&edits, &existed, arrivals, share);
        }
        let had_properties = self.store.property_keys().next().is_some();
        self.store.append(
            log::Entry { names: resolved.new_names, changes: effect.changes.clone(), edits },
            next,
            followed,
        )?;
        if !had_properties && self.store.property_keys().next().is_some() {
            self.sections.properties = Some(Default::default());
        }
        crash_point("after-manifest");
        statistics::revise(&mut self.sections, &self.store, &effect);
        let is_behind = self.sections.classes.is_some()
            && self.sections.refinement.as_ref().is_none_or(|classes| classes.membership.is_none());
        let Sections { recipe, age, .. } = &self.sections;
        let ages = statistics::age(recipe);
        applied.refreshed = must_refresh || (ages && age.changes as f64 > self.options.drift * age.edges_then as f64);
        if is_behind && !applied.refreshed {
            progress(Event::Note(
                "this store lacks the vertices' classes, so they do not follow changes until a --refresh",
            ));
        }
        let published = match applied.refreshed.then(|| self.refresh(progress)) {
            None => self.publish(progress),
            // The revised statistics still keep the bounds true.
            Some(Err(failure)) if !must_refresh => self.publish(progress).and(Err(failure)),
            Some(refreshed) => refreshed,
        };
        self.settle(published).map(|()| applied)
    }

    /// Commits how far a file has been followed, for a batch that changes nothing.
    pub(super) fn mark(&mut self, followed: Option<Followed>) -> Result<()> {
        followed.map_or(Ok(()), |followed| self.store.mark(followed))
    }

    fn publish(&mut self, progress: Progress) -> Result<()> {
        self.store.names.file.check()?;
        let Some(size) = self.file.replace(&self.sections)? else { return self.adopt(progress) };
        if let Some(budget) = self.sections.recipe.budget.filter(|&budget| size > budget) {
            note_overrun(budget, progress);
        }
        Ok(())
    }

    /// Ends a commit whose manifest is written.
    fn settle(&mut self, published: Result<()>) -> Result<()> {
        let behind = |cause| format!("{cause}; the graph has the batch, and the next update catches the catalogue up");
        published.map_err(|cause| Error::Refused(behind(cause)))?;
        crash_point("after-catalogue");
        self.in_doubt = false;
        Ok(())
    }

    fn fold(&mut self, resolved: Resolved, followed: Option<Followed>, progress: Progress) -> Result<Applied> {
        self.rest()?;
        let (share, root) = (self.store.whole()?, self.store.snapshot.root.clone());
        let takes_effect =
            |(edge, wanted): EdgeChange| wanted != share.has(edge, resolved.labels.name(edge.label).is_vertex());
        let (mut effective, named): (Vec<EdgeChange>, Vec<&Change>) =
            resolved.changes.iter().filter(|c| takes_effect(c.0)).copied().unzip();
        drop(share);
        effective.sort_unstable();
        let applied = Applied::new(&resolved, &effective);
        effective.extend(&resolved.settled.changes);
        if effective.is_empty() && resolved.settled.edits.is_empty() {
            return self.mark(followed).map(|()| applied);
        }
        let mut options = ImportOptions::default();
        options.threads = self.options.cluster.workers;
        options.memory = self.options.memory;
        let mut manifest = if self.share.take().is_some() {
            effective.sort_unstable();
            let next = resolved.manifest(self.store.manifest(), &effective)?;
            let mut changed = Store::at(&root, self.store.manifest().clone())?;
            changed.take_in(
                log::Entry { names: resolved.new_names, changes: effective, edits: resolved.settled.edits },
                next,
            );
            fold(&changed, &[], &Default::default(), &options, progress)?
        } else {
            let added: Vec<&Change> = named.into_iter().filter(|change| change.record().insert).collect();
            let removed = effective.iter().filter(|change| !change.1).map(|change| change.0).collect();
            fold(&self.store, &added, &removed, &options, progress)?
        };
        manifest.follow(self.store.manifest());
        followed.into_iter().for_each(|followed| manifest.mark(followed));
        let next = Store::at(&root, manifest)?;
        let sections = self.rebuilt(Some(&next), progress)?;

        self.in_doubt = true;
        crash_point("after-shards");
        next.manifest().commit(&root)?;
        crash_point("after-manifest");
        (self.store, self.sections) = (next, sections);
        self.lock.sweep(&root, Some(self.store.manifest().generation));
        let published = self.publish(progress);
        self.settle(published).map(|()| Applied { folded: true, refreshed: true, ..applied })
    }
}

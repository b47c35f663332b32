//! The one writer of a store and its catalogue.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use cegstat_base::{Error, Event, Progress, Result};
use cegstat_cluster::{Cluster, Placement};
use cegstat_read::Change;
use cegstat_stats::internal::sections::Sections;
use cegstat_store::import::ImportOptions;
use cegstat_store::lock::WriteLock;
use cegstat_store::memory::trim_heap;
use cegstat_store::{EdgeChange, Followed, Store, crash_point, log};

use super::applied::Applied;
use super::background::Background;
use super::generation::Generation;
use super::published::Published;
use super::renewal::Renewal;
use super::resolve::Resolved;
use super::{blank_nodes, conform, guesses};
use crate::budget::note_overrun;
use crate::build::{Limits, build_within};
use crate::launch::fold;
use crate::{program, statistics};

/// A batch of more than this share of the edges costs more than a rebuild.
const LARGE_BATCH: u64 = 50;
/// An overlay of more than this share of the edges is folded.
const LARGE_OVERLAY: u64 = 16;
/// Neither counts as large below this size, and a graph of no more edges is rebuilt about as fast as it is updated.
const SMALL: u64 = 10_000;
/// A stream waits for a renewal that it has outrun by this share of the edges, and at least this many changes. Until
/// then both generations hold those changes, and all that their workers keep for them.
const LONG_LEAD: (u64, u64) = (16, 1 << 17);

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
    renewal: Option<Renewal>,
    /// The removal of the generation before.
    clearing: Option<Background<()>>,
    live: Generation,
    options: UpdateOptions,
    /// Whether batches come as a stream, which must not wait for a refresh or a fold.
    pub(super) is_streaming: bool,
    /// Whether there has been a switch-over that no batch has reported.
    has_switched: bool,
    /// After a renewal has failed, the overlay at which the next is tried.
    retry_at: usize,
    /// Whether a commit failed half-way, so that what is in memory may not be what is on disk.
    in_doubt: bool,
    lock: Arc<WriteLock>,
}

/// Opens a store with its typing in the manifest, where an earlier format has none.
fn open_typed(root: &Path) -> Result<Store> {
    let mut store = Store::open(root)?;
    store.snapshot.manifest.typing = store.typing()?;
    Ok(store)
}

impl Updater {
    /// Locks the store at `graph`, and catches `catalogue` up if it is behind.
    pub fn open(graph: &Path, catalogue: &Path, options: UpdateOptions, progress: Progress) -> Result<Self> {
        cegstat_store::Manifest::load(graph)?;
        let lock = Arc::new(WriteLock::take(graph)?);
        let store = open_typed(graph)?;
        let (file, sections) = Published::open(catalogue)?;
        lock.sweep(graph, Some(store.manifest().generation));
        let live = Generation::new(store, file, sections, options.cluster.clone(), true);
        let mut updater = Self {
            renewal: None,
            clearing: None,
            live,
            options,
            is_streaming: false,
            has_switched: false,
            retry_at: 0,
            in_doubt: false,
            lock,
        };
        updater.catch_up(progress)?;
        Ok(updater)
    }

    fn catch_up(&mut self, progress: Progress) -> Result<()> {
        let (manifest, ours) = (self.store().manifest(), self.live.sections.fingerprint);
        // The values of literals are no part of the fingerprint, so the catalogue may be of another import of the graph.
        let Sections { schema, properties, labels, .. } = &self.live.sections;
        let is_coarse = schema.as_ref().is_none_or(|schema| schema.is_coarse);
        let has_other_values =
            properties.is_some() && manifest.typing.has_literals && is_coarse != manifest.typing.is_coarse;
        if ours == manifest.fingerprint && *labels == manifest.labels && !has_other_values {
            return Ok(());
        }
        if ours != manifest.fingerprint && !manifest.history.contains(&ours) {
            let (root, theirs) = (self.store().snapshot.root.display(), manifest.fingerprint);
            let cause = format!(
                "a catalogue of another graph ({ours}), not of {root} ({theirs}): make one with `cegstat build`"
            );
            return Err(Error::file(&self.live.file.path, cause));
        }
        progress(Event::Note("the catalogue is behind its graph: catching up"));
        let is_replayed = !has_other_values && self.live.replay(self.share_of_edges(LARGE_BATCH), progress)?;
        if is_replayed { Ok(()) } else { self.refresh(progress) }
    }

    /// The store as of the last batch.
    pub fn store(&self) -> &Store {
        &self.live.store
    }

    fn share_of_edges(&self, share: u64) -> u64 {
        SMALL.max(self.store().edges() / share)
    }

    /// Computes all statistics afresh, which makes every degree exact and the age zero.
    pub fn refresh(&mut self, progress: Progress) -> Result<()> {
        self.switch_over(true, progress)?;
        let sections = self.rebuilt(None, progress)?;
        self.install(&sections, progress)
    }

    /// The statistics of the store, or of its `next` version.
    fn rebuilt(&mut self, next: Option<&Store>, progress: Progress) -> Result<Sections> {
        self.live.rest()?;
        let built = build_within(
            next.unwrap_or(self.store()),
            &self.live.sections.recipe,
            &self.options.cluster,
            Limits::LENIENT,
            progress,
        )?;
        Ok(built.catalogue.into_sections())
    }

    fn install(&mut self, sections: &Sections, progress: Progress) -> Result<()> {
        let draft = Published::draft(&self.live.file.path, sections)?;
        if self.live.file.install(draft)? { self.live.reload() } else { self.adopt(progress) }
    }

    /// Takes over the catalogue that someone else has put in the place of ours, with its options.
    fn adopt(&mut self, progress: Progress) -> Result<()> {
        progress(Event::Note("the catalogue has been replaced: going on with the new one"));
        self.live.rest()?;
        self.reopen(progress)
    }

    /// Goes on from what is on disk.
    fn reopen(&mut self, progress: Progress) -> Result<()> {
        self.in_doubt = true;
        self.renewal = None;
        self.live.upkeep = None;
        self.live.share = None;
        self.live.store = open_typed(&self.store().snapshot.root)?;
        self.live.reload()?;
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
        guesses::check(self.store(), changes)?;
        blank_nodes::resolve(self.store(), changes).map(drop)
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
            self.reopen(progress)?;
        } else if self.live.file.is_replaced() {
            self.adopt(progress)?;
        }
        let changes = &*conform::conformed(self.store().manifest(), blank_nodes::resolve(self.store(), changes)?);
        conform::surprises(&self.store().manifest().typing, changes).for_each(|note| progress(Event::Note(&note)));
        let lead = self.renewal.as_ref().map_or(0, |renewal| renewal.changes);
        self.switch_over(
            changes.len() as u64 > self.share_of_edges(LARGE_BATCH)
                || lead > self.share_of_edges(LONG_LEAD.0).max(LONG_LEAD.1),
            progress,
        )?;
        let resolved = self.live.resolve(changes, progress)?;
        let size = resolved.len() as u64;
        let is_overlay_large =
            !self.renews() && size + self.store().overlay() as u64 > self.share_of_edges(LARGE_OVERLAY);
        let is_large = size > self.share_of_edges(LARGE_BATCH) || is_overlay_large;
        self.in_doubt = true;
        let mut applied = match is_large && self.renewal.is_none() {
            true => self.fold(resolved, changes, followed, progress),
            false => self.increment(resolved, changes, followed, progress),
        }
        .inspect_err(|_| self.live.upkeep = None)?;
        self.in_doubt = false;
        if let Some(budget) = self.live.sections.recipe.budget.filter(|&budget| self.live.file.bytes() > budget) {
            note_overrun(budget, progress);
        }
        let has_switched = std::mem::take(&mut self.has_switched);
        applied.folded |= has_switched;
        applied.refreshed |= has_switched;
        applied.is_renewing = self.renewal.is_some();
        Ok(Applied { fingerprint: self.store().fingerprint(), drift: self.drift(), ..applied }.since(began))
    }

    fn drift(&self) -> f64 {
        let age = &self.live.sections.age;
        age.changes as f64 / age.edges_then.max(1) as f64
    }

    /// Waits for the work in the background, and ends the workers in good order.
    pub fn finish(mut self) -> Result<()> {
        self.switch_over(true, &|_| ())?;
        self.live.file.tidy(true)?;
        self.live.rest()
    }

    /// What is to be done while no batch comes.
    pub(super) fn idle(&mut self, progress: Progress) -> Result<()> {
        self.watch(progress)?;
        if self.live.file.is_replaced() {
            self.adopt(progress)?;
        }
        self.live.file.tidy(false)?;
        self.switch_over(false, progress)?;
        // Workers that someone else has started leave when there is no job for them.
        if matches!(self.options.cluster.placement, Placement::External { .. }) {
            program::with_retries(&self.options.cluster, progress, || self.live.start(None, progress))?;
        }
        Ok(())
    }

    /// Notices the loss of a worker between batches.
    fn watch(&mut self, progress: Progress) -> Result<()> {
        let Some(Err(lost)) = self.live.upkeep.as_mut().map(|upkeep| upkeep.job.check()) else { return Ok(()) };
        self.live.upkeep = None;
        if self.options.cluster.retries == 0 {
            return Err(lost.into());
        }
        progress(Event::Note(&format!("{lost}; starting again with the next batch")));
        Ok(())
    }

    /// Whether refreshing and folding happen in the background. Its workers can share neither a port nor processes with
    /// the stream's.
    fn renews(&self) -> bool {
        let has_fixed_port = self.options.cluster.listen.is_some_and(|address| address.port() != 0);
        self.is_streaming
            && !matches!(self.options.cluster.placement, Placement::External { .. })
            && !has_fixed_port
            && (self.renewal.is_some() || self.store().edges() > SMALL)
    }

    /// Goes on with the renewal's generation if that is ready, or if it `must`. If it has failed, the live one stays.
    pub(super) fn switch_over(&mut self, must: bool, progress: Progress) -> Result<()> {
        let Some(renewal) = self.renewal.take_if(|renewal| must || renewal.is_ready()) else { return Ok(()) };
        progress(Event::Stage("switching to the refreshed catalogue"));
        let mut next = match renewal.finish(self.store()) {
            Ok(next) => next,
            Err(failure) => {
                progress(Event::Note(&format!("{failure}; the refresh and the fold are tried again later")));
                self.retry_at = self.store().overlay() * 3 / 2;
                self.lock.sweep(&self.store().snapshot.root, Some(self.store().manifest().generation));
                return Ok(());
            }
        };
        self.in_doubt = true;
        crash_point("before-switch");
        next.store.succeed(self.store())?;
        next.is_live = true;
        crash_point("after-switch");
        std::mem::swap(&mut self.live.file, &mut next.file);
        let earlier = std::mem::replace(&mut self.live, next);
        let Generation { upkeep, store, share, file: draft, .. } = earlier;
        let is_installed = self.live.file.install(draft)?;
        let (lock, root, generation) =
            (self.lock.clone(), store.snapshot.root.clone(), self.store().manifest().generation);
        self.clearing = Some(Background::idly(move || {
            drop(upkeep.map(|upkeep| upkeep.job.finish()));
            drop((store, share));
            trim_heap();
            lock.sweep(&root, Some(generation));
            Ok(())
        })?);
        self.has_switched = true;
        self.retry_at = 0;
        self.in_doubt = false;
        if is_installed { Ok(()) } else { self.adopt(progress) }
    }

    fn increment(
        &mut self,
        resolved: Resolved,
        changes: &[Change],
        followed: Option<Followed>,
        progress: Progress,
    ) -> Result<Applied> {
        let must_refresh = self.live.covers_more(&resolved.labels);
        let (mut applied, committed) = self.live.commit(resolved, followed, progress)?;
        let Some(committed) = committed else { return Ok(applied) };
        self.renewal.iter_mut().for_each(|renewal| renewal.pass_on(changes));
        let published = if must_refresh {
            applied.refreshed = true;
            self.renewal = None;
            self.live.share = None;
            self.refresh(progress)
        } else {
            self.live.record(committed).and_then(|()| self.keep_fresh(&mut applied, progress))
        };
        Self::settle(published).map(|()| applied)
    }

    /// Follows the record of a batch with what has become due.
    fn keep_fresh(&mut self, applied: &mut Applied, progress: Progress) -> Result<()> {
        if self.live.file.is_replaced() {
            self.adopt(progress)?;
        }
        let Sections { recipe, classes, refinement, .. } = &self.live.sections;
        let is_aged = statistics::age(recipe) && self.drift() > self.options.drift;
        if classes.is_some() && refinement.as_ref().is_none_or(|classes| classes.membership.is_none()) && !is_aged {
            progress(Event::Note(
                "this store lacks the vertices' classes, so they do not follow changes until a --refresh",
            ));
        }
        let overlay = self.store().overlay();
        if !self.renews() {
            applied.refreshed = is_aged;
            return if is_aged { self.refresh(progress) } else { Ok(()) };
        }
        let is_due = is_aged || overlay as u64 > self.share_of_edges(LARGE_OVERLAY);
        // The clearing would take a new generation for one that a crash has left.
        if is_due
            && overlay >= self.retry_at
            && self.renewal.is_none()
            && self.clearing.as_ref().is_none_or(Background::is_finished)
        {
            self.renewal = Some(Renewal::start(&self.live, self.options.memory)?);
        }
        Ok(())
    }

    /// Commits how far a file has been followed, for a batch that changes nothing.
    pub(super) fn mark(&mut self, followed: Option<Followed>) -> Result<()> {
        followed.map_or(Ok(()), |followed| self.live.store.mark(followed))
    }

    /// Ends a commit whose manifest is written.
    fn settle(published: Result<()>) -> Result<()> {
        let behind = |cause| format!("{cause}; the graph has the batch, and the next update catches the catalogue up");
        published.map_err(|cause| Error::Refused(behind(cause)))?;
        crash_point("after-catalogue");
        Ok(())
    }

    fn fold(
        &mut self,
        resolved: Resolved,
        changes: &[Change],
        followed: Option<Followed>,
        progress: Progress,
    ) -> Result<Applied> {
        let share = self.live.around(changes, progress)?;
        let changes_by_id: Vec<EdgeChange> = resolved.changes.iter().map(|(change, _)| *change).collect();
        let mut effective = share.effective(&changes_by_id, &resolved.labels);
        share.check()?;
        drop(share);
        effective.sort_unstable();
        let applied = resolved.applied(&effective);
        effective.extend(&resolved.settled.changes);
        if effective.is_empty() && resolved.settled.edits.is_empty() {
            return self.mark(followed).map(|()| applied);
        }
        effective.sort_unstable();
        self.live.rest()?;
        self.live.share = None;
        self.clearing = None;
        let (store, root) = (self.store(), self.store().snapshot.root.clone());
        let next = resolved.manifest(store.manifest(), &effective)?;
        let mut changed = Store::at(&root, store.manifest().clone())?;
        changed
            .take_in(log::Entry { names: resolved.new_names, changes: effective, edits: resolved.settled.edits }, next);
        let mut manifest = fold(&changed, &self.options.cluster, self.options.memory, progress)?;
        drop(changed);
        manifest.follow(store.manifest());
        followed.into_iter().for_each(|followed| manifest.mark(followed));
        let next = Store::at(&root, manifest)?;
        let sections = self.rebuilt(Some(&next), progress)?;
        crash_point("after-shards");
        next.manifest().commit(&root)?;
        crash_point("after-manifest");
        self.live.store = next;
        self.lock.sweep(&root, Some(self.store().manifest().generation));
        Self::settle(self.install(&sections, progress)).map(|()| Applied { folded: true, refreshed: true, ..applied })
    }
}

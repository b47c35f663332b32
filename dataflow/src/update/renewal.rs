//! Folding and refreshing beside a stream.
//!
//! A thread folds a snapshot into the next generation and builds its catalogue. It then applies the batches that the
//! stream has acknowledged meanwhile, by their names, since ids differ between generations. Nothing names its files until
//! the switch-over, so a kill loses only its work.

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, Sender, channel};

use cegstat_base::{Error, Result};
use cegstat_cluster::Cluster;
use cegstat_read::{Change, Mode};
use cegstat_stats::Recipe;
use cegstat_store::memory::trim_heap;
use cegstat_store::{Manifest, Store};

use super::background::Background;
use super::generation::Generation;
use super::published::Published;
use crate::build::{Limits, build_within};
use crate::launch::fold;

/// Batches are applied together up to this many changes, since they share the work at hubs.
const MERGED_CHANGES: usize = 1 << 15;
/// The thread takes what has come in at most this often. The rest is left to the switch-over.
const ROUNDS: usize = 12;

/// The next generation, and the batches that it still lacks.
type Successor = (Generation, Receiver<Vec<Change>>);

pub(super) struct Renewal {
    /// It is dropped first.
    batches: Sender<Vec<Change>>,
    successor: Background<Successor>,
    /// How many changes have been passed on.
    pub changes: u64,
}

/// What the next generation is made from.
struct Order {
    root: PathBuf,
    manifest: Manifest,
    catalogue: PathBuf,
    recipe: Recipe,
    cluster: Cluster,
    memory: u64,
}

impl Order {
    fn fulfil(self) -> Result<Generation> {
        let snapshot = Store::at(&self.root, self.manifest)?;
        let mut manifest = fold(&snapshot, &self.cluster, self.memory, &|_| ())?;
        manifest.trailer.clone_from(&snapshot.manifest().trailer);
        let store = Store::at(&self.root, manifest)?;
        let built = build_within(&store, &self.recipe, &self.cluster, Limits::LENIENT, &|_| ())?;
        let mut file = Published::draft(&self.catalogue, built.catalogue.sections())?;
        let sections = file.load()?;
        Ok(Generation::new(store, file, sections, self.cluster, false))
    }
}

/// Applies the batches that have come in, and says how many those were.
fn catch_up(next: &mut Generation, batches: &Receiver<Vec<Change>>) -> Result<usize> {
    let batches: Vec<Vec<Change>> = batches.try_iter().collect();
    let count = batches.len();
    let mut merged = Vec::new();
    for (batch, number) in batches.into_iter().zip(1..) {
        // A property that was set on no vertex must not meet one that a later batch brings.
        let sets = batch.iter().any(|change| change.record().mode == Mode::Set);
        merged.extend(batch);
        if sets || number == count || merged.len() >= MERGED_CHANGES {
            let resolved = next.resolve(&merged, &|_| ())?;
            if next.covers_more(&resolved.labels) {
                return Err(Error::Refused("a label of the workload has come back".into()));
            }
            let (_, committed) = next.commit(resolved, None, &|_| ())?;
            committed.map_or(Ok(()), |committed| next.record(committed))?;
            merged.clear();
        }
    }
    Ok(count)
}

impl Renewal {
    pub(super) fn start(live: &Generation, memory: u64) -> Result<Self> {
        let order = Order {
            root: live.store.snapshot.root.clone(),
            manifest: live.store.manifest().clone(),
            catalogue: live.file.path.clone(),
            recipe: live.sections.recipe.clone(),
            cluster: live.cluster.clone(),
            memory,
        };
        let (batches, waiting) = channel();
        let successor = Background::start(move || {
            let mut next = Background::idly(|| order.fulfil())?.wait()?;
            trim_heap();
            // These workers will serve the stream, so they must not inherit a low priority.
            next.start(None, &|_| ())?;
            for _ in 0..ROUNDS {
                if catch_up(&mut next, &waiting)? <= 2 {
                    break;
                }
            }
            Ok((next, waiting))
        })?;
        Ok(Self { batches, successor, changes: 0 })
    }

    /// Passes on a batch that the live generation has committed.
    pub(super) fn pass_on(&mut self, changes: &[Change]) {
        self.changes += changes.len() as u64;
        // If the thread has failed, `finish` says why.
        drop(self.batches.send(changes.to_vec()));
    }

    pub(super) fn is_ready(&self) -> bool {
        self.successor.is_finished()
    }

    /// Waits for the next generation, and gives it with the graph that `live` has now.
    pub(super) fn finish(self, live: &Store) -> Result<Generation> {
        let (mut next, waiting) = self.successor.wait()?;
        catch_up(&mut next, &waiting)?;
        if (next.store.edges(), next.store.vertices()) != (live.edges(), live.vertices()) {
            return Err(Error::Refused("the folded graph is not the live one".into()));
        }
        Ok(next)
    }
}

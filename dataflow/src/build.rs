//! A store to a catalogue: the workers compute each statistic, and the launcher puts their parts together.

use cegstat_base::{Error, Event, Progress, Result};
use cegstat_cluster::{Cluster, Placement, Usage};
use cegstat_stats::internal::classes::{ClassId, MAX_CLASSES};
use cegstat_stats::internal::sections::{Age, Sections};
use cegstat_stats::internal::sketch::MAX_BUCKETS;
use cegstat_stats::{Catalogue, Recipe};
use cegstat_store::{Membership, Store};

use crate::budget::Overrun;
use crate::program::{self, Task};
use crate::stages::StageUsage;
use crate::statistics::{self, Launcher};
use crate::watch::{Memory, Watch};

const LEAST_MEMORY: u64 = 32_000_000;
const MAX_WALKS: u64 = 50_000_000;

/// The result of a build.
#[derive(Debug)]
#[non_exhaustive]
pub struct Built {
    /// The statistics.
    pub catalogue: Catalogue,
    /// What each process used, by rank.
    pub usage: Vec<Usage>,
    /// What the workers spent on each stage, in their order.
    pub stages: Vec<StageUsage>,
}

/// Refuses options that are past a limit, before any work is done.
#[doc(hidden)]
pub fn check_recipe(recipe: &Recipe) -> Result<()> {
    let limits = [
        ("--classes", recipe.classes.map(u64::from), MAX_CLASSES as u64),
        ("--sumrdf-buckets", Some(recipe.sumrdf_buckets.into()), MAX_CLASSES as u64),
        ("--sketch", recipe.sketch.map(u64::from), MAX_BUCKETS as u64),
        ("--walks", recipe.walks, MAX_WALKS),
    ];
    if let Some((flag, _, most)) =
        limits.iter().find(|(_, value, most)| value.is_some_and(|value| value == 0 || value > *most))
    {
        return Err(Error::Refused(format!("{flag} is 1 to {most}")));
    }
    if recipe.sketch.is_some() && recipe.workload.is_none() {
        return Err(Error::Refused("--sketch needs --workload".into()));
    }
    Ok(())
}

/// Computes the statistics that `recipe` asks for. The result does not depend on `cluster`.
pub fn build(store: &Store, recipe: &Recipe, cluster: &Cluster, progress: Progress) -> Result<Built> {
    build_in(Memory::Available, store, recipe, cluster, progress)
}

/// The same within some memory, on which the result does not depend either.
pub fn build_in(
    memory: Memory,
    store: &Store,
    recipe: &Recipe,
    cluster: &Cluster,
    progress: Progress,
) -> Result<Built> {
    if matches!(memory, Memory::AtMost(bytes) if bytes < LEAST_MEMORY) {
        return Err(Error::Refused("a build needs at least 32 MB of --memory".into()));
    }
    build_within(store, recipe, cluster, Limits { memory, overrun: Overrun::Refuse }, progress)
}

#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub memory: Memory,
    pub overrun: Overrun,
}

impl Limits {
    /// For a catalogue that must follow a graph that is there.
    pub(crate) const LENIENT: Self = Self { memory: Memory::Available, overrun: Overrun::Pass };
}

pub(crate) fn build_within(
    store: &Store,
    recipe: &Recipe,
    cluster: &Cluster,
    limits: Limits,
    progress: Progress,
) -> Result<Built> {
    let Computed { sections, unwritten_classes, usage, stages } =
        compute(store, recipe, cluster, limits, Keeping::InStore, progress)?;
    if let Some(digest) = sections.refinement.as_ref().and_then(|refinement| refinement.membership) {
        let folder = store.manifest().folder(&store.snapshot.root);
        let write = |(shard, classes): &(usize, Vec<ClassId>)| Membership::write(&folder, digest, *shard, classes);
        match unwritten_classes.iter().try_for_each(write) {
            Ok(()) => Membership::prune(&folder, digest),
            Err(failure) => progress(Event::Note(&format!(
                "{failure}; the vertices' classes are not kept, so `sample` will compute them again"
            ))),
        }
    }
    Ok(Built { catalogue: Catalogue::from_sections(sections), usage, stages })
}

/// Where the vertices' classes go.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Keeping {
    InStore,
    /// Nothing is written.
    InMemory,
}

pub(crate) struct Computed {
    pub sections: Sections,
    /// The classes of each shard's places, where the workers have not written them.
    pub unwritten_classes: Vec<(usize, Vec<ClassId>)>,
    usage: Vec<Usage>,
    stages: Vec<StageUsage>,
}

pub(crate) fn compute(
    store: &Store,
    recipe: &Recipe,
    cluster: &Cluster,
    limits: Limits,
    keeping: Keeping,
    progress: Progress,
) -> Result<Computed> {
    check_recipe(recipe)?;
    let computed = program::with_retries(cluster, progress, || run(store, recipe, cluster, limits, keeping, progress))?;
    store.names.file.check()?;
    Ok(computed)
}

fn run(
    store: &Store,
    recipe: &Recipe,
    cluster: &Cluster,
    limits: Limits,
    keeping: Keeping,
    progress: Progress,
) -> Result<Computed> {
    let manifest = store.manifest();
    let mut sections = Sections {
        fingerprint: manifest.fingerprint,
        vertices: manifest.vertices,
        edges: manifest.edges(),
        labels: manifest.labels.clone(),
        recipe: recipe.clone(),
        schema: Some(store.typing()?.schema()),
        id_spaces: Some(manifest.trailer.id_spaces.clone()).filter(|spaces| !spaces.0.is_empty()),
        parallels: statistics::parallels(store),
        age: Age { edges_then: manifest.edges(), ..Age::default() },
        ..Sections::default()
    };
    sections.recipe.dialect = recipe.dialect.or(store.dialect());
    progress(Event::Stage("starting workers"));
    // Worker processes on this machine share its memory with the launcher.
    let sharing = if let Placement::Local { processes, .. } = cluster.placement { processes + 1 } else { 1 };
    let watch = Watch::start(limits.memory, sharing);
    let task = Task::Build {
        recipe: recipe.clone(),
        memory: limits.memory,
        sharing,
        keeps_classes: keeping == Keeping::InStore,
    };
    let job = program::start(cluster, &store.snapshot, task, progress)?;
    let mut launcher = Launcher::new(job, cluster.peers(), store, recipe, limits.overrun, progress);
    let stages = statistics::assemble(&mut launcher, &mut sections)?;
    watch.check()?;
    Ok(Computed { sections, unwritten_classes: launcher.unwritten_classes, usage: launcher.job.finish()?, stages })
}

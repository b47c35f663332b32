//! A store to a catalogue: the workers collect each statistic, and the launcher merges what they find.

use cegstat_base::{Error, Event, Progress, Result};
use cegstat_cluster::{Cluster, Usage};
use cegstat_stats::internal::classes::{ClassId, MAX_CLASSES};
use cegstat_stats::internal::sections::{Age, Sections};
use cegstat_stats::internal::sketch::MAX_BUCKETS;
use cegstat_stats::{Catalogue, Recipe};
use cegstat_store::{Membership, Store};

use crate::budget::Overrun;
use crate::program::{self, Task};
use crate::statistics::{self, Launcher};

const MAX_WALKS: u64 = 50_000_000;

/// The result of a build.
#[derive(Debug)]
#[non_exhaustive]
pub struct Built {
    /// The statistics.
    pub catalogue: Catalogue,
    /// What each process used, by rank.
    pub usage: Vec<Usage>,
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
    build_within(store, recipe, cluster, Overrun::Refuse, progress)
}

pub(crate) fn build_within(
    store: &Store,
    recipe: &Recipe,
    cluster: &Cluster,
    overrun: Overrun,
    progress: Progress,
) -> Result<Built> {
    let Computed { sections, membership, usage } = compute(store, recipe, cluster, overrun, progress)?;
    if !membership.is_empty()
        && let Err(failure) = Membership::write(store, &membership)
    {
        progress(Event::Note(&format!(
            "{failure}; the vertices' classes are not kept, so `sample` will compute them again"
        )));
    }
    Ok(Built { catalogue: Catalogue::from_sections(sections), usage })
}

pub(crate) struct Computed {
    pub sections: Sections,
    /// Each id's class, if there are classes.
    pub membership: Vec<ClassId>,
    usage: Vec<Usage>,
}

/// A build that writes nothing.
pub(crate) fn compute(
    store: &Store,
    recipe: &Recipe,
    cluster: &Cluster,
    overrun: Overrun,
    progress: Progress,
) -> Result<Computed> {
    check_recipe(recipe)?;
    let computed = program::with_retries(cluster, progress, || run(store, recipe, cluster, overrun, progress))?;
    store.names.file.check()?;
    Ok(computed)
}

fn run(store: &Store, recipe: &Recipe, cluster: &Cluster, overrun: Overrun, progress: Progress) -> Result<Computed> {
    let manifest = store.manifest();
    let mut sections = Sections {
        fingerprint: manifest.fingerprint,
        vertices: manifest.vertices,
        edges: manifest.edges(),
        labels: manifest.labels.clone(),
        recipe: recipe.clone(),
        age: Age { edges_then: manifest.edges(), ..Age::default() },
        ..Sections::default()
    };
    progress(Event::Stage("starting workers"));
    let job = program::start(cluster, &store.snapshot, &Task::Build(recipe.clone()), progress)?;
    let mut launcher = Launcher::new(job, cluster.peers(), store, recipe, overrun, progress);
    statistics::merge(&mut launcher, &mut sections)?;
    Ok(Computed { sections, membership: launcher.membership, usage: launcher.job.finish()? })
}

//! A store to a catalogue. The workers run [`worker::work`]; the launcher merges what they find.

mod baselines;
mod blocks;
mod budget;
mod classes;
mod counts;
mod degrees;
mod halo;
mod lifts;
mod scan;
mod sketch;
mod summary;
mod tree;
mod triangles;
mod walks;
mod worker;

use cegstat_cluster::{Cluster, Usage};
use cegstat_stats::internal::{Age, ClassTree, Classes, MAX_BUCKETS, MAX_CLASSES, Sections};
use cegstat_stats::{Catalogue, Recipe, Stat};

use self::summary::SummaryPart;
use self::worker::Finding;
pub(crate) use self::worker::work;
use crate::error::{Error, Result};
use crate::flow::{self, Task, decode, encode};
use crate::kernel::{Features, Layout};
use crate::progress::{Event, Progress};
use crate::store::{Manifest, Store};

/// The most counts in one catalogue.
const MAX_ENTRIES: usize = 50_000_000;
const MAX_WALKS: u64 = 50_000_000;

fn too_many_entries(edges: usize) -> Error {
    let cure = if edges == 3 { "build with --max-join 2 or --workload FILE" } else { "use fewer labels" };
    Error::Refused(format!("the joins of {edges} edges would pass the limit of {MAX_ENTRIES} counts: {cure}"))
}

fn sumrdf_buckets(recipe: &Recipe, manifest: &Manifest) -> usize {
    recipe.sumrdf_buckets.min(manifest.ids).max(1) as usize
}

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
    check_recipe(recipe)?;
    let (mut sections, usage) = flow::with_retries(cluster, progress, || run(store, recipe, cluster, progress))?;
    if let (Some(workload), Some(buckets)) = (&recipe.workload, recipe.sketch) {
        progress(Event::Stage("sketching"));
        sections.sketch = Some(sketch::sketch(store, workload, recipe, buckets as usize)?);
    }
    if let Some(budget) = recipe.budget {
        budget::fit(&mut sections, budget, progress)?;
    }
    store.names.file.check()?;
    Ok(Built { catalogue: Catalogue::from_sections(sections), usage })
}

fn run(store: &Store, recipe: &Recipe, cluster: &Cluster, progress: Progress) -> Result<(Sections, Vec<Usage>)> {
    let (manifest, peers) = (store.manifest(), cluster.peers());
    let (features, labels) = (Features(Layout::of(manifest)), manifest.sizes.len());
    let mut sections = Sections {
        fingerprint: manifest.fingerprint,
        vertices: manifest.vertices,
        edges: manifest.edges(),
        labels: manifest.labels.clone(),
        recipe: recipe.clone(),
        age: Age { edges_then: manifest.edges(), ..Age::default() },
        ..Sections::default()
    };
    let (mut squares, mut samples, mut tree) = (vec![0; features.len()], Vec::new(), ClassTree::default());
    let (mut degrees, mut sets, mut sightings) = (Vec::new(), Vec::new(), Vec::new());
    let (mut classes, mut sumrdf, mut squared, mut done) = (SummaryPart::default(), SummaryPart::default(), 0, 0);

    progress(Event::Stage("starting workers"));
    let mut job = flow::start(cluster, &store.snapshot, &Task::Build(recipe.clone()))?;
    while done < peers {
        match decode(&job.receive()?)? {
            Finding::Stage(stage) => progress(Event::Stage(&stage)),
            Finding::Squares(part) => {
                squares.iter_mut().zip(part).for_each(|(total, more)| *total += more);
                squared += 1;
                if squared == peers {
                    job.send(encode(&squares));
                }
            }
            Finding::Sample(part) => {
                samples.push(part);
                if samples.len() == peers {
                    let classes = recipe.classes.unwrap_or(if recipe.workload.is_some() { 32 } else { 2304 });
                    tree = tree::learn(samples.drain(..).flatten().collect(), &squares, features, classes as usize);
                    job.send(encode(&tree));
                }
            }
            Finding::Counts(part) => part.add_to(&mut sections.counts),
            Finding::Degrees(part) => degrees.push(part),
            Finding::Classes(part) => classes.absorb(part),
            Finding::Sightings(part) => sightings.extend(part),
            Finding::CharacteristicSets(part) => sets.push(part),
            Finding::SumRdf(part) => sumrdf.absorb(part),
            Finding::Done => done += 1,
        }
        if sections.counts.len() > MAX_ENTRIES {
            return Err(too_many_entries(recipe.max_join.edges()));
        }
    }
    let usage = job.finish()?;

    progress(Event::Stage("merging"));
    sections.degrees = recipe.has(Stat::Degrees).then(|| degrees::merge(degrees, &store.names));
    sections.characteristic_sets = recipe.has(Stat::CharacteristicSets).then(|| baselines::merge_sets(sets, labels));
    sections.sumrdf = recipe.has(Stat::SumRdf).then_some(sumrdf.summary);
    let sample = recipe.has(Stat::Cycles).then(|| lifts::Sample::new(&mut sightings, labels));
    std::thread::scope(|scope| {
        scope.spawn(|| sections.closing = sample.as_ref().map(|sample| sample.over_ports(&sections.counts)));
        sections.classes = recipe.has(Stat::Classes).then(|| {
            let mut classes =
                Classes { tree, summary: classes.summary, max_degrees: classes.max_degrees, ..Classes::default() };
            if let Some(sample) = &sample {
                classes.lifts = sample.over_classes(&classes, &sections.counts);
            }
            if recipe.classes.is_none() { budget::fit_latency(classes) } else { classes }
        });
    });
    Ok((sections, usage))
}

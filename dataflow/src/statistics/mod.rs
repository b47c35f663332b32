//! The statistics. Each has one module, which collects and merges it, and one entry in [`STATISTICS`].

mod characteristic_sets;
mod classes;
mod closing;
mod closures;
mod counts;
mod degrees;
mod directory;
mod fitting;
mod focus;
mod hierarchies;
mod id_spaces;
mod parallels;
mod properties;
mod rooted;
mod sketch;
mod statistic;
mod summary;
mod sumrdf;

use std::path::PathBuf;

use cegstat_base::Result;
use cegstat_stats::Recipe;
use cegstat_stats::internal::sections::{Coverage, Sections};
use cegstat_store::{Manifest, Share};

pub(crate) use self::parallels::parallels;
pub(crate) use self::properties::value_changes;
pub(crate) use self::sketch::bucket;
pub(crate) use self::statistic::Launcher;
use self::statistic::{Statistic, Worker, announce};

use crate::flow::Flow;
use crate::scan::halo::members;
use crate::scan::pass::{Scan, Scanner};
use crate::scan::plan::Plan;

/// In the order of a build's stages.
const STATISTICS: [&dyn Statistic; 14] = [
    &degrees::Degrees,
    &counts::Counts,
    &closures::Closures,
    &classes::Classes,
    &closing::ClosingRates,
    &characteristic_sets::CharacteristicSets,
    &sumrdf::SumRdf,
    &sketch::Sketch,
    &id_spaces::IdSpaces,
    &parallels::Parallels,
    &fitting::Fitting,
    &hierarchies::Hierarchies,
    &properties::Properties,
    &directory::Directory,
];

fn wanted(recipe: &Recipe) -> impl Iterator<Item = &'static dyn Statistic> {
    STATISTICS.into_iter().filter(|statistic| statistic.is_wanted(recipe))
}

/// A worker's part of a build. It has `room` bytes, and may write to `folder`.
pub(crate) fn collect(
    mut flow: Flow,
    share: &Share,
    manifest: &Manifest,
    recipe: &Recipe,
    room: u64,
    folder: PathBuf,
) -> Result<()> {
    announce(&flow, "checking shards");
    share.verify_all()?;
    let halo = members(share.vertices());
    let plan = &Plan::new(&mut flow, share, manifest, halo.len(), room, folder)?;
    let mut worker =
        Worker { flow, share, manifest, recipe, plan, scan: Scan::default(), halo, classes: Vec::new(), told: 0 };
    let coverage = Coverage::new(recipe, &manifest.labels, focus::survey(&mut worker)?.as_ref());

    announce(&worker.flow, "counting stars and paths");
    worker.scan = Scanner::new(share, manifest, recipe, coverage, plan).scan(
        &mut worker.flow,
        share,
        &manifest.labels,
        plan,
        &worker.halo,
    )?;
    wanted(recipe).try_for_each(|statistic| statistic.collect_early(&mut worker))?;
    wanted(recipe).try_for_each(|statistic| statistic.collect(&mut worker))
}

/// The launcher's part of a build.
pub(crate) fn merge(launcher: &mut Launcher, sections: &mut Sections) -> Result<()> {
    focus::choose(launcher, sections)?;
    wanted(launcher.recipe).try_for_each(|statistic| statistic.merge_early(launcher, sections))?;
    wanted(launcher.recipe).try_for_each(|statistic| statistic.merge(launcher, sections))
}

/// Whether updates make some of the recipe's statistics worse.
pub(crate) fn age(recipe: &Recipe) -> bool {
    wanted(recipe).any(|statistic| statistic.ages())
}

//! The statistics. Each has one module, which collects and merges it, and one entry in [`STATISTICS`].

mod characteristic_sets;
mod classes;
mod closing;
mod closures;
mod counts;
mod degrees;
mod directory;
mod fitting;
mod id_spaces;
mod parallels;
mod properties;
mod sketch;
mod statistic;
mod summary;
mod sumrdf;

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
use crate::kernel::Layout;
use crate::scan::halo::Halo;
use crate::scan::pass::{check_size, scan};

/// In the order of a build's stages.
const STATISTICS: [&dyn Statistic; 13] = [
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
    &properties::Properties,
    &directory::Directory,
];

fn wanted(recipe: &Recipe) -> impl Iterator<Item = &'static dyn Statistic> {
    STATISTICS.into_iter().filter(|statistic| statistic.is_wanted(recipe))
}

/// A worker's part of a build.
pub(crate) fn collect(mut flow: Flow, share: &Share, manifest: &Manifest, recipe: &Recipe) -> Result<()> {
    let coverage = Coverage::new(recipe, &manifest.labels);
    announce(&flow, "exchanging degrees");
    share.verify_all()?;
    check_size(share, manifest, &coverage)?;
    let halo = Halo::exchange(&mut flow, share, Layout::of(manifest), Halo::members(share))?;

    announce(&flow, "counting stars and paths");
    let scan = scan(share, manifest, recipe, coverage, &halo)?;

    let mut worker =
        Worker { flow, share, manifest, recipe, scan, halo: halo.into_ids(), classes: Vec::new(), told: 0 };
    wanted(recipe).try_for_each(|statistic| statistic.collect_early(&mut worker))?;
    wanted(recipe).try_for_each(|statistic| statistic.collect(&mut worker))
}

/// The launcher's part of a build.
pub(crate) fn merge(launcher: &mut Launcher, sections: &mut Sections) -> Result<()> {
    wanted(launcher.recipe).try_for_each(|statistic| statistic.merge_early(launcher, sections))?;
    wanted(launcher.recipe).try_for_each(|statistic| statistic.merge(launcher, sections))
}

/// Whether updates make some of the recipe's statistics worse.
pub(crate) fn age(recipe: &Recipe) -> bool {
    wanted(recipe).any(|statistic| statistic.ages())
}

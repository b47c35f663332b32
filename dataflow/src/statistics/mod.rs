//! The statistics. Each has one module, which collects and assembles it, and one entry in [`STATISTICS`].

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
mod launcher;
mod membership;
mod messages;
mod parallels;
mod properties;
mod rooted;
mod sketch;
mod statistic;
mod summary;
mod sumrdf;
mod worker;

use std::path::PathBuf;

use cegstat_base::Result;
use cegstat_stats::Recipe;
use cegstat_stats::internal::sections::Sections;
use cegstat_store::{Manifest, Share};

pub(crate) use self::launcher::Launcher;
pub(crate) use self::parallels::parallels;
pub(crate) use self::properties::value_changes;
pub(crate) use self::sketch::bucket;
use self::statistic::AnyStatistic;
use self::worker::Worker;
use crate::flow::Flow;
use crate::scan::halo::Halo;
use crate::scan::passes::Passes;
use crate::scan::plan::Plan;
use crate::stages::{self, StageUsage, Stopwatch};

/// In the order of a build's stages.
const STATISTICS: [&dyn AnyStatistic; 14] = [
    &focus::Focusing,
    &counts::Counts,
    &degrees::Degrees,
    &closures::Closures,
    &classes::Classes,
    &closing::ClosingRates,
    &characteristic_sets::CharacteristicSets,
    &sumrdf::SumRdf,
    &sketch::Sketch,
    &fitting::Fitting,
    &membership::Membership,
    &hierarchies::Hierarchies,
    &properties::Properties,
    &directory::Directory,
];

/// The name under which a worker's last part comes, which is what its stages cost.
const LAPS: &str = "laps";

fn wanted(recipe: &Recipe) -> impl Iterator<Item = &'static dyn AnyStatistic> {
    STATISTICS.into_iter().filter(|statistic| statistic.is_wanted(recipe))
}

/// What a worker of a build may use.
pub(crate) struct Means {
    /// Bytes of memory.
    pub room: u64,
    /// The generation's folder on its host.
    pub folder: PathBuf,
    /// Whether it is to write its vertices' classes there.
    pub writes_classes: bool,
}

/// A worker's part of a build.
pub(crate) fn collect(mut flow: Flow, share: &Share, manifest: &Manifest, recipe: &Recipe, means: Means) -> Result<()> {
    let mut stopwatch = Stopwatch::new();
    worker::begin(&mut flow, &mut stopwatch, "reading shards");
    share.verify_all()?;
    let all_at_once = Passes::new(share, flow.peers(), 1);
    let halo = &Halo::new(&mut flow, share, all_at_once.first())?;
    let (neighbours, shared_folder) = (halo.held(&flow), means.writes_classes.then(|| means.folder.clone()));
    let plan = &Plan::new(&mut flow, share, manifest, neighbours, means.room, means.folder)?;
    let mut worker = Worker {
        flow,
        share,
        manifest,
        recipe,
        plan,
        halo,
        shared_folder,
        stopwatch,
        focus: None,
        counts: Default::default(),
        survey: None,
        roots: Default::default(),
        squares: Default::default(),
        classes: None,
    };
    for statistic in wanted(recipe) {
        statistic.at_worker(&mut worker)?;
    }
    let laps = worker.stopwatch.finish(&mut worker.flow);
    worker::send_part(&worker.flow, LAPS, &laps);
    Ok(())
}

/// The launcher's part of a build.
pub(crate) fn assemble(launcher: &mut Launcher, sections: &mut Sections) -> Result<Vec<StageUsage>> {
    for statistic in wanted(launcher.recipe) {
        statistic.at_launcher(launcher, sections)?;
    }
    Ok(stages::usage(&launcher.await_parts(LAPS)?))
}

/// Whether updates make some of the recipe's statistics worse.
pub(crate) fn age(recipe: &Recipe) -> bool {
    wanted(recipe).any(|statistic| statistic.ages())
}

//! Cycle-closing rates, from random walks.

mod blocks;
mod lifts;
mod walks;

use cegstat_base::Result;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::{Recipe, Stat};

use self::walks::{Sighting, default_walks, walk};
use super::statistic::{Launcher, Statistic, Worker, announce};

pub(super) struct ClosingRates;

impl Statistic for ClosingRates {
    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.has(Stat::Cycles)
    }

    fn collect(&self, worker: &mut Worker) -> Result<()> {
        announce(&worker.flow, "walking");
        let Worker { flow, share, manifest, recipe, halo, classes, .. } = worker;
        let walks = recipe.walks.unwrap_or(default_walks(manifest));
        let class_of = |id| halo.get(id).and_then(|rank| classes.get(rank)).copied().unwrap_or(0);
        let sightings = walk(flow, share, manifest, walks, recipe.seed, class_of)?;
        worker.tell(&sightings);
        Ok(())
    }

    fn merge(&self, launcher: &mut Launcher, sections: &mut Sections) -> Result<()> {
        let mut sightings = Vec::new();
        launcher.gather(|part: Vec<Sighting>| sightings.extend(part))?;
        let sample = lifts::Sample::new(&mut sightings, sections.labels.names().len());
        let Sections { counts, closing, classes, .. } = sections;
        std::thread::scope(|scope| {
            scope.spawn(|| *closing = Some(sample.over_ports(counts)));
            if let Some(classes) = classes {
                classes.lifts = sample.over_classes(classes);
            }
        });
        Ok(())
    }
}

//! Cycle-closing rates, from random walks. Each worker gets the sampled paths of some kinds, and finds their rates.

mod blocks;
mod lifts;
mod onward;
mod walks;

use cegstat_base::Result;
use cegstat_stats::internal::closing::Lifts;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::internal::table::{Piece, Table};
use cegstat_stats::{Recipe, Stat};
use serde::{Deserialize, Serialize};

use self::blocks::Blocks;
use self::walks::{default_walks, walk};
use super::launcher::Launcher;
use super::statistic::Statistic;
use super::worker::Worker;

pub(super) struct ClosingRates;

#[derive(Serialize, Deserialize)]
pub(super) struct Part {
    over_ports: Piece,
    over_classes: Piece,
}

impl Statistic for ClosingRates {
    type Brief = ();
    type Part = Part;

    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.has(Stat::Cycles)
    }

    fn collect(&self, worker: &mut Worker, (): ()) -> Result<Part> {
        worker.begin("walking");
        let Worker { share, manifest, recipe, .. } = *worker;
        let walks = recipe.walks.unwrap_or(default_walks(manifest));
        let class_of = |id| worker.classes.as_ref().map_or(0, |classes| classes.around.of(id));
        let sightings = walk(&mut worker.flow, share, manifest, walks, recipe.seed, class_of)?;

        worker.begin("finding closing rates");
        let (sample, flow) = (lifts::Sample { sightings: &sightings, labels: manifest.sizes.len() }, &mut worker.flow);
        let over_ports = sample.over_ports(flow, manifest, &std::mem::take(&mut worker.counts))?;
        let mut over_classes = Table::default();
        if let Some(classes) = &mut worker.classes {
            let ends = sightings.iter().filter(|sighting| sighting.simple).map(|sighting| sighting.classes);
            let blocks = Blocks::fetch(flow, &classes.sizes, std::mem::take(&mut classes.cells), ends)?;
            over_classes = sample.over_classes(flow, &blocks)?;
        }
        let [over_ports, over_classes] = flow.pieces([&over_ports, &over_classes])?;
        Ok(Part { over_ports, over_classes })
    }

    fn assemble(&self, _: &mut Launcher, parts: Vec<Part>, sections: &mut Sections) {
        sections.closing = Some(Lifts(Table::joined(parts.iter().map(|part| &part.over_ports))));
        if let Some(classes) = &mut sections.classes {
            classes.lifts = Lifts(Table::joined(parts.iter().map(|part| &part.over_classes)));
        }
    }
}

//! The summary of the SumRDF estimator.

use cegstat_base::Result;
use cegstat_stats::internal::baselines;
use cegstat_stats::internal::classes::Summary;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::internal::table::{Piece, Table};
use cegstat_stats::{Recipe, Stat};
use cegstat_store::Share;
use cegstat_store::random::{below, mix};
use serde::{Deserialize, Serialize};

use super::launcher::Launcher;
use super::statistic::Statistic;
use super::summary::summarise;
use super::worker::Worker;
use crate::kernel::Layout;
use crate::scan::neighbour_classes::OwnClasses;

pub(super) struct SumRdf;

#[derive(Serialize, Deserialize)]
pub(super) struct Part {
    /// The first worker has them.
    sizes: Option<Vec<u32>>,
    cells: Piece,
}

impl Statistic for SumRdf {
    type Brief = ();
    type Part = Part;

    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.has(Stat::SumRdf)
    }

    fn collect(&self, worker: &mut Worker, (): ()) -> Result<Part> {
        worker.begin("summarising for SumRDF");
        let count = worker.recipe.sumrdf_buckets.min(worker.manifest.ids).max(1) as usize;
        let own = buckets(worker.share, count, worker.recipe.seed);
        let (summary, _) =
            summarise(&mut worker.flow, worker.share, worker.halo, Layout::of(worker.manifest), own, count)?;
        let [cells] = worker.flow.pieces([&summary.cells])?;
        Ok(Part { sizes: worker.is_first().then_some(summary.sizes), cells })
    }

    fn assemble(&self, _: &mut Launcher, mut parts: Vec<Part>, sections: &mut Sections) {
        let sizes = parts[0].sizes.take().unwrap_or_default();
        let cells = Table::joined(parts.iter().map(|part| &part.cells));
        sections.sumrdf = Some(baselines::SumRdf(Summary { sizes, cells }));
    }
}

/// Each vertex's SumRDF bucket: its own if there are enough, or else one chosen by two min-hashes of
/// its ports, which brings vertices of similar types together.
fn buckets(share: &Share, buckets: usize, seed: u64) -> OwnClasses {
    OwnClasses::new(share, |id, vertex| {
        let least = |salt| vertex.degrees().map(|(port, _)| mix(mix(seed, salt), port.0.into())).min().unwrap_or(0);
        if share.ids as usize <= buckets { id as u16 } else { below(mix(least(0), least(1)), buckets) as u16 }
    })
}

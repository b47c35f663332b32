//! The summary of the SumRDF estimator.

use cegstat_base::Result;
use cegstat_stats::internal::baselines;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::{Recipe, Stat};
use cegstat_store::Share;
use cegstat_store::random::{below, mix};

use super::statistic::{Launcher, Statistic, Worker};
use super::summary::{SummaryPart, summarise};

pub(super) struct SumRdf;

impl Statistic for SumRdf {
    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.has(Stat::SumRdf)
    }

    fn collect(&self, worker: &mut Worker) -> Result<()> {
        let count = worker.recipe.sumrdf_buckets.min(worker.manifest.ids).max(1) as usize;
        let own = buckets(worker.share, count, worker.recipe.seed);
        let (part, _) = summarise(&mut worker.flow, worker.share, &worker.halo, &own, count)?;
        worker.tell(&part);
        Ok(())
    }

    fn merge(&self, launcher: &mut Launcher, sections: &mut Sections) -> Result<()> {
        let mut whole = SummaryPart::default();
        launcher.gather(|part| whole.absorb(part))?;
        sections.sumrdf = Some(baselines::SumRdf(whole.summary));
        Ok(())
    }
}

/// Each vertex's SumRDF bucket: its own if there are enough, or else one chosen by two min-hashes of
/// its ports, which brings vertices of similar types together.
fn buckets(share: &Share, buckets: usize, seed: u64) -> Vec<u16> {
    let bucket = |(id, vertex): (u32, cegstat_store::Vertex)| {
        let least = |salt| vertex.degrees().map(|(port, _)| mix(mix(seed, salt), port.0.into())).min().unwrap_or(0);
        if share.ids as usize <= buckets { id as u16 } else { below(mix(least(0), least(1)), buckets) as u16 }
    };
    share.vertices().map(bucket).collect()
}

//! Which parts of a graph a worker maps.

use std::ops::Range;

use cegstat_base::Result;
use cegstat_store::{Share, Snapshot, Spread};

use crate::flow::Flow;

impl Flow<'_> {
    /// Hosts' own copies may have been made for [`Spread::by_worker`]. If only that fits them all, all workers take it.
    pub(crate) fn open_shares(
        &mut self,
        snapshot: &Snapshot,
        mut spread: Spread,
        workers: Range<usize>,
    ) -> Result<(Vec<Share>, Spread)> {
        let copy = self.context.folder().map(std::path::PathBuf::from);
        if spread.processes > 1 && spread.threads > 1 {
            let fits = |spread| workers.clone().all(|worker| Share::exists(snapshot, copy.as_deref(), worker, spread));
            if !self.all_agree(fits(spread))? && self.all_agree(fits(spread.by_worker()))? {
                spread = spread.by_worker();
            }
        }
        let shares = workers.map(|worker| Share::open(snapshot, copy.as_deref(), worker, spread));
        Ok((shares.collect::<Result<_>>()?, spread))
    }
}

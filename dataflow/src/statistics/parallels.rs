//! The most parallel edges of each label, which the store knows.

use cegstat_stats::internal::properties::Parallels;
use cegstat_store::Store;

pub(crate) fn parallels(store: &Store) -> Option<Parallels> {
    let mut most = store.manifest().property_graph.parallel.clone();
    most.retain(|_, most| *most > 1);
    (!most.is_empty()).then_some(Parallels(most))
}

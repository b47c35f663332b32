//! The most parallel edges of each label, which the store knows.

use cegstat_base::Result;
use cegstat_stats::Recipe;
use cegstat_stats::internal::properties;
use cegstat_stats::internal::sections::Sections;
use cegstat_store::Store;

use super::statistic::{Launcher, Statistic};

pub(super) struct Parallels;

pub(crate) fn parallels(store: &Store) -> Option<properties::Parallels> {
    let mut most = store.manifest().property_graph.parallel.clone();
    most.retain(|_, most| *most > 1);
    (!most.is_empty()).then_some(properties::Parallels(most))
}

impl Statistic for Parallels {
    fn is_wanted(&self, _: &Recipe) -> bool {
        true
    }

    fn merge(&self, launcher: &mut Launcher, sections: &mut Sections) -> Result<()> {
        sections.parallels = parallels(launcher.store);
        Ok(())
    }

    fn ages(&self) -> bool {
        false
    }
}

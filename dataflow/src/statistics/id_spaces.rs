//! The id spaces of the graph's files, which queries need to find their constants.

use cegstat_base::Result;
use cegstat_stats::Recipe;
use cegstat_stats::internal::sections::Sections;

use super::statistic::{Launcher, Statistic};

pub(super) struct IdSpaces;

impl Statistic for IdSpaces {
    fn is_wanted(&self, _: &Recipe) -> bool {
        true
    }

    fn merge(&self, launcher: &mut Launcher, sections: &mut Sections) -> Result<()> {
        sections.id_spaces =
            Some(launcher.store.manifest().trailer.id_spaces.clone()).filter(|spaces| !spaces.0.is_empty());
        Ok(())
    }

    fn ages(&self) -> bool {
        false
    }
}

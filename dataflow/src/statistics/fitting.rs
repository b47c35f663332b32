//! The step at which classes are cut down to their limits. The statistics after it are kept by the classes that stay.

use cegstat_base::Result;
use cegstat_stats::internal::classes::ClassId;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::{Recipe, Stat};
use cegstat_store::Membership;

use super::statistic::{Launcher, Statistic, Worker};
use crate::budget;

pub(super) struct Fitting;

impl Statistic for Fitting {
    fn is_wanted(&self, _: &Recipe) -> bool {
        true
    }

    fn collect(&self, worker: &mut Worker) -> Result<()> {
        if worker.recipe.has(Stat::Classes) {
            let ancestors: Vec<u32> = worker.listen()?;
            worker.classes.iter_mut().for_each(|class| *class = ancestors[usize::from(*class)] as ClassId);
        }
        Ok(())
    }

    fn merge(&self, launcher: &mut Launcher, sections: &mut Sections) -> Result<()> {
        let tree = sections.classes.as_ref().map(|classes| classes.tree.clone()).unwrap_or_default();
        if let (Some(classes), Some(refinement)) = (&sections.classes, &mut sections.refinement) {
            refinement.trim(classes);
            // No digest takes more room in the budget than this one.
            refinement.membership = Some(u64::MAX);
        }
        if launcher.recipe.classes.is_none() {
            budget::fit_latency(sections);
        }
        if let Some(budget) = launcher.recipe.budget {
            let has_properties = launcher.store.property_keys().next().is_some();
            budget::fit(sections, budget, has_properties, launcher.overrun, launcher.progress)?;
        }
        let ancestors = tree.ancestors(sections.classes.as_ref().map_or(1, |classes| classes.tree.classes()));
        if launcher.recipe.has(Stat::Classes) {
            launcher.answer(&ancestors);
        }
        let Some(refinement) = &mut sections.refinement else {
            launcher.membership.clear();
            return Ok(());
        };
        for class in launcher.membership.iter_mut().filter(|class| **class != Membership::NONE) {
            *class = ancestors[usize::from(*class)] as ClassId;
        }
        refinement.membership = Some(Membership::digest(&launcher.membership));
        Ok(())
    }

    fn ages(&self) -> bool {
        false
    }
}

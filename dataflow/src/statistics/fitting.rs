//! The step at which classes are cut down to a budget. The statistics after it are kept by the classes that stay.

use cegstat_base::Result;
use cegstat_stats::Recipe;
use cegstat_stats::internal::sections::Sections;

use super::launcher::Launcher;
use super::statistic::Statistic;
use super::worker::Worker;
use crate::budget;

pub(super) struct Fitting;

impl Statistic for Fitting {
    /// For each class, the one that now holds it, unless no classes are left.
    type Brief = Option<Vec<u32>>;
    type Part = ();

    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.budget.is_some()
    }

    fn brief(&self, launcher: &Launcher, sections: &mut Sections) -> Result<Self::Brief> {
        let tree = sections.classes.as_ref().map(|classes| classes.tree.clone()).unwrap_or_default();
        if let Some(refinement) = &mut sections.refinement {
            // No digest takes more room in the budget than this one.
            refinement.membership = Some(u64::MAX);
        }
        let has_properties = launcher.store.property_keys().next().is_some();
        let budget = launcher.recipe.budget.unwrap_or(u64::MAX);
        budget::fit(sections, budget, has_properties, launcher.overrun, launcher.progress)?;
        Ok(sections.classes.as_ref().map(|classes| tree.ancestors(classes.tree.classes())))
    }

    fn collect(&self, worker: &mut Worker, ancestors: Self::Brief) -> Result<()> {
        match worker.classes.as_mut().zip(ancestors) {
            Some((classes, ancestors)) => classes.coarsen(&ancestors),
            None => worker.classes = None,
        }
        Ok(())
    }

    fn assemble(&self, _: &mut Launcher, _: Vec<()>, _: &mut Sections) {}

    fn ages(&self) -> bool {
        false
    }
}

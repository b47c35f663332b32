//! What a statistic does in a build, and the messages that carry it between the launcher and the workers.

use std::any::type_name;

use cegstat_base::Result;
use cegstat_stats::Recipe;
use cegstat_stats::internal::sections::Sections;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::launcher::Launcher;
use super::worker::Worker;

/// The workers compute a statistic among themselves. The launcher only tells them what it alone knows, and puts their
/// parts side by side.
pub(crate) trait Statistic: Sync {
    /// What the workers need of the names, or of the catalogue so far. They wait for it unless it is `()`.
    type Brief: Serialize + DeserializeOwned + Default;
    /// One worker's part of the result. Together the parts are about as large as the statistic.
    type Part: Serialize + DeserializeOwned;

    fn is_wanted(&self, recipe: &Recipe) -> bool;

    /// `sections` has the statistics that are registered before this one.
    fn brief(&self, _launcher: &Launcher, _sections: &mut Sections) -> Result<Self::Brief> {
        Ok(Default::default())
    }

    fn collect(&self, worker: &mut Worker, brief: Self::Brief) -> Result<Self::Part>;

    /// The `parts` are in the order of the workers.
    fn assemble(&self, launcher: &mut Launcher, parts: Vec<Self::Part>, sections: &mut Sections);

    /// Whether updates make it worse, so that it needs a refresh now and then.
    fn ages(&self) -> bool {
        true
    }
}

/// A [`Statistic`] with its messages paired, so that different ones can stand in one list.
pub(super) trait AnyStatistic: Sync {
    fn is_wanted(&self, recipe: &Recipe) -> bool;
    fn ages(&self) -> bool;
    fn at_worker(&self, worker: &mut Worker) -> Result<()>;
    fn at_launcher(&self, launcher: &mut Launcher, sections: &mut Sections) -> Result<()>;
}

impl<S: Statistic> AnyStatistic for S {
    fn is_wanted(&self, recipe: &Recipe) -> bool {
        Statistic::is_wanted(self, recipe)
    }

    fn ages(&self) -> bool {
        Statistic::ages(self)
    }

    fn at_worker(&self, worker: &mut Worker) -> Result<()> {
        let brief =
            if size_of::<S::Brief>() == 0 { Default::default() } else { worker.await_brief(type_name::<S>())? };
        let part = self.collect(worker, brief)?;
        worker.send_part(type_name::<S>(), &part);
        Ok(())
    }

    fn at_launcher(&self, launcher: &mut Launcher, sections: &mut Sections) -> Result<()> {
        let brief = self.brief(launcher, sections)?;
        if size_of::<S::Brief>() != 0 {
            launcher.send_brief(type_name::<S>(), &brief);
        }
        let parts = launcher.await_parts(type_name::<S>())?;
        self.assemble(launcher, parts, sections);
        Ok(())
    }
}

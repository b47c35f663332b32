//! One worker of a build, and what it keeps from one statistic for the next.

use std::path::PathBuf;

use cegstat_base::{Error, Result};
use cegstat_cluster::Stopped;
use cegstat_stats::Recipe;
use cegstat_stats::internal::classes::ClassId;
use cegstat_stats::internal::sections::Focus;
use cegstat_stats::internal::table::Table;
use cegstat_store::tape::Taped;
use cegstat_store::{Manifest, Share, VertexId};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::messages::{Briefing, Report};
use crate::flow::{Flow, decode, encode};
use crate::kernel::RootSum;
use crate::scan::halo::Halo;
use crate::scan::neighbour_classes::{HaloClasses, OwnClasses};
use crate::scan::plan::Plan;
use crate::scan::squares::Squares;
use crate::scan::survey::DegreeSurvey;
use crate::stages::Stopwatch;

/// The classes, as one worker knows them.
pub(crate) struct Classified {
    pub own: OwnClasses,
    pub around: HaloClasses,
    /// The vertices of all workers in each class.
    pub sizes: Vec<u32>,
    /// This worker's range of the cells.
    pub cells: Table,
}

impl Classified {
    /// Replaces each class by its ancestor, in all but the cells.
    pub(super) fn coarsen(&mut self, ancestors: &[u32]) {
        self.around.coarsen(&mut self.own, ancestors);
        let mut sizes = vec![0; ancestors.iter().max().map_or(0, |&last| last as usize + 1)];
        for (&ancestor, size) in ancestors.iter().zip(&self.sizes) {
            sizes[ancestor as usize] += size;
        }
        self.sizes = sizes;
    }
}

pub(crate) struct Worker<'a, 'f> {
    pub flow: Flow<'f>,
    pub share: &'a Share,
    pub manifest: &'a Manifest,
    pub recipe: &'a Recipe,
    pub plan: &'a Plan,
    pub halo: &'a Halo,
    /// The generation's folder, unless the launcher is to get all that would be written there.
    pub shared_folder: Option<PathBuf>,
    pub stopwatch: Stopwatch,
    pub focus: Option<Focus>,
    /// This worker's range of the counts.
    pub counts: Table,
    /// What the scan has left for the degrees and for the classes.
    pub survey: Option<DegreeSurvey>,
    pub roots: Taped<RootSum>,
    pub squares: Squares,
    pub classes: Option<Classified>,
}

/// Ends the stage at hand, and reports that another has begun.
pub(super) fn begin(flow: &mut Flow, stopwatch: &mut Stopwatch, stage: &'static str) {
    stopwatch.lap(flow, Some(stage));
    if flow.worker() == 0 {
        flow.context.send(encode(&Report::Stage(stage.into())));
    }
}

pub(super) fn send_part(flow: &Flow, statistic: &str, part: &impl Serialize) {
    let (statistic, worker, part) = (statistic.into(), flow.worker(), encode(part).into());
    flow.context.send(encode(&Report::Part { statistic, worker, part }));
}

impl Worker<'_, '_> {
    pub(super) fn begin(&mut self, stage: &'static str) {
        begin(&mut self.flow, &mut self.stopwatch, stage);
    }

    /// Whether it is the one that reports what all workers know.
    pub(super) fn is_first(&self) -> bool {
        self.flow.worker() == 0
    }

    /// The class of one of its vertices, or of a neighbour of one. Without classes, all are in one.
    #[inline]
    pub(super) fn class(&self, id: VertexId) -> ClassId {
        self.classes.as_ref().map_or(0, |classes| classes.around.of(id))
    }

    pub(super) fn send_part(&self, statistic: &str, part: &impl Serialize) {
        send_part(&self.flow, statistic, part);
    }

    pub(super) fn await_brief<T: DeserializeOwned>(&mut self, statistic: &str) -> Result<T> {
        let briefing: Briefing = decode(&self.flow.waiting(|context| context.receive().ok_or(Stopped))?)?;
        if briefing.statistic != statistic {
            return Err(Error::Refused("the launcher spoke out of turn".into()));
        }
        decode(&briefing.brief)
    }
}

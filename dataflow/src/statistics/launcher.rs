//! The launcher of a build.

use std::collections::BTreeMap;

use cegstat_base::{Event, Progress, Result};
use cegstat_cluster::Job;
use cegstat_stats::Recipe;
use cegstat_stats::internal::classes::ClassId;
use cegstat_store::Store;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_bytes::ByteBuf;

use super::messages::{Briefing, Report};
use crate::budget::Overrun;
use crate::flow::{decode, encode};

pub(crate) struct Launcher<'a> {
    pub job: Job,
    peers: usize,
    pub store: &'a Store,
    pub recipe: &'a Recipe,
    pub progress: Progress<'a>,
    pub overrun: Overrun,
    /// The classes of each shard's places, where the workers have not written them to the store.
    pub unwritten_classes: Vec<(usize, Vec<ClassId>)>,
    /// The parts that have come, by their statistic and their worker. Some workers may be ahead.
    parts: BTreeMap<String, BTreeMap<usize, ByteBuf>>,
}

impl<'a> Launcher<'a> {
    pub(crate) fn new(
        job: Job,
        peers: usize,
        store: &'a Store,
        recipe: &'a Recipe,
        overrun: Overrun,
        progress: Progress<'a>,
    ) -> Self {
        Self { job, peers, store, recipe, progress, overrun, unwritten_classes: Vec::new(), parts: BTreeMap::new() }
    }

    pub(super) fn send_brief(&self, statistic: &str, brief: &impl Serialize) {
        self.job.send(encode(&Briefing { statistic: statistic.into(), brief: encode(brief).into() }));
    }

    /// Every worker's part of a statistic, in their order.
    pub(super) fn await_parts<T: DeserializeOwned>(&mut self, statistic: &str) -> Result<Vec<T>> {
        while self.parts.get(statistic).is_none_or(|parts| parts.len() < self.peers) {
            match decode(&self.job.receive()?)? {
                Report::Stage(stage) => (self.progress)(Event::Stage(&stage)),
                Report::Part { statistic, worker, part } => {
                    _ = self.parts.entry(statistic).or_default().insert(worker, part)
                }
            }
        }
        self.parts.remove(statistic).unwrap_or_default().into_values().map(|part| decode(&part)).collect()
    }
}

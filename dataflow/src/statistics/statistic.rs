//! What a statistic does in a build, and what it is given for that.

use std::collections::VecDeque;

use cegstat_base::{Event, Progress, Result};
use cegstat_cluster::{Job, Stopped};
use cegstat_stats::Recipe;
use cegstat_stats::internal::sections::Sections;
use cegstat_store::ranked::Ranked;
use cegstat_store::{Manifest, Share, Store};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::budget::Overrun;

use crate::flow::{Flow, decode, encode};
use crate::scan::pass::Scan;
use crate::scan::plan::Plan;

/// A build goes through the statistics twice. The early pass takes what the scan has left, so that the launcher has
/// work while the workers count triangles.
pub(crate) trait Statistic: Sync {
    fn is_wanted(&self, recipe: &Recipe) -> bool;

    fn collect_early(&self, _worker: &mut Worker) -> Result<()> {
        Ok(())
    }

    fn merge_early(&self, _launcher: &mut Launcher, _sections: &mut Sections) -> Result<()> {
        Ok(())
    }

    /// A worker's part. Whatever it [tells](Worker::tell), [`Statistic::merge`] must [gather](Launcher::gather).
    fn collect(&self, _worker: &mut Worker) -> Result<()> {
        Ok(())
    }

    /// The launcher's part. `sections` has the statistics that are registered before this one.
    fn merge(&self, _launcher: &mut Launcher, _sections: &mut Sections) -> Result<()> {
        Ok(())
    }

    /// Whether updates make it worse, so that it needs a refresh now and then.
    fn ages(&self) -> bool {
        true
    }
}

/// What comes before each message of a worker.
#[derive(Serialize, Deserialize)]
enum Heading {
    Stage(String),
    /// The how-manieth part that this worker tells.
    Part(usize),
}

/// One worker of a build.
pub(crate) struct Worker<'a, 'f> {
    pub flow: Flow<'f>,
    pub share: &'a Share,
    pub manifest: &'a Manifest,
    pub recipe: &'a Recipe,
    pub plan: &'a Plan,
    pub scan: Scan,
    /// Its vertices and their neighbours.
    pub halo: Ranked,
    /// Their classes, once there are any.
    pub classes: Vec<u16>,
    pub told: usize,
}

/// Reports that a stage has begun.
pub(crate) fn announce(flow: &Flow, stage: &str) {
    if flow.context.worker.index() == 0 {
        flow.context.send(encode(&Heading::Stage(stage.into())));
    }
}

impl Worker<'_, '_> {
    /// The class of one of its vertices, or of a neighbour of one.
    #[inline]
    pub(crate) fn class(&self, id: cegstat_store::VertexId) -> u16 {
        self.classes[self.halo.rank(id)]
    }

    pub(crate) fn tell(&mut self, part: &impl Serialize) {
        self.flow.context.send(encode(&(Heading::Part(self.told), part)));
        self.told += 1;
    }

    /// Waits for the launcher's next [answer](Launcher::answer).
    pub(crate) fn listen<T: DeserializeOwned>(&mut self) -> Result<T> {
        decode(&self.flow.context.receive().ok_or(cegstat_cluster::Error::from(Stopped))?)
    }
}

/// The launcher of a build.
pub(crate) struct Launcher<'a> {
    pub job: Job,
    pub store: &'a Store,
    pub recipe: &'a Recipe,
    pub progress: Progress<'a>,
    pub overrun: Overrun,
    /// Each id's class, once there are any.
    pub membership: Vec<u16>,
    peers: usize,
    gathered: usize,
    /// The parts of workers that are ahead, with their numbers.
    waiting: VecDeque<(usize, Vec<u8>)>,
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
        Self {
            job,
            overrun,
            store,
            recipe,
            progress,
            membership: Vec::new(),
            peers,
            gathered: 0,
            waiting: VecDeque::new(),
        }
    }

    fn next_part(&mut self) -> Result<Vec<u8>> {
        loop {
            let due = self.waiting.iter().position(|&(number, _)| number == self.gathered);
            if let Some((_, message)) = due.and_then(|at| self.waiting.remove(at)) {
                return Ok(message);
            }
            let message = self.job.receive()?;
            match decode(&message)? {
                Heading::Stage(stage) => (self.progress)(Event::Stage(&stage)),
                Heading::Part(number) => self.waiting.push_back((number, message)),
            }
        }
    }

    /// Hands `take` the next part of each worker, as they come.
    pub(crate) fn gather<T: DeserializeOwned>(&mut self, mut take: impl FnMut(T)) -> Result<()> {
        for _ in 0..self.peers {
            let (_, part): (Heading, T) = decode(&self.next_part()?)?;
            take(part);
        }
        self.gathered += 1;
        Ok(())
    }

    pub(crate) fn gather_all<T: DeserializeOwned>(&mut self) -> Result<Vec<T>> {
        let mut parts = Vec::new();
        self.gather(|part| parts.push(part)).map(|()| parts)
    }

    pub(crate) fn answer(&self, answer: &impl Serialize) {
        self.job.send(encode(answer));
    }
}

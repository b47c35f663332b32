//! What each stage of a build has cost, so that a user can see why a cluster is slow.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::flow::Flow;

/// What all workers spent on one stage of a build.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct StageUsage {
    /// What was done, as [`Event::Stage`](crate::Event::Stage) says it.
    pub name: String,
    /// The mean time that a worker was in it, working or waiting for others.
    pub time: Duration,
    /// The mean time that a worker worked.
    pub mean_work: Duration,
    /// The longest time that a worker worked.
    pub longest_work: Duration,
    /// The number of that worker. Workers are numbered process by process.
    pub slowest_worker: usize,
    /// The bytes that workers sent to other processes.
    pub bytes_sent: u64,
}

/// One worker's part in a stage.
#[derive(Serialize, Deserialize)]
pub(crate) struct Lap {
    stage: String,
    time: Duration,
    work: Duration,
    bytes_sent: u64,
}

pub(crate) struct Stopwatch {
    laps: Vec<Lap>,
    stage: Option<&'static str>,
    began: Instant,
}

impl Stopwatch {
    pub(crate) fn new() -> Self {
        Self { laps: Vec::new(), stage: None, began: Instant::now() }
    }

    /// Ends the stage at hand, and begins the `next`.
    pub(crate) fn lap(&mut self, flow: &mut Flow, next: Option<&'static str>) {
        let time = std::mem::replace(&mut self.began, Instant::now()).elapsed();
        let work = time.saturating_sub(std::mem::take(&mut flow.waited));
        let bytes_sent = std::mem::take(&mut flow.bytes_sent);
        if let Some(stage) = std::mem::replace(&mut self.stage, next) {
            self.laps.push(Lap { stage: stage.into(), time, work, bytes_sent });
        }
    }

    pub(crate) fn finish(mut self, flow: &mut Flow) -> Vec<Lap> {
        self.lap(flow, None);
        self.laps
    }
}

/// The stages, from each worker's laps. All workers go through the same stages.
pub(crate) fn usage(workers: &[Vec<Lap>]) -> Vec<StageUsage> {
    let of_stage = |(at, first): (usize, &Lap)| {
        let laps = || workers.iter().map(|laps| &laps[at]);
        let mean = |of_lap: fn(&Lap) -> Duration| laps().map(of_lap).sum::<Duration>() / workers.len() as u32;
        let (slowest_worker, slowest) = laps().enumerate().max_by_key(|(_, lap)| lap.work).unwrap_or((0, first));
        StageUsage {
            name: first.stage.clone(),
            time: mean(|lap| lap.time),
            mean_work: mean(|lap| lap.work),
            longest_work: slowest.work,
            slowest_worker,
            bytes_sent: laps().map(|lap| lap.bytes_sent).sum(),
        }
    };
    workers.first().into_iter().flatten().enumerate().map(of_stage).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_slowest_worker_is_the_one_that_waited_least() {
        let seconds = Duration::from_secs;
        let lap = |work| vec![Lap { stage: "walking".into(), time: seconds(6), work: seconds(work), bytes_sent: 10 }];
        let stage = &usage(&[lap(1), lap(6), lap(2)])[0];
        assert_eq!([stage.time, stage.mean_work, stage.longest_work], [6, 3, 6].map(seconds));
        assert_eq!((stage.slowest_worker, stage.bytes_sent), (1, 30));
    }
}

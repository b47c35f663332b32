//! The program that every worker runs, and how a launcher starts it.

use cegstat_base::{Error, Event, Progress, Result};
use cegstat_cluster::{Cluster, Context, Job, Program};
use cegstat_stats::Recipe;
use cegstat_stats::internal::table::Table;
use cegstat_store::{Share, Snapshot, Spread};
use serde::{Deserialize, Serialize};

use crate::flow::{Flow, decode, encode};
use crate::{delta, statistics};

/// What a job's workers are to do with their shares of a graph.
#[derive(Serialize, Deserialize)]
pub(crate) enum Task {
    Build(Recipe),
    /// With the maximum degrees of 2-joins.
    Update(Recipe, Table),
}

/// What a worker process runs.
pub const PROGRAM: Program = Program {
    build: env!("CEGSTAT_BUILD"),
    task: |context, spec| work(context, spec).map_err(|error| error.to_string()),
};

fn work(context: &mut Context, spec: &[u8]) -> Result<()> {
    let (snapshot, spread, task): (Snapshot, Spread, Task) = decode(spec)?;
    let mut flow = Flow::new(context);
    let share = open_share(&mut flow, &snapshot, spread)?;
    match task {
        Task::Build(recipe) => statistics::collect(flow, &share, &snapshot.manifest, &recipe),
        Task::Update(recipe, joins) => delta::worker::work(flow, share, &snapshot.manifest, recipe, joins),
    }
}

/// Hosts' own copies may have been made for [`Spread::by_worker`]. If only that fits them all, all workers take it.
fn open_share(flow: &mut Flow, snapshot: &Snapshot, mut spread: Spread) -> Result<Share> {
    let worker = flow.context.worker.index();
    let copy = flow.context.folder().map(std::path::PathBuf::from);
    if spread.processes > 1 && spread.threads > 1 {
        let fits = |spread| Share::exists(snapshot, copy.as_deref(), worker, spread);
        if !flow.all_agree(fits(spread))? && flow.all_agree(fits(spread.by_worker()))? {
            spread = spread.by_worker();
        }
    }
    Share::open(snapshot, copy.as_deref(), worker, spread)
}

pub(crate) fn start(cluster: &Cluster, snapshot: &Snapshot, task: &Task, progress: Progress) -> Result<Job> {
    let (shards, workers) = (snapshot.manifest.shards.len(), cluster.peers());
    if shards < workers {
        let idle = workers - shards;
        progress(Event::Note(&format!(
            "{idle} of {workers} workers have none of the {shards} shards, and idle: import with --shards {workers}"
        )));
    }
    let spread = Spread { processes: cluster.processes(), threads: cluster.workers };
    Ok(Job::start(cluster, PROGRAM, encode(&(snapshot, spread, task)))?)
}

/// Runs `attempt` again, as often as `cluster` allows, while it fails for the loss of a worker.
pub(crate) fn with_retries<T>(
    cluster: &Cluster,
    progress: Progress,
    mut attempt: impl FnMut() -> Result<T>,
) -> Result<T> {
    for retry in 1..=cluster.retries {
        match attempt() {
            Err(Error::Job(lost @ cegstat_cluster::Error::Lost { .. })) => {
                progress(Event::Note(&format!("{lost}; starting again ({retry} of {})", cluster.retries)));
            }
            outcome => return outcome,
        }
    }
    attempt()
}

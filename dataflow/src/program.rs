//! The program that every worker runs, and how a launcher starts it.

use cegstat_base::{Error, Event, Progress, Result};
use cegstat_cluster::{Cluster, Context, Job, Program};
use cegstat_stats::Recipe;
use cegstat_store::{Snapshot, Spread};
use serde::{Deserialize, Serialize};

use crate::delta::protocol::Start;
use crate::flow::{Flow, decode, encode};
use crate::sharding::{FoldTask, ImportTask};
use crate::statistics::Means;
use crate::watch::{Memory, Watch};
use crate::{delta, statistics};

/// What a job's workers are to do.
#[derive(Serialize, Deserialize)]
#[allow(clippy::large_enum_variant, reason = "a job has one")]
pub(crate) enum Assignment {
    Import(ImportTask),
    Fold(FoldTask),
    OnShares(Snapshot, Spread, Task),
}

/// What they are to do with their shares of a graph.
#[derive(Serialize, Deserialize)]
pub(crate) enum Task {
    /// So many processes are `sharing` the memory.
    Build {
        recipe: Recipe,
        memory: Memory,
        sharing: usize,
        keeps_classes: bool,
    },
    Update(Box<Start>),
}

/// What a worker process runs.
pub const PROGRAM: Program = Program {
    build: env!("CEGSTAT_BUILD"),
    task: |context, spec| work(context, spec).map_err(|error| error.to_string()),
};

fn work(context: &mut Context, spec: &[u8]) -> Result<()> {
    let mut flow = Flow::new(context);
    let (snapshot, spread, task) = match decode(spec)? {
        Assignment::Import(task) => return task.work(flow),
        Assignment::Fold(task) => return task.work(flow),
        Assignment::OnShares(snapshot, spread, task) => (snapshot, spread, task),
    };
    let worker = flow.context.worker.index();
    let (mut shares, dealt) = flow.open_shares(&snapshot, spread, worker..worker + 1)?;
    let share = shares.remove(0);
    match task {
        Task::Build { recipe, memory, sharing, keeps_classes } => {
            let room = flow.watch.insert(Watch::start(memory, sharing)).aim() / spread.threads as u64;
            let folder = snapshot.manifest.folder(flow.context.folder().unwrap_or(&snapshot.root));
            // The launcher would not find them in a host's own folder.
            let writes_classes = keeps_classes && flow.context.folder().is_none();
            statistics::collect(flow, &share, &snapshot.manifest, &recipe, Means { room, folder, writes_classes })
        }
        Task::Update(start) => delta::worker::work(flow, share, dealt, &snapshot.manifest, *start),
    }
}

/// Starts one worker in each process.
pub(crate) fn start_processes(cluster: &Cluster, assignment: &Assignment) -> Result<Job> {
    let mut cluster = cluster.clone();
    cluster.workers = 1;
    Ok(Job::start(&cluster, PROGRAM, encode(assignment))?)
}

pub(crate) fn start(cluster: &Cluster, snapshot: &Snapshot, task: Task, progress: Progress) -> Result<Job> {
    let (shards, workers) = (snapshot.manifest.shards.len(), cluster.peers());
    if shards < workers {
        let idle = workers - shards;
        progress(Event::Note(&format!(
            "{idle} of {workers} workers have none of the {shards} shards, and idle: import with --shards {workers}"
        )));
    }
    let spread = Spread { processes: cluster.processes(), threads: cluster.workers };
    Ok(Job::start(cluster, PROGRAM, encode(&Assignment::OnShares(snapshot.clone(), spread, task)))?)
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

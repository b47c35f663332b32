//! A fold on the workers.

use cegstat_base::{Event, Progress, Result};
use cegstat_cluster::Cluster;
use cegstat_store::import::fold::{Survey, renumber, rewrite, survey};
use cegstat_store::import::{ImportOptions, Peers, with_next_generation};
use cegstat_store::{Manifest, Snapshot, Spread, Store};
use serde::{Deserialize, Serialize};

use super::peers::{Process, Report, next_report, out_of_turn, sync};
use crate::flow::{Flow, encode};
use crate::program::{self, Assignment};

#[derive(Serialize, Deserialize)]
pub(crate) struct FoldTask {
    snapshot: Snapshot,
    generation: u64,
    options: ImportOptions,
}

impl FoldTask {
    pub(crate) fn work(self, flow: Flow) -> Result<()> {
        let Self { snapshot, generation, options } = self;
        let mut process = Process(flow);
        let spread = Spread { processes: process.count(), threads: options.threads };
        let first = process.rank() * spread.threads;
        let shares = program::open_shares(&mut process.0, &snapshot, spread, first..first + spread.threads)?;
        let next = Manifest { generation, ..Manifest::default() };
        let folder = process.folder(&snapshot.root, &next, Some(snapshot.manifest.generation), false)?;
        process.report(&Report::Survey(survey(&shares)?));
        let renumbering = process.listen()?;
        let manifest = rewrite(&shares, &snapshot.manifest, renumbering, &folder, &options, &mut process)?;
        if process.rank() == 0 {
            process.report(&Report::Written(manifest));
        }
        Ok(())
    }
}

/// Writes `store` with its overlay as a generation that is not yet committed. Each process has `memory` bytes.
pub(crate) fn fold(store: &Store, cluster: &Cluster, memory: u64, progress: Progress) -> Result<Manifest> {
    progress(Event::Stage("folding"));
    let mut options = ImportOptions::default();
    options.threads = cluster.workers;
    options.memory = memory;
    with_next_generation(&store.snapshot.root, |next| {
        let task =
            Assignment::Fold(FoldTask { snapshot: store.snapshot.clone(), generation: next.generation, options });
        program::with_retries(cluster, progress, || {
            let mut job = program::start_processes(cluster, &task)?;
            let mut whole = Survey::default();
            for _ in 0..cluster.processes() {
                let Report::Survey(part) = next_report(&mut job, progress)? else { return Err(out_of_turn()) };
                whole.absorb(part);
            }
            job.send(encode(&renumber(store, whole, next.clone())?));
            let Report::Written(manifest) = next_report(&mut job, progress)? else { return Err(out_of_turn()) };
            job.finish()?;
            sync(&next.folder(&store.snapshot.root)).map(|()| manifest)
        })
    })
}

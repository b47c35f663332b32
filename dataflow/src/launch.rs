//! The launcher's side of the jobs that write shards. In an import it sees no edge, and only passes the names on to
//! their file.

use std::path::{Path, PathBuf};

use cegstat_base::{Error, Event, Progress, Result};
use cegstat_cluster::{Cluster, Job, Placement};
use cegstat_store::import::fold::{Survey, renumber};
use cegstat_store::import::{ImportOptions, Imported, NamesWriter, import, replace_store, with_next_generation};
use cegstat_store::names::take_text;
use cegstat_store::{Manifest, Store};

use crate::flow::{decode, encode};
use crate::program::{self, Assignment};
use crate::sharding::{FoldTask, ImportTask, Report, Request};

/// [`import`] on the workers of `cluster`, which all see the same files. Each process has the memory of `options`, and
/// writes its own shards.
pub fn import_on(
    cluster: &Cluster,
    inputs: &[PathBuf],
    root: &Path,
    options: &ImportOptions,
    progress: Progress,
) -> Result<(Store, Imported)> {
    let mut options = options.clone();
    options.threads = cluster.workers;
    if matches!(cluster.placement, Placement::Threads) {
        return import(inputs, root, &options, progress);
    }
    replace_store(root, &options, |next| {
        let folder = next.folder(root);
        let task = Assignment::Import(ImportTask {
            inputs: inputs.iter().map(|input| input.into()).collect(),
            working_folder: std::env::current_dir().unwrap_or_default().into(),
            root: std::path::absolute(root).map_err(Error::io(root))?.into(),
            generation: next.generation,
            current: Manifest::load(root).ok().map(|earlier| earlier.generation),
            options: options.clone(),
        });
        program::with_retries(cluster, progress, || {
            progress(Event::Stage("starting workers"));
            let mut job = program::start_processes(cluster, &task)?;
            write_names(&mut job, cluster.processes(), &folder, options.durable, progress)?;
            let Report::Imported(id_spaces, imported) = next_report(&mut job, progress)? else {
                return Err(out_of_turn());
            };
            let Report::Written(mut manifest) = next_report(&mut job, progress)? else { return Err(out_of_turn()) };
            manifest.trailer.id_spaces.0.extend(id_spaces);
            job.finish()?;
            sync(&folder).map(|()| (manifest, imported))
        })
    })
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

fn write_names(job: &mut Job, processes: usize, folder: &Path, durable: bool, progress: Progress) -> Result<()> {
    let mut file = NamesWriter::create(folder)?;
    job.send(encode(&Request::Numbers));
    let Report::Numbers(numbers) = next_report(job, progress)? else { return Err(out_of_turn()) };
    numbers.iter().try_for_each(|number| file.push_number(number))?;
    let mut rank = 0;
    while rank < processes {
        job.send(encode(&Request::TextsOf(rank)));
        let Report::Texts(bytes) = next_report(job, progress)? else { return Err(out_of_turn()) };
        let words: Vec<u32> = bytemuck::pod_collect_to_vec(&bytes);
        let mut rest = &words[..];
        while let Some(text) = take_text(&mut rest) {
            file.push_text(text)?;
        }
        rank += usize::from(words.is_empty());
    }
    job.send(encode(&Request::Done(file.finish(durable)?)));
    Ok(())
}

/// The next report that is not for the user.
fn next_report(job: &mut Job, progress: Progress) -> Result<Report> {
    loop {
        match decode(&job.receive()?)? {
            Report::Stage(stage) => progress(Event::Stage(&stage)),
            Report::Note(note) => progress(Event::Note(&note)),
            other => return Ok(other),
        }
    }
}

fn out_of_turn() -> Error {
    Error::Refused("a worker spoke out of turn".into())
}

/// Makes the entries of a generation's folder, and its own, survive a power cut.
fn sync(folder: &Path) -> Result<()> {
    let sync = |path| std::fs::File::open(path).and_then(|folder| folder.sync_all()).map_err(Error::io(path));
    folder.ancestors().take(2).try_for_each(sync)
}

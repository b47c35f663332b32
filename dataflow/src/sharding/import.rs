//! An import on several processes. The launcher sees no edge, and only passes the names on to their file.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use cegstat_base::{Error, Event, Progress, Result};
use cegstat_cluster::{Cluster, Job, Placement};
use cegstat_read::Reader;
use cegstat_store::import::{
    ImportOptions, Imported, NamesWriter, Peers, all_of, import, replace_store, write_generation,
};
use cegstat_store::names::take_text;
use cegstat_store::{Manifest, Store};
use serde::{Deserialize, Serialize};

use super::peers::{Process, Report, Request, next_report, out_of_turn, sync};
use crate::flow::{Flow, encode};
use crate::program::{self, Assignment};

#[derive(Serialize, Deserialize)]
pub(crate) struct ImportTask {
    inputs: Vec<OsString>,
    /// The launcher's, from which relative paths start on every host that has it.
    working_folder: OsString,
    root: OsString,
    generation: u64,
    current: Option<u64>,
    options: ImportOptions,
}

impl ImportTask {
    pub(crate) fn work(self, flow: Flow) -> Result<()> {
        let mut process = Process(flow);
        let next = Manifest { generation: self.generation, ..Manifest::default() };
        let folder = process.folder(self.root.as_ref(), &next, self.current, self.options.force)?;
        drop(std::env::set_current_dir(&self.working_folder));
        let notes = Mutex::new(Vec::new());
        let progress = |event: Event| {
            if let Event::Note(note) = event {
                notes.lock().unwrap_or_else(PoisonError::into_inner).push(note.to_owned());
            }
        };
        let inputs: Vec<PathBuf> = self.inputs.iter().map(PathBuf::from).collect();
        let reader = Reader::edges(&inputs, &self.options.read, &progress)?.shared(process.rank(), process.count())?;
        let own = reader.sizes();
        for (rank, theirs) in all_of(&mut process, &own)?.iter().enumerate() {
            if let Some((path, _)) = own.iter().find(|file| theirs != &own && !theirs.contains(file)) {
                return Err(Error::file(path.as_ref(), format!("worker {rank} has another version of it, or none")));
            }
        }
        let (manifest, imported) =
            write_generation(next, &folder, &reader, &self.options, Some(&mut process), &progress)?;
        let notes = all_of(&mut process, &*notes.lock().unwrap_or_else(PoisonError::into_inner))?.concat();
        if process.rank() == 0 {
            let mut told = foldhash::HashSet::default();
            notes.iter().filter(|note| told.insert(*note)).for_each(|note| process.report(&Report::Note(note.clone())));
            process.report(&Report::Imported(reader.id_spaces().into_iter().collect(), imported));
            process.report(&Report::Written(manifest));
        }
        Ok(())
    }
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

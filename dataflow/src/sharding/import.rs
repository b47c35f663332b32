//! An import on several processes.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use cegstat_base::{Error, Event, Result};
use cegstat_read::Reader;
use cegstat_store::Manifest;
use cegstat_store::import::{ImportOptions, Peers, all_of, write_generation};
use serde::{Deserialize, Serialize};

use super::peers::{Process, Report};
use crate::flow::Flow;

#[derive(Serialize, Deserialize)]
pub(crate) struct ImportTask {
    pub inputs: Vec<OsString>,
    /// The launcher's, from which relative paths start on every host that has it.
    pub working_folder: OsString,
    pub root: OsString,
    pub generation: u64,
    pub current: Option<u64>,
    pub options: ImportOptions,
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

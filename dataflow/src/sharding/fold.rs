//! A fold on the workers.

use cegstat_base::Result;
use cegstat_store::import::fold::{rewrite, survey};
use cegstat_store::import::{ImportOptions, Peers};
use cegstat_store::{Manifest, Snapshot, Spread};
use serde::{Deserialize, Serialize};

use super::peers::{Process, Report};
use crate::flow::Flow;

#[derive(Serialize, Deserialize)]
pub(crate) struct FoldTask {
    pub snapshot: Snapshot,
    pub generation: u64,
    pub options: ImportOptions,
}

impl FoldTask {
    pub(crate) fn work(self, flow: Flow) -> Result<()> {
        let Self { snapshot, generation, options } = self;
        let mut process = Process(flow);
        let spread = Spread { processes: process.count(), threads: options.threads };
        let first = process.rank() * spread.threads;
        let (shares, _) = process.0.open_shares(&snapshot, spread, first..first + spread.threads)?;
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

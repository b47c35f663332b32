//! How the processes that write a generation talk to each other, and to their launcher.

use std::path::{Path, PathBuf};

use cegstat_base::{Error, Result};
use cegstat_cluster::Stopped;
use cegstat_store::import::fold::Survey;
use cegstat_store::import::{Imported, Peers, Post, all_of};
use cegstat_store::names::{NamesLayout, take_text};
use cegstat_store::ranked::Bitmap;
use cegstat_store::{Manifest, clear_copy};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::flow::{Flow, decode, encode, push_record, records};

/// About the words of texts in one report.
const TEXT_WORDS: usize = 1 << 20;

#[derive(Serialize, Deserialize)]
#[allow(clippy::large_enum_variant, reason = "there is one at a time")]
pub(crate) enum Report {
    Stage(String),
    Note(String),
    Numbers(Bitmap),
    /// The bytes of whole texts, or none at the end.
    Texts(#[serde(with = "serde_bytes")] Vec<u8>),
    Survey(Survey),
    /// The first process has it for all.
    Written(#[serde(with = "cegstat_store::whole_manifest")] Manifest),
    Imported(Vec<String>, Imported),
}

/// The launcher asks for the names a part at a time, so that they never pile up there.
#[derive(Serialize, Deserialize)]
pub(crate) enum Request {
    Numbers,
    TextsOf(usize),
    Done(NamesLayout),
}

pub(super) struct Process<'a>(pub Flow<'a>);

impl Process<'_> {
    pub(super) fn report(&self, report: &Report) {
        self.0.context.send(encode(report));
    }

    pub(super) fn listen<T: DeserializeOwned>(&mut self) -> Result<T> {
        decode(&self.0.context.receive().ok_or(cegstat_cluster::Error::from(Stopped))?)
    }

    /// Makes the folder in which it writes its part of `next`: in its own, or else under `root`.
    pub(super) fn folder(
        &mut self,
        root: &Path,
        next: &Manifest,
        current: Option<u64>,
        force: bool,
    ) -> Result<PathBuf> {
        let root = self.0.context.folder().unwrap_or(root).to_owned();
        clear_copy(&root, current, force)?;
        // Some processes may share a folder.
        all_of(self, &())?;
        let folder = next.folder(&root);
        std::fs::create_dir_all(&folder).map_err(Error::io(&folder)).map(|()| folder)
    }
}

impl Peers for Process<'_> {
    fn rank(&self) -> usize {
        self.0.context.worker.index()
    }

    fn count(&self) -> usize {
        self.0.peers()
    }

    fn exchange(&mut self, send: &mut dyn FnMut(Post) -> Result<()>, receive: Post) -> Result<()> {
        let rank = self.rank() as u32;
        let mut received = Ok(());
        let mut stage = self.0.stage(|words| {
            if received.is_ok() {
                received = records(words).try_for_each(|([from, tag], words)| receive(from as usize, tag, words));
            }
        });
        send(&mut |to, tag, words| stage.send(to, |batch| push_record(batch, [rank, tag], words)))?;
        stage.finish().and(received)
    }

    fn hand_over(&mut self, numbers: &Bitmap, mut texts: &[u32]) -> Result<NamesLayout> {
        loop {
            match self.listen()? {
                Request::Numbers if self.rank() == 0 => self.report(&Report::Numbers(numbers.clone())),
                Request::TextsOf(rank) if rank == self.rank() => {
                    let before = texts;
                    while before.len() - texts.len() < TEXT_WORDS && take_text(&mut texts).is_some() {}
                    self.report(&Report::Texts(bytemuck::cast_slice(&before[..before.len() - texts.len()]).to_vec()));
                }
                Request::Done(layout) => return Ok(layout),
                _ => {}
            }
        }
    }

    fn announce(&self, stage: &str) {
        if self.rank() == 0 {
            self.report(&Report::Stage(stage.into()));
        }
    }
}

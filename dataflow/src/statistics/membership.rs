//! Each vertex's class. The workers write their own to the store, and the catalogue gets a digest of them all.

use std::num::Wrapping;

use cegstat_base::Result;
use cegstat_stats::internal::classes::ClassId;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::{Recipe, Stat};
use cegstat_store::Membership as Files;
use serde::{Deserialize, Serialize};

use super::launcher::Launcher;
use super::statistic::Statistic;
use super::worker::Worker;

pub(super) struct Membership;

#[derive(Serialize, Deserialize)]
pub(super) struct Part {
    digest: u64,
    /// The classes of the shards that the worker has not written where the launcher finds them.
    unwritten: Vec<(usize, Vec<ClassId>)>,
}

impl Statistic for Membership {
    type Brief = ();
    type Part = Option<Part>;

    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.has(Stat::Classes)
    }

    fn collect(&self, worker: &mut Worker, (): ()) -> Result<Self::Part> {
        worker.begin("listing vertices");
        let (share, Some(classes)) = (worker.share, &worker.classes) else { return Ok(None) };
        let mut own = Wrapping(0);
        for shard in share.shards() {
            for (place, &class) in classes.own.0[shard].iter().enumerate() {
                own += Files::digest_term(share.partition.vertex(shard, place), class);
            }
        }
        let digest = worker.flow.sums(vec![own])?[0].0;
        let mut unwritten = Vec::new();
        for shard in share.shards() {
            let classes = &classes.own.0[shard];
            if worker.shared_folder.as_ref().is_none_or(|folder| Files::write(folder, digest, shard, classes).is_err())
            {
                unwritten.push((shard, classes.clone()));
            }
        }
        Ok(Some(Part { digest, unwritten }))
    }

    fn assemble(&self, launcher: &mut Launcher, parts: Vec<Self::Part>, sections: &mut Sections) {
        for Part { digest, unwritten } in parts.into_iter().flatten() {
            sections.refinement.iter_mut().for_each(|refinement| refinement.membership = Some(digest));
            launcher.unwritten_classes.extend(unwritten);
        }
    }
}

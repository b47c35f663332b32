//! The workers of an update, as the launcher sees them.

use std::borrow::Cow;

use cegstat_base::{Progress, Result};
use cegstat_cluster::{Cluster, Job};
use cegstat_stats::internal::sections::Sections;
use cegstat_store::{Excerpt, Snapshot, Store, VertexId};

use super::briefing::Briefing;
use crate::delta::protocol::{Batch, Effect, Request};
use crate::flow::{decode, encode};
use crate::program::{self, Task};

pub(super) struct Upkeep {
    pub job: Job,
    pub briefing: Briefing,
    peers: usize,
}

impl Upkeep {
    /// Starts workers on a version of `store`, which `sections` describe.
    pub(super) fn start(
        cluster: &Cluster,
        store: &Store,
        version: &Snapshot,
        sections: &Sections,
        progress: Progress,
    ) -> Result<Self> {
        let joins = sections.degrees.as_ref().map(|degrees| degrees.joins.clone()).unwrap_or_default();
        // The briefings look many of them up.
        joins.prepare();
        let job = program::start(
            cluster,
            version,
            Task::Update(sections.recipe.clone(), sections.focus.clone(), joins),
            progress,
        )?;
        Ok(Self { job, briefing: Briefing::new(store, sections), peers: cluster.peers() })
    }

    pub(super) fn excerpts(&mut self, ids: Vec<VertexId>) -> Result<Vec<Excerpt>> {
        self.job.send(encode(&Request::Excerpts(ids)));
        let mut excerpts = Vec::new();
        for _ in 0..self.peers {
            excerpts.extend(decode::<Vec<Excerpt>>(&self.job.receive()?)?);
        }
        Ok(excerpts)
    }

    /// If this fails, some workers may have applied the batch, and all must go.
    pub(super) fn apply(&mut self, batch: &Batch) -> Result<Effect> {
        self.job.send(encode(&Request::Apply(Cow::Borrowed(batch))));
        let mut effect = Effect::default();
        for _ in 0..self.peers {
            effect.absorb(decode(&self.job.receive()?)?);
        }
        effect.changes.sort_unstable();
        effect.counts.consolidate();
        Ok(effect)
    }
}

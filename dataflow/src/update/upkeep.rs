//! The workers of an update, as the launcher sees them.

use cegstat_base::{Error, Progress, Result};
use cegstat_cluster::{Cluster, Job};
use cegstat_stats::internal::sections::Sections;
use cegstat_store::{EdgeChange, Excerpt, Partition, Snapshot, Store, VertexId};

use super::briefing::{self, Briefing};
use crate::delta::protocol::{Batch, Effect, Endpoint, Portion, Reply, Request};
use crate::flow::{decode, encode};
use crate::program::{self, Task};

pub(super) struct Upkeep {
    pub job: Job,
    pub briefing: Briefing,
    partition: Partition,
    peers: usize,
}

/// Each worker's next reply, which must be one that `take` knows.
fn replies<T>(job: &mut Job, peers: usize, take: impl Fn(Reply) -> Option<T>) -> Result<Vec<T>> {
    let out_of_turn = || Error::Refused("a worker spoke out of turn".into());
    (0..peers).map(|_| take(decode(&job.receive()?)?).ok_or_else(out_of_turn)).collect()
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
        let mut job = program::start(cluster, version, Task::Update(Box::new(briefing::start(sections))), progress)?;
        let (briefing, peers) = (Briefing::new(store, sections), cluster.peers());
        let spreads =
            replies(&mut job, peers, |reply| if let Reply::Ready(spread) = reply { Some(spread) } else { None })?;
        Ok(Self { job, briefing, partition: Partition::new(version.manifest.shards.len(), spreads[0]), peers })
    }

    pub(super) fn excerpts(&mut self, ids: impl Iterator<Item = VertexId>) -> Result<Vec<Excerpt>> {
        let mut of_workers = vec![Vec::new(); self.peers];
        ids.for_each(|id| of_workers[self.partition.owner(id)].push(id));
        for (worker, ids) in of_workers.into_iter().enumerate() {
            self.job.send_to(worker, encode(&Request::Excerpts(ids)));
        }
        let take = |reply| if let Reply::Excerpts(excerpts) = reply { Some(excerpts) } else { None };
        Ok(replies(&mut self.job, self.peers, take)?.into_iter().flatten().collect())
    }

    /// Gives each change to the owners of its ends.
    fn deal(&self, changes: &[EdgeChange]) -> Vec<Vec<EdgeChange>> {
        let mut of_workers = vec![Vec::new(); self.peers];
        for &change @ (edge, _) in changes {
            let [first, second] = [edge.src, edge.dst].map(|end| self.partition.owner(end));
            of_workers[first].push(change);
            if second != first {
                of_workers[second].push(change);
            }
        }
        of_workers
    }

    /// `endpoints` are the ends of the batch's changes, by id. If this fails, some workers may have applied the batch,
    /// and all must go.
    pub(super) fn apply(&mut self, batch: &Batch, endpoints: &[Endpoint]) -> Result<Effect> {
        let all_ends: Vec<VertexId> = endpoints.iter().map(|endpoint| endpoint.id).collect();
        let portions = self.deal(&batch.changes).into_iter().zip(self.deal(&batch.certain));
        for (worker, (changes, certain)) in portions.enumerate() {
            // The worker needs its own ends, and for the cells the targets of its own sources.
            let mut ends: Vec<VertexId> = Vec::new();
            for (edge, _) in changes.iter().chain(&certain) {
                ends.push(edge.dst);
                ends.extend((self.partition.owner(edge.src) == worker).then_some(edge.src));
            }
            ends.sort_unstable();
            ends.dedup();
            let endpoints = ends.iter().map(|end| endpoints[all_ends.partition_point(|id| id < end)]).collect();
            let (parallel_labels, new_labels) = (batch.parallel_labels.clone(), batch.new_labels.clone());
            let batch = Batch { changes, certain, parallel_labels, new_labels, ids: batch.ids };
            let portion = Portion { batch, endpoints, all_ends: bytemuck::cast_slice(&all_ends).to_vec() };
            self.job.send_to(worker, encode(&Request::Apply(portion)));
        }
        let mut effect = Effect::default();
        let take = |reply| if let Reply::Applied(effect) = reply { Some(effect) } else { None };
        replies(&mut self.job, self.peers, take)?.into_iter().for_each(|part| effect.absorb(part));
        effect.changes.sort_unstable();
        effect.counts.consolidate();
        Ok(effect)
    }
}

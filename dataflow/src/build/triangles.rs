//! Triangles. Each edge points from its lighter end to its heavier, so the lists that meet are short.

use crate::error::Result;
use crate::flow::{Flow, Owners, push_record, records};
use crate::kernel::simd::prefetch;
use crate::kernel::{Counter, Link, Neighbourhood, Wedges};
use crate::store::{Partition, Share, VertexId};

#[derive(Default)]
struct Lists {
    /// Where the list of each place starts, and where the last one ends.
    starts: Vec<usize>,
    links: Vec<Link>,
}

/// The links from each of a worker's vertices to its heavier neighbours.
pub(super) struct Forward {
    partition: Partition,
    shards: Vec<Lists>,
}

impl Forward {
    pub(super) fn new(share: &Share) -> Self {
        let shards = (0..share.shards().last().map_or(0, |last| last + 1)).map(|_| Lists::default());
        Self { partition: share.partition.clone(), shards: shards.collect() }
    }

    /// Adds a vertex's list. The vertices of a shard must come in order.
    pub(super) fn push<'a>(&mut self, vertex: VertexId, links: impl Iterator<Item = &'a Link>) {
        let (shard, place) = self.partition.locate(vertex);
        let lists = &mut self.shards[shard];
        lists.starts.resize(place + 1, lists.links.len());
        lists.links.extend(links);
        lists.starts.push(lists.links.len());
    }

    /// Where the list of `vertex` is, if it is this worker's.
    #[inline(always)]
    fn find(&self, vertex: VertexId) -> Option<(&Lists, &[usize])> {
        let (shard, place) = self.partition.locate(vertex);
        let lists = self.shards.get(shard)?;
        Some((lists, lists.starts.get(place..place + 2)?))
    }

    #[inline(always)]
    fn get(&self, vertex: VertexId) -> &[Link] {
        self.find(vertex).map_or(&[], |(lists, at)| &lists.links[at[0]..at[1]])
    }

    /// Sends each list to the owners of the vertices in it, who close its triangles.
    pub(super) fn count(&self, flow: &mut Flow, share: &Share, counter: &mut Counter) -> Result<()> {
        let (mut wedges, mut owners) = (Wedges::new(), Owners::new(share, flow.peers()));
        let mut stage = flow.stage(|words| {
            let lists = records(words).map(|([], list)| list.as_chunks::<2>().0);
            let (mut far, mut near) = (lists.clone().skip(8), lists.clone().skip(4));
            for first in lists {
                for link in far.next().unwrap_or_default() {
                    self.find(link[0]).inspect(|(_, at)| prefetch(&at[0]));
                }
                for link in near.next().unwrap_or_default() {
                    self.get(link[0]).first().inspect(|&link| prefetch(link));
                }
                wedges.close(counter, first, Neighbourhood::groups(first).map(|group| (group, self.get(group[0][0]))));
            }
        });
        for lists in &self.shards {
            for list in lists.starts.windows(2).map(|at| &lists.links[at[0]..at[1]]).filter(|list| list.len() > 1) {
                for &owner in owners.of(list.iter().map(|link| link[0])) {
                    stage.send(owner, |words| push_record(words, [], list.as_flattened()))?;
                }
            }
        }
        stage.finish()
    }
}

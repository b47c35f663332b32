//! Triangles. Each edge points from its lighter end to its heavier, so the lists that meet are short.

use crate::flow::{Flow, Owners, push_record, records};
use crate::kernel::{Counter, Link, Wedges};
use cegstat_base::Result;
use cegstat_store::memory::prefetch;
use cegstat_store::{Partition, Share, VertexId, in_huge_pages};

/// The links from each of a worker's vertices to its heavier neighbours.
pub(crate) struct Forward {
    partition: Partition,
    /// For each shard, the number of its first list and a mask of ones. Both are 0 for another worker's.
    shards: Vec<[usize; 2]>,
    lists: usize,
    /// Where each list starts, and where the last one ends. List 0 is empty.
    starts: Vec<usize>,
    links: Vec<Link>,
}

impl Forward {
    pub(crate) fn new(share: &Share) -> Self {
        let (partition, mut lists) = (share.partition.clone(), 1);
        let mut shards = vec![[0; 2]; partition.shards()];
        for shard in share.shards() {
            shards[shard] = [lists, usize::MAX];
            lists += partition.shard_len(shard, share.ids);
        }
        Self { partition, shards, lists, starts: in_huge_pages(lists + 1), links: in_huge_pages(share.words() / 2) }
    }

    #[inline(always)]
    fn number(&self, vertex: VertexId) -> usize {
        let (shard, place) = self.partition.locate(vertex);
        let [first, mask] = self.shards[shard];
        first + (place & mask)
    }

    /// Adds a vertex's list. Vertices must come in the order of [`Share::vertices`].
    #[inline]
    pub(crate) fn push(&mut self, vertex: VertexId, links: &mut [Link]) {
        links.sort_unstable_by_key(|&[to, port]| u64::from(to) << 32 | u64::from(port));
        self.starts.resize(self.number(vertex) + 1, self.links.len());
        self.links.extend_from_slice(links);
    }

    /// Sends each list to the owners of the vertices in it, who close its triangles.
    pub(crate) fn count(mut self, flow: &mut Flow, share: &Share, counter: &mut Counter) -> Result<()> {
        self.starts.resize(self.lists + 1, self.links.len());
        let (mut wedges, mut owners) = (Wedges::new(counter.layout), Owners::new(share, flow.peers()));
        let (mut numbers, mut onward) = (Vec::new(), Vec::<&[Link]>::new());
        let mut stage = flow.stage(|words| {
            let lists = records(words).map(|([], list)| list.as_chunks::<2>().0);
            lists.clone().for_each(|first| numbers.extend(first.iter().map(|link| self.number(link[0]))));
            // Loops of their own, so that the cache misses overlap.
            onward.clear();
            onward.extend(numbers.drain(..).map(|list| &self.links[self.starts[list]..self.starts[list + 1]]));
            onward.iter().for_each(|links| prefetch(links.as_ptr()));
            let mut at = 0;
            for first in lists {
                wedges.close(counter, first, &onward[at..]);
                at += first.len();
            }
        });
        for list in self.starts.windows(2).map(|at| &self.links[at[0]..at[1]]).filter(|list| list.len() > 1) {
            for &owner in owners.of(list.iter().map(|link| link[0])) {
                stage.send(owner, |words| push_record(words, [], list.as_flattened()))?;
            }
        }
        stage.finish()?;
        wedges.finish(counter);
        Ok(())
    }
}

//! Triangles. Each edge points from its lighter end to its heavier, so the lists that meet are short.

use super::plan::{Passes, Plan};
use crate::flow::{Flow, Owners, push_record, records};
use crate::kernel::{Counter, Link, Wedges};
use cegstat_base::Result;
use cegstat_store::memory::prefetch;
use cegstat_store::tape::Tape;
use cegstat_store::{Partition, Share, VertexId};

/// The links from each of a worker's vertices to its heavier neighbours.
pub(crate) struct Forward {
    numbers: Numbers,
    lists: usize,
    /// Where each list starts, and where the last one ends. List 0 is empty.
    starts: Tape<usize>,
    links: Tape<Link>,
}

/// Finds the lists of a worker.
struct Numbers {
    partition: Partition,
    /// For each shard, the number of its first list and a mask of ones. Both are 0 for another worker's.
    shards: Vec<[usize; 2]>,
}

impl Numbers {
    #[inline(always)]
    fn of(&self, vertex: VertexId) -> usize {
        let (shard, place) = self.partition.locate(vertex);
        let [first, mask] = self.shards[shard];
        first + (place & mask)
    }
}

impl Forward {
    pub(crate) fn new(share: &Share, plan: &Plan) -> Self {
        let (partition, mut lists) = (share.partition.clone(), 1);
        let mut shards = vec![[0; 2]; partition.shards()];
        for shard in share.shards() {
            shards[shard] = [lists, usize::MAX];
            lists += partition.shard_len(shard, share.ids);
        }
        Self {
            numbers: Numbers { partition, shards },
            lists,
            starts: plan.tape(lists + 1),
            links: plan.tape(share.words() / 2),
        }
    }

    /// Starts the list of this number, and leaves those before it that have not begun empty.
    #[inline]
    fn start(&mut self, number: usize) -> Result<()> {
        while self.starts.len() <= number {
            self.starts.buffer.push(self.links.len());
            self.starts.drain()?;
        }
        self.links.drain()
    }

    /// Adds a vertex's list. Vertices must come in the order of [`Share::vertices`].
    #[inline]
    pub(crate) fn push(&mut self, vertex: VertexId, links: &mut [Link]) -> Result<()> {
        links.sort_unstable_by_key(|&[to, port]| u64::from(to) << 32 | u64::from(port));
        self.start(self.numbers.of(vertex))?;
        self.links.buffer.extend_from_slice(links);
        Ok(())
    }

    /// Sends each list to the owners of the vertices in it, who close its triangles.
    pub(crate) fn count(
        mut self,
        flow: &mut Flow,
        share: &Share,
        passes: &Passes,
        counter: &mut Counter,
    ) -> Result<()> {
        self.start(self.lists)?;
        let (starts, links) = (&*self.starts.finish()?, &*self.links.finish()?);
        let (mut wedges, mut owners) = (Wedges::new(counter.layout), Owners::new(share, flow.peers()));
        let (mut numbers, mut onward) = (Vec::new(), Vec::<&[Link]>::new());
        for pass in passes.each() {
            let is_due = |vertex| pass.is_whole() || pass.has(vertex);
            let mut stage = flow.stage(|words| {
                let lists = records(words).map(|([], list)| list.as_chunks::<2>().0);
                let number = |link: &Link| if is_due(link[0]) { self.numbers.of(link[0]) } else { 0 };
                lists.clone().for_each(|first| numbers.extend(first.iter().map(number)));
                // Loops of their own, so that the cache misses overlap.
                onward.clear();
                onward.extend(numbers.drain(..).map(|list| &links[starts[list]..starts[list + 1]]));
                onward.iter().for_each(|links| prefetch(links.as_ptr()));
                let mut at = 0;
                for first in lists {
                    wedges.close(counter, first, &onward[at..]);
                    at += first.len();
                }
            });
            for list in starts.windows(2).map(|at| &links[at[0]..at[1]]).filter(|list| list.len() > 1) {
                for &owner in owners.of(list.iter().map(|link| link[0]).filter(|&to| is_due(to))) {
                    stage.send(owner, |words| push_record(words, [], list.as_flattened()))?;
                }
            }
            stage.finish()?;
        }
        wedges.finish(counter);
        Ok(())
    }
}

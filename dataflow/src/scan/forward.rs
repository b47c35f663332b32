//! Triangles. Each edge points from its lighter end to its heavier, so the lists that meet are short.

use cegstat_base::Result;
use cegstat_store::memory::prefetch;
use cegstat_store::names::{push_text, take_text};
use cegstat_store::tape::Tape;
use cegstat_store::{Manifest, Partition, Share, VertexId};

use super::passes::Passes;
use super::plan::Plan;
use crate::flow::{BATCH_WORDS, Flow};
use crate::kernel::{Counter, Link, LinkPacker, Wedges, Weight};

/// A link with its neighbour's weight.
#[derive(Clone, Copy, Default)]
pub(crate) struct Weighed {
    pub link: Link,
    pub weight: Weight,
}

/// The order in which one vertex is heavier than another.
#[inline(always)]
pub(crate) fn rank(weight: Weight, id: VertexId) -> u64 {
    u64::from(weight.0) << 32 | u64::from(id)
}

/// Where the lists of one shard are.
#[derive(Clone, Copy, Default)]
struct ShardLists {
    first_start: usize,
    first_link: usize,
    /// All ones for this worker's shards. The others lead to an empty list.
    mask: usize,
}

/// The links from each of a worker's vertices to its heavier neighbours, from the lightest of those to the heaviest.
pub(crate) struct Forward {
    partition: Partition,
    packer: LinkPacker,
    shards: Vec<ShardLists>,
    /// The shard that is being written, and the number of starts that all shards have in the end.
    current: Option<usize>,
    all_starts: usize,
    /// The ends of the empty list. Then for each shard where its lists start, counted from the first, and where the last ends.
    starts: Tape<u32>,
    links: Tape<Link>,
}

impl Forward {
    pub(crate) fn new(share: &Share, manifest: &Manifest, plan: &Plan) -> Self {
        let partition = share.partition.clone();
        let mut shards = vec![ShardLists::default(); partition.shards()];
        let mut all_starts = 2;
        for shard in share.shards() {
            shards[shard] = ShardLists { first_start: all_starts, first_link: 0, mask: usize::MAX };
            all_starts += partition.shard_len(shard, share.ids) + 1;
        }
        let (starts, links) = (plan.tape(all_starts), plan.tape(share.words() / 2));
        Self { partition, packer: LinkPacker::new(manifest), shards, current: None, all_starts, starts, links }
    }

    /// Writes starts until there are `count`, so that the lists which have not begun are empty.
    #[inline]
    fn fill(&mut self, count: usize) -> Result<()> {
        let start = self.links.len() - self.current.map_or(0, |shard| self.shards[shard].first_link);
        while self.starts.len() < count {
            self.starts.buffer.push(start as u32);
            self.starts.drain()?;
        }
        self.links.drain()
    }

    /// Adds a vertex's list. Vertices must come in the order of [`Share::vertices`].
    #[inline]
    pub(crate) fn push(&mut self, vertex: VertexId, list: &mut [Weighed]) -> Result<()> {
        let (shard, place) = self.partition.locate(vertex);
        if self.current != Some(shard) {
            self.fill(self.shards[shard].first_start)?;
            self.current = Some(shard);
            self.shards[shard].first_link = self.links.len();
        }
        self.fill(self.shards[shard].first_start + place + 1)?;
        list.sort_unstable_by_key(|entry| rank(entry.weight, entry.link[0]));
        self.links.buffer.extend(list.iter().map(|entry| entry.link));
        Ok(())
    }

    /// Sends each list to the owners of the vertices in it, who close its triangles. An owner gets it from its first
    /// vertex on, since the third corner is heavier than the second.
    pub(crate) fn count(
        mut self,
        flow: &mut Flow,
        share: &Share,
        passes: &Passes,
        counter: &mut Counter,
    ) -> Result<()> {
        self.fill(self.all_starts)?;
        let Self { partition, packer, shards, .. } = self;
        let (starts, links) = (&*self.starts.finish()?, &*self.links.finish()?);
        let list_at = |shard: usize, place: usize| {
            let ShardLists { first_start, first_link, mask } = shards[shard];
            let at = first_start + (place & mask);
            &links[first_link + starts[at] as usize..first_link + starts[at + 1] as usize]
        };
        let mut wedges = Wedges::new(counter.layout);
        let mut received = Vec::new();
        let mut lengths = Vec::new();
        let mut onward: Vec<&[Link]> = Vec::new();
        let mut outboxes: Vec<Outbox> = (0..flow.peers()).map(|_| Outbox::default()).collect();
        for pass in passes.each() {
            let is_due = |vertex| pass.is_whole() || pass.has(vertex);
            let mut stage = flow.stage(|mut words| {
                received.clear();
                lengths.clear();
                while let Some(bytes) = take_text(&mut words) {
                    packer.unpack_all(bytes, &mut received, &mut lengths);
                }
                // Loops of their own, so that the cache misses overlap.
                onward.clear();
                onward.extend(received.iter().map(|&[to, _]| {
                    let (shard, place) = partition.locate(to);
                    if is_due(to) { list_at(shard, place) } else { &[] }
                }));
                onward.iter().for_each(|links| prefetch(links.as_ptr()));
                let mut at = 0;
                for &length in &lengths {
                    wedges.close(counter, &received[at..at + length], &onward[at..at + length]);
                    at += length;
                }
            });
            let mut packed = Vec::new();
            for shard in share.shards() {
                for place in 0..partition.shard_len(shard, share.ids) {
                    let list = list_at(shard, place);
                    let Some(&[heaviest, _]) = list.last().filter(|_| list.len() > 1) else { continue };
                    let vertex = Some(partition.vertex(shard, place));
                    packer.pack(list, &mut packed);
                    for (at, &[second, _]) in list.iter().enumerate().take_while(|(_, link)| link[0] != heaviest) {
                        let owner = partition.owner(second);
                        let outbox = &mut outboxes[owner];
                        if outbox.latest != vertex && is_due(second) {
                            outbox.latest = vertex;
                            packer.push_from(&packed, at, &mut outbox.bytes);
                            if outbox.bytes.len() >= 4 * BATCH_WORDS {
                                stage.send(owner, |words| outbox.empty_into(words))?;
                            }
                        }
                    }
                }
            }
            for (owner, outbox) in outboxes.iter_mut().enumerate().filter(|(_, outbox)| !outbox.bytes.is_empty()) {
                stage.send(owner, |words| outbox.empty_into(words))?;
            }
            outboxes.iter_mut().for_each(|outbox| outbox.latest = None);
            stage.finish()?;
        }
        wedges.finish(counter);
        Ok(())
    }
}

/// The packed lists that wait to go to one worker.
#[derive(Default)]
struct Outbox {
    bytes: Vec<u8>,
    /// The last vertex whose list it has got.
    latest: Option<VertexId>,
}

impl Outbox {
    fn empty_into(&mut self, words: &mut Vec<u32>) {
        push_text(&self.bytes, words);
        self.bytes.clear();
    }
}

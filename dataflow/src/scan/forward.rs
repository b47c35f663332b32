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

/// How many lists ahead of their use are asked for.
const AHEAD: usize = 12;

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

/// Where a list starts, with a Bloom filter of its neighbours that spares most lookups the list itself.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Start {
    at: u32,
    filter: u32,
}

#[inline(always)]
fn filter_bit(&[neighbour, _]: &Link) -> u32 {
    1 << (neighbour.wrapping_mul(0x9e37_79b1) >> 27)
}

/// Where the lists of one shard are.
#[derive(Clone, Copy, Default)]
struct ShardLists {
    first_start: usize,
    first_link: usize,
    is_own: bool,
}

/// The links from each of a worker's vertices to its heavier neighbours, from the lightest of those to the heaviest.
pub(crate) struct Forward {
    partition: Partition,
    packer: LinkPacker,
    shards: Vec<ShardLists>,
    /// The shard that is being written, and the number of starts that all shards have in the end.
    current: Option<usize>,
    all_starts: usize,
    /// For each shard where its lists start, counted from the first, and where the last ends.
    starts: Tape<Start>,
    links: Tape<Link>,
}

impl Forward {
    pub(crate) fn new(share: &Share, manifest: &Manifest, plan: &Plan) -> Self {
        let partition = share.partition.clone();
        let mut shards = vec![ShardLists::default(); partition.shards()];
        let mut all_starts = 0;
        for shard in share.shards() {
            shards[shard] = ShardLists { first_start: all_starts, first_link: 0, is_own: true };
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
            self.starts.buffer.push(Start { at: start as u32, filter: 0 });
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
        self.fill(self.shards[shard].first_start + place)?;
        let at = (self.links.len() - self.shards[shard].first_link) as u32;
        self.starts
            .buffer
            .push(Start { at, filter: list.iter().fold(0, |bits, entry| bits | filter_bit(&entry.link)) });
        self.starts.drain()?;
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
            let ShardLists { first_start, first_link, .. } = shards[shard];
            let at = first_start + place;
            &links[first_link + starts[at].at as usize..first_link + starts[at + 1].at as usize]
        };
        let mut wedges = Wedges::new(counter.layout);
        let mut received = Vec::new();
        let mut lengths = Vec::new();
        let mut seconds: Vec<Second> = Vec::new();
        let mut outboxes: Vec<Outbox> = (0..flow.peers()).map(|_| Outbox::default()).collect();
        for pass in passes.each() {
            let is_due = |vertex| pass.is_whole() || pass.has(vertex);
            let mut stage = flow.stage(|mut words| {
                received.clear();
                lengths.clear();
                while let Some(bytes) = take_text(&mut words) {
                    packer.unpack_all(bytes, &mut received, &mut lengths);
                }
                seconds.clear();
                let mut end = received.len();
                for &length in lengths.iter().rev() {
                    let mut thirds = 0;
                    for link in (end - length..end - 1).rev() {
                        thirds |= filter_bit(&received[link + 1]);
                        let second = received[link][0];
                        let (shard, place) = partition.locate(second);
                        let is_first_link = link == end - length || received[link - 1][0] != second;
                        if is_first_link && shards[shard].is_own && is_due(second) {
                            let start = shards[shard].first_start + place;
                            seconds.push(Second { link: link as u32, end: end as u32, thirds, start });
                        }
                    }
                    end -= length;
                }
                // Loops of their own, so that the cache misses overlap.
                seconds.iter_mut().for_each(|second| second.thirds &= starts[second.start].filter);
                seconds.retain(|second| second.thirds != 0);
                let onward = |second: &Second| {
                    let (shard, place) = partition.locate(received[second.link as usize][0]);
                    list_at(shard, place)
                };
                let mut ahead = seconds.iter().skip(AHEAD);
                for of_list in seconds.chunk_by(|a, b| a.end == b.end) {
                    for later in ahead.by_ref().take(of_list.len()) {
                        prefetch(onward(later).as_ptr());
                    }
                    let first = of_list[of_list.len() - 1].link as usize;
                    let seconds = of_list.iter().map(|second| (second.link as usize - first, onward(second)));
                    wedges.close(counter, &received[first..of_list[0].end as usize], seconds);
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

/// A vertex that may be the second corner of a triangle.
struct Second {
    /// Its first link among those that have been received, and the end of their list.
    link: u32,
    end: u32,
    /// The filter of the vertices that come after it in the list.
    thirds: u32,
    /// The place of its own list's [`Start`].
    start: usize,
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

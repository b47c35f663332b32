//! A process's halo: the vertices of its workers, and their neighbours. Its threads share one copy of all that they
//! know of those.
//!
//! The halo is ordered by shard and place. Each process tells a shard's owner once which places it needs, and from then
//! on gets their values in that order, with no ids.

use std::ops::Range;
use std::sync::Arc;

use cegstat_base::Result;
use cegstat_store::{Partition, Share, VertexId};

use super::passes::Pass;
use crate::flow::{BATCH_WORDS, Flow, push_record, records};
use crate::kernel::simd::widely;

const PLACES_IN_WORD: usize = 32;

/// Thirty-two places of a shard.
#[derive(Clone, Copy)]
struct Block {
    members: u32,
    /// The members before them in their holder's part.
    before: u32,
}

/// Numbers the members. Each thread of the process receives and holds those of some shards.
pub(super) struct Index {
    partition: Partition,
    blocks_in_shard: usize,
    blocks: Vec<Block>,
    /// By shard.
    holders: Vec<u16>,
    /// The number of members, by holder.
    lengths: Vec<usize>,
    /// If all ids are members, the rank of each shard's first. That spares a look at the blocks.
    firsts_if_complete: Option<Vec<usize>>,
}

impl Index {
    fn new(partition: Partition, ids: u32, members: &[u32], threads: usize) -> Self {
        let blocks_in_shard = members.len() / partition.shards();
        let holders: Vec<u16> =
            (0..partition.shards()).map(|shard| (partition.shard_owner(shard) % threads) as u16).collect();
        let mut lengths = vec![0; threads];
        let mut blocks = Vec::with_capacity(members.len());
        for (words, &holder) in members.chunks(blocks_in_shard).zip(&holders) {
            let length = &mut lengths[usize::from(holder)];
            for &members in words {
                blocks.push(Block { members, before: *length as u32 });
                *length += members.count_ones() as usize;
            }
        }
        let firsts = blocks.iter().step_by(blocks_in_shard).map(|block| block.before as usize);
        let firsts_if_complete = (lengths.iter().sum::<usize>() == ids as usize).then(|| firsts.collect());
        Self { partition, blocks_in_shard, blocks, holders, lengths, firsts_if_complete }
    }

    #[inline(always)]
    fn block(&self, member: VertexId) -> &Block {
        let (shard, place) = self.partition.locate(member);
        &self.blocks[shard * self.blocks_in_shard + place / PLACES_IN_WORD]
    }

    #[inline(always)]
    fn position_in(&self, Block { members, before }: Block, member: VertexId) -> Position {
        let (shard, place) = self.partition.locate(member);
        let rank = before + (members & ((1 << (place % PLACES_IN_WORD)) - 1)).count_ones();
        Position { holder: self.holders[shard].into(), rank: rank as usize }
    }

    #[inline]
    pub(super) fn position(&self, member: VertexId) -> Position {
        self.position_in(*self.block(member), member)
    }

    /// Makes `values` those of `members`, from each holder's `parts`. Each step is a short loop of its own, so that its
    /// cache misses overlap.
    pub(super) fn fetch<T: Copy>(&self, parts: &[&[T]], members: &[VertexId], values: &mut Vec<T>) {
        let mut places: Vec<&T> = Vec::new();
        if let Some(firsts) = &self.firsts_if_complete {
            places.extend(members.iter().map(|&member| {
                let (shard, place) = self.partition.locate(member);
                &parts[usize::from(self.holders[shard])][firsts[shard] + place]
            }));
        } else {
            let blocks: Vec<&Block> = members.iter().map(|&member| self.block(member)).collect();
            let blocks: Vec<Block> = blocks.iter().map(|&&block| block).collect();
            widely(
                #[inline(always)]
                || {
                    places.extend(blocks.iter().zip(members).map(
                        #[inline(always)]
                        |(&block, &member)| {
                            let Position { holder, rank } = self.position_in(block, member);
                            &parts[holder][rank]
                        },
                    ));
                },
            );
        }
        values.clear();
        values.extend(places.into_iter().copied());
    }

    fn of_shard(&self, shard: usize) -> &[Block] {
        &self.blocks[shard * self.blocks_in_shard..][..self.blocks_in_shard]
    }
}

/// The places of one of this worker's shards that another process needs, or its own.
struct Demand {
    shard: usize,
    /// The worker that holds them there.
    holder: usize,
    places: Vec<u32>,
}

/// Where a member's value is.
pub(super) struct Position {
    pub holder: usize,
    pub rank: usize,
}

pub(crate) struct Halo {
    pub(super) index: Arc<Index>,
    /// By shard.
    demands: Vec<Demand>,
}

/// The places of the set bits.
#[inline(always)]
fn for_each_place(words: &[u32], first_word: usize, mut visit: impl FnMut(usize)) {
    let (pairs, last) = words.as_chunks();
    let last = last.iter().map(|&word| u64::from(word));
    for (at, mut bits) in
        pairs.iter().map(|&[low, high]| u64::from(low) | u64::from(high) << 32).chain(last).enumerate()
    {
        while bits != 0 {
            visit((first_word + 2 * at) * PLACES_IN_WORD + bits.trailing_zeros() as usize);
            bits &= bits - 1;
        }
    }
}

/// Some places of a shard that are sent together.
#[derive(Clone, Copy)]
pub(crate) struct Places<'a> {
    words: &'a [u32],
    first_word: usize,
}

impl Places<'_> {
    #[inline(always)]
    pub(crate) fn for_each(self, visit: impl FnMut(usize)) {
        for_each_place(self.words, self.first_word, visit);
    }
}

impl Halo {
    /// The halo of the vertices in `pass`.
    pub(crate) fn new(flow: &mut Flow, share: &Share, pass: Pass) -> Result<Self> {
        let (partition, threads) = (&share.partition, flow.context.threads());
        let words_in_shard = partition.shard_len(0, share.ids).div_ceil(PLACES_IN_WORD).max(1);
        let mut own = vec![0u32; partition.shards() * words_in_shard];
        let mut insert = |vertex: VertexId| {
            let (shard, place) = partition.locate(vertex);
            own[shard * words_in_shard + place / PLACES_IN_WORD] |= 1 << (place % PLACES_IN_WORD);
        };
        if pass.is_whole() {
            for shard in share.shards() {
                (0..partition.shard_len(shard, share.ids)).for_each(|place| insert(partition.vertex(shard, place)));
            }
        }
        // A process that has the whole graph has all neighbours already.
        if !pass.is_whole() || flow.peers() > threads {
            for (_, vertex) in pass.vertices(share) {
                vertex.all_neighbours().iter().copied().for_each(&mut insert);
            }
        }
        let of_threads = flow.share_in_process(own)?;
        let index = flow.once_in_process(|| {
            let word = |at: usize| of_threads.iter().fold(0, |members, words| members | words[at]);
            Ok(Index::new(partition.clone(), share.ids, &Vec::from_iter((0..of_threads[0].len()).map(word)), threads))
        })?;
        drop(of_threads);

        let (worker, peers) = (flow.worker(), flow.peers());
        let mut demands = Vec::new();
        let mut stage = flow.stage(|words| {
            for ([shard, holder], places) in records(words) {
                demands.push(Demand { shard: shard as usize, holder: holder as usize, places: places.to_vec() });
            }
        });
        for shard in (0..partition.shards()).filter(|&shard| usize::from(index.holders[shard]) == worker % threads) {
            let places: Vec<u32> = index.of_shard(shard).iter().map(|block| block.members).collect();
            let head = [shard as u32, worker as u32];
            stage.send(partition.shard_owner(shard), |words| push_record(words, head, &places))?;
        }
        stage.finish()?;
        // Each starts with the next worker, so that they do not all send to one.
        demands.sort_unstable_by_key(|demand| (demand.shard, (demand.holder + peers - 1 - worker) % peers));
        Ok(Self { index, demands })
    }

    /// The number of members that this worker holds.
    pub(crate) fn held(&self, flow: &Flow) -> usize {
        self.index.lengths[flow.worker() % self.index.lengths.len()]
    }

    /// Sends each process the values of the vertices that it needs.
    ///
    /// `of_shard` gives, for one of this worker's shards, what appends the values at some of its places. `receive` gets
    /// such words, with the ranks that they belong to.
    pub(crate) fn exchange<W: FnMut(Places, &mut Vec<u32>)>(
        &self,
        flow: &mut Flow,
        mut of_shard: impl FnMut(usize) -> W,
        mut receive: impl FnMut(Range<usize>, &[u32]),
    ) -> Result<()> {
        /// The words of places whose values go in one record. With a word each, those fill a quarter of a batch.
        const WORDS_IN_RECORD: usize = BATCH_WORDS / PLACES_IN_WORD / 4;
        let mut stage = flow.stage(|words| {
            for ([shard, first_word, count], values) in records(words) {
                let first = self.index.of_shard(shard as usize)[first_word as usize].before as usize;
                receive(first..first + count as usize, values);
            }
        });
        for demands in self.demands.chunk_by(|a, b| a.shard == b.shard) {
            let mut write = of_shard(demands[0].shard);
            for Demand { shard, holder, places } in demands {
                for (first_word, places) in (0..).step_by(WORDS_IN_RECORD).zip(places.chunks(WORDS_IN_RECORD)) {
                    let count: u32 = places.iter().map(|word| word.count_ones()).sum();
                    if count == 0 {
                        continue;
                    }
                    stage.send(*holder, |words| {
                        words.extend([*shard as u32, first_word as u32, count, 0]);
                        let start = words.len();
                        write(Places { words: places, first_word }, words);
                        words[start - 1] = (words.len() - start) as u32;
                    })?;
                }
            }
        }
        stage.finish()
    }
}

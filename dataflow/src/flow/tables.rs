//! Reducing a table among the workers. Each comes to own a range of its rows, and encodes that for the catalogue.

use cegstat_base::Result;
use cegstat_stats::internal::table::{Key, Piece, Span, Table};
use cegstat_stats::internal::varint;
use serde::{Deserialize, Serialize};

use super::exchange::Flow;

/// The entries in a block. A worker gets whole blocks, and skips what lies outside its range.
const BLOCK: usize = 256;
/// The keys by which a worker tells the others how its entries are spread.
const SAMPLES: usize = 32;

/// Entries whose keys ascend, in a few bytes each.
#[derive(Default, Clone, Serialize, Deserialize)]
struct Run {
    /// For each entry, how far its key is above the one before in its block, or above 0, and its value.
    #[serde(with = "serde_bytes")]
    bytes: Vec<u8>,
    /// The first key of each block, and where its bytes start.
    blocks: Vec<(Key, usize)>,
}

/// The keys from one on, and below another unless they are the last.
#[derive(Clone, Copy)]
struct Range {
    start: Key,
    end: Option<Key>,
}

impl Run {
    /// The blocks that may have keys in `range`.
    fn covering(&self, range: Range) -> Self {
        let first = self.blocks.partition_point(|block| block.0 <= range.start).saturating_sub(1);
        let end = self.blocks.partition_point(|block| range.end.is_none_or(|end| block.0 < end)).max(first);
        let [from, to] = [first, end].map(|block| self.blocks.get(block).map_or(self.bytes.len(), |block| block.1));
        let blocks = self.blocks[first..end].iter().map(|&(key, start)| (key, start - from)).collect();
        Self { bytes: self.bytes[from..to].to_vec(), blocks }
    }

    fn entries(&self) -> impl Iterator<Item = (Key, u128)> {
        let (mut bytes, mut key, mut count) = (&self.bytes[..], 0, 0);
        std::iter::from_fn(
            #[inline(always)]
            move || {
                key = if count % BLOCK == 0 { 0 } else { key } + varint::take(&mut bytes)? as u64;
                count += 1;
                Some((Key(key), varint::take(&mut bytes)?))
            },
        )
    }
}

/// One worker's terms of a table. They may come in any order, but take least room if most keys ascend.
#[derive(Default)]
pub(crate) struct Terms {
    ascending: Run,
    count: usize,
    last: Option<Key>,
    out_of_turn: Vec<(Key, u128)>,
}

impl FromIterator<(Key, u128)> for Terms {
    fn from_iter<I: IntoIterator<Item = (Key, u128)>>(entries: I) -> Self {
        let mut terms = Self::default();
        for (key, value) in entries {
            terms.push(key, value);
        }
        terms
    }
}

/// How the terms at one key make its value.
#[derive(Clone, Copy)]
pub(crate) enum Reduction {
    Sum,
    Max,
}

impl Terms {
    #[inline(always)]
    pub(crate) fn push(&mut self, key: Key, value: u128) {
        if self.last.is_some_and(|last| key <= last) {
            return self.out_of_turn.push((key, value));
        }
        let Run { bytes, blocks } = &mut self.ascending;
        let earlier = self.last.replace(key).filter(|_| !self.count.is_multiple_of(BLOCK));
        if earlier.is_none() {
            blocks.push((key, bytes.len()));
        }
        self.count += 1;
        varint::push((key.0 - earlier.map_or(0, |earlier| earlier.0)).into(), bytes);
        varint::push(value, bytes);
    }

    fn into_runs(self, reduction: Reduction) -> [Run; 2] {
        let others = match reduction {
            Reduction::Sum => Table::sum(self.out_of_turn),
            Reduction::Max => Table::max(self.out_of_turn),
        };
        [self.ascending, Self::from_iter(others.iter()).ascending]
    }
}

/// Some keys, each with the number of blocks that it stands for.
fn samples(runs: &[Run]) -> Vec<(Key, usize)> {
    let groups = runs.iter().flat_map(|run| run.blocks.chunks(run.blocks.len().div_ceil(SAMPLES).max(1)));
    groups.map(|blocks| (blocks[blocks.len() / 2].0, blocks.len())).collect()
}

/// A range for each of `workers`, with about as many terms in each. No row is cut.
fn ranges(mut samples: Vec<(Key, usize)>, workers: usize) -> Vec<Range> {
    samples.sort_unstable();
    let total: usize = samples.iter().map(|sample| sample.1).sum();
    let mut starts = vec![Key(0)];
    let mut before = 0;
    for &(key, blocks) in &samples {
        starts.resize(before * workers / total + 1, key.row_start());
        before += blocks;
    }
    starts.resize(workers, starts[starts.len() - 1]);
    (0..workers).map(|worker| Range { start: starts[worker], end: starts.get(worker + 1).copied() }).collect()
}

impl Flow<'_> {
    /// This worker's range of the table of all workers' `terms`. The ranges ascend with the workers.
    pub(crate) fn reduce(&mut self, terms: Terms, reduction: Reduction) -> Result<Table> {
        let (runs, peers) = (terms.into_runs(reduction), self.peers());
        let ranges = self.agree(samples(&runs), |samples| ranges(samples.concat(), peers))?;
        let parts = |range: &Range| {
            runs.iter().map(|run| run.covering(*range)).filter(|part| !part.blocks.is_empty()).collect()
        };
        let outboxes = ranges.iter().map(parts).collect();
        drop(runs);
        let Range { start, end } = ranges[self.worker()];
        let mut table = Table::default();
        for run in self.shuffle::<Run>(outboxes)? {
            let entries = run.entries().filter(|&(key, _)| start <= key && end.is_none_or(|end| key < end));
            match reduction {
                Reduction::Sum => table.add(entries),
                Reduction::Max => table.absorb(entries, u128::max),
            }
        }
        Ok(table)
    }

    /// Encodes this worker's ranges of some reduced tables, for the launcher to join.
    pub(crate) fn pieces<const N: usize>(&mut self, ranges: [&Table; N]) -> Result<[Piece; N]> {
        let spans = self.pool(ranges.iter().map(|range| range.span()).collect())?;
        let earlier = &spans[..N * self.worker()];
        Ok(std::array::from_fn(|table| {
            let before = earlier.iter().skip(table).step_by(N).fold(Span::default(), |sum, &span| sum.then(span));
            ranges[table].piece(before)
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ranges_of_any_number_of_workers_have_each_term_once() {
        let entry = |n: u32| (Key::new(0, [n / 900, n / 30 % 30, n % 30]), u128::from(n + 1).pow(n % 9));
        for (terms, workers) in [(0, 3), (5, 1), (5, 4), (9000, 2), (9000, 7), (9000, 100)] {
            let runs = Terms::from_iter((0..terms).chain(0..terms / 3).map(entry)).into_runs(Reduction::Sum);
            let mut found = Vec::new();
            for range in ranges(samples(&runs), workers) {
                assert_eq!(range.start, range.start.row_start());
                for part in runs.iter().map(|run| run.covering(range)) {
                    let is_inside = |key| range.start <= key && range.end.is_none_or(|end| key < end);
                    found.extend(part.entries().filter(|entry| is_inside(entry.0)));
                }
            }
            assert_eq!(Table::sum(found), Table::sum((0..terms).chain(0..terms / 3).map(entry).collect()));
        }
    }
}

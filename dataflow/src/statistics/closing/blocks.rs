//! The chance of an edge between two vertices, as the classes see it.

use std::ops::Range;

use cegstat_base::Result;
use cegstat_stats::Label;
use cegstat_stats::internal::classes::ClassId;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::table::Table;
use cegstat_store::random::{below, mix};
use foldhash::HashMap;

use crate::flow::{Flow, push_record, records};

/// Two classes, the lesser in the high half.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
struct Pair(u32);

impl Pair {
    fn of([a, b]: [ClassId; 2]) -> Self {
        Self(u32::from(a.min(b)) << 16 | u32::from(a.max(b)))
    }

    fn worker(self, peers: usize) -> usize {
        below(mix(0, self.0.into()), peers)
    }
}

/// The edges of one label between two classes, with their port at the lesser.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Cell {
    pair: Pair,
    port: u32,
    edges: f32,
}

/// The cells between some pairs of classes.
pub(super) struct Blocks {
    /// One over the number of vertices in each class.
    shares: Vec<f64>,
    cells: Vec<Cell>,
    ranges: HashMap<Pair, Range<u32>>,
}

/// The cells of the pairs that hash to this worker, by pair. `cells` is its range of them all.
fn by_pair(flow: &mut Flow, cells: Table) -> Result<Vec<Cell>> {
    let (peers, mut own) = (flow.peers(), Vec::<Cell>::new());
    let mut stage = flow.stage(|words| own.extend_from_slice(bytemuck::cast_slice(words)));
    for ([port, src, dst], edges) in cells.iter().map(|(key, edges)| (key.fields(), edges as u32 as f32)) {
        let (pair, port) = (Pair::of([src, dst].map(|class| class as ClassId)), Port(port));
        let cell = Cell { pair, port: if src <= dst { port } else { port.reverse() }.0, edges };
        if port.is_outgoing() {
            stage.send(pair.worker(peers), |words| words.extend(bytemuck::cast::<_, [u32; 3]>(cell)))?;
        }
    }
    drop(cells);
    stage.finish()?;
    own.sort_unstable_by_key(|cell| cell.pair);
    Ok(own)
}

impl Blocks {
    /// Gets the cells of the `wanted` pairs from the other workers. `cells` is this one's range of them all.
    pub(super) fn fetch(
        flow: &mut Flow,
        sizes: &[u32],
        cells: Table,
        wanted: impl Iterator<Item = [ClassId; 2]>,
    ) -> Result<Self> {
        let (worker, peers, held) = (flow.worker(), flow.peers(), by_pair(flow, cells)?);
        let mut wanted: Vec<Pair> = wanted.map(Pair::of).collect();
        wanted.sort_unstable();
        wanted.dedup();
        let mut questions: Vec<Vec<u32>> = flow.outboxes();
        wanted.into_iter().for_each(|pair| questions[pair.worker(peers)].push(pair.0));
        let mut asked = Vec::new();
        let mut stage = flow.stage(|words| asked.extend_from_slice(words));
        for (to, pairs) in questions.iter().enumerate() {
            stage.send(to, |words| push_record(words, [worker as u32], pairs))?;
        }
        stage.finish()?;

        let mut cells: Vec<Cell> = Vec::new();
        let mut stage = flow.stage(|words| cells.extend_from_slice(bytemuck::cast_slice(words)));
        for ([asker], pairs) in records(&asked) {
            let mut runs = held.chunk_by(|a, b| a.pair == b.pair).peekable();
            for &pair in pairs {
                while runs.next_if(|run| run[0].pair < Pair(pair)).is_some() {}
                if let Some(run) = runs.next_if(|run| run[0].pair == Pair(pair)) {
                    stage.send(asker as usize, |words| words.extend_from_slice(bytemuck::cast_slice(run)))?;
                }
            }
        }
        stage.finish()?;
        let mut end = 0;
        let range = |run: &[Cell]| {
            end += run.len() as u32;
            (run[0].pair, end - run.len() as u32..end)
        };
        let ranges = cells.chunk_by(|a, b| a.pair == b.pair).map(range).collect();
        Ok(Self { shares: sizes.iter().map(|&size| f64::from(size.max(1)).recip()).collect(), cells, ranges })
    }

    pub(super) fn share(&self, class: ClassId) -> f64 {
        self.shares[usize::from(class)]
    }

    /// Each label's edges from one class to another.
    pub(super) fn between(&self, src: ClassId, dst: ClassId) -> impl Iterator<Item = (Label, f64)> {
        let range =
            self.ranges.get(&Pair::of([src, dst])).map_or(0..0, |range| range.start as usize..range.end as usize);
        let cells = self.cells[range].iter().filter(move |cell| Port(cell.port).is_outgoing() == (src <= dst));
        cells.map(|cell| (Port(cell.port).label(), cell.edges.into()))
    }
}

//! Graphs of classes: the sizes of the classes and the edges between them.

use cegstat_stats::internal::classes::{Classes, Summary};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::table::{Key, Table};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::flow::Flow;
use crate::scan::halo::exchange_classes;
use cegstat_base::Result;
use cegstat_store::ranked::Ranked;
use cegstat_store::{Share, VertexId};

/// A summary with the largest degrees in its classes, whole or as one worker sees it.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct SummaryPart {
    pub summary: Summary,
    pub max_degrees: Table,
    /// The sums of d(d − 1), at the same keys.
    pub wedges: Table,
}

#[derive(Default)]
struct Degrees {
    most: u64,
    wedges: u64,
}

/// Counts keys in sorted runs, which is kinder to the cache than a hash table with a key for most edges.
#[derive(Default)]
struct Cells {
    pending: Vec<Key>,
    counted: Table,
}

impl Cells {
    fn settle(&mut self) {
        self.pending.sort_unstable();
        let runs = self.pending.chunk_by(|a, b| a == b).map(|run| (run[0], run.len() as u128));
        self.counted.add(runs);
        self.pending.clear();
    }
}

/// Summarises this worker's vertices. `own` has their classes, and the result those of `ids` too.
pub(super) fn summarise(
    flow: &mut Flow,
    share: &Share,
    ids: &Ranked,
    own: &[u16],
    classes: usize,
) -> Result<(SummaryPart, Vec<u16>)> {
    let class_of = exchange_classes(flow, share, ids, own)?;
    let mut sizes = vec![0; classes];
    let mut cells = Cells::default();
    let mut degrees: HashMap<Key, Degrees> = HashMap::default();
    let mut edges: Vec<(Port, u16, VertexId)> = Vec::new();
    // A loop of its own, so that the cache misses overlap.
    let mut place = |edges: &mut Vec<(Port, u16, VertexId)>| {
        let cell = |(port, class, to): (Port, u16, _)| Summary::cell(port, class.into(), class_of[ids.rank(to)].into());
        cells.pending.extend(edges.drain(..).map(cell));
        if cells.pending.len() > cells.counted.len().max(1 << 20) {
            cells.settle();
        }
    };
    for ((_, vertex), &class) in share.vertices().zip(own) {
        sizes[usize::from(class)] += 1;
        for (port, list) in vertex.lists() {
            let degrees = degrees.entry(Classes::max_key(port, class.into())).or_default();
            let degree = list.len() as u64;
            degrees.most = degrees.most.max(degree);
            degrees.wedges += degree * (degree - 1);
            if port.is_outgoing() || port.is_loop() {
                edges.extend(list.iter().map(|&to| (port, class, to)));
            }
        }
        if edges.len() > 1024 {
            place(&mut edges);
        }
    }
    place(&mut edges);
    cells.settle();
    let max_degrees = Table::max(degrees.iter().map(|(&key, degrees)| (key, degrees.most.into())).collect());
    let wedges = Table::sum(degrees.iter().map(|(&key, degrees)| (key, degrees.wedges.into())).collect());
    Ok((SummaryPart { summary: Summary { sizes, cells: cells.counted }, max_degrees, wedges }, class_of))
}

impl SummaryPart {
    pub(super) fn absorb(&mut self, part: Self) {
        self.summary.sizes.resize(part.summary.sizes.len(), 0);
        self.summary.sizes.iter_mut().zip(part.summary.sizes).for_each(|(total, size)| *total += size);
        self.summary.cells.add(part.summary.cells.iter());
        self.wedges.add(part.wedges.iter());
        self.max_degrees = self.max_degrees.merge(&part.max_degrees, u128::max);
    }
}

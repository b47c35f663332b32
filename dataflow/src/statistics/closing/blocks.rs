//! The chance of an edge between two vertices, as the classes see it.

use std::sync::Arc;

use cegstat_base::Result;
use cegstat_stats::Label;
use cegstat_stats::internal::classes::ClassId;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::table::Table;

use crate::flow::Flow;
use crate::flow::tables::{Run, Terms};

#[derive(Clone, Copy, Default)]
struct Cell {
    dst: ClassId,
    label: u32,
    edges: f32,
}

/// The cells by their source and target.
pub(super) struct Blocks {
    /// One over the number of vertices in each class.
    shares: Vec<f64>,
    /// Where each source's cells start, and where the last one's end.
    starts: Vec<usize>,
    cells: Vec<Cell>,
}

impl Blocks {
    /// Those of all workers' ranges of the `cells`.
    pub(super) fn pooled(flow: &mut Flow, sizes: &[u32], cells: &Table) -> Result<Arc<Self>> {
        let links = cells.iter().filter(|(key, _)| Port(key.fields()[0]).is_outgoing());
        flow.agree(Terms::from_iter(links).into_run(), |runs| Self::new(sizes, &runs))
    }

    /// Two counting sorts, first by target and then by source, leave the cells of a pair in the order of their labels.
    fn new(sizes: &[u32], runs: &[Run]) -> Self {
        let entries = || runs.iter().flat_map(Run::entries).map(|(key, edges)| (key.fields(), edges));
        let (mut starts, mut next_of_target) = (vec![0; sizes.len() + 1], vec![0; sizes.len() + 1]);
        entries().for_each(|([_, src, dst], _)| {
            starts[src as usize + 1] += 1;
            next_of_target[dst as usize + 1] += 1;
        });
        for class in 0..sizes.len() {
            starts[class + 1] += starts[class];
            next_of_target[class + 1] += next_of_target[class];
        }
        let mut by_target = vec![(0, Cell::default()); starts[sizes.len()]];
        entries().for_each(|([port, src, dst], edges)| {
            let cell = Cell { dst: dst as ClassId, label: Port(port).label().0, edges: edges as u32 as f32 };
            by_target[next_of_target[dst as usize]] = (src, cell);
            next_of_target[dst as usize] += 1;
        });
        let (mut cells, mut next_of_source) = (vec![Cell::default(); by_target.len()], starts.clone());
        for (src, cell) in by_target {
            cells[next_of_source[src as usize]] = cell;
            next_of_source[src as usize] += 1;
        }
        Self { shares: sizes.iter().map(|&size| f64::from(size.max(1)).recip()).collect(), starts, cells }
    }

    pub(super) fn share(&self, class: ClassId) -> f64 {
        self.shares[usize::from(class)]
    }

    /// Each label's edges from one class to another.
    pub(super) fn between(&self, src: ClassId, dst: ClassId) -> impl Iterator<Item = (Label, f64)> {
        let row = &self.cells[self.starts[usize::from(src)]..self.starts[usize::from(src) + 1]];
        let cells = row[row.partition_point(|cell| cell.dst < dst)..].iter().take_while(move |cell| cell.dst == dst);
        cells.map(|cell| (Label(cell.label), cell.edges.into()))
    }
}

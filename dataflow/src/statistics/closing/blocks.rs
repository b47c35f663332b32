//! The chance of an edge between two vertices, as the classes see it.

use cegstat_stats::Label;
use cegstat_stats::internal::classes::{ClassId, Classes};
use cegstat_stats::internal::ports::Port;

#[derive(Clone, Copy, Default)]
struct Cell {
    dst: ClassId,
    label: u32,
    edges: f32,
}

/// The cells by their source and target.
pub(super) struct Blocks<'a> {
    sizes: &'a [u32],
    rows: Vec<Vec<Cell>>,
}

impl<'a> Blocks<'a> {
    pub(super) fn new(classes: &'a Classes) -> Self {
        let sizes = &classes.summary.sizes[..];
        let mut rows = vec![Vec::new(); sizes.len()];
        for (key, edges) in classes.summary.cells.iter().filter(|(key, _)| Port(key.fields()[0]).is_outgoing()) {
            let [port, src, dst] = key.fields();
            rows[src as usize].push(Cell {
                dst: dst as ClassId,
                label: Port(port).label().0,
                edges: edges as u32 as f32,
            });
        }
        rows.iter_mut().for_each(|row| row.sort_unstable_by_key(|cell| cell.dst));
        Self { sizes, rows }
    }

    /// One over the number of vertices in a class.
    pub(super) fn share(&self, class: ClassId) -> f64 {
        f64::from(self.sizes[usize::from(class)].max(1)).recip()
    }

    /// Each label's edges from one class to another.
    pub(super) fn between(&self, src: ClassId, dst: ClassId) -> impl Iterator<Item = (Label, f64)> {
        let row = &self.rows[usize::from(src)];
        let cells = row[row.partition_point(|cell| cell.dst < dst)..].iter().take_while(move |cell| cell.dst == dst);
        cells.map(|cell| (Label(cell.label), cell.edges.into()))
    }
}

//! The edges at a port, or at a sum of ports, from each class.

use cegstat_stats::internal::classes::ClassId;

use super::cell::Cell;
use super::rows::Rows;
use super::stored::{Stored, rounded_up};

/// Its vectors have an entry for each class.
pub(crate) struct Side {
    /// By own class and then the other.
    cells: Vec<Cell>,
    starts: Vec<u32>,
    rows: Rows,
    pub edges: f64,
    pub total: Vec<f64>,
    pub mean: Vec<f64>,
    pub max: Vec<f64>,
    /// The standard deviation of the degrees, over their mean.
    pub variation: Vec<f32>,
    /// The self-loops, which the cells from a class to itself include. It is empty if there are none.
    pub loops: Vec<f64>,
}

impl Side {
    /// The sum of `ports`, with their self-loops in `loops`. Without `has_wedges`, variances are guessed.
    pub(super) fn new(ports: &[&Stored], loops: &[&Stored], sizes: &[f64], has_wedges: bool) -> Self {
        let zeros = || vec![0.0; sizes.len()];
        let mut cells: Vec<Cell> = ports.iter().flat_map(|port| &port.cells).copied().collect();
        cells.sort_by_key(|cell| (cell.own, cell.other));
        cells.dedup_by(|next, kept| {
            let is_same = (next.own, next.other) == (kept.own, kept.other);
            if is_same {
                kept.edges = rounded_up(f64::from(kept.edges) + f64::from(next.edges));
            }
            is_same
        });
        let mut starts = vec![0; sizes.len() + 1];
        cells.iter().for_each(|cell| starts[usize::from(cell.own) + 1] += 1);
        (1..starts.len()).for_each(|class| starts[class] += starts[class - 1]);

        let mut total = zeros();
        let mut max = zeros();
        let mut variance = zeros();
        for port in ports {
            let mut sums = zeros();
            port.cells.iter().for_each(|cell| sums[usize::from(cell.own)] += f64::from(cell.edges));
            let mut wedges = zeros();
            port.wedges.iter().for_each(|&(class, sum)| wedges[usize::from(class)] = sum);
            for (class, most) in port.max_degrees.iter().map(|&(class, most)| (usize::from(class), f64::from(most))) {
                let mean = sums[class] / sizes[class];
                let own = if has_wedges {
                    wedges[class] / sizes[class] + mean - mean * mean
                } else {
                    mean * (most - mean).min(1.0)
                };
                variance[class] += if sizes[class] > 1.0 { own.max(0.0) } else { 0.0 };
                max[class] += most;
            }
            total.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
        }
        let mean: Vec<f64> = total.iter().zip(sizes).map(|(total, size)| total / size).collect();
        let variation = variance
            .iter()
            .zip(&mean)
            .map(|(variance, &mean)| if mean > 0.0 { (variance.sqrt() / mean) as f32 } else { 0.0 });

        let mut own_loops = Vec::new();
        for cell in loops.iter().flat_map(|port| &port.cells) {
            own_loops.resize(sizes.len(), 0.0);
            own_loops[usize::from(cell.own)] += f64::from(cell.edges);
        }
        let rows = Rows::new(&cells, sizes.len());
        Self {
            cells,
            starts,
            rows,
            edges: total.iter().sum(),
            variation: variation.collect(),
            total,
            mean,
            max,
            loops: own_loops,
        }
    }

    /// About the bytes that it takes.
    pub(super) fn bytes(&self) -> usize {
        16 * self.cells.len() + 32 * self.starts.len()
    }

    /// The cells of one class, by the other class.
    #[inline]
    pub(crate) fn row(&self, class: ClassId) -> &[Cell] {
        &self.cells[self.starts[usize::from(class)] as usize..self.starts[usize::from(class) + 1] as usize]
    }

    /// The expected number of edges from a vertex of the cell's own class to a given other one of its other class.
    #[inline]
    pub(crate) fn density_of(&self, cell: Cell, sizes: &[f64]) -> f64 {
        let (own, other) = (usize::from(cell.own), usize::from(cell.other));
        if own != other {
            return f64::from(cell.edges) / (sizes[own] * sizes[other]);
        }
        (f64::from(cell.edges) - self.loops.get(own).unwrap_or(&0.0)).max(0.0)
            / (sizes[own] * (sizes[own] - 1.0)).max(1.0)
    }

    #[inline]
    pub(crate) fn density(&self, own: ClassId, other: ClassId, sizes: &[f64]) -> f64 {
        let row = self.row(own);
        row.binary_search_by_key(&other, |cell| cell.other).map_or(0.0, |at| self.density_of(row[at], sizes))
    }

    /// For each class, `zero` after a `step` with each of its cells' edges and the other class's value. Classes that are
    /// not `wanted` may be left at `zero`.
    #[inline(always)]
    pub(crate) fn fold<T: Copy, V: Copy>(
        &self,
        wanted: Option<&[ClassId]>,
        values: &[V],
        zero: T,
        step: impl Fn(T, f64, V) -> T,
    ) -> Vec<T> {
        let Some(wanted) = wanted.filter(|wanted| 3 * wanted.len() < values.len()) else {
            return self.rows.fold(values, zero, step);
        };
        let mut results = vec![zero; values.len()];
        for &class in wanted {
            let cells = self.row(class).iter();
            results[usize::from(class)] =
                cells.fold(zero, |sum, cell| step(sum, cell.edges.into(), values[usize::from(cell.other)]));
        }
        results
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of two vertices, one has 3 edges to a class of four, and the other has 1.
    #[test]
    fn a_class_has_a_mean_a_variation_and_densities() {
        let port = Stored {
            cells: vec![Cell { own: 0, other: 1, edges: 4.0 }],
            max_degrees: vec![(0, 3)],
            wedges: vec![(0, 6.0)],
        };
        let side = Side::new(&[&port], &[], &[2.0, 4.0], true);
        assert_eq!((side.mean[0], side.variation[0], side.density(0, 1, &[2.0, 4.0])), (2.0, 0.5, 0.5));
        let twice = Side::new(&[&port, &port], &[], &[2.0, 4.0], true);
        assert_eq!((twice.edges, twice.max[0], twice.row(0).len()), (8.0, 6.0, 1));
    }
}

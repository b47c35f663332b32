//! A three-dimensional table in which a row that is used at all is stored whole.

use super::vector::Vector;
use cegstat_store::in_huge_pages;

pub(crate) type Cell = [u32; 3];

/// A table of more cells than this moves to huge pages.
const SMALL: usize = 1 << 16;

pub(crate) struct Grid {
    pub columns: usize,
    /// For each row, one more than where it starts in `cells`, or 0.
    starts: Vec<u32>,
    /// The rows in use.
    order: Vec<u32>,
    cells: Vec<u64>,
    /// The rows that one vertex adds to: where each starts, and its scale.
    scaled: Vec<(usize, u64)>,
}

impl Grid {
    pub(crate) fn new(columns: usize) -> Self {
        Self { columns, starts: vec![0; columns * columns], order: Vec::new(), cells: Vec::new(), scaled: Vec::new() }
    }

    #[cold]
    fn open(&mut self, row: usize) -> usize {
        if self.cells.len() + self.columns > self.cells.capacity().max(SMALL) {
            let mut cells = in_huge_pages((16 * self.cells.len()).min(self.columns.pow(3)));
            cells.extend_from_slice(&self.cells);
            self.cells = cells;
        }
        self.order.push(row as u32);
        self.starts[row] = self.cells.len() as u32 + 1;
        self.cells.resize(self.cells.len() + self.columns, 0);
        self.cells.len() - self.columns
    }

    #[inline(always)]
    fn start(&mut self, [x, y]: [u32; 2]) -> usize {
        let row = x as usize * self.columns + y as usize;
        match self.starts[row] {
            0 => self.open(row),
            start => start as usize - 1,
        }
    }

    #[inline(always)]
    pub(crate) fn row(&mut self, at: [u32; 2]) -> &mut [u64] {
        let start = self.start(at);
        &mut self.cells[start..][..self.columns]
    }

    /// Adds the product of every three entries, to the cell of their ascending columns. The loops'
    /// lengths depend only on the outermost index, so the processor predicts them.
    #[inline]
    pub(crate) fn add_cubes(&mut self, sign: i64, vector: &Vector) {
        self.scaled.clear();
        for (k, (z, last)) in vector.iter().enumerate() {
            for (x, first) in vector.iter().take(k + 1) {
                let start = self.start([x, z]);
                self.scaled.push((start, (u64::from(first) * u64::from(last)).wrapping_mul(sign as u64)));
            }
            let column = &mut self.cells[z as usize..];
            for &(start, scale) in &self.scaled {
                column[start] = column[start].wrapping_add(scale.wrapping_mul(last.into()));
            }
        }
    }

    /// Adds the outer product of two sparse vectors to the slice `x`, four columns at a time.
    #[inline]
    pub(crate) fn add_outer(&mut self, sign: i64, x: u32, left: &Vector, right: &Vector) {
        self.scaled.clear();
        for (y, value) in left.iter() {
            let start = self.start([x, y]);
            self.scaled.push((start, u64::from(value).wrapping_mul(sign as u64)));
        }
        let (right, cells) = (right.all(), &mut self.cells[..]);
        for columns in right.used.chunks(4) {
            let entries: [(usize, u64); 4] = std::array::from_fn(|lane| {
                let z = columns[lane.min(columns.len() - 1)] as usize;
                (z, u64::from(right.dense[z]) * u64::from(lane < columns.len()))
            });
            for &(start, scale) in &self.scaled {
                for (z, value) in entries {
                    cells[start + z] = cells[start + z].wrapping_add(scale.wrapping_mul(value));
                }
            }
        }
    }

    /// Hands over the cells of the rows in use, in ascending order, and empties the table.
    pub(crate) fn drain(&mut self, mut take: impl FnMut(Cell, u64)) {
        self.order.sort_unstable();
        let (columns, cells) = (self.columns as u32, std::mem::take(&mut self.cells));
        for row in self.order.drain(..) {
            let start = std::mem::take(&mut self.starts[row as usize]) as usize - 1;
            let (x, y) = (row / columns, row % columns);
            (0..columns).zip(&cells[start..]).for_each(|(z, &value)| take([x, y, z], value));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::Layout;

    fn cells(grid: &mut Grid) -> Vec<(Cell, u64)> {
        let mut cells = Vec::new();
        grid.drain(|cell, value| cells.extend((value != 0).then_some((cell, value))));
        cells
    }

    #[test]
    fn cubes_and_outer_products_of_two_and_three() {
        let vector = Vector::of(Layout::with_loops(1), &[(0, 2), (1, 3)]);
        let mut grid = Grid::new(3);
        grid.add_cubes(1, &vector);
        assert_eq!(cells(&mut grid), [([0, 0, 0], 8), ([0, 0, 1], 12), ([0, 1, 1], 18), ([1, 1, 1], 27)]);
        grid.add_outer(1, 2, &vector, &vector);
        assert_eq!(cells(&mut grid), [([2, 0, 0], 4), ([2, 0, 1], 6), ([2, 1, 0], 6), ([2, 1, 1], 9)]);
    }
}

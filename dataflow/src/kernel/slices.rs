//! Small dense matrices before a [`Grid`], for the slices of which few rows and columns are in use.
//!
//! Where vertices have types, the ends of a label have a few ports among hundreds. In the grid those cells lie one to a
//! cache line. Here they are numbered as they come, and all stay in cache.

use super::grid::Grid;
use super::vector::Vector;

const WIDTH: usize = 32;

/// Numbers the first [`WIDTH`] columns that it meets.
struct Axis {
    /// One more than each column's number, or 0.
    numbers: Vec<u8>,
    columns: Vec<u32>,
}

impl Axis {
    #[inline(always)]
    fn number(&mut self, column: u32) -> Option<usize> {
        let number = &mut self.numbers[column as usize];
        if *number == 0 {
            if self.columns.len() == WIDTH {
                return None;
            }
            self.columns.push(column);
            *number = self.columns.len() as u8;
        }
        Some(usize::from(*number - 1) % WIDTH)
    }
}

struct Slice {
    axes: [Axis; 2],
    cells: [[u64; WIDTH]; WIDTH],
}

#[derive(Default)]
pub(crate) struct Slices(Vec<Option<Box<Slice>>>);

impl Slices {
    /// Adds the outer product of two sparse vectors to the slice `x`, here or in `grid`.
    #[inline]
    pub(crate) fn add_outer(&mut self, grid: &mut Grid, sign: i64, x: u32, left: &Vector, right: &Vector) {
        if self.0.len() < grid.columns {
            self.0.resize_with(grid.columns, || None);
        }
        let Slice { axes: [rows, columns], cells } = &mut **self.0[x as usize].get_or_insert_with(|| {
            let axis = || Axis { numbers: vec![0; grid.columns], columns: Vec::new() };
            Box::new(Slice { axes: [axis(), axis()], cells: [[0; WIDTH]; WIDTH] })
        });
        let mut scaled = [(0, 0); WIDTH];
        for (at, (y, value)) in left.iter().enumerate() {
            let Some(row) = rows.number(y) else { return grid.add_outer(sign, x, left, right) };
            scaled[at] = (row as u8, value);
        }
        for (z, value) in right.iter() {
            let scale = u64::from(value).wrapping_mul(sign as u64);
            let Some(column) = columns.number(z) else {
                for (y, value) in left.iter() {
                    let cell = &mut grid.row([x, y])[z as usize];
                    *cell = cell.wrapping_add(scale.wrapping_mul(value.into()));
                }
                continue;
            };
            for &(row, value) in &scaled[..left.len()] {
                let cell = &mut cells[usize::from(row) % WIDTH][column];
                *cell = cell.wrapping_add(scale.wrapping_mul(value.into()));
            }
        }
    }

    /// Moves all to `grid`.
    pub(crate) fn finish(&mut self, grid: &mut Grid) {
        for (x, slice) in (0..).zip(self.0.drain(..)).filter_map(|(x, slice)| Some((x, slice?))) {
            let [rows, columns] = &slice.axes;
            for (&y, sums) in rows.columns.iter().zip(&slice.cells) {
                let row = grid.row([x, y]);
                for (&z, &sum) in columns.columns.iter().zip(sums) {
                    row[z as usize] = row[z as usize].wrapping_add(sum);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::Layout;

    #[test]
    fn more_ports_than_fit_give_the_sums_of_the_grid_alone() {
        let vector = |n: u32| Vector::of(Layout::with_loops(30), &[(n % 7, n + 1), (7 + n % 53, 2)]);
        let (mut slices, mut behind, mut alone) = (Slices::default(), Grid::new(90), Grid::new(90));
        for n in 0..500 {
            let (sign, left, right) = (1 - i64::from(n % 3), vector(n / 4), vector(3 * n));
            slices.add_outer(&mut behind, sign, n % 2, &left, &right);
            alone.add_outer(sign, n % 2, &left, &right);
        }
        slices.finish(&mut behind);
        let [behind, alone] = [behind, alone].map(|mut grid| {
            let mut cells = Vec::new();
            grid.drain(|cell, sum| cells.extend((sum != 0).then_some((cell, sum))));
            cells
        });
        assert!(alone.len() > 500 && behind == alone);
    }
}

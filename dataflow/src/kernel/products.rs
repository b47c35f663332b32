//! Outer products of well-filled vectors, gathered until they make a matrix product.

use super::grid::Grid;
use super::simd::{self, Float};

/// The outer products in one matrix product.
const DEPTH: usize = 128;
/// With terms of at most this many bits, a sum of [`DEPTH`] is below 2^52, and so exact as a float.
const TERM_BITS: u32 = 45;
/// Added to a whole number below it, this leaves that number in the low bits of the float.
const SHIFT: f64 = (1u64 << 52) as f64;

/// What is yet to be added to one [`Grid`].
pub(crate) struct Products {
    /// Whether slice `x` has only the cells with `x <= y <= z`.
    ascending: bool,
    /// For each slice, a left and a right vector for each product, and a number that no sum exceeds.
    pending: Vec<(Vec<u32>, u64)>,
    singles: Buffers<f32>,
    doubles: Buffers<f64>,
}

#[derive(Default)]
struct Buffers<T> {
    floats: Vec<T>,
    sums: Vec<T>,
}

impl<T: Float> Buffers<T> {
    /// Adds the products of `pairs` to the slice `x`, from the column `first` on.
    fn multiply(&mut self, pairs: &[u32], grid: &mut Grid, x: u32, first: usize, ascending: bool) {
        let width = grid.columns - first;
        self.floats.resize(pairs.len(), 0.into());
        simd::zip(&mut self.floats, pairs, |_, value| T::of(value));
        self.sums.resize(width * width, 0.into());
        simd::sum_outer_products(&self.floats, width, &mut self.sums);
        for (row, sums) in self.sums.chunks(width).enumerate() {
            let skipped = if ascending { row } else { 0 };
            if sums[skipped..].iter().any(|&sum| sum.into() != 0.0) {
                let cells = &mut grid.row([x, (first + row) as u32])[first + skipped..];
                simd::zip(cells, &sums[skipped..], |cell, sum| {
                    cell.wrapping_add((sum.into() + SHIFT).to_bits() - SHIFT.to_bits())
                });
            }
        }
    }
}

impl Products {
    pub(crate) fn new(ascending: bool) -> Self {
        Self { ascending, pending: Vec::new(), singles: Buffers::default(), doubles: Buffers::default() }
    }

    /// About how many cycles the product of two vectors of this width takes.
    #[inline(always)]
    pub(crate) fn cost(width: usize) -> usize {
        width * width / 10 + 4 * width + 100
    }

    /// Whether products up to `most` are exact.
    pub(crate) fn is_exact(most: u64) -> bool {
        most >> TERM_BITS == 0
    }

    fn first(&self, x: u32) -> usize {
        if self.ascending { x as usize } else { 0 }
    }

    /// Adds `scale` times the outer product of two vectors to the slice `x`. No factor and no term may
    /// exceed `most`, which must be [exact](Self::is_exact).
    pub(crate) fn add(&mut self, grid: &mut Grid, x: u32, scale: u32, [left, right]: [&[u32]; 2], most: u64) {
        self.pending.resize(grid.columns, Default::default());
        let (first, (pairs, ceiling)) = (self.first(x), &mut self.pending[x as usize]);
        pairs.extend(left[first..].iter().map(|value| scale * value));
        pairs.extend_from_slice(&right[first..]);
        *ceiling += most;
        if pairs.len() == 2 * DEPTH * (grid.columns - first) {
            self.settle(grid, x);
        }
    }

    fn settle(&mut self, grid: &mut Grid, x: u32) {
        let (first, (pairs, ceiling)) = (self.first(x), &mut self.pending[x as usize]);
        if std::mem::take(ceiling) <= 1 << f32::MANTISSA_DIGITS {
            self.singles.multiply(pairs, grid, x, first, self.ascending);
        } else {
            self.doubles.multiply(pairs, grid, x, first, self.ascending);
        }
        pairs.clear();
    }

    /// Adds all that is pending.
    pub(crate) fn finish(&mut self, grid: &mut Grid) {
        for x in 0..self.pending.len() {
            if !self.pending[x].0.is_empty() {
                self.settle(grid, x as u32);
            }
        }
        *self = Self::new(self.ascending);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use cegstat_store::random::mix;

    #[test]
    fn matrix_products_equal_integer_sums_at_the_largest_exact_values() {
        assert!(Products::is_exact((1 << 45) - 1) && !Products::is_exact(1 << 45));
        // Doubles at their limit, singles at theirs, and just past it.
        let widths = [[32, 13], [9, 8], [9, 9]];
        for (ascending, bits) in widths.into_iter().flat_map(|bits| [(false, bits), (true, bits)]) {
            let (mut grid, mut products, mut expected) = (Grid::new(11), Products::new(ascending), BTreeMap::new());
            for term in 0..900 {
                let vector = |bits: u32| -> Vec<u32> {
                    (0..11).map(|at| (u32::MAX >> (32 - bits)) - (mix(term, at) % 100) as u32).collect()
                };
                let (x, left, right) = (term as u32 % 3 * 5, vector(bits[0]), vector(bits[1]));
                products.add(&mut grid, x, 1, [&left, &right], (1 << (bits[0] + bits[1])) - 1);
                let cells = (0..121).map(|at| [x, at / 11, at % 11]).filter(|cell| !ascending || cell.is_sorted());
                for cell @ [_, y, z] in cells {
                    *expected.entry(cell).or_default() += u64::from(left[y as usize]) * u64::from(right[z as usize]);
                }
            }
            products.finish(&mut grid);
            let mut found = BTreeMap::new();
            grid.drain(|cell, sum| found.extend((sum > 0).then_some((cell, sum))));
            assert_eq!(found, expected);
        }
    }
}

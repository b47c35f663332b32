//! Outer products of well-filled vectors, gathered until they make a matrix product.

use super::grid::Grid;
use super::simd;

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
    /// For each slice, a left and a right vector for each product.
    pending: Vec<Vec<u32>>,
    floats: Vec<f64>,
    sums: Vec<f64>,
}

impl Products {
    pub(crate) fn new(ascending: bool) -> Self {
        Self { ascending, pending: Vec::new(), floats: Vec::new(), sums: Vec::new() }
    }

    /// About how many cycles the product of two vectors of this width takes.
    #[inline(always)]
    pub(crate) fn cost(width: usize) -> usize {
        width * width / 6 + 4 * width + 100
    }

    /// Whether the product of values up to these is exact.
    pub(crate) fn is_exact(left: u32, right: u32) -> bool {
        2 * u32::BITS - left.leading_zeros() - right.leading_zeros() <= TERM_BITS
    }

    fn first(&self, x: u32) -> usize {
        if self.ascending { x as usize } else { 0 }
    }

    /// Adds `scale` times the outer product of two vectors to the slice `x`. It must be [exact](Self::is_exact).
    pub(crate) fn add(&mut self, grid: &mut Grid, x: u32, scale: u32, left: &[u32], right: &[u32]) {
        self.pending.resize(grid.columns, Vec::new());
        let (first, pending) = (self.first(x), &mut self.pending[x as usize]);
        pending.extend(left[first..].iter().map(|value| scale * value));
        pending.extend_from_slice(&right[first..]);
        if pending.len() == 2 * DEPTH * (grid.columns - first) {
            self.settle(grid, x);
        }
    }

    fn settle(&mut self, grid: &mut Grid, x: u32) {
        let (first, width) = (self.first(x), grid.columns - self.first(x));
        let pending = &mut self.pending[x as usize];
        self.floats.resize(pending.len(), 0.0);
        simd::zip(&mut self.floats, pending, |_, value| value.into());
        pending.clear();
        self.sums.resize(width * width, 0.0);
        simd::sum_outer_products(&self.floats, width, &mut self.sums);
        for (row, sums) in self.sums.chunks(width).enumerate() {
            let skipped = if self.ascending { row } else { 0 };
            if sums[skipped..].iter().any(|&sum| sum != 0.0) {
                let cells = &mut grid.row([x, (first + row) as u32])[first + skipped..];
                simd::zip(cells, &sums[skipped..], |cell, sum| {
                    cell.wrapping_add((sum + SHIFT).to_bits() - SHIFT.to_bits())
                });
            }
        }
    }

    /// Adds all that is pending.
    pub(crate) fn finish(&mut self, grid: &mut Grid) {
        for x in 0..self.pending.len() {
            if !self.pending[x].is_empty() {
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
    use crate::random::mix;

    #[test]
    fn matrix_products_equal_integer_sums_at_the_largest_exact_values() {
        assert!(Products::is_exact(u32::MAX, (1 << 13) - 1) && !Products::is_exact(u32::MAX, 1 << 13));
        for ascending in [false, true] {
            let (mut grid, mut products, mut expected) = (Grid::new(11), Products::new(ascending), BTreeMap::new());
            for term in 0..900 {
                let vector = |bits: u32| -> Vec<u32> {
                    (0..11).map(|at| (u32::MAX >> (32 - bits)) - (mix(term, at) % 100) as u32).collect()
                };
                let (x, left, right) = (term as u32 % 3 * 5, vector(32), vector(13));
                products.add(&mut grid, x, 1, &left, &right);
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

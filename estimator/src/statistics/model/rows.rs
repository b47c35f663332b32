//! A sparse matrix laid out for products with vectors.

use super::cell::Cell;

const LANES: usize = 4;

/// Rows of nearly equal length are read side by side, so that sums stay in registers and few loops end
/// unpredictably. The shorter ones repeat their last cell with no edges.
pub(crate) struct Rows {
    classes: usize,
    /// The classes of each group of rows, and its length. The last may be filled up with `classes`.
    groups: Vec<([u16; LANES], u32)>,
    cells: Vec<([u16; LANES], [f32; LANES])>,
}

impl Rows {
    /// `cells` are in order of their own class.
    pub(super) fn new(cells: &[Cell], classes: usize) -> Self {
        let mut rows: Vec<&[Cell]> = cells.chunk_by(|a, b| a.own == b.own).collect();
        rows.sort_by_key(|row| std::cmp::Reverse(row.len()));
        let mut this = Self { classes, groups: Vec::new(), cells: Vec::new() };
        for group in rows.chunks(LANES) {
            let own = std::array::from_fn(|lane| group.get(lane).map_or(classes as u16, |row| row[0].own));
            this.groups.push((own, group[0].len() as u32));
            let lanes: [&[Cell]; LANES] = std::array::from_fn(|lane| group[lane.min(group.len() - 1)]);
            this.cells.extend((0..group[0].len()).map(|at| {
                let others = lanes.map(|row| row[at.min(row.len() - 1)].other);
                (others, lanes.map(|row| row.get(at).map_or(0.0, |cell| cell.edges)))
            }));
        }
        this
    }

    /// For each class, `zero` after a `step` with each of its cells' edges and the other class's value.
    #[inline(always)]
    pub(crate) fn fold<T: Copy, V: Copy>(&self, values: &[V], zero: T, step: impl Fn(T, f64, V) -> T) -> Vec<T> {
        let (mut results, mut start) = (vec![zero; self.classes + 1], 0);
        for &(own, length) in &self.groups {
            let mut lanes = [zero; LANES];
            for (others, edges) in &self.cells[start..][..length as usize] {
                let values = others.map(|other| values[usize::from(other)]);
                lanes = std::array::from_fn(|lane| step(lanes[lane], edges[lane].into(), values[lane]));
            }
            own.into_iter().zip(lanes).for_each(|(class, lane)| results[usize::from(class)] = lane);
            start += length as usize;
        }
        results.pop();
        results
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fold_is_a_product_of_the_matrix_and_a_vector() {
        let cells = [(0, 1, 2.0), (0, 2, 3.0), (2, 0, 4.0)].map(|(own, other, edges)| Cell { own, other, edges });
        let product = Rows::new(&cells, 3).fold(&[1.0, 10.0, 100.0], 0.0, |sum, edges, value| sum + edges * value);
        assert_eq!(product, [320.0, 0.0, 4.0]);
    }
}

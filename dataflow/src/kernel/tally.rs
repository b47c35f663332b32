//! Three-dimensional tables of accumulators, dense where that is affordable.

use cegstat_stats::internal::table::Key;
use foldhash::HashMap;

use super::grid::{Cell, Grid};
use super::plane::Plane;
use super::vector::{Entries, WIDEST};

pub(crate) enum Tally {
    Dense(Grid),
    Sparse(HashMap<Key, u64>),
    /// Only the cells whose first coordinate is 0.
    Flat(Plane),
    /// Only the cells that were asked for, by row.
    Listed(HashMap<[u32; 2], Vec<(u32, u64)>>),
}

impl Default for Tally {
    fn default() -> Self {
        Self::Sparse(HashMap::default())
    }
}

impl Tally {
    /// A table that may leave out all cells but `wanted`.
    pub(crate) fn new(columns: usize, wanted: Option<Vec<Cell>>) -> Self {
        match wanted {
            _ if columns <= WIDEST => Self::Dense(Grid::new(columns)),
            None => Self::Sparse(HashMap::default()),
            Some(mut cells) => {
                cells.sort_unstable();
                cells.dedup();
                let rows = cells.chunk_by(|a, b| a[..2] == b[..2]);
                Self::Listed(
                    rows.map(|row| ([row[0][0], row[0][1]], row.iter().map(|c| (c[2], 0)).collect())).collect(),
                )
            }
        }
    }

    /// A table whose first coordinate is always 0.
    pub(crate) fn flat(columns: usize) -> Self {
        if columns <= WIDEST { Self::new(columns, None) } else { Self::Flat(Plane::new(columns)) }
    }

    #[inline(always)]
    fn cell(&mut self, [x, y, z]: Cell) -> Option<&mut u64> {
        match self {
            Self::Dense(grid) => Some(&mut grid.row([x, y])[z as usize]),
            Self::Flat(plane) => Some(plane.cell(y, z)),
            Self::Sparse(cells) => Some(cells.entry(Key::new(0, [x, y, z])).or_default()),
            Self::Listed(rows) => {
                rows.get_mut(&[x, y]).and_then(|row| row.iter_mut().find(|c| c.0 == z)).map(|c| &mut c.1)
            }
        }
    }

    /// Adds to one cell. Cells wrap, and are read as signed.
    #[inline(always)]
    pub(crate) fn add(&mut self, at: Cell, value: i64) {
        if let Some(cell) = self.cell(at) {
            *cell = cell.wrapping_add_signed(value);
        }
    }

    /// Makes one cell at least `value`.
    pub(crate) fn raise(&mut self, at: Cell, value: u64) {
        if let Some(cell) = self.cell(at) {
            *cell = value.max(*cell);
        }
    }

    /// Combines a row with `entries`. A value of 0 must leave its cell as it is.
    #[inline(always)]
    pub(crate) fn combine(&mut self, at: [u32; 2], entries: Entries, combine: impl Fn(u64, u32) -> u64) {
        let Entries { dense, first, used } = entries;
        match self {
            Self::Dense(grid) => entries.combine_into(grid.row(at), combine),
            Self::Flat(plane) => plane.combine(at[1], entries, combine),
            Self::Sparse(cells) => {
                for &z in used {
                    let cell = cells.entry(Key::new(0, [at[0], at[1], z])).or_default();
                    *cell = combine(*cell, dense[z as usize]);
                }
            }
            Self::Listed(rows) => {
                let row = rows.get_mut(&at).into_iter().flatten();
                row.filter(|c| c.0 as usize >= first).for_each(|(z, cell)| *cell = combine(*cell, dense[*z as usize]));
            }
        }
    }

    /// Hands over the cells that are not zero, and empties the table.
    pub(crate) fn drain(&mut self, mut take: impl FnMut(Cell, i64)) {
        let mut take = |at, value: u64| {
            if value != 0 {
                take(at, value as i64);
            }
        };
        match self {
            Self::Dense(grid) => grid.drain(take),
            Self::Flat(plane) => plane.drain(|[y, z], value| take([0, y, z], value)),
            Self::Sparse(cells) => {
                let mut cells: Vec<_> = std::mem::take(cells).into_iter().collect();
                cells.sort_unstable_by_key(|cell| cell.0);
                cells.into_iter().for_each(|(key, value)| take(key.fields(), value));
            }
            Self::Listed(rows) => {
                for (&[x, y], row) in rows {
                    row.iter_mut().for_each(|(z, value)| take([x, y, *z], std::mem::take(value)));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::{Layout, Vector};

    #[test]
    fn every_kind_of_table_gives_the_same_sums() {
        let layout = Layout::with_loops(200);
        let row = Vector::of(layout, &[(1, 2), (4, 3)]);
        let wanted = vec![[0, 2, 1], [0, 2, 4]];
        for mut tally in [Tally::new(8, None), Tally::new(600, None), Tally::flat(600), Tally::new(600, Some(wanted))] {
            tally.combine([0, 2], row.all(), |cell, value| cell + 10 * u64::from(value));
            tally.add([0, 2, 4], -31);
            let mut cells = Vec::new();
            tally.drain(|cell, sum| cells.push((cell, sum)));
            assert_eq!(cells, [([0, 2, 1], 20), ([0, 2, 4], -1)]);
        }
    }
}

//! A two-dimensional table for many columns, in which a row is stored whole once it is well filled.

use foldhash::HashMap;

use super::vector::Entries;

/// A row becomes dense when it uses more than one in this many columns.
const FILL: usize = 8;

#[derive(Clone)]
enum Row {
    Sparse(HashMap<u32, u64>),
    Dense(Box<[u64]>),
}

pub(crate) struct Plane {
    rows: Vec<Row>,
}

impl Plane {
    pub(crate) fn new(columns: usize) -> Self {
        Self { rows: vec![Row::Sparse(HashMap::default()); columns] }
    }

    pub(crate) fn cell(&mut self, y: u32, z: u32) -> &mut u64 {
        match &mut self.rows[y as usize] {
            Row::Sparse(cells) => cells.entry(z).or_default(),
            Row::Dense(cells) => &mut cells[z as usize],
        }
    }

    #[inline]
    pub(crate) fn combine(&mut self, y: u32, entries: Entries, combine: impl Fn(u64, u32) -> u64) {
        let (Entries { dense, used, .. }, columns) = (entries, self.rows.len());
        match &mut self.rows[y as usize] {
            Row::Dense(cells) => entries.combine_into(cells, combine),
            Row::Sparse(cells) => {
                for &z in used.iter().filter(|&&z| dense[z as usize] != 0) {
                    let cell = cells.entry(z).or_default();
                    *cell = combine(*cell, dense[z as usize]);
                }

                if cells.len() * FILL > columns {
                    let mut row = vec![0; columns].into_boxed_slice();
                    cells.iter().for_each(|(&z, &value)| row[z as usize] = value);
                    self.rows[y as usize] = Row::Dense(row);
                }
            }
        }
    }

    /// Hands over the cells in ascending order, and empties the table.
    pub(crate) fn drain(&mut self, mut take: impl FnMut([u32; 2], u64)) {
        for (row, y) in self.rows.iter_mut().zip(0..) {
            match std::mem::replace(row, Row::Sparse(HashMap::default())) {
                Row::Dense(cells) => (0..).zip(cells).for_each(|(z, value)| take([y, z], value)),
                Row::Sparse(cells) => {
                    let mut cells: Vec<_> = cells.into_iter().collect();
                    cells.sort_unstable();
                    cells.into_iter().for_each(|(z, value)| take([y, z], value));
                }
            }
        }
    }
}

//! Sums of degree vectors, readable both densely and sparsely.

use cegstat_stats::internal::ports::Port;

use super::simd;
use cegstat_store::{DegreeVector, Manifest};

/// The most columns of a dense table, all of whose cells must have 32-bit places.
pub(crate) const WIDEST: usize = 512;

/// Numbers the ports of one graph from 0, in their order.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Layout {
    labels: usize,
    pub columns: usize,
}

impl Layout {
    /// For a graph that does not change, and so needs no columns for loops if it has none.
    pub(crate) fn of(manifest: &Manifest) -> Self {
        let (labels, loops) = (manifest.sizes.len(), manifest.sizes.iter().any(|size| size.loops > 0));
        Self { labels, columns: (2 + usize::from(loops)) * labels }
    }

    pub(crate) fn with_loops(labels: usize) -> Self {
        Self { labels, columns: 3 * labels }
    }

    /// The like of this for another number of labels.
    pub(crate) fn for_labels(self, labels: usize) -> Self {
        Self { labels, columns: self.columns / self.labels.max(1) * labels }
    }

    #[inline(always)]
    pub(crate) fn column(self, port: Port) -> u32 {
        port.column(self.labels) as u32
    }

    #[inline(always)]
    pub(crate) fn port(self, column: u32) -> Port {
        Port::at_column(column as usize, self.labels)
    }
}

/// A value for each column. A sum over distinct vertices is at most a label's size, so it fits.
pub(crate) struct Vector {
    layout: Layout,
    dense: Vec<u32>,
    /// The first `len` are the columns whose value is not zero, or all columns if `full`.
    used: Vec<u32>,
    len: usize,
    full: bool,
}

/// What further parallel edges add to a sum of neighbours' degrees. It may pass 32 bits, so it is kept apart.
#[derive(Default)]
pub(crate) struct Surplus(foldhash::HashMap<Port, u64>);

impl Surplus {
    pub(crate) fn add(&mut self, times: u64, degrees: impl Iterator<Item = (Port, u64)>) {
        for (port, degree) in degrees.filter(|_| times > 0) {
            *self.0.entry(port).or_default() += times * degree;
        }
    }

    pub(crate) fn ports(&self) -> impl Iterator<Item = (Port, u64)> + Clone {
        self.0.iter().map(|(&port, &sum)| (port, sum))
    }

    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }
}

/// Part of a vector: the values from column `first` on, and the columns among them that are in use.
#[derive(Clone, Copy)]
pub(crate) struct Entries<'a> {
    pub dense: &'a [u32],
    pub first: usize,
    pub used: &'a [u32],
}

impl Entries<'_> {
    /// Whether it is quicker to read all values than those in use.
    #[inline(always)]
    pub(crate) fn is_well_filled(self) -> bool {
        self.used.len() * 4 > self.dense.len() - self.first + 16
    }

    /// Combines each cell of a whole row with its value.
    #[inline(always)]
    pub(crate) fn combine_into(self, row: &mut [u64], combine: impl Fn(u64, u32) -> u64) {
        let Self { dense, first, used } = self;
        if self.is_well_filled() {
            simd::zip(&mut row[first..], &dense[first..], combine);
        } else {
            used.iter().for_each(|&z| row[z as usize] = combine(row[z as usize], dense[z as usize]));
        }
    }
}

impl Vector {
    /// The vector of these degrees by port number.
    #[cfg(test)]
    pub(crate) fn of(layout: Layout, degrees: &[(u32, u32)]) -> Self {
        let mut vector = Self::new(layout);
        vector.add(degrees.iter().map(|&(port, degree)| (Port(port), degree)));
        vector
    }

    pub(crate) fn new(layout: Layout) -> Self {
        Self { layout, dense: vec![0; layout.columns], used: vec![0; layout.columns + 1], len: 0, full: false }
    }

    #[inline(always)]
    pub(crate) fn clear(&mut self) {
        if std::mem::take(&mut self.full) {
            self.dense.fill(0);
        } else {
            self.used[..self.len].iter().for_each(|&column| self.dense[column as usize] = 0);
        }
        self.len = 0;
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, degrees: impl IntoIterator<Item = (Port, u32)>) {
        let layout = self.layout;
        self.add_columns(degrees.into_iter().map(|(port, degree)| (layout.column(port), degree)));
    }

    #[inline(always)]
    pub(crate) fn add_columns(&mut self, degrees: impl Iterator<Item = (u32, u32)>) {
        let (mut len, sparse) = (self.len, !self.full);
        let (dense, used) = (&mut self.dense[..], &mut self.used[..]);
        for (column, degree) in degrees {
            let value = &mut dense[column as usize];
            used[len] = column;
            len += usize::from(sparse & (*value == 0));
            *value += degree;
        }
        self.len = len;
    }

    /// Adds a value for every column.
    #[inline]
    pub(crate) fn add_dense(&mut self, values: &[u32]) {
        if !std::mem::replace(&mut self.full, true) {
            self.used.iter_mut().zip(0..).for_each(|(used, column)| *used = column);
            self.len = self.dense.len();
        }
        simd::zip(&mut self.dense, values, |sum, value| sum + value);
    }

    /// A number that no value exceeds, with as many bits as the largest.
    #[inline]
    pub(crate) fn ceiling(&self) -> u32 {
        self.dense.iter().fold(0, |bits, value| bits | value)
    }

    /// Makes this one vertex's degrees, so that its columns ascend.
    #[inline(always)]
    pub(crate) fn set(&mut self, degrees: DegreeVector) {
        self.clear();
        self.add(degrees);
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn at(&self, port: Port) -> u32 {
        self.dense[self.layout.column(port) as usize]
    }

    /// The columns in use, with their values.
    #[inline(always)]
    pub(crate) fn iter(&self) -> impl Iterator<Item = (u32, u32)> + Clone {
        self.used[..self.len].iter().map(|&column| (column, self.dense[column as usize]))
    }

    pub(crate) fn wide_ports(&self) -> impl Iterator<Item = (Port, u64)> + Clone {
        self.ports().map(|(port, value)| (port, value.into()))
    }

    pub(crate) fn ports(&self) -> impl Iterator<Item = (Port, u32)> + Clone {
        self.iter().map(|(column, value)| (self.layout.port(column), value))
    }

    #[inline(always)]
    pub(crate) fn all(&self) -> Entries<'_> {
        Entries { dense: &self.dense, first: 0, used: &self.used[..self.len] }
    }

    /// The entries from the `index`th on, of a vector whose columns ascend.
    #[inline(always)]
    pub(crate) fn tail(&self, index: usize) -> Entries<'_> {
        Entries { dense: &self.dense, first: self.used[index] as usize, used: &self.used[index..self.len] }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sparse_and_dense_terms_add_up() {
        let mut sum = Vector::of(Layout::with_loops(1), &[(1, 2), (1, 3)]);
        assert_eq!(Vec::from_iter(sum.iter()), [(1, 5)]);
        sum.add_dense(&[4, 1, 0]);
        assert_eq!(Vec::from_iter(sum.iter()), [(0, 4), (1, 6), (2, 0)]);
        sum.clear();
        assert_eq!((sum.len(), sum.ceiling()), (0, 0));
    }
}

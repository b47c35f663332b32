//! The maximum degrees of 2-joins.

use cegstat_stats::internal::degrees::JoinDegree;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::table::{Key, Table};

use super::tally::Tally;
use super::vector::{Layout, Vector};

pub(crate) struct Maxima {
    layout: Layout,
    tallies: [Tally; 3],
}

impl Maxima {
    pub(crate) fn new(layout: Layout) -> Self {
        Self { layout, tallies: JoinDegree::ALL.map(|_| Tally::flat(layout.columns)) }
    }

    /// Takes in the joins that are centred on a vertex with these degrees.
    pub(crate) fn centre(&mut self, degrees: &Vector) {
        let [centre, edge, _] = &mut self.tallies;
        for (i, (a, degree)) in degrees.iter().enumerate() {
            centre.combine([0, a], degrees.tail(i), move |most, other| most.max(u64::from(degree) * u64::from(other)));
            edge.combine([0, a], degrees.all(), |most, other| most.max(other.into()));
        }
    }

    /// Takes in the joins that end in a vertex. `reach` sums the degrees of its neighbours at `port`.
    #[inline]
    pub(crate) fn end(&mut self, port: Port, reach: &Vector) {
        let tally = &mut self.tallies[JoinDegree::End as usize];
        tally.combine([0, port.reverse().0], reach.all(), |most, rows| most.max(rows.into()));
    }

    /// Takes the maxima out. A key may come more than once.
    pub(crate) fn visit(&mut self, mut visit: impl FnMut(Key, u64)) {
        for (kind, tally) in JoinDegree::ALL.into_iter().zip(&mut self.tallies) {
            tally.drain(|[_, a, b], most| visit(kind.key(self.layout.port(a), self.layout.port(b)), most as u64));
        }
    }

    pub(crate) fn drain(&mut self) -> Table {
        let mut entries = Vec::new();
        self.visit(|key, most| entries.push((key, most.into())));
        Table::max(entries)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_product_need_not_have_the_largest_factor() {
        let layout = Layout::with_loops(1);
        let mut maxima = Maxima::new(layout);
        maxima.centre(&Vector::of(layout, &[(0, 1), (1, 9)]));
        maxima.centre(&Vector::of(layout, &[(0, 4), (1, 3)]));
        maxima.end(Port(1), &Vector::of(layout, &[(1, 20)]));
        let table = maxima.drain();
        assert_eq!(JoinDegree::ALL.map(|kind| table.get(kind.key(Port(0), Port(1)))), [4 * 3, 9, 20]);
    }
}

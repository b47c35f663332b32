//! The maximum degrees of 2-joins.

use cegstat_stats::internal::degrees::JoinDegree;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::Chosen;
use cegstat_stats::internal::table::Key;

use super::selection::Selection;
use super::tally::Tally;
use super::vector::{Layout, Vector};

pub(crate) struct Maxima {
    layout: Layout,
    tallies: [Tally; 3],
    /// The labels that are wanted, if not all, and room for their part of a vector.
    narrowed: Option<(Selection, Vector)>,
}

fn wanted<'a>(narrowed: &'a mut Option<(Selection, Vector)>, vector: &'a Vector) -> &'a Vector {
    let Some((selection, part)) = narrowed else { return vector };
    selection.project(vector, part);
    part
}

impl Maxima {
    pub(crate) fn new(layout: Layout, chosen: &Chosen) -> Self {
        let selection = Selection::new(layout, chosen);
        let layout = selection.as_ref().map_or(layout, |selection| selection.layout);
        let narrowed = selection.map(|selection| (selection, Vector::new(layout)));
        Self { layout, tallies: JoinDegree::ALL.map(|_| Tally::flat(layout.columns)), narrowed }
    }

    /// Takes in the joins that are centred on a vertex with these degrees.
    pub(crate) fn centre(&mut self, degrees: &Vector) {
        let degrees = wanted(&mut self.narrowed, degrees);
        let [centre, edge, _] = &mut self.tallies;
        for (i, (a, degree)) in degrees.iter().enumerate() {
            centre.combine([0, a], degrees.tail(i), move |most, other| most.max(u64::from(degree) * u64::from(other)));
            edge.combine([0, a], degrees.all(), |most, other| most.max(other.into()));
        }
    }

    /// The same for only those that have the port at which it has `gained` edges.
    pub(crate) fn centre_at(&mut self, degrees: &Vector, gained: Port) {
        let Some(gained) = self.narrowed.as_ref().map_or(Some(gained), |(selection, _)| selection.port(gained)) else {
            return;
        };
        let degrees = wanted(&mut self.narrowed, degrees);
        let (own, at_own) = (self.layout.column(gained), u64::from(degrees.at(gained)));
        let [centre, edge, _] = &mut self.tallies;
        centre.combine([0, own], degrees.all(), |most, other| most.max(at_own * u64::from(other)));
        edge.combine([0, own], degrees.all(), |most, other| most.max(other.into()));
        for (other, _) in degrees.iter() {
            edge.raise([0, other, own], at_own);
        }
    }

    /// Takes in the joins that end in a vertex. `reach` sums the degrees of its neighbours at `port`.
    #[inline]
    pub(crate) fn end(&mut self, port: Port, reach: &Vector) {
        let Some(port) = self.narrowed.as_ref().map_or(Some(port), |(selection, _)| selection.port(port)) else {
            return;
        };
        let tally = &mut self.tallies[JoinDegree::End as usize];
        tally.combine([0, port.reverse().0], wanted(&mut self.narrowed, reach).all(), |most, rows| {
            most.max(rows.into())
        });
    }

    /// Takes the maxima out. A key may come more than once.
    pub(crate) fn visit(&mut self, mut visit: impl FnMut(Key, u64)) {
        let Self { layout, tallies, narrowed } = self;
        let port = |column| {
            narrowed.as_ref().map_or(layout.port(column), |(selection, _)| selection.restored(layout.port(column)))
        };
        for (kind, tally) in JoinDegree::ALL.into_iter().zip(tallies) {
            tally.drain(|[_, a, b], most| visit(kind.key(port(a), port(b)), most as u64));
        }
    }

    /// Takes in the joins that end in a vertex with one neighbour at their port, once all centres are in. Its sum is
    /// that neighbour's degrees, and every centre with the reverse port adds its degrees to some vertex's sum.
    pub(crate) fn ends_of_one_neighbour(&mut self) {
        let layout = self.layout;
        let [_, edge, end] = &mut self.tallies;
        let mut cells = Vec::new();
        edge.drain(|cell, most| cells.push((cell, most)));
        for (cell @ [_, port, _], most) in cells {
            edge.add(cell, most);
            if !layout.port(port).is_loop() {
                end.raise(cell, most as u64);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_product_need_not_have_the_largest_factor() {
        let layout = Layout::with_loops(1);
        let mut maxima = Maxima::new(layout, &Chosen::All);
        maxima.centre(&Vector::of(layout, &[(0, 1), (1, 9)]));
        maxima.centre(&Vector::of(layout, &[(0, 4), (1, 3)]));
        maxima.end(Port(1), &Vector::of(layout, &[(1, 20)]));
        maxima.ends_of_one_neighbour();
        let mut found = std::collections::BTreeMap::new();
        maxima.visit(|key, most| _ = found.insert(key, most));
        assert_eq!(JoinDegree::ALL.map(|kind| found[&kind.key(Port(0), Port(1))]), [4 * 3, 9, 20]);
        assert_eq!(found[&JoinDegree::End.key(Port(1), Port(0))], 4);
    }
}

//! The joins that have one changed arm, with that arm's port first.
//!
//! In the order of the catalogue's keys they would lie a few to a row, all over a table. Here they fill few rows.

use cegstat_stats::Pattern;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::shapes::Shape;
use cegstat_store::DegreeVector;

use super::counter::Counter;
use super::selection::Selection;
use super::tally::Tally;
use super::vector::{Entries, Layout, Vector};

pub(crate) struct Turned {
    whole: Layout,
    /// The labels whose joins of three edges are counted, if not all. The stars and paths are in its layout.
    selection: Option<Selection>,
    /// By the changed port, and then the others.
    wedges: Tally,
    stars: Tally,
    /// By the middle edge's port at the changed vertex, the changed port, and the port at the other end.
    paths: Tally,
    vector: Vector,
    selected: Vector,
}

fn add_row(tally: &mut Tally, at: [u32; 2], scale: i64, entries: Entries) {
    tally.combine(at, entries, move |cell, value| cell.wrapping_add_signed(scale.wrapping_mul(value.into())));
}

impl Turned {
    pub(crate) fn new(counter: &Counter) -> Self {
        let selection = Selection::new(counter.layout, &counter.coverage.focus.triples);
        let layout = selection.as_ref().map_or(counter.layout, |selection| selection.layout);
        Self {
            whole: counter.layout,
            selection,
            wedges: Tally::flat(counter.layout.columns),
            stars: Tally::new(layout.columns, None),
            paths: Tally::new(layout.columns, None),
            vector: Vector::new(counter.layout),
            selected: Vector::new(layout),
        }
    }

    /// A port's column among the stars and paths, unless its label is not selected.
    fn column(&self, port: Port) -> Option<u32> {
        match &self.selection {
            Some(selection) => selection.port(port).map(|port| selection.layout.column(port)),
            None => Some(self.whole.column(port)),
        }
    }

    fn port(&self, column: u32) -> Port {
        match &self.selection {
            Some(selection) => selection.restored(selection.layout.port(column)),
            None => self.whole.port(column),
        }
    }

    /// Counts what a vertex's change of degrees does to its edges, wedges and stars.
    ///
    /// The `changes` are made one at a time. As a degree goes from x to y, the joins that have its port once gain y − x
    /// times the product of their other degrees, those that have it twice y² − x², and the one that has it thrice y³ − x³.
    pub(crate) fn vertex(
        &mut self,
        counter: &mut Counter,
        [before, after]: [DegreeVector; 2],
        changes: &[(Port, i64)],
    ) {
        for &(port, change) in changes {
            let x = i64::from(before.at(port));
            let y = x + change;
            counter.add(Shape::Edge, [Port(0), Port(0), port], change);
            let others = after.take_while(|entry| entry.0 < port).chain(before.filter(|entry| entry.0 > port));
            let pairs = &counter.coverage.focus.pairs;
            if pairs.has(port) {
                let own = self.whole.column(port);
                self.vector.clear();
                self.vector.add(others.clone().filter(|&(other, _)| pairs.has(other)));
                add_row(&mut self.wedges, [0, own], change, self.vector.all());
                self.wedges.add([0, own, own], y.pow(2) - x.pow(2));
            }
            let Some(own) = self.column(port).filter(|_| counter.three) else { continue };
            let others: Vec<_> = others.filter_map(|(other, degree)| Some((self.column(other)?, degree))).collect();
            if others.iter().fold(x.max(y), |bits, &(_, degree)| bits | i64::from(degree)) >> 16 != 0 {
                self.wide_stars(counter, port, [x, y], &others);
                continue;
            }
            self.selected.clear();
            self.selected.add_columns(others.into_iter());
            for (at, (other, degree)) in self.selected.iter().enumerate() {
                add_row(&mut self.stars, [own, other], change * i64::from(degree), self.selected.tail(at));
            }
            add_row(&mut self.stars, [own, own], y.pow(2) - x.pow(2), self.selected.all());
            self.stars.add([own; 3], y.pow(3) - x.pow(3));
        }
    }

    /// The same stars, where they may pass 64 bits.
    fn wide_stars(&self, counter: &mut Counter, own: Port, degrees: [i64; 2], others: &[(u32, u32)]) {
        let gain = |power| i128::from(degrees[1]).pow(power) - i128::from(degrees[0]).pow(power);
        let mut add = |ports: [Port; 3], matches| {
            counter.add_any(Shape::Star, Pattern::star(ports[0], ports[1], ports[2]).ports(), matches)
        };
        add([own; 3], gain(3));
        for (at, &(second, at_second)) in others.iter().enumerate() {
            add([own, own, self.port(second)], gain(2) * i128::from(at_second));
            for &(third, at_third) in &others[at..] {
                add([own, self.port(second), self.port(third)], gain(1) * i128::from(at_second) * i128::from(at_third));
            }
        }
    }

    /// Counts the paths that have a changed arm at one end of their middle edge, which is there at `port`. `reach` sums
    /// the degrees at the other ends.
    pub(crate) fn paths(&mut self, port: Port, changes: &[(Port, i64)], reach: &Vector) {
        let Some(middle) = self.column(port) else { return };
        if let Some(selection) = &self.selection {
            selection.project(reach, &mut self.selected);
        }
        for &(own, change) in changes {
            if let Some(own) = self.column(own) {
                let reach = if self.selection.is_some() { &self.selected } else { reach };
                add_row(&mut self.paths, [middle, own], change, reach.all());
            }
        }
    }

    /// Takes the counts out. A pattern may come more than once, and need not be one that is covered.
    pub(crate) fn drain(mut self, mut take: impl FnMut(Pattern, i128)) {
        let [mut wedges, mut stars, mut paths] =
            [&mut self.wedges, &mut self.stars, &mut self.paths].map(std::mem::take);
        wedges.drain(|[_, a, b], matches| take(Pattern::wedge(self.whole.port(a), self.whole.port(b)), matches.into()));
        stars.drain(|cell, matches| {
            let [a, b, c] = cell.map(|column| self.port(column));
            take(Pattern::star(a, b, c), matches.into());
        });
        paths.drain(|cell, matches| {
            let [port, own, other] = cell.map(|column| self.port(column));
            let ports = if port.is_outgoing() { [port, own, other] } else { [port.reverse(), other, own] };
            take(Pattern::new(Shape::Path, ports), matches.into());
        });
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use cegstat_stats::internal::sections::Coverage;

    use super::*;

    /// A vertex with 3 edges coming in goes from x to x + 2 going out. The second x needs the wide table.
    #[test]
    fn the_gains_are_the_differences_of_products() {
        let [out, inn] = [Port(0), Port(1)];
        for x in [5u32, 3_000_000] {
            let mut counter = Counter::new(Layout::with_loops(1), Coverage::default());
            let mut turned = Turned::new(&counter);
            let [before, after] = [x, x + 2].map(|degree| [0, degree, 1 << 12 | 3]);
            turned.vertex(&mut counter, [DegreeVector(&before), DegreeVector(&after)], &[(out, 2)]);
            let mut gains: BTreeMap<Pattern, i128> = BTreeMap::new();
            turned.drain(|pattern, gain| *gains.entry(pattern).or_default() += gain);
            counter.drain(&Shape::ALL, |key, gain| *gains.entry(Pattern(key)).or_default() += gain as i128);
            let gain = |power| i128::from(x + 2).pow(power) - i128::from(x).pow(power);
            assert_eq!(gains[&Pattern::wedge(out, inn)], 3 * gain(1));
            assert_eq!(gains[&Pattern::star(out, inn, inn)], 9 * gain(1));
            assert_eq!(gains[&Pattern::star(out, out, inn)], 3 * gain(2));
            assert_eq!(gains[&Pattern::star(out, out, out)], gain(3));
        }
    }
}

//! The stars and paths that have one changed arm, with that arm's port first.
//!
//! In the order of the catalogue's keys they would lie a few to a row, all over a table. Here they fill few rows.

use cegstat_stats::Pattern;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::shapes::Shape;
use cegstat_store::DegreeVector;

use super::counter::Counter;
use super::tally::Tally;
use super::vector::{Entries, Layout, Vector};

pub(crate) struct Turned {
    layout: Layout,
    /// By the changed port, and then the other two.
    stars: Tally,
    /// By the middle edge's incoming port, the changed port at its target, and the port at its source.
    paths: Tally,
    vector: Vector,
}

fn add_row(tally: &mut Tally, at: [u32; 2], scale: i64, entries: Entries) {
    tally.combine(at, entries, move |cell, value| cell.wrapping_add_signed(scale.wrapping_mul(value.into())));
}

impl Turned {
    pub(crate) fn new(layout: Layout) -> Self {
        Self {
            layout,
            stars: Tally::new(layout.columns, None),
            paths: Tally::new(layout.columns, None),
            vector: Vector::new(layout),
        }
    }

    /// Counts what a vertex's change of degrees does to its edges, wedges and stars.
    ///
    /// The `changes` are made one at a time. As a degree goes from x to y, the stars that have its port once gain y − x
    /// times the product of their other degrees, those that have it twice y² − x², and the one that has it thrice y³ − x³.
    pub(crate) fn vertex(
        &mut self,
        counter: &mut Counter,
        [before, after]: [DegreeVector; 2],
        changes: &[(Port, i64)],
    ) {
        let is_narrow = !self.layout.is_wide() && before.chain(after).all(|(_, degree)| degree >> 16 == 0);
        let by_changes = counter.three && is_narrow && 3 * changes.len() < after.0.len();
        for (degrees, subtract) in [(before, true), (after, false)] {
            counter.subtract = subtract;
            self.vector.set(degrees);
            if by_changes { _ = counter.wedges(&self.vector) } else { counter.stars(&self.vector) }
        }
        for &(port, change) in changes.iter().filter(|_| by_changes) {
            self.vector.clear();
            self.vector.add(after.take_while(|entry| entry.0 < port).chain(before.filter(|entry| entry.0 > port)));
            let (x, own) = (i64::from(before.at(port)), self.layout.column(port));
            let y = x + change;
            for (at, (other, degree)) in self.vector.iter().enumerate() {
                add_row(&mut self.stars, [own, other], change * i64::from(degree), self.vector.tail(at));
            }
            add_row(&mut self.stars, [own, own], y.pow(2) - x.pow(2), self.vector.all());
            self.stars.add([own; 3], y.pow(3) - x.pow(3));
        }
    }

    /// Counts the paths that have a changed arm at one end of their middle edge, which is there at `port`. `reach` sums
    /// the degrees at the other ends.
    pub(crate) fn paths(&mut self, counter: &mut Counter, port: Port, changes: &[(Port, i64)], reach: &Vector) {
        for &(own, change) in changes {
            if !port.is_outgoing() && !self.layout.is_wide() {
                add_row(&mut self.paths, [port, own].map(|port| self.layout.column(port)), change, reach.all());
                continue;
            }
            for (other, sum) in reach.ports() {
                let cell = if port.is_outgoing() { [port, own, other] } else { [port.reverse(), other, own] };
                counter.add(Shape::Path, cell, change * i64::from(sum));
            }
        }
    }

    /// Takes the counts out. A pattern may come more than once.
    pub(crate) fn drain(&mut self, mut take: impl FnMut(Pattern, i128)) {
        let layout = self.layout;
        self.stars.drain(|mut cell, matches| {
            cell.sort_unstable();
            take(Pattern::new(Shape::Star, cell.map(|column| layout.port(column))), matches.into());
        });
        self.paths.drain(|cell, matches| {
            let [port, own, other] = cell.map(|column| layout.port(column));
            take(Pattern::new(Shape::Path, [port.reverse(), other, own]), matches.into());
        });
    }
}

//! Triangles of three distinct vertices, by intersecting lists of links.

use cegstat_stats::internal::ports::Port;

use super::counter::Counter;
use super::neighbourhood::{Link, Neighbourhood, copies, port};
use super::vector::Layout;

const SLOT_BITS: u32 = 14;
/// The most columns for which triangles are first counted in bytes.
const CUBE_COLUMNS: usize = 200;

pub(crate) struct Wedges {
    /// A filter of one vertex's links that stays in cache: 0, or at most one more than the place of the
    /// first link with this slot.
    marks: Box<[u16; 1 << SLOT_BITS]>,
    hits: Vec<Link>,
    found: Vec<[Port; 3]>,
    layout: Layout,
    /// The lowest byte of each walk's count. Triangles fall on cells at random, and these stay in cache.
    cube: Vec<u8>,
}

#[inline(always)]
fn slot(link: &Link) -> usize {
    (link[0].wrapping_mul(0x9e37_79b1) >> (32 - SLOT_BITS)) as usize
}

impl Wedges {
    pub(crate) fn new(layout: Layout) -> Self {
        let cube = vec![0; if layout.columns <= CUBE_COLUMNS { layout.columns.pow(3) } else { 0 }];
        Self { marks: Box::new([0; 1 << SLOT_BITS]), hits: Vec::new(), found: Vec::new(), layout, cube }
    }

    /// A loop of its own, so that the cache misses overlap.
    fn tally(&mut self, counter: &mut Counter) {
        let (layout, cube) = (self.layout, &mut self.cube[..]);
        if cube.is_empty() {
            return self.found.drain(..).for_each(|walk| counter.triangles(walk, 1));
        }
        for walk in self.found.drain(..) {
            let low = &mut cube[walk.iter().fold(0, |at, &port| at * layout.columns + layout.column(port) as usize)];
            *low = low.wrapping_add(1);
            if *low == 0 {
                counter.triangles(walk, 256);
            }
        }
    }

    /// Hands the counter what is left.
    pub(crate) fn finish(mut self, counter: &mut Counter) {
        self.tally(counter);
        let (columns, port) = (self.layout.columns, |column: usize| self.layout.port(column as u32));
        for (row, lows) in self.cube.chunks(columns.max(1)).enumerate() {
            let [a, b] = [row / columns, row % columns].map(port);
            for (c, &low) in lows.iter().enumerate().filter(|(_, low)| **low > 0) {
                counter.triangles([a, b, port(c)], low.into());
            }
        }
    }

    /// Counts the triangles u, v, w, where `first` are the sorted links of u, and `onward` has for each
    /// of them the links of its v, or none.
    #[inline]
    pub(crate) fn close(&mut self, counter: &mut Counter, first: &[Link], onward: &[&[Link]]) {
        for (at, link) in first.iter().enumerate().rev() {
            self.marks[slot(link)] = (at + 1).min(u16::MAX.into()) as u16;
        }
        let mut at = 0;
        for to_second in Neighbourhood::groups(first) {
            self.meet(counter, first, to_second, onward[at]);
            at += to_second.len();
            if self.found.len() > 256 {
                self.tally(counter);
            }
        }
        first.iter().for_each(|link| self.marks[slot(link)] = 0);
    }

    #[inline(always)]
    fn meet(&mut self, counter: &mut Counter, first: &[Link], to_second: &[Link], onward: &[Link]) {
        if self.hits.len() < onward.len() {
            self.hits.resize(onward.len(), [0; 2]);
        }
        let (mut kept, hits, marks) = (0, &mut self.hits[..], &*self.marks);
        for &link in onward {
            hits[kept] = link;
            kept += usize::from(marks[slot(&link)] != 0);
        }
        for link in &hits[..kept] {
            let mut rest = &first[usize::from(marks[slot(link)]) - 1..];
            if rest[0][0] != link[0] {
                rest = Neighbourhood::towards(rest, link[0]);
            }
            for back in rest.iter().take_while(|back| back[0] == link[0]) {
                for second in to_second {
                    let walk = [port(second), port(link), port(back).reverse()];
                    match [second, link, back].map(copies) {
                        [1, 1, 1] => self.found.push(walk),
                        copies => counter.parallel_triangles(walk, copies),
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use cegstat_stats::Pattern;
    use cegstat_stats::internal::sections::Coverage;
    use cegstat_stats::internal::shapes::Shape;

    use super::*;

    /// A vertex has edges to 1, 2 and 3, and 1 has edges to 2 and 4. Only the one to 2 closes a triangle.
    #[test]
    fn a_triangle_is_where_two_lists_meet() {
        let layout = Layout::with_loops(1);
        let mut counter = Counter::new(layout, Coverage::default());
        let mut wedges = Wedges::new(layout);
        wedges.close(&mut counter, &[[1, 0], [2, 0], [3, 0]], &[&[[2, 0], [4, 0]], &[], &[]]);
        wedges.finish(&mut counter);
        let mut counts = Vec::new();
        counter.drain(&Shape::ALL, |key, count| counts.push((Pattern(key), count)));
        assert_eq!(counts, [(Pattern::triangle([Port(0), Port(0), Port(1)]), 1)]);
    }
}

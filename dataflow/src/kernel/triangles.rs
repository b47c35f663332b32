//! Triangles of three distinct vertices, by intersecting lists of links.

use cegstat_stats::internal::ports::Port;

use super::counter::Counter;
use super::neighbourhood::{Link, Neighbourhood, copies, port};
use super::vector::Layout;

/// The slots of a list's table for each of its links, as long as it stays in cache, and at least.
const SLOTS_PER_LINK: [usize; 2] = [64, 4];
const CACHED_SLOTS: usize = 1 << 13;
/// The most columns for which triangles are first counted in bytes.
const CUBE_COLUMNS: usize = 200;

pub(crate) struct Wedges {
    /// A sparse hash table of one vertex's neighbours: 0, or one more than the place of the first link to one.
    marks: Vec<u32>,
    /// The slots that are not 0.
    marked: Vec<u32>,
    found: Vec<[Port; 3]>,
    layout: Layout,
    /// The lowest byte of each walk's count. Triangles fall on cells at random, and these stay in cache.
    cube: Vec<u8>,
}

#[inline(always)]
fn slot(link: &Link, slots: usize) -> usize {
    (u64::from(link[0]).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize & (slots - 1)
}

impl Wedges {
    pub(crate) fn new(layout: Layout) -> Self {
        let cube = vec![0; if layout.columns <= CUBE_COLUMNS { layout.columns.pow(3) } else { 0 }];
        Self { marks: Vec::new(), marked: Vec::new(), found: Vec::new(), layout, cube }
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

    /// Counts the triangles u, v, w, where `first` are the links of u grouped by neighbour, and `seconds` has for
    /// each v the place of its first link there, and its own links.
    #[inline]
    pub(crate) fn close<'a>(
        &mut self,
        counter: &mut Counter,
        first: &[Link],
        seconds: impl Iterator<Item = (usize, &'a [Link])>,
    ) {
        let [usual, least] = SLOTS_PER_LINK.map(|slots| slots * first.len());
        let slots = usual.min(CACHED_SLOTS).max(least).next_power_of_two();
        if self.marks.len() < slots {
            self.marks.resize(slots, 0);
        }
        for (at, link) in first.iter().enumerate().filter(|&(at, link)| at == 0 || first[at - 1][0] != link[0]) {
            let mut free = slot(link, slots);
            while self.marks[free] != 0 {
                free = (free + 1) & (slots - 1);
            }
            self.marks[free] = at as u32 + 1;
            self.marked.push(free as u32);
        }
        for (at, onward) in seconds {
            let to_second = Neighbourhood::groups(&first[at..]).next().unwrap_or_default();
            self.meet(counter, slots, first, to_second, onward);
            if self.found.len() > 256 {
                self.tally(counter);
            }
        }
        self.marked.drain(..).for_each(|slot| self.marks[slot as usize] = 0);
    }

    #[inline(always)]
    fn meet(&mut self, counter: &mut Counter, slots: usize, first: &[Link], to_second: &[Link], onward: &[Link]) {
        let marks = &self.marks[..slots];
        // The links that may be marked are first found as bits, which takes no store and no branch.
        let candidates = onward.chunks(64).flat_map(|links| {
            let mut bits =
                links.iter().rev().fold(0u64, |bits, link| bits << 1 | u64::from(marks[slot(link, slots)] != 0));
            std::iter::from_fn(move || {
                let link = links.get(bits.trailing_zeros() as usize)?;
                bits &= bits - 1;
                Some(link)
            })
        });
        for link in candidates {
            let mut at = slot(link, slots);
            while marks[at] != 0 && first[marks[at] as usize - 1][0] != link[0] {
                at = (at + 1) & (slots - 1);
            }
            let Some(rest) = (marks[at] as usize).checked_sub(1).map(|place| &first[place..]) else { continue };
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
        wedges.close(&mut counter, &[[1, 0], [2, 0], [3, 0]], [(0, &[[2, 0], [4, 0]][..])].into_iter());
        wedges.finish(&mut counter);
        let mut counts = Vec::new();
        counter.drain(&Shape::ALL, |key, count| counts.push((Pattern(key), count)));
        assert_eq!(counts, [(Pattern::triangle([Port(0), Port(0), Port(1)]), 1)]);
    }
}

//! Triangles of three distinct vertices, by intersecting lists of links.

use cegstat_stats::internal::{Port, Shape};

use super::counter::Counter;
use super::neighbourhood::{Link, Neighbourhood};

/// A filter that stays in cache and answers most questions about one vertex's neighbours.
pub(crate) struct Wedges {
    marks: Box<[bool; 1 << 16]>,
}

#[inline(always)]
fn slot(link: &Link) -> usize {
    (link[0].wrapping_mul(0x9e37_79b1) >> 16) as usize
}

impl Wedges {
    pub(crate) fn new() -> Self {
        Self { marks: Box::new([false; 1 << 16]) }
    }

    /// Counts the triangles u, v, w, where `first` are the sorted links of u, and `seconds` gives
    /// u's links to each v with v's links onward.
    #[inline]
    pub(crate) fn close<'a>(
        &mut self,
        counter: &mut Counter,
        first: &[Link],
        seconds: impl Iterator<Item = (&'a [Link], &'a [Link])>,
    ) {
        first.iter().for_each(|link| self.marks[slot(link)] = true);
        for (to_second, onward) in seconds {
            for link in onward.iter().filter(|link| self.marks[slot(link)]) {
                for back in Neighbourhood::ports(Neighbourhood::towards(first, link[0])) {
                    for port in Neighbourhood::ports(to_second) {
                        counter.add(Shape::Triangle, [port, Port(link[1]), back.reverse()], 1);
                    }
                }
            }
        }
        first.iter().for_each(|link| self.marks[slot(link)] = false);
    }
}

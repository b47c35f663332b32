//! A vertex's edges grouped by neighbour, where its record groups them by port.

use cegstat_stats::internal::ports::Port;

use cegstat_store::ranked::Bitmap;
use cegstat_store::{Vertex, VertexId, times_in};

/// A neighbour, and then a port that leads to it above the number of further edges that are parallel to the first.
pub(crate) type Link = [u32; 2];

pub(super) const COPY_BITS: u32 = 12;
const MOST_COPIES: usize = 1 << COPY_BITS;

/// The link of one edge.
#[inline(always)]
pub(crate) fn link(to: VertexId, port: Port) -> Link {
    [to, port.0 << COPY_BITS]
}

/// The links of a sorted list. Parallel edges share one, or several if they are very many.
#[inline(always)]
pub(crate) fn links(port: Port, list: &[VertexId]) -> impl Iterator<Item = Link> {
    let runs = list.chunk_by(|a, b| a == b).flat_map(|run| run.chunks(MOST_COPIES));
    runs.map(move |run| [run[0], port.0 << COPY_BITS | (run.len() as u32 - 1)])
}

#[inline(always)]
pub(crate) fn port(link: &Link) -> Port {
    Port(link[1] >> COPY_BITS)
}

/// The number of edges that a link stands for.
#[inline(always)]
pub(crate) fn copies(link: &Link) -> u64 {
    u64::from(link[1] % MOST_COPIES as u32) + 1
}

#[derive(Default)]
pub(crate) struct Neighbourhood {
    links: Vec<Link>,
}

impl Neighbourhood {
    pub(crate) fn set(&mut self, vertex: Vertex) {
        self.links.clear();
        vertex.links().for_each(|(port, list)| self.links.extend(links(port, list)));
        // The stable sort merges the lists, which are sorted, and keeps the ports in order.
        self.links.sort_by_key(|link| link[0]);
    }

    /// The same, for at least the neighbours that have several edges at the ports that are `wanted`. `marks` is empty
    /// before and after.
    pub(crate) fn set_repeated(&mut self, vertex: Vertex, marks: &mut Bitmap, wanted: impl Fn(Port) -> bool) {
        let neighbours = || vertex.links().filter(|&(port, _)| wanted(port)).flat_map(|(_, list)| list.iter().copied());
        let mut repeated: Vec<VertexId> = Vec::new();
        neighbours().for_each(|neighbour| repeated.extend(marks.replace(neighbour).then_some(neighbour)));
        neighbours().for_each(|neighbour| marks.remove(neighbour));
        repeated.sort_unstable();
        repeated.dedup();
        self.set_towards(vertex, &repeated);
    }

    /// The same, for only some `neighbours`, which ascend.
    pub(crate) fn set_towards(&mut self, vertex: Vertex, neighbours: &[VertexId]) {
        self.links.clear();
        for (port, list) in vertex.links().filter(|_| !neighbours.is_empty()) {
            // The shorter list is looked up in the longer.
            if list.len() < neighbours.len() {
                self.links.extend(links(port, list).filter(|link| neighbours.binary_search(&link[0]).is_ok()));
                continue;
            }
            for &neighbour in neighbours {
                let rest = &list[list.partition_point(|&other| other < neighbour)..];
                self.links.extend(links(port, &rest[..times_in(rest, neighbour)]));
            }
        }
        self.links.sort_by_key(|link| link[0]);
    }

    /// The same, for only the neighbours whose ids are above `floor`.
    pub(crate) fn set_above(&mut self, vertex: Vertex, floor: VertexId) {
        self.links.clear();
        for (port, list) in vertex.links() {
            self.links.extend(links(port, list).filter(|link| link[0] > floor));
        }
        self.links.sort_unstable_by_key(|&[to, port]| u64::from(to) << 32 | u64::from(port));
    }

    /// The links by neighbour and then port.
    pub(crate) fn links(&self) -> &[Link] {
        &self.links
    }

    /// The links to each neighbour in turn.
    #[inline(always)]
    pub(crate) fn groups(links: &[Link]) -> impl Iterator<Item = &[Link]> + Clone {
        links.chunk_by(|a, b| a[0] == b[0])
    }

    /// Those of the sorted `links` that lead to `neighbour`.
    #[inline(always)]
    pub(crate) fn towards(links: &[Link], neighbour: VertexId) -> &[Link] {
        let rest = &links[links.partition_point(|link| link[0] < neighbour)..];
        &rest[..rest.iter().take_while(|link| link[0] == neighbour).count()]
    }

    /// The ports of the links to one neighbour, each with its number of edges.
    #[inline(always)]
    pub(crate) fn ports(links: &[Link]) -> impl Iterator<Item = (Port, u64)> + Clone {
        links.chunk_by(|a, b| port(a) == port(b)).map(|same| (port(&same[0]), same.iter().map(copies).sum()))
    }
}

/// A filter that spares most vertices the sorting of their neighbours.
pub(crate) struct Repeats(Box<[VertexId; 1 << 11]>);

impl Repeats {
    pub(crate) fn new() -> Self {
        Self(Box::new([VertexId::MAX; 1 << 11]))
    }

    /// False only if `vertex` has no neighbour twice.
    #[inline]
    pub(crate) fn are_possible(&mut self, vertex: VertexId, neighbours: &[VertexId]) -> bool {
        let slots = neighbours.iter().map(|neighbour| (neighbour.wrapping_mul(0x9e37_79b1) >> 21) as usize);
        slots.fold(false, |clash, slot| clash | (std::mem::replace(&mut self.0[slot], vertex) == vertex))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn links_are_grouped_by_neighbour() {
        // Port 0 leads to 5 and 7, and port 1 to 5.
        let vertex = Vertex(&[2, 2, 1 << 12 | 1, 5, 7, 5]);
        let mut around = Neighbourhood::default();
        around.set(vertex);
        assert_eq!(Neighbourhood::towards(around.links(), 5), [link(5, Port(0)), link(5, Port(1))]);
        assert!(Repeats::new().are_possible(0, vertex.all_neighbours()) && !Repeats::new().are_possible(0, &[5, 7]));
    }
}

//! One vertex's adjacency as words: the form that shards, messages and the overlay share.
//!
//! A record is the number of degree words, the degree words, then the neighbours by port and id. A
//! degree word holds a port and a degree below 4096, or a port and 0 with the degree in the next word.

use cegstat_stats::internal::ports::Port;

/// A vertex's number in its store. It is a plain word because lists of them are mapped from files.
pub type VertexId = u32;

/// How often `id` is in an ascending list.
#[inline]
pub fn times_in(list: &[VertexId], id: VertexId) -> usize {
    match &list[list.partition_point(|&other| other < id)..] {
        rest if rest.get(1) == Some(&id) => rest.partition_point(|&other| other == id),
        rest => usize::from(rest.first() == Some(&id)),
    }
}

const DEGREE_BITS: u32 = 12;
const DEGREE_MASK: u32 = (1 << DEGREE_BITS) - 1;

#[inline(always)]
fn push_degree(port: Port, degree: u32, words: &mut Vec<u32>) {
    match degree {
        0 => {}
        1..=DEGREE_MASK => words.push(port.0 << DEGREE_BITS | degree),
        _ => words.extend([port.0 << DEGREE_BITS, degree]),
    }
}

/// One end's view of an edge, ordered by port and then by neighbour.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct HalfEdge(u64);

impl HalfEdge {
    /// It comes after all that are real.
    pub(crate) const LAST: Self = Self(u64::MAX);

    #[inline]
    pub fn new(port: Port, neighbour: VertexId) -> Self {
        Self(u64::from(port.0) << 32 | u64::from(neighbour))
    }

    #[inline]
    pub fn port(self) -> Port {
        Port((self.0 >> 32) as u32)
    }

    #[inline]
    pub fn neighbour(self) -> VertexId {
        self.0 as u32
    }
}

/// A vertex's degrees by ascending port.
#[derive(Debug, Clone, Copy, Default)]
pub struct DegreeVector<'a>(pub &'a [u32]);

impl Iterator for DegreeVector<'_> {
    type Item = (Port, u32);

    #[inline(always)]
    fn next(&mut self) -> Option<(Port, u32)> {
        let word = *self.0.split_off_first()?;
        let degree = if word & DEGREE_MASK == 0 { *self.0.split_off_first()? } else { word & DEGREE_MASK };
        Some((Port(word >> DEGREE_BITS), degree))
    }
}

impl DegreeVector<'_> {
    /// Appends the words of the degrees at some ports.
    #[inline]
    pub fn write_where(self, is_wanted: impl Fn(Port) -> bool, words: &mut Vec<u32>) {
        self.filter(|&(port, _)| is_wanted(port)).for_each(|(port, degree)| push_degree(port, degree, words));
    }

    pub fn at(mut self, port: Port) -> u32 {
        self.find(|entry| entry.0 >= port).filter(|entry| entry.0 == port).map_or(0, |entry| entry.1)
    }
}

/// A vertex's record. That of a vertex without edges is empty.
#[derive(Debug, Clone, Copy, Default)]
pub struct Vertex<'a>(pub &'a [u32]);

impl<'a> Vertex<'a> {
    /// Appends the record of `edges`, which are sorted. A neighbour is there once for each of its parallel edges.
    pub fn encode(edges: &[HalfEdge], words: &mut Vec<u32>) {
        if edges.is_empty() {
            return;
        }
        let start = words.len();
        words.push(0);
        for list in edges.chunk_by(|a, b| a.port() == b.port()) {
            push_degree(list[0].port(), list.len() as u32, words);
        }
        words[start] = (words.len() - start - 1) as u32;
        words.extend(edges.iter().map(|edge| edge.neighbour()));
    }

    #[inline(always)]
    fn split(self) -> (&'a [u32], &'a [u32]) {
        self.0.split_first().and_then(|(&length, rest)| rest.split_at_checked(length as usize)).unwrap_or_default()
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    #[inline(always)]
    pub fn degrees(self) -> DegreeVector<'a> {
        DegreeVector(self.split().0)
    }

    /// The neighbours at every port, one port after another.
    #[inline(always)]
    pub fn all_neighbours(self) -> &'a [VertexId] {
        self.split().1
    }

    /// Each port with its sorted neighbours.
    #[inline(always)]
    pub fn lists(self) -> impl Iterator<Item = (Port, &'a [VertexId])> + Clone {
        let (degrees, mut rest) = self.split();
        DegreeVector(degrees).map_while(move |(port, degree)| Some((port, rest.split_off(..degree as usize)?)))
    }

    /// The lists of the ports that an edge between two variables can use.
    #[inline(always)]
    pub fn links(self) -> impl Iterator<Item = (Port, &'a [VertexId])> + Clone {
        self.lists().take_while(|(port, _)| !port.is_loop())
    }

    /// The number of [`Vertex::links`].
    #[inline(always)]
    pub fn links_len(self) -> usize {
        let (degrees, neighbours) = self.split();
        // With so few neighbours, each degree is one word. The loops come last.
        if neighbours.len() <= DEGREE_MASK as usize {
            degrees.iter().rposition(|&word| !Port(word >> DEGREE_BITS).is_loop()).map_or(0, |last| last + 1)
        } else {
            self.links().count()
        }
    }

    #[inline]
    pub fn neighbours(self, port: Port) -> &'a [VertexId] {
        self.lists().find(|list| list.0 >= port).filter(|list| list.0 == port).map_or(&[], |list| list.1)
    }

    /// The record after `changes`, each a half-edge that is added or removed.
    pub fn patched(self, changes: &[(HalfEdge, bool)]) -> Vec<u32> {
        let mut changes = changes.to_vec();
        changes.sort_by_key(|change| change.0);
        let mut ports: Vec<Port> =
            self.degrees().map(|(port, _)| port).chain(changes.iter().map(|change| change.0.port())).collect();
        ports.sort_unstable();
        ports.dedup();
        // The neighbours are written after room for the most degree words that there can be.
        let room = 1 + 2 * ports.len();
        let mut words = Vec::with_capacity(room + self.0.len() + changes.len());
        words.resize(room, 0);
        let mut head = vec![0];
        let mut lists = self.lists().peekable();
        let mut changes = changes.chunk_by(|a, b| a.0 == b.0).peekable();
        for port in ports {
            let mut rest = lists.next_if(|list| list.0 == port).map_or(&[][..], |list| list.1);
            let start = words.len();
            while let Some(same) = changes.next_if(|same| same[0].0.port() == port) {
                let neighbour = same[0].0.neighbour();
                let (before, after) = rest.split_at(rest.partition_point(|&other| other < neighbour));
                let had = times_in(after, neighbour);
                let gain: isize = same.iter().map(|&(_, is_added)| if is_added { 1 } else { -1 }).sum();
                words.extend_from_slice(before);
                words.extend(std::iter::repeat_n(neighbour, had.saturating_add_signed(gain)));
                rest = &after[had..];
            }
            words.extend_from_slice(rest);
            push_degree(port, (words.len() - start) as u32, &mut head);
        }
        if head.len() == 1 {
            return Vec::new();
        }
        head[0] = head.len() as u32 - 1;
        words.splice(..room, head);
        words
    }
}

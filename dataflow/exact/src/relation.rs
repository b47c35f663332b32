//! The edges of a port or of several, in memory and indexed by vertex.

use cegstat_store::VertexId;
use cegstat_store::ranked::{Bitmap, Ranked};

#[derive(Default)]
pub struct Relation {
    /// The vertices that have the port, ascending.
    pub keys: Vec<VertexId>,
    /// Where each key's neighbours end.
    ends: Vec<usize>,
    neighbours: Vec<VertexId>,
    /// Finds a key in one step, unless the keys are so few that it would be mostly empty.
    index: Option<Ranked>,
}

impl Relation {
    /// The relation of pairs, which may repeat.
    pub(crate) fn of(mut edges: Vec<(VertexId, VertexId)>, ids: u32) -> Self {
        edges.sort_unstable();
        let mut relation = Self::default();
        for list in edges.chunk_by(|a, b| a.0 == b.0) {
            relation.keys.push(list[0].0);
            relation.neighbours.extend(list.iter().map(|edge| edge.1));
            relation.ends.push(relation.neighbours.len());
        }
        relation.seal(ids);
        relation
    }

    pub(crate) fn push(&mut self, vertex: VertexId, list: &[VertexId]) {
        self.keys.push(vertex);
        self.neighbours.extend_from_slice(list);
        self.ends.push(self.neighbours.len());
    }

    pub(crate) fn seal(&mut self, ids: u32) {
        if self.keys.len() >= ids as usize / 256 {
            let mut keys = Bitmap::default();
            self.keys.iter().for_each(|&key| keys.insert(key));
            self.index = Some(keys.ranked());
        }
    }

    pub fn len(&self) -> usize {
        self.neighbours.len()
    }

    #[inline]
    fn list(&self, rank: usize) -> &[VertexId] {
        &self.neighbours[rank.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[rank]]
    }

    #[inline]
    pub fn neighbours(&self, vertex: VertexId) -> &[VertexId] {
        let rank = self.index.as_ref().map_or_else(|| self.keys.binary_search(&vertex).ok(), |index| index.get(vertex));
        rank.map_or(&[], |rank| self.list(rank))
    }

    pub fn lists(&self) -> impl Iterator<Item = (VertexId, &[VertexId])> {
        self.keys.iter().enumerate().map(|(rank, &key)| (key, self.list(rank)))
    }

    /// The ends of the edge at a position below [`Relation::len`].
    pub(crate) fn edge(&self, position: usize) -> (VertexId, VertexId) {
        (self.keys[self.ends.partition_point(|&end| end <= position)], self.neighbours[position])
    }
}

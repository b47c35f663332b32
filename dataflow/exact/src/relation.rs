//! The edges of one port, in memory and indexed by vertex.

use cegstat_store::VertexId;
use cegstat_store::ranked::{Bitmap, Ranked};

#[derive(Default)]
pub struct Relation {
    /// The vertices that have the port, ascending.
    pub keys: Vec<VertexId>,
    /// Where each key's neighbours end.
    ends: Vec<u32>,
    neighbours: Vec<VertexId>,
    /// Finds a key in one step, unless the keys are so few that it would be mostly empty.
    index: Option<Ranked>,
}

impl Relation {
    pub(crate) fn push(&mut self, vertex: VertexId, list: &[VertexId]) {
        self.keys.push(vertex);
        self.neighbours.extend_from_slice(list);
        self.ends.push(self.neighbours.len() as u32);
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
        &self.neighbours[rank.checked_sub(1).map_or(0, |before| self.ends[before] as usize)..self.ends[rank] as usize]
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
        (self.keys[self.ends.partition_point(|&end| end as usize <= position)], self.neighbours[position])
    }
}

//! Sets of vertex ids that number their members.

use serde::{Deserialize, Serialize};

use crate::record::VertexId;

/// A set of ids, one bit each.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Bitmap(Vec<u64>);

impl Bitmap {
    #[inline]
    pub fn insert(&mut self, id: VertexId) {
        let word = id as usize / 64;
        if word >= self.0.len() {
            self.0.resize(word + 1, 0);
        }
        self.0[word] |= 1 << (id % 64);
    }

    /// Inserts `id`, and says whether it was there.
    #[inline]
    pub fn replace(&mut self, id: VertexId) -> bool {
        let was_there = self.contains(id);
        self.insert(id);
        was_there
    }

    #[inline]
    pub fn remove(&mut self, id: VertexId) {
        if let Some(word) = self.0.get_mut(id as usize / 64) {
            *word &= !(1 << (id % 64));
        }
    }

    #[inline]
    pub fn contains(&self, id: VertexId) -> bool {
        self.0.get(id as usize / 64).is_some_and(|word| word >> (id % 64) & 1 == 1)
    }

    pub fn absorb(&mut self, other: &Self) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        self.0.iter_mut().zip(&other.0).for_each(|(ours, theirs)| *ours |= theirs);
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The members in ascending order.
    pub fn iter(&self) -> impl Iterator<Item = VertexId> {
        self.0.iter().zip(0..).flat_map(|(&word, index): (_, u32)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|&rest| rest != 0).map(move |rest| index * 64 + rest.trailing_zeros())
        })
    }

    pub fn ranked(&self) -> Ranked {
        let mut len = 0;
        let halves = self.0.iter().flat_map(|&word| [word as u32, (word >> 32) as u32]);
        let blocks = halves.map(|bits| {
            let before = len;
            len += bits.count_ones();
            (bits, before)
        });
        Ranked { blocks: blocks.collect(), len: len as usize }
    }
}

/// A set that gives each member its position among the members, for two bits an id.
#[derive(Debug, Clone, Default)]
pub struct Ranked {
    /// Thirty-two ids' bits, and the number of members before them.
    blocks: Vec<(u32, u32)>,
    len: usize,
}

impl Ranked {
    pub fn len(&self) -> usize {
        self.len
    }

    /// The members before the thirty-two ids that `id` is among.
    #[inline(always)]
    pub(crate) fn members_before_block(&self, id: VertexId) -> u32 {
        self.blocks[id as usize / 32].1
    }

    /// The position of a member.
    #[inline(always)]
    pub fn rank(&self, id: VertexId) -> usize {
        let (bits, before) = self.blocks[id as usize / 32];
        (before + (bits & ((1 << (id % 32)) - 1)).count_ones()) as usize
    }

    #[inline]
    pub fn get(&self, id: VertexId) -> Option<usize> {
        let (bits, _) = self.blocks.get(id as usize / 32)?;
        (bits >> (id % 32) & 1 == 1).then(|| self.rank(id))
    }
}

//! How workers talk: to each other through timely, and to their launcher.

mod channel;
mod collective;
mod exchange;
mod messages;
mod post;
pub(crate) mod tables;
mod wire;

use cegstat_store::{Partition, Share, VertexId};

pub(crate) use self::exchange::{BATCH_WORDS, Flow};
pub(crate) use self::messages::{decode, encode, push_record, records};

/// Finds the workers that own some vertices, each once.
pub(crate) struct Owners {
    partition: Partition,
    seen: Vec<bool>,
    found: Vec<usize>,
}

impl Owners {
    pub(crate) fn new(share: &Share, peers: usize) -> Self {
        Self { partition: share.partition.clone(), seen: vec![false; peers], found: Vec::new() }
    }

    #[inline(always)]
    pub(crate) fn of(&mut self, vertices: impl IntoIterator<Item = VertexId>) -> &[usize] {
        self.found.clear();
        if self.seen.len() <= 64 {
            let mut set = vertices.into_iter().fold(0u64, |set, vertex| set | 1 << self.partition.owner(vertex));
            while set != 0 {
                self.found.push(set.trailing_zeros() as usize);
                set &= set - 1;
            }
        } else {
            let owners = vertices.into_iter().map(|vertex| self.partition.owner(vertex));
            self.found.extend(owners.filter(|&owner| !std::mem::replace(&mut self.seen[owner], true)));
            self.found.iter().for_each(|&owner| self.seen[owner] = false);
        }
        &self.found
    }
}

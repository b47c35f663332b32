//! How workers talk: to each other through timely, and to their launcher.

mod exchange;
mod wire;

use cegstat_base::{Error, Result};
use cegstat_store::{Partition, Share, VertexId};
use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) use self::exchange::Flow;

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("plain data serialises")
}

pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    postcard::from_bytes(bytes).map_err(|cause| Error::Refused(format!("a job's message is garbled: {cause}")))
}

/// The records of a batch, each `HEAD` words and then a list with its length before it.
#[inline(always)]
pub(crate) fn records<const HEAD: usize>(mut words: &[u32]) -> impl Iterator<Item = ([u32; HEAD], &[u32])> + Clone {
    std::iter::from_fn(move || {
        let (head, rest) = words.split_first_chunk()?;
        let (&length, rest) = rest.split_first()?;
        let list;
        (list, words) = rest.split_at(length as usize);
        Some((*head, list))
    })
}

/// Appends a record that [`records`] reads.
#[inline(always)]
pub(crate) fn push_record<const HEAD: usize>(words: &mut Vec<u32>, head: [u32; HEAD], list: &[u32]) {
    words.extend(head);
    words.push(list.len() as u32);
    words.extend_from_slice(list);
}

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

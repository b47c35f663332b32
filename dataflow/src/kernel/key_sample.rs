//! How many distinct joins a graph has, from one in [`RATE`] of their keys and without going through the others.
//!
//! A key is sampled if the hashes of its ports cancel. Each place in a key has its own hash, so any three keys are
//! sampled independently, and all ports but the last name the hash that the last must have.

use std::collections::BTreeSet;

use cegstat_stats::internal::ports::Port;
use cegstat_store::random::mix;
use serde::{Deserialize, Serialize};

pub(crate) const RATE: usize = 1 << 12;

#[inline(always)]
pub(crate) fn hash(place: u64, port: Port) -> usize {
    mix(place, port.0.into()) as usize % RATE
}

/// Some ports, by their hashes as the last of a key.
pub(crate) struct Lasts {
    by_hash: Vec<Vec<Port>>,
    used: Vec<usize>,
}

impl Lasts {
    pub(crate) fn new() -> Self {
        Self { by_hash: vec![Vec::new(); RATE], used: Vec::new() }
    }

    pub(crate) fn set(&mut self, ports: impl Iterator<Item = Port>) {
        self.used.drain(..).for_each(|hash| self.by_hash[hash].clear());
        for port in ports {
            self.used.push(hash(0, port));
            self.by_hash[hash(0, port)].push(port);
        }
    }

    /// Those that complete a sampled key whose other ports' hashes give `rest`.
    #[inline(always)]
    pub(crate) fn completing(&self, rest: usize) -> impl Iterator<Item = Port> {
        self.by_hash[rest].iter().copied()
    }
}

/// The least of the sampled keys, up to one more than stand for a limit. Those of all workers are among those of each.
#[derive(Serialize, Deserialize)]
pub(crate) struct KeySample<K: Ord> {
    keys: BTreeSet<K>,
    room: usize,
}

impl<K: Ord> KeySample<K> {
    pub(crate) fn new(limit: usize) -> Self {
        Self { keys: BTreeSet::new(), room: limit / RATE }
    }

    pub(crate) fn is_past_limit(&self) -> bool {
        self.keys.len() > self.room
    }

    #[inline]
    pub(crate) fn insert(&mut self, key: K) {
        if !self.is_past_limit() {
            self.keys.insert(key);
        } else if self.keys.last().is_some_and(|last| key < *last) && self.keys.insert(key) {
            self.keys.pop_last();
        }
    }

    pub(crate) fn absorb(&mut self, other: Self) {
        other.keys.into_iter().for_each(|key| self.insert(key));
    }

    /// About the key below which there are `count` of all keys, if there are more.
    pub(crate) fn after(&self, count: usize) -> Option<&K> {
        self.keys.iter().nth(count / RATE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sample_tells_the_number_of_pairs_within_a_tenth() {
        let ports = || (0..3000).map(Port);
        let mut lasts = Lasts::new();
        lasts.set(ports());
        let is_past = |limit| {
            let mut sample = KeySample::new(limit);
            ports().for_each(|a| lasts.completing(hash(1, a)).for_each(|b| sample.insert((a, b))));
            sample.is_past_limit()
        };
        assert!(is_past(8_100_000) && !is_past(9_900_000));
    }
}

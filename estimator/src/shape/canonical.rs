//! One form for all ways to write a motif, so that an answer does not depend on the writing.

use cegstat_stats::internal::degrees::name_hash;
use cegstat_stats::internal::motif::{Motif, Test, reversed};

/// How many orders of a cyclic motif's nodes are compared, where colours leave a choice.
const ORDERS: usize = 64;

/// A motif with canonical nodes and order, and each node's former number.
pub(crate) struct Canonical {
    pub motif: Motif,
    pub former: Vec<usize>,
}

fn mix(a: u64, b: u64) -> u64 {
    let x = (a.rotate_left(23) ^ b).wrapping_add(0x2545_f491_4f6c_dd1d).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (x ^ x >> 29).wrapping_mul(0xd6e8_feb8_6659_fd93) ^ x >> 32
}

fn test_hash(test: &Test) -> u64 {
    std::hash::BuildHasher::hash_one(&foldhash::fast::FixedState::default(), test)
}

struct Search<'a> {
    motif: &'a Motif,
    /// What each link looks like from each of its ends.
    looks: Vec<[u64; 2]>,
    /// In a tree, nodes of one colour are interchangeable, so one order will do.
    orders_left: usize,
    best: Option<Canonical>,
}

impl Search<'_> {
    /// Mixes each node's neighbours into its colour, until that tells no more of them apart.
    fn refine(&self, colours: &mut Vec<u64>) -> Vec<(u64, usize)> {
        let mut kinds = 0;
        loop {
            let mut next: Vec<u64> = colours.iter().map(|&colour| mix(colour, 0)).collect();
            for (link, looks) in self.motif.links.iter().zip(&self.looks) {
                for (end, &node) in link.ends.iter().enumerate() {
                    next[node] = next[node].wrapping_add(mix(looks[end], colours[link.ends[1 - end]]));
                }
            }
            *colours = next;
            let mut sorted: Vec<(u64, usize)> = colours.iter().copied().zip(0..).collect();
            sorted.sort_unstable();
            let now = sorted.chunk_by(|a, b| a.0 == b.0).count();
            if now == sorted.len() || now <= std::mem::replace(&mut kinds, now) {
                return sorted;
            }
        }
    }

    fn descend(&mut self, mut colours: Vec<u64>) {
        let sorted = self.refine(&mut colours);
        let Some(tied) = sorted.chunk_by(|a, b| a.0 == b.0).find(|same| same.len() > 1) else {
            return self.offer(sorted.iter().map(|entry| entry.1).collect());
        };
        for &(colour, node) in tied {
            let mut colours = colours.clone();
            colours[node] = mix(colour, 1);
            self.descend(colours);
            if self.orders_left == 0 {
                return;
            }
        }
    }

    fn offer(&mut self, former: Vec<usize>) {
        let mut motif = self.motif.induced(&former);
        for link in &mut motif.links {
            if link.ends[0] > link.ends[1] {
                link.ends.reverse();
                link.ports = reversed(&link.ports);
            }
        }
        motif.links.sort_unstable();
        let mut clauses = Vec::new();
        for link in &mut motif.links {
            let known = clauses.iter().position(|&clause| clause == link.clause);
            clauses.extend(known.is_none().then_some(link.clause));
            link.clause = known.unwrap_or(clauses.len() - 1);
        }
        self.orders_left -= 1;
        if self.best.as_ref().is_none_or(|best| motif < best.motif) {
            self.best = Some(Canonical { motif, former });
        }
    }
}

pub(crate) fn canonical(motif: &Motif) -> Canonical {
    let total = |hashes: &mut dyn Iterator<Item = u64>| hashes.fold(0u64, u64::wrapping_add);
    let colours = motif.nodes.iter().map(|node| {
        let kinds = node.kinds.iter().map(|kind| kind.iter().fold(1, |hash, label| mix(hash, label.0.into())));
        total(
            &mut kinds
                .chain(node.constants.iter().map(|name| name_hash(name.as_bytes())))
                .chain(node.tests.iter().map(test_hash)),
        )
    });
    let looks = motif.links.iter().map(|link| {
        let clause_size = motif.links.iter().filter(|other| other.clause == link.clause).count() as u64;
        [0, 1].map(|end| {
            total(
                &mut link
                    .ports
                    .iter()
                    .map(|port| mix(clause_size, u64::from(port.0) ^ end))
                    .chain(link.tests.iter().map(test_hash)),
            )
        })
    });
    let is_tree = motif.links.iter().filter(|link| !link.is_loop()).count() < motif.nodes.len();
    let mut search =
        Search { motif, looks: looks.collect(), orders_left: if is_tree { 1 } else { ORDERS }, best: None };
    search.descend(colours.collect());
    search.best.expect("every descent ends in an order")
}

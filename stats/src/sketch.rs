//! The bound sketch: a workload's statistics, split by the hash of one variable's vertex.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::join::{EdgeSet, Join, JoinEdge, Var, vars_in};
use crate::label::Port;
use crate::statistic::Statistic;

/// The most buckets in a sketch.
pub const MAX_BUCKETS: usize = 128;

/// A join of one to three edges in canonical form, partitioned by variable 0.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Rooted(pub Vec<JoinEdge>);

impl Rooted {
    /// The connected edges `set` of `join`, partitioned by their variable `root`.
    pub fn new(join: &Join, set: EdgeSet, root: Var) -> Self {
        const ORDERS: [[Var; 3]; 6] = [[1, 2, 3], [2, 1, 3], [1, 3, 2], [2, 3, 1], [3, 1, 2], [3, 2, 1]];
        let others = join.vars(set) & !(1 << root);
        let orders = [1, 1, 2, 6][others.count_ones() as usize];
        let renamed = ORDERS[..orders].iter().map(|order| {
            let rename = |var| vars_in(others).position(|other| other == var).map_or(0, |i| order[i]);
            let edges = set.iter().map(|i| join.edges()[i]);
            let mut edges: Vec<_> = edges.map(|e| JoinEdge { src: rename(e.src), dst: rename(e.dst), ..e }).collect();
            edges.sort_unstable();
            edges
        });
        Self(renamed.min().unwrap_or_default())
    }

    /// The variables of `join` by which it is partitioned: those in two edges or more.
    pub fn roots(join: &Join) -> impl Iterator<Item = Var> {
        vars_in(join.vars(join.all())).filter(|&var| join.touching(1 << var).len() > 1)
    }
}

/// Statistics by bucket.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Sketch {
    /// The number of buckets, and the length of every list below.
    pub buckets: usize,
    /// The rows of a join whose root is in each bucket.
    pub counts: BTreeMap<Rooted, Vec<u128>>,
    /// The largest degree at a port in each bucket.
    pub max_degrees: BTreeMap<Port, Vec<u32>>,
}

impl Statistic for Sketch {
    const TAG: &'static str = "SKCH";

    fn is_valid(&self, _labels: usize) -> bool {
        (1..=MAX_BUCKETS).contains(&self.buckets)
            && self.counts.values().all(|counts| counts.len() == self.buckets)
            && self.counts.keys().flat_map(|join| &join.0).all(|edge| edge.src.max(edge.dst) < 4)
            && self.max_degrees.values().all(|degrees| degrees.len() == self.buckets)
    }
}

/// Says that a vertex's bucket follows from its name, and that the sketch has followed every change. Without this it
/// follows from its id in some store, and the sketch holds only for the labels that have not changed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct NamedBuckets;

impl Statistic for NamedBuckets {
    const TAG: &'static str = "SKNM";

    fn is_valid(&self, _labels: usize) -> bool {
        true
    }
}

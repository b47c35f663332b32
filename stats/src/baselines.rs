//! The summaries of the characteristic sets and SumRDF estimators.

use serde::{Deserialize, Serialize};

use crate::classes::Summary;
use crate::label::Port;
use crate::statistic::Statistic;
use crate::version::Age;

/// The vertices that have one set of outgoing labels and vertex labels.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct CharacteristicSet {
    /// How many there are.
    pub vertices: u64,
    /// Their number of edges at each of the set's ports, by ascending port.
    pub edges: Vec<(Port, u64)>,
}

/// The `characteristic-sets` statistics.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct CharacteristicSets {
    /// Every set that some vertex has.
    pub sets: Vec<CharacteristicSet>,
    /// For each label, the number of its distinct sources and of its distinct targets.
    pub distinct: Vec<[u64; 2]>,
}

impl Statistic for CharacteristicSets {
    const TAG: &'static str = "CSET";

    fn is_valid(&self, labels: usize) -> bool {
        let known = |&(port, _): &(Port, u64)| (port.label().0 as usize) < labels;
        self.sets.iter().all(|set| set.vertices > 0 && set.edges.iter().all(known))
    }

    fn is_stale(&self, age: &Age) -> bool {
        age.changes > 0
    }
}

/// The `sumrdf` statistics: a graph of buckets.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct SumRdf(pub Summary);

impl Statistic for SumRdf {
    const TAG: &'static str = "SRDF";

    fn is_valid(&self, labels: usize) -> bool {
        self.0.is_valid(labels)
    }

    fn is_stale(&self, age: &Age) -> bool {
        age.changes > 0
    }
}

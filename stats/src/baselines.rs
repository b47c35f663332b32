//! The summary of the characteristic sets estimator.

use serde::{Deserialize, Serialize};

use crate::label::Port;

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

impl CharacteristicSets {
    pub(crate) fn is_valid(&self, labels: usize) -> bool {
        let known = |&(port, _): &(Port, u64)| (port.label().0 as usize) < labels;
        self.sets.iter().all(|set| set.vertices > 0 && set.edges.iter().all(known))
    }
}

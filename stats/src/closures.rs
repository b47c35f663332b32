//! The sampled size of each label's transitive closure.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::label::Port;
use crate::statistic::Statistic;

/// What searches along one port have found, scaled to all vertices.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Reach {
    /// The vertices whose search was given up, since they reach so many.
    pub unbounded: f32,
    /// The pairs that all searches have found.
    pub pairs: f32,
}

/// Part of the `cycles` statistics. A label of which no edge follows another is its own closure, and has no entry.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Closures(pub BTreeMap<Port, Reach>);

impl Statistic for Closures {
    const TAG: &'static str = "RECH";

    fn is_valid(&self, _labels: usize) -> bool {
        self.0.values().flat_map(|reach| [reach.unbounded, reach.pairs]).all(|size| (0.0..1e20).contains(&size))
    }
}

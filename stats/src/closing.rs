//! Sampled cycle-closing rates, kept as factors over a model that knows nothing of cycles.

use serde::{Deserialize, Serialize};

use crate::label::{Label, Port};
use crate::statistic::Statistic;
use crate::table::{Key, Table};

/// The longest cycle that is sampled. Longer ones use its rates.
pub const LONGEST_CYCLE: usize = 6;

/// The paths that one edge would close into a cycle.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Opening {
    /// The number of edges in the closed cycle.
    pub length: usize,
    /// The closing edge's label.
    pub label: Label,
    /// The port by which the path leaves the closing edge's source.
    pub at_src: Port,
    /// The port by which the path leaves the closing edge's target.
    pub at_dst: Port,
}

/// How much more often than a model predicts paths are closed, at three levels of detail. A level
/// that has too few samples is missing, and the next coarser one stands in for it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Lifts(pub Table);

/// Lifts are stored as `OFFSET + STEPS * log2(lift)`, which is exact to 0.14%.
const STEPS: f64 = 256.0;
const OFFSET: f64 = 40.0 * STEPS;

impl Opening {
    /// The keys of this opening's lift: by its ends, by its closing label, and by its length.
    pub fn keys(self) -> [Key; 3] {
        let length = self.length.clamp(3, LONGEST_CYCLE) as u8;
        [
            Key::new(length, [self.label.0, self.at_src.0, self.at_dst.0]),
            Key::new(1, [0, length.into(), self.label.0]),
            Key::new(0, [0, 0, length.into()]),
        ]
    }
}

impl Lifts {
    /// The stored form of a lift.
    pub fn encode(lift: f64) -> u128 {
        (OFFSET + STEPS * lift.log2()).round().clamp(1.0, 2.0 * OFFSET) as u128
    }

    /// The most detailed lift that is stored for `opening`.
    pub fn get(&self, opening: Opening) -> f64 {
        let stored = opening.keys().into_iter().map(|key| self.0.get(key)).find(|&stored| stored != 0);
        stored.map_or(1.0, |stored| (((stored as f64).min(2.0 * OFFSET) - OFFSET) / STEPS).exp2())
    }
}

/// On their own, lifts are the `cycles` statistics: factors over the rate at which random edges would close the paths.
impl Statistic for Lifts {
    const TAG: &'static str = "CLOS";

    fn is_valid(&self, _labels: usize) -> bool {
        true
    }

    fn prepare(&self) {
        self.0.prepare();
    }
}

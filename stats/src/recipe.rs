//! What a catalogue is to hold.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::dialect::Dialect;
use crate::join::Join;
use crate::label::LabelName;

/// The size of the largest joins that are stored or used: the paper's `h`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum MaxJoin {
    /// Two edges.
    Two,
    /// Three edges.
    Three,
}

impl MaxJoin {
    /// The size in edges.
    pub fn edges(self) -> usize {
        self as usize + 2
    }
}

/// A family of statistics.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Stat {
    /// The exact counts of small joins, which every catalogue has.
    Counts,
    /// Degree sequences, the maximum degrees of 2-joins, and the heaviest vertices.
    Degrees,
    /// Cycle-closing rates.
    Cycles,
    /// Vertex classes.
    Classes,
    /// The summary of the characteristic sets estimator.
    CharacteristicSets,
    /// The summary of the SumRDF estimator.
    SumRdf,
}

impl Stat {
    /// Every family.
    pub const ALL: &[Self] =
        &[Self::Counts, Self::Degrees, Self::Cycles, Self::Classes, Self::CharacteristicSets, Self::SumRdf];

    /// The family's name after `--stats`.
    pub fn name(self) -> &'static str {
        ["counts", "degrees", "cycles", "classes", "characteristic-sets", "sumrdf"][self as usize]
    }
}

/// The options of a build. The catalogue keeps them, so that a refresh builds the same again.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Recipe {
    /// The statistics to collect.
    pub stats: BTreeSet<Stat>,
    /// The largest joins to count.
    pub max_join: MaxJoin,
    /// If given, only the 3-edge joins that occur in these are counted.
    pub workload: Option<Vec<Join<LabelName>>>,
    /// The number of buckets in the workload's bound sketch, if there is to be one.
    pub sketch: Option<u32>,
    /// The seed of all sampling.
    pub seed: u64,
    /// The number of random walks, if not the default for the graph's size.
    pub walks: Option<u64>,
    /// The number of vertex classes, if not the default.
    pub classes: Option<u32>,
    /// The size in bytes that classes and closing rates are cut down to fit the catalogue in.
    pub budget: Option<u64>,
    /// The most buckets in the SumRDF summary.
    pub sumrdf_buckets: u32,
    /// The dialect of queries that name none, if not the one that the graph was imported with.
    #[serde(skip)]
    pub dialect: Option<Dialect>,
}

impl Default for Recipe {
    fn default() -> Self {
        Self {
            stats: [Stat::Counts, Stat::Degrees, Stat::Cycles, Stat::Classes].into(),
            max_join: MaxJoin::Three,
            workload: None,
            sketch: None,
            seed: 0,
            walks: None,
            classes: None,
            budget: None,
            sumrdf_buckets: 256,
            dialect: None,
        }
    }
}

impl Recipe {
    /// Whether `stat` is to be collected.
    pub fn has(&self, stat: Stat) -> bool {
        stat == Stat::Counts || self.stats.contains(&stat)
    }
}

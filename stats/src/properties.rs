//! What a catalogue knows of a property graph: its properties, and its parallel edges.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::histogram::Histogram;
use crate::label::Label;
use crate::statistic::Statistic;

/// The summaries of the properties by key, and then by the label of their edges, or `None` for those of vertices.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Properties(pub BTreeMap<String, BTreeMap<Option<Label>, Histogram>>);

impl Properties {
    /// Whether it names only classes below `classes`.
    pub(crate) fn fits(&self, classes: usize) -> bool {
        let buckets = self.0.values().flat_map(BTreeMap::values).flat_map(Histogram::buckets);
        buckets.flat_map(|bucket| &bucket.counts).all(|count| usize::from(count.0.class()) < classes)
    }
}

impl Statistic for Properties {
    const TAG: &'static str = "PROP";

    fn is_valid(&self, _labels: usize) -> bool {
        true
    }

    fn describe(&self) -> Vec<(&'static str, u64)> {
        vec![("properties", self.0.len() as u64)]
    }
}

/// For each label that has parallel edges, a number that those between two vertices do not exceed.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Parallels(pub BTreeMap<Label, u32>);

impl Statistic for Parallels {
    const TAG: &'static str = "PARA";

    fn is_valid(&self, _labels: usize) -> bool {
        self.0.values().all(|&most| most > 0)
    }

    fn describe(&self) -> Vec<(&'static str, u64)> {
        vec![("most_parallel_edges", self.0.values().copied().max().unwrap_or(1).into())]
    }
}

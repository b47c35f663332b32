//! What the launcher and the workers of an update say to each other.

use std::collections::BTreeMap;

use cegstat_stats::internal::classes::ClassId;
use cegstat_stats::internal::degrees::{Degrees, NameHash};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::revision::{Differences, Entry};
use cegstat_stats::internal::sections::Focus;
use cegstat_stats::internal::table::Table;
use cegstat_stats::{Label, LabelName, Recipe};
use cegstat_store::{EdgeChange, Excerpt, Spread, VertexId};
use serde::{Deserialize, Serialize};

/// What the workers are started with.
#[derive(Serialize, Deserialize)]
pub(crate) struct Start {
    pub recipe: Recipe,
    pub focus: Option<Focus>,
    pub known: Known,
}

/// The catalogue's maxima and degrees when the workers started. They report how those change.
#[derive(Serialize, Deserialize)]
pub(crate) struct Known {
    pub degrees: Option<Degrees>,
    pub class_sizes: Vec<u32>,
    pub class_maxima: Table,
    /// By the buckets of the sketch.
    pub bucket_maxima: BTreeMap<Port, Vec<u32>>,
}

/// What only the launcher knows of a vertex in a batch.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Endpoint {
    pub id: VertexId,
    #[serde(with = "postcard::fixint::le")]
    pub name: NameHash,
    pub class: Option<ClassId>,
    /// Its bucket in the sketch.
    pub bucket: Option<u8>,
}

/// From the launcher to a worker.
#[derive(Serialize, Deserialize)]
pub(crate) enum Request {
    /// All workers get one together.
    Apply(Portion),
    /// Of some of the worker's vertices.
    Excerpts(Vec<VertexId>),
}

/// From a worker to the launcher.
#[derive(Serialize, Deserialize)]
pub(crate) enum Reply {
    /// It has opened its shards, which are dealt in this way.
    Ready(Spread),
    Applied(Effect),
    Excerpts(Vec<Excerpt>),
}

/// The changes of a batch, or of a worker's portion.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Batch {
    /// The last word on each edge, which may change nothing.
    pub changes: Vec<EdgeChange>,
    /// The changes that are known to take effect, as those of parallel edges do.
    pub certain: Vec<EdgeChange>,
    /// The labels that may have parallel edges after it.
    pub parallel_labels: Vec<Label>,
    pub new_labels: Vec<LabelName>,
    pub ids: u32,
}

/// What one worker gets of a batch.
#[derive(Serialize, Deserialize)]
pub(crate) struct Portion {
    /// With the changes that have an end at the worker.
    pub batch: Batch,
    /// The ends of those, by id.
    pub endpoints: Vec<Endpoint>,
    /// The ids of the ends of all changes, as words. A worker must know which of its vertices' neighbours may change.
    #[serde(with = "serde_bytes")]
    pub all_ends: Vec<u8>,
}

/// What a batch did, in all or at one worker.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Effect {
    /// The changes that took effect.
    pub changes: Vec<EdgeChange>,
    /// The vertices that have their first edge, or else have lost their last.
    pub arrivals: Vec<(VertexId, bool)>,
    pub counts: Differences,
    pub entries: Vec<(Entry, i128)>,
}

impl Effect {
    pub(crate) fn absorb(&mut self, part: Self) {
        self.changes.extend(part.changes);
        self.arrivals.extend(part.arrivals);
        self.counts.0.extend(part.counts.0);
        self.entries.extend(part.entries);
    }
}

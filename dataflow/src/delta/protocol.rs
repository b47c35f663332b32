//! What the launcher and the workers of an update say to each other.

use std::borrow::Cow;

use cegstat_stats::internal::classes::ClassId;
use cegstat_stats::internal::degrees::{NameHash, Sequence};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::revision::{Differences, Entry};
use cegstat_stats::{Label, LabelName};
use cegstat_store::{EdgeChange, VertexId};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

/// What tells whether more edges at one port can raise the maximum degrees at the ends of 2-joins.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Ceiling {
    /// The port's degrees. A worker gets those before the batch, and brings them up to date.
    pub sequence: Sequence,
    /// For each other port, the most rows that one vertex at its far end has in their join.
    pub ends: Vec<(Port, u64)>,
}

/// What only the launcher knows of a vertex in a batch.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Endpoint {
    pub id: VertexId,
    pub name: NameHash,
    pub class: Option<ClassId>,
    /// Its bucket in the sketch.
    pub bucket: Option<u8>,
}

/// A part of the catalogue that a batch is the first to touch.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Seed {
    Maximum { entry: Entry, degree: u32, is_of_one_vertex: bool },
    Heaviest { port: Port, vertices: Vec<(u32, NameHash)>, is_full: bool },
}

#[derive(Serialize, Deserialize)]
#[allow(clippy::large_enum_variant, reason = "there is one at a time")]
pub(crate) enum Request<'a> {
    Apply(Cow<'a, Batch>),
    Excerpts(Vec<VertexId>),
}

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
    pub ceilings: Vec<(Port, Ceiling)>,
    /// By id.
    pub endpoints: Vec<Endpoint>,
    pub seeds: Vec<Seed>,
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

impl Ceiling {
    /// The most rows that one vertex at `port`'s far end has in the join with this ceiling's port.
    pub(crate) fn end(&self, port: Port) -> u64 {
        self.ends.binary_search_by_key(&port, |end| end.0).map_or(0, |at| self.ends[at].1)
    }

    /// The largest degree at `port`'s far end up to which a neighbour of a vertex that now has `degree`
    /// edges at this ceiling's port cannot set a new maximum: even its heaviest possible other
    /// neighbours would not take it there.
    pub(crate) fn harmless(&self, port: Port, degree: u32) -> u32 {
        let Some(mut room) = self.end(port).checked_sub(degree.into()) else { return 0 };
        let mut neighbours = 1u64;
        for &(degree, vertices) in &self.sequence.0 {
            let fitting = (room / u64::from(degree)).min(vertices.into());
            (neighbours, room) = (neighbours + fitting, room - fitting * u64::from(degree));
            if fitting < vertices.into() {
                return neighbours.min(u32::MAX.into()) as u32;
            }
        }
        u32::MAX
    }
}

pub(crate) type Ceilings = HashMap<Port, Ceiling>;

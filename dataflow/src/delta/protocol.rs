//! What the launcher and the workers of an update say to each other.

use cegstat_stats::internal::degrees::Sequence;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::table::{Key, Table};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use cegstat_store::properties::PropertyEdit;
use cegstat_store::{Edge, EdgeChange, VertexId};

/// What tells whether more edges at one port can raise the maximum degrees at the ends of 2-joins.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Ceiling {
    /// The port's degrees before the batch.
    pub sequence: Sequence,
    /// The most edges that the batch adds to it.
    pub inserted: u64,
    /// For each other port, the most rows that one vertex at its far end has in their join.
    pub ends: Vec<(Port, u64)>,
}

/// One batch, with the last word on each edge.
#[derive(Serialize, Deserialize)]
pub(crate) struct Batch {
    pub changes: Vec<EdgeChange>,
    /// The changes of edges that may be parallel. Each takes effect.
    pub parallel: Vec<EdgeChange>,
    pub new_labels: Vec<cegstat_stats::LabelName>,
    pub ids: u32,
    pub ceilings: Vec<(Port, Ceiling)>,
}

/// An entry of a statistic that is a sum.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) enum Total {
    Count(Key),
    /// The vertices that have one degree at a port.
    Frequency(Port, u32),
}

/// A vertex that a batch has changed.
#[derive(Serialize, Deserialize)]
pub(crate) struct Touched {
    pub id: VertexId,
    /// 1 if it had no edge before, and -1 if it has none now.
    pub arrival: i8,

    /// Its degrees that have changed.
    pub degrees: Vec<DegreeChange>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct DegreeChange {
    pub port: Port,
    pub before: u32,
    pub after: u32,
}

/// What a batch did, in all or at one worker.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Effect {
    /// The changes that took effect.
    pub changes: Vec<(Edge, bool)>,
    pub totals: Vec<(Total, i128)>,
    pub touched: Vec<Touched>,
    /// Degrees of 2-joins that may be new maxima.
    pub maxima: Table,
    /// The lists of properties that the summaries gain and lose. The launcher knows them.
    #[serde(skip)]
    pub edits: Vec<PropertyEdit>,
}

impl Effect {
    pub(crate) fn absorb(&mut self, part: Self) {
        self.changes.extend(part.changes);
        self.totals.extend(part.totals);
        self.touched.extend(part.touched);
        self.maxima = self.maxima.merge(&part.maxima, u128::max);
    }
}

impl Ceiling {
    /// The largest degree at `port`'s far end up to which a neighbour of a vertex that now has `degree`
    /// edges at this ceiling's port cannot set a new maximum: even its heaviest possible other
    /// neighbours would not take it there.
    pub(crate) fn harmless(&self, port: Port, degree: u32) -> u32 {
        let end = self.ends.binary_search_by_key(&port, |end| end.0).map_or(0, |at| self.ends[at].1);
        let Some(mut room) = end.checked_sub(degree.into()) else { return 0 };
        let mut neighbours = 1u64;
        room = match room.checked_sub(self.inserted) {
            Some(room) => room,
            None => return 1,
        };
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

//! What a batch did.

use std::time::{Duration, Instant};

use cegstat_stats::Fingerprint;

/// What a batch did. It is durable.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Applied {
    /// The edges that were added.
    pub inserted: u64,
    /// The edges that were removed.
    pub deleted: u64,
    /// The insertions of edges that were there, with the same properties.
    pub already_present: u64,
    /// The deletions of edges that were not there, or had other properties.
    pub already_absent: u64,
    /// The changes that a later one on the same edge overruled.
    pub superseded: u64,
    /// The changes that set or removed properties of a vertex or of edges, and the insertions that changed an edge's.
    pub set: u64,
    /// Whether the overlay was folded into the shards, in a stream perhaps in the background since the batch before.
    pub folded: bool,
    /// Whether all statistics were computed afresh.
    pub refreshed: bool,
    /// The fingerprint of the edges now.
    pub fingerprint: Fingerprint,
    /// The share of the edges that have changed since the sampled statistics were computed.
    pub drift: f64,
    /// Whether a refresh and a fold are under way in the background.
    pub is_renewing: bool,
    /// In a stream, the lines that have been read and wait for a later batch.
    pub waiting: u64,
    /// In a stream, the time since the batch's first line was read.
    pub lag: Duration,
    /// The time from the batch's first change to the catalogue's publication.
    pub took: Duration,
}

impl Applied {
    pub(super) fn since(self, began: Instant) -> Self {
        Self { took: began.elapsed(), ..self }
    }
}

//! What a batch did.

use std::time::{Duration, Instant};

use cegstat_stats::Fingerprint;
use cegstat_store::EdgeChange;

use super::resolve::Resolved;

/// What a batch did. It is durable.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Applied {
    /// The edges that were added.
    pub inserted: u64,
    /// The edges that were removed.
    pub deleted: u64,
    /// The insertions of edges that were there.
    pub already_present: u64,
    /// The deletions of edges that were not there.
    pub already_absent: u64,
    /// The changes that a later one on the same edge overruled.
    pub superseded: u64,
    /// Whether the overlay was folded into the shards.
    pub folded: bool,
    /// Whether all statistics were computed afresh.
    pub refreshed: bool,
    /// The fingerprint of the edges now.
    pub fingerprint: Fingerprint,
    /// The time from the batch's first change to the catalogue's publication.
    pub took: Duration,
}

impl Applied {
    pub(super) fn new(given: usize, resolved: &Resolved, effective: &[EdgeChange]) -> Self {
        let inserts = resolved.changes.iter().filter(|((_, wanted), _)| *wanted).count() as u64;
        let (words, inserted) =
            (resolved.changes.len() + resolved.unknown, effective.iter().filter(|change| change.1).count() as u64);
        let deleted = effective.len() as u64 - inserted;
        let (already_present, already_absent) = (inserts - inserted, words as u64 - inserts - deleted);
        Self {
            inserted,
            deleted,
            already_present,
            already_absent,
            superseded: (given - words) as u64,
            ..Self::default()
        }
    }

    pub(super) fn since(self, began: Instant) -> Self {
        Self { took: began.elapsed(), ..self }
    }
}

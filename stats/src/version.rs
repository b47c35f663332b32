//! Which version of a graph a catalogue describes.

use std::collections::BTreeSet;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::label::Label;

/// Names a set of edges: the sum of their hashes, so it does not depend on their order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Fingerprint(pub u64);

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

/// What has happened to the graph since the sampled statistics were computed.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Age {
    /// The number of edges at that time.
    pub edges_then: u64,
    /// The number of edges inserted or deleted since.
    pub changes: u64,
    /// The labels of those edges. A sketch or classes that have not followed the changes give no bound for these.
    pub changed: BTreeSet<Label>,
}

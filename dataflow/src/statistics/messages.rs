//! What the launcher and the workers of a build say to each other.

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

/// From the launcher to every worker: the [`Brief`](super::statistic::Statistic::Brief) of a statistic.
#[derive(Serialize, Deserialize)]
pub(super) struct Briefing {
    pub statistic: String,
    pub brief: ByteBuf,
}

/// From a worker to the launcher.
#[derive(Serialize, Deserialize)]
pub(super) enum Report {
    /// The first worker has begun a stage.
    Stage(String),
    /// A worker's [`Part`](super::statistic::Statistic::Part) of a statistic.
    Part { statistic: String, worker: usize, part: ByteBuf },
}

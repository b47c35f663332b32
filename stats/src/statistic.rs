//! What the catalogue needs to know of each optional statistic.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::version::Age;

/// A statistic that has a section of its own.
pub trait Statistic: Serialize + DeserializeOwned {
    /// The section's tag, of four bytes.
    const TAG: &'static str;

    /// Whether no estimator can go out of range on it, in a graph with this many labels.
    fn is_valid(&self, labels: usize) -> bool;

    /// The figures that `inspect` shows, by name.
    fn describe(&self) -> Vec<(&'static str, u64)> {
        Vec::new()
    }

    /// Whether updates have passed it by.
    fn is_stale(&self, _age: &Age) -> bool {
        false
    }

    /// Builds the indexes that the first estimate would otherwise wait for.
    fn prepare(&self) {}
}

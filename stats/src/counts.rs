//! The exact counts of small joins, which every catalogue has.

use foldhash::HashSet;

use crate::label::{Labels, Port};
use crate::pattern::{Pattern, Shape};
use crate::recipe::{MaxJoin, Recipe};
use crate::table::Table;

/// Which patterns a catalogue has counted.
#[derive(Debug, Clone, PartialEq)]
pub enum Coverage {
    /// All of up to three edges.
    All,
    /// All of up to two edges, and these of three.
    Listed(HashSet<Pattern>),
}

impl Coverage {
    /// What `recipe` covers in a graph with these labels.
    pub fn new(recipe: &Recipe, labels: &Labels) -> Self {
        match (recipe.max_join, &recipe.workload) {
            (MaxJoin::Two, _) => Self::Listed(HashSet::default()),
            (MaxJoin::Three, None) => Self::All,
            (MaxJoin::Three, Some(workload)) => {
                let mut patterns = HashSet::default();
                // Part by part, so that it makes no difference whether a label is missing or has no edges.
                for join in workload {
                    let parts = join.small_sets(3).into_iter().filter_map(|set| join.part(set).resolve(labels));
                    patterns.extend(parts.filter_map(|part| Pattern::of(part.edges())));
                }
                patterns.retain(|pattern| pattern.shape().edges() == 3);
                Self::Listed(patterns)
            }
        }
    }

    /// Whether `pattern` is counted.
    #[inline]
    pub fn covers(&self, pattern: Pattern) -> bool {
        match self {
            Self::All => true,
            Self::Listed(patterns) => pattern.shape().edges() < 3 || patterns.contains(&pattern),
        }
    }
}

/// Whether every key of `counts` is a pattern over this many labels.
pub(crate) fn is_valid(counts: &Table, labels: usize) -> bool {
    counts.iter().all(|(key, _)| {
        usize::from(key.tag()) < Shape::ALL.len()
            && key.fields().into_iter().all(|port| (Port(port).label().0 as usize) < labels)
    })
}

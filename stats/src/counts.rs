//! The exact counts of small joins, which every catalogue has.

use foldhash::HashSet;

use crate::focus::{Chosen, Focus};
use crate::label::{Labels, Port};
use crate::pattern::{Pattern, Shape};
use crate::recipe::{MaxJoin, Recipe};
use crate::table::Table;

/// Which patterns a catalogue has counted.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Coverage {
    /// The only ones of three edges, if the recipe limits them.
    pub listed: Option<HashSet<Pattern>>,
    /// The labels of the others.
    pub focus: Focus,
}

impl Coverage {
    /// What `recipe` covers in a graph with these labels.
    pub fn new(recipe: &Recipe, labels: &Labels, focus: Option<&Focus>) -> Self {
        let listed = match (recipe.max_join, &recipe.workload) {
            (MaxJoin::Two, _) => Some(HashSet::default()),
            (MaxJoin::Three, None) => None,
            (MaxJoin::Three, Some(workload)) => {
                let mut patterns = HashSet::default();
                // Part by part, so that it makes no difference whether a label is missing or has no edges.
                for join in workload {
                    let parts = join.small_sets(3).into_iter().filter_map(|set| join.part(set).resolve(labels));
                    patterns.extend(parts.filter_map(|part| Pattern::of(part.edges())));
                }
                patterns.retain(|pattern| pattern.shape().edges() == 3);
                Some(patterns)
            }
        };
        Self { listed, focus: focus.cloned().unwrap_or_default() }
    }

    /// Whether `pattern` is counted.
    #[inline]
    pub fn covers(&self, pattern: Pattern) -> bool {
        let is_among = |chosen: &Chosen, edges| pattern.ports()[..edges].iter().all(|&port| chosen.has(port));
        match (pattern.shape().edges(), &self.listed) {
            (1, _) => true,
            (2, _) => is_among(&self.focus.pairs, 2),
            (_, Some(listed)) => listed.contains(&pattern),
            (_, None) => is_among(&self.focus.triples, 3),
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

//! A query's Markov table: the exact sizes of its connected parts of up to `h` edges.

use cegstat_stats::{EdgeSet, Join};

use crate::base::error::{Error, Result};
use crate::statistics::trace::Trace;
use crate::statistics::view::View;

#[derive(Clone)]
pub(crate) struct MarkovTable {
    pub h: usize,
    /// By size, and then ascending.
    pub sets: Vec<EdgeSet>,
    pub counts: Vec<f64>,
    /// Where the sets of each size start, and where the last ones end.
    starts: [usize; 4],
}

impl MarkovTable {
    /// A table from which a CEG can be made, which needs joins that overlap.
    pub(crate) fn for_ceg(view: View, trace: &mut Trace, join: &Join) -> Result<Self> {
        let table = Self::new(view, trace, join);
        if table.h < view.max_join().edges().min(join.edges().len()) && view.sections.focus.is_some() {
            if table.h == 1 {
                return Err(Error::NotCollected {
                    what: "joins of these rare labels",
                    flags: "a --workload that has them",
                });
            }
            trace.note("some joins of 3 edges were not collected: using joins of 2 edges");
        }
        Ok(table)
    }

    /// Falls back to a smaller `h` if the catalogue lacks one of the joins.
    pub(crate) fn new(view: View, trace: &mut Trace, join: &Join) -> Self {
        Self::up_to(view, trace, join, view.max_join().edges())
    }

    pub(crate) fn up_to(view: View, trace: &mut Trace, join: &Join, h: usize) -> Self {
        let mut h = h.min(join.edges().len());
        let mut sets = join.small_sets(h);
        let (mut patterns, mut counts) = (Vec::with_capacity(sets.len()), Vec::with_capacity(sets.len()));
        patterns.extend(sets.iter().map_while(|&set| join.pattern(set)));
        // A loop of its own, so that the cache misses overlap.
        counts.extend(patterns.into_iter().map_while(|pattern| view.count(pattern)));
        if let Some(&missing) = sets.get(counts.len()) {
            h = missing.len() - 1;
            if view.sections.focus.is_none() {
                trace.note(
                    "some joins of 3 edges were not collected, as the workload lacks them: using joins of 2 edges",
                );
            }
            trace.explain(|s| {
                format!(
                    "the catalogue does not cover {}: using stored joins of up to {h} edge{}",
                    s.text(join, missing),
                    if h > 1 { "s" } else { "" }
                )
            });
            sets.retain(|set| set.len() <= h);
            counts.truncate(sets.len());
        }
        let starts = [1, 2, 3, 4].map(|size| sets.partition_point(|set| set.len() < size));
        Self { h, sets, counts, starts }
    }

    #[inline]
    pub(crate) fn get(&self, set: EdgeSet) -> Option<f64> {
        let (start, end) = (*self.starts.get(set.len().checked_sub(1)?)?, *self.starts.get(set.len())?);
        self.sets[start..end].binary_search(&set).ok().map(|at| self.counts[start + at])
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (EdgeSet, f64)> {
        self.sets.iter().copied().zip(self.counts.iter().copied())
    }

    /// A part that has no match, which proves that the query has none.
    pub(crate) fn empty_part(&self) -> Option<EdgeSet> {
        self.iter().find(|entry| entry.1 == 0.0).map(|entry| entry.0)
    }

    /// The same sets with other numbers.
    pub(crate) fn with_counts(&self, counts: Vec<f64>) -> Self {
        Self { h: self.h, sets: self.sets.clone(), counts, starts: self.starts }
    }
}

/// Says so if a part of the join has no match.
pub(crate) fn is_empty(trace: &mut Trace, join: &Join, table: &MarkovTable) -> bool {
    table
        .empty_part()
        .inspect(|&part| trace.explain(|s| format!("|{}| = 0, so there is no match", s.text(join, part))))
        .is_some()
}

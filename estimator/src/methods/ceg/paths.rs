//! What a traversal keeps of the paths to each subquery.

use std::cmp::Ordering;

use super::graph::{Hop, Paths};
use crate::base::method::{Aggregate, Hops};

/// One of the nine optimistic estimators.
#[derive(Clone, Copy)]
pub(crate) struct Rule(pub Hops, pub Aggregate);

#[derive(Clone, Copy)]
pub(crate) struct Chosen {
    /// The number of hops, signed so that more is preferred.
    hops: i32,
    pub paths: f64,
    pub value: f64,
}

impl Paths for Rule {
    type Value = Chosen;

    fn start(&mut self) -> Chosen {
        Chosen { hops: 0, paths: 1.0, value: 1.0 }
    }

    #[inline(always)]
    fn extend(&mut self, paths: &Chosen, hop: Hop) -> Chosen {
        Chosen { hops: paths.hops + [1, -1, 0][self.0 as usize], value: paths.value * hop.rate, ..*paths }
    }

    #[inline(always)]
    fn merge(&mut self, ours: &mut Chosen, more: Chosen) {
        match more.hops.cmp(&ours.hops) {
            Ordering::Less => {}
            Ordering::Greater => *ours = more,
            Ordering::Equal => {
                ours.paths += more.paths;
                ours.value = match self.1 {
                    Aggregate::Max => ours.value.max(more.value),
                    Aggregate::Min => ours.value.min(more.value),
                    Aggregate::Avg => ours.value + (more.value - ours.value) * (more.paths / ours.paths),
                };
            }
        }
    }

    fn promise(&self, paths: &Chosen) -> (i32, f64) {
        (paths.hops, if self.1 == Aggregate::Min { -paths.value } else { paths.value })
    }
}

/// A rule's best path, hop by hop, and every hop of the CEG up to a limit.
pub(crate) struct Trail {
    pub rule: Rule,
    pub seen: Vec<Hop>,
}

impl Trail {
    pub(crate) const MOST_HOPS: usize = 2000;
}

impl Paths for Trail {
    type Value = (Chosen, Vec<Hop>);

    fn start(&mut self) -> Self::Value {
        (self.rule.start(), Vec::new())
    }

    fn extend(&mut self, (chosen, trail): &Self::Value, hop: Hop) -> Self::Value {
        self.seen.extend((self.seen.len() <= Self::MOST_HOPS).then_some(hop));
        (self.rule.extend(chosen, hop), [trail, &[hop][..]].concat())
    }

    fn merge(&mut self, ours: &mut Self::Value, more: Self::Value) {
        if self.promise(&more) > self.promise(ours) {
            ours.1 = more.1;
        }
        self.rule.merge(&mut ours.0, more.0);
    }

    fn promise(&self, paths: &Self::Value) -> (i32, f64) {
        self.rule.promise(&paths.0)
    }
}

/// The estimates of all paths, but for those within a thousandth of another.
pub(crate) struct Every;

impl Paths for Every {
    type Value = Vec<f64>;

    fn start(&mut self) -> Vec<f64> {
        vec![1.0]
    }

    fn extend(&mut self, paths: &Vec<f64>, hop: Hop) -> Vec<f64> {
        paths.iter().map(|value| value * hop.rate).collect()
    }

    fn merge(&mut self, ours: &mut Vec<f64>, more: Vec<f64>) {
        ours.extend(more);
        ours.sort_by(f64::total_cmp);
        let largest = ours[ours.len() - 1];
        ours.dedup_by(|next, kept| *next < *kept * 1.001 && (*next < largest || *kept == largest));
    }

    fn promise(&self, paths: &Vec<f64>) -> (i32, f64) {
        (0, paths[paths.len() - 1])
    }
}

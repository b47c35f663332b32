//! A short cut through the CEG of a small tree, whose longest paths add one edge at each hop.
//!
//! It gives what the general traversal gives. It is kept beside it because it needs no layers and no hop counts, and
//! the commonest estimates, `max-hop-max` and the correction of `auto`, spend most of their CEG time here.

use cegstat_stats::EdgeSet;

/// A hop that adds one edge to any subquery that holds `overlap`.
struct Step {
    edge: usize,
    overlap: usize,
    rate: f64,
}

pub(crate) struct Longest {
    /// By subquery: the value of its paths, or NaN if none is known.
    values: Vec<f64>,
    steps: Vec<Step>,
}

impl Longest {
    pub(super) fn new(edges: usize, steps: usize) -> Self {
        Self { values: vec![f64::NAN; 1 << edges], steps: Vec::with_capacity(steps) }
    }

    pub(super) fn start(&mut self, join: EdgeSet, rate: f64) {
        self.values[join.0 as usize] = rate;
    }

    pub(super) fn hop(&mut self, overlap: EdgeSet, edge: usize, rate: f64) {
        self.steps.push(Step { edge, overlap: overlap.0 as usize, rate });
    }

    /// Has `extend` take each subquery that is reached to each with one more edge, given that edge's
    /// steps. The steps must be in order of their edges.
    #[inline(always)]
    fn fill(mut self, mut extend: impl FnMut(&mut [f64], usize, usize, &[Step])) -> f64 {
        let whole = self.values.len() - 1;
        let by_edge: Vec<&[Step]> = self.steps.chunk_by(|a, b| a.edge == b.edge).collect();
        for from in 1..whole {
            if !self.values[from].is_nan() {
                for edge in EdgeSet((whole - from) as u64).iter() {
                    extend(&mut self.values, from, from | 1 << edge, by_edge[edge]);
                }
            }
        }
        self.values[whole]
    }

    /// The largest or the smallest product of rates. Only an edge's best step that applies matters.
    pub(crate) fn extreme(mut self, largest: bool) -> f64 {
        let flip = if largest { u64::MAX } else { 0 };
        self.steps.sort_unstable_by_key(|step| (step.edge as u128) << 64 | u128::from(step.rate.to_bits() ^ flip));
        self.fill(|values, from, to, steps| {
            if let Some(step) = steps.iter().find(|step| step.overlap & !from == 0) {
                let value = values[from] * step.rate;
                values[to] = if largest { values[to].max(value) } else { values[to].min(value) };
            }
        })
    }

    /// The mean over the paths of the sum of their rates.
    pub(crate) fn mean_sum(mut self) -> f64 {
        self.steps.sort_by_key(|step| step.edge);
        let mut paths: Vec<f64> = self.values.iter().map(|value| f64::from(!value.is_nan())).collect();
        let total = self.fill(|sums, from, to, steps| {
            let (hops, rates) = steps.iter().fold((0u32, 0.0), |(hops, rates), step| {
                let applies = step.overlap & !from == 0;
                (hops + u32::from(applies), rates + f64::from_bits(step.rate.to_bits() * u64::from(applies)))
            });
            if hops > 0 {
                let earlier = if paths[to] > 0.0 { sums[to] } else { 0.0 };
                sums[to] = earlier + sums[from] * f64::from(hops) + paths[from] * rates;
                paths[to] += paths[from] * f64::from(hops);
            }
        });
        total / paths[paths.len() - 1]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two paths add the edge 1 to the edge 0, at the rates 3 and 5.
    #[test]
    fn extremes_multiply_rates_and_the_mean_adds_them() {
        let paths = || {
            let mut longest = Longest::new(2, 3);
            longest.start(EdgeSet(1), 2.0);
            longest.hop(EdgeSet(2), 0, 9.0);
            longest.hop(EdgeSet(1), 1, 3.0);
            longest.hop(EdgeSet(1), 1, 5.0);
            longest
        };
        assert_eq!([paths().extreme(true), paths().extreme(false), paths().mean_sum()], [10.0, 6.0, 6.0]);
    }
}

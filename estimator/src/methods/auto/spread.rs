//! Degrees differ within a class, so a vertex that is known to have one edge tends to have more, or fewer, of another.
//!
//! With the means m and the variations v (standard deviation over mean) of a class, a vertex with known edges at the
//! ports p has the degree m_q (1 + v_q Σ ρ_pq v_p) at q. The correlation ρ_pq is the one that makes the wedges of p and q
//! come out as they are stored.

use std::cell::RefCell;

use cegstat_stats::Pattern;
use cegstat_stats::internal::motif::Arm;
use foldhash::HashMap;

use crate::fit::fitted::Fitted;
use crate::statistics::model::{Side, dot};
use crate::statistics::stored::MOST_TERMS;
use crate::statistics::view::View;

/// No known edges take a degree below this share of the mean.
const LEAST: f64 = 0.02;

pub(super) struct Spread<'a> {
    view: View<'a>,
    fitted: &'a Fitted<'a>,
    /// By the addresses of two sides.
    correlations: RefCell<HashMap<[usize; 2], f64>>,
}

/// The degree at `side` of a vertex in `class` over the mean, where `pull` is Σ ρ v over its known edges.
#[inline(always)]
pub(super) fn factor(side: &Side, class: usize, pull: f64) -> f64 {
    let factor = (1.0 + f64::from(side.variation[class]) * pull).max(LEAST);
    if factor * side.mean[class] > side.max[class] { side.max[class] / side.mean[class] } else { factor }
}

impl<'a> Spread<'a> {
    pub(super) fn new(view: View<'a>, fitted: &'a Fitted<'a>) -> Self {
        Self { view, fitted, correlations: RefCell::default() }
    }

    fn fit(&self, a: Arm, b: Arm) -> f64 {
        let [ours, theirs] = [a, b].map(|arm| self.fitted.ports(arm));
        if ours.len() * theirs.len() > MOST_TERMS {
            return f64::from(ours == theirs);
        }
        let wedges = ours.iter().flat_map(|&p| theirs.iter().map(move |&q| Pattern::wedge(p, q)));
        let Some(exact) = wedges.map(|wedge| self.view.count(wedge)).sum::<Option<f64>>() else {
            return f64::from(ours == theirs);
        };
        let [a, b] = [a, b].map(|arm| self.fitted.side(arm));
        let scaled = |values: &[f64], side: &Side| {
            values
                .iter()
                .zip(&side.variation)
                .map(|(value, &variation)| value * f64::from(variation))
                .collect::<Vec<_>>()
        };
        let room = dot(&scaled(&a.total, a), &scaled(&b.mean, b));
        if room > 0.0 { ((exact - dot(&a.total, &b.mean)) / room).clamp(-1.0, 2.0) } else { 0.0 }
    }

    pub(super) fn correlation(&self, a: Arm, b: Arm) -> f64 {
        let mut arms = [a, b];
        arms.sort_by_key(|&arm| self.fitted.ports(arm));
        let key = arms.map(|arm| std::ptr::from_ref(self.fitted.side(arm)).addr());
        *self.correlations.borrow_mut().entry(key).or_insert_with(|| self.fit(arms[0], arms[1]))
    }

    /// Multiplies `weights` by the factor of each of a node's `added` arms, given its `known` ones and those before it.
    pub(super) fn weigh(&self, node: usize, known: &[Arm], added: &[Arm], weights: &mut [f64]) {
        for (at, &arm) in added.iter().enumerate() {
            // Arms that have one side are one term.
            let mut terms: Vec<(&Side, f64)> = Vec::new();
            for &earlier in known.iter().chain(&added[..at]) {
                let (side, correlation) = (self.fitted.side(earlier), self.correlation(earlier, arm));
                match terms.iter_mut().find(|term| std::ptr::eq(term.0, side)) {
                    Some(term) => term.1 += correlation,
                    None => terms.push((side, correlation)),
                }
            }
            let side = self.fitted.side(arm);
            let weigh = |class: usize| {
                if side.variation[class] > 0.0 {
                    let pull = terms
                        .iter()
                        .map(|(earlier, correlation)| correlation * f64::from(earlier.variation[class]))
                        .sum();
                    weights[class] *= factor(side, class, pull);
                }
            };
            match self.fitted.alive(node) {
                _ if terms.is_empty() => {}
                Some(alive) => alive.iter().map(|&class| usize::from(class)).for_each(weigh),
                None => (0..self.fitted.model.sizes.len()).for_each(weigh),
            }
        }
    }
}

//! The rows that have a match, or have none.

use std::collections::BTreeMap;

use cegstat_stats::internal::motif::Test;
use cegstat_stats::internal::ports::Port;

use super::flat::Estimating;
use crate::base::error::Result;
use crate::operators::evaluator::Evaluator;
use crate::operators::rows::{Branch, Summand, Target};

pub(super) fn weighted(mut summand: Summand, node: usize, weights: Vec<f64>) -> Summand {
    summand.add_test(Target::Node(node), Test::weighted(weights));
    summand
}

pub(super) fn complement(shares: &[f64]) -> Vec<f64> {
    shares.iter().map(|share| 1.0 - share).collect()
}

impl Estimating<'_, '_, '_> {
    /// Takes from the share of each class that is `unmatched` those that are `node` in some row of `summand`. They are
    /// known to have the ports `known`.
    pub(super) fn take_matched(
        &mut self,
        unmatched: &mut [f64],
        summand: &Summand,
        node: usize,
        known: &[Vec<Port>],
    ) -> Result<()> {
        let Some(flat) = self.flat(summand, &[node])? else { return Ok(()) };
        let matched = self.shares(&flat.motif)?.presence(&flat.motif, flat.kept[0], known, flat.factor)?;
        // Branches are taken as independent within a class.
        for (unmatched, matched) in unmatched.iter_mut().zip(matched) {
            *unmatched *= 1.0 - matched;
        }
        Ok(())
    }

    pub(super) fn semijoin(&mut self, summand: Summand, matched: &[Summand], holds: bool) -> Result<Vec<Summand>> {
        let arms = summand.motif.arms();
        // For each node that a branch hangs from, the share of each class that has no match.
        let mut unmatched_at: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
        let mut other_matches = 0.0;
        for whole in matched {
            match Branch::of(&summand, whole) {
                Some(branch) if branch.is_closed() && matched.len() == 1 && branch.anchors.len() != 1 => {
                    let passing = whole.clone().with_variables_of(&summand);
                    return Ok(if holds { vec![passing] } else { vec![summand, passing.times(-1.0)] });
                }
                // What is taken away from a branch, as for `a <> b`, seldom takes a vertex's last match.
                Some(branch) if branch.anchors.len() == 1 && branch.is_negative() => {}
                Some(branch) if branch.anchors.len() == 1 => {
                    let anchor = branch.anchors[0];
                    let known: Vec<_> =
                        arms[anchor].iter().map(|arm| summand.motif.links[arm.link].ports_at(arm.end)).collect();
                    let classes = self.view.needed_classes()?.sizes.len();
                    let unmatched = unmatched_at.entry(anchor).or_insert_with(|| vec![1.0; classes]);
                    self.take_matched(unmatched, &branch.hanging_from(anchor), anchor, &known)?;
                }
                _ => other_matches += self.size(whole)?,
            }
        }
        // Branches that hang from several nodes, or from none, are taken to fall on the rows at random.
        let rows = if other_matches == 0.0 { 0.0 } else { self.size(&summand)? };
        let unmatched_share = if rows == 0.0 { 1.0 } else { (-(other_matches / rows).max(0.0)).exp() };
        if holds && unmatched_share == 1.0 && unmatched_at.len() <= 1 {
            let passing =
                unmatched_at.pop_first().map(|(anchor, unmatched)| weighted(summand, anchor, complement(&unmatched)));
            return Ok(Vec::from_iter(passing));
        }
        let mut failing = summand.clone().times(unmatched_share);
        for (anchor, unmatched) in unmatched_at {
            failing = weighted(failing, anchor, unmatched);
        }
        Ok(if holds { vec![summand, failing.times(-1.0)] } else { vec![failing] })
    }
}

//! What operators need of the classes: which vertices have a match, and how many different rows some nodes have.

use std::collections::BTreeMap;

use cegstat_stats::internal::motif::{Arm, Motif, Node, Test};
use cegstat_stats::internal::ports::Port;

use super::memo::Memo;
use super::pattern::whole;
use super::spread::Spread;
use super::trees;
use crate::base::error::Result;
use crate::fit::filters;
use crate::fit::fitted::Fitted;
use crate::shape::forest::Rooted;
use crate::statistics::model::{Model, dot, multiply};
use crate::statistics::trace::Trace;
use crate::statistics::view::View;

pub(crate) struct Shares<'a, 't> {
    pub(super) view: View<'a>,
    pub(super) model: &'a Model,
    pub(super) trace: &'a mut Trace<'t>,
    pub(super) memo: &'a mut Memo,
}

/// For a vertex of each class that has an edge at `ports`, the chance that one of those leads to a vertex that is `good`:
/// 1 − (1 − g)^d, for its degree d and the share g of its class's edges that do.
pub(super) fn any_neighbour(view: View, model: &Model, ports: &[Port], good: &[f64]) -> Vec<f64> {
    let (side, holders) = (model.sum(ports), view.holders(model, ports));
    let sent = model.send(&side, None, good).into_iter().zip(&side.mean).zip(holders.iter());
    sent.map(
        |((sum, &mean), holders)| if sum > 0.0 { 1.0 - (1.0 - sum / mean).max(0.0).powf(mean / holders) } else { 0.0 },
    )
    .collect()
}

/// The motif in which a node weighs the chance that it has a match, where it has weighed its matches. The weights of a
/// constant are of another kind, and stay.
fn saturated(motif: &Motif) -> Motif {
    let mut motif = motif.clone();
    for test in motif.nodes.iter_mut().filter(|node| !node.is_fixed()).flat_map(|node| &mut node.tests) {
        if let Test::Weighted(weights) = test
            && weights.iter().any(|&weight| weight > 1.0)
        {
            *test = Test::weighted(weights.iter().map(|weight| weight.min(1.0)).collect());
        }
    }
    motif
}

impl<'a, 't> Shares<'a, 't> {
    pub(crate) fn new(view: View<'a>, trace: &'a mut Trace<'t>, memo: &'a mut Memo) -> Result<Self> {
        Ok(Self { view, model: view.needed_classes()?, trace, memo })
    }

    pub(crate) fn classes(&self) -> usize {
        self.model.sizes.len()
    }

    fn fitted<'m>(&self, motif: &'m Motif) -> Fitted<'m>
    where
        'a: 'm,
    {
        let mut fitted = Fitted::new(self.model, motif);
        filters::weigh(self.view, &mut fitted);
        fitted
    }

    pub(crate) fn size(&mut self, motif: &Motif) -> Result<f64> {
        whole(self.view, self.trace, self.memo, motif)
    }

    /// For a vertex of each class, the rows of `motif` in which it is `node`.
    pub(crate) fn marginal(&mut self, motif: &Motif, node: usize) -> Result<Vec<f64>> {
        let fitted = self.fitted(motif);
        let (_, left_out) = Rooted::spanning(motif, &fitted.arms, |_| 0.0);
        let is_tree = left_out.is_empty() && motif.components().len() == 1;
        let tree = Rooted::acyclic(&fitted.arms, node);
        let spread = Spread::new(self.view, &fitted);
        let mut weights = trees::weights(&fitted, Some(&spread), &tree)
            .map_or(vec![1.0; self.classes()], |weights| weights.into_owned());
        let modelled = dot(&weights, &self.model.sizes);
        if !is_tree && modelled > 0.0 {
            let scale = self.size(motif)? / modelled;
            weights.iter_mut().for_each(|weight| *weight *= scale);
        }
        Ok(weights)
    }

    /// For a vertex of each class, the chance that it meets a node's conditions and has a match for its `arms`.
    fn chance(&self, fitted: &Fitted, node: usize, arms: &[Arm], known: &[Vec<Port>]) -> Vec<f64> {
        let mut chance = fitted.masks[node].as_ref().map_or(vec![1.0; self.classes()], |mask| mask.shares.clone());
        let mut known = known.to_vec();
        for &arm in arms {
            let ports = fitted.ports(arm);
            let onward: Vec<Arm> = fitted.arms[arm.to].iter().copied().filter(|next| next.link != arm.link).collect();
            if !onward.is_empty() || fitted.masks[arm.to].is_some() {
                let mut good = self.chance(fitted, arm.to, &onward, &[fitted.ports(fitted.turned(arm)).to_vec()]);
                good.iter_mut().for_each(|good| *good = good.min(1.0));
                multiply(&mut chance, &any_neighbour(self.view, self.model, ports, &good));
            }
            if !known.iter().any(|known| known.iter().all(|port| ports.contains(port))) {
                multiply(&mut chance, &self.view.holders(self.model, ports));
                known.push(ports.to_vec());
            }
        }
        chance
    }

    /// The part of `motif` that links the nodes `kept`, with their new numbers. For the rest, it only matters that it has
    /// a match: trees become weights, and other parts a factor.
    fn reduced(&mut self, motif: &Motif, kept: &[usize], known: &[Vec<Port>]) -> Result<(Motif, Vec<usize>, f64)> {
        let motif = &saturated(motif);
        let fitted = self.fitted(motif);
        let mut factor = 1.0;
        let mut is_left = vec![true; motif.nodes.len()];
        for nodes in motif.components().iter().filter(|nodes| !kept.iter().any(|node| nodes.contains(node))) {
            factor *= self.size(&motif.induced(nodes))?.min(1.0);
            nodes.iter().for_each(|&node| is_left[node] = false);
        }
        let is_leaf = |is_left: &[bool], node: usize| {
            is_left[node]
                && !kept.contains(&node)
                && fitted.arms[node].iter().filter(|arm| is_left[arm.to]).count() <= 1
        };
        while let Some(leaf) = (0..is_left.len()).find(|&node| is_leaf(&is_left, node)) {
            is_left[leaf] = false;
        }
        let left: Vec<usize> = (0..is_left.len()).filter(|&node| is_left[node]).collect();
        let mut core = motif.induced(&left);
        core.links.retain(|link| !link.is_loop());
        core.links.iter_mut().for_each(|link| link.tests.clear());
        for (own, &node) in core.nodes.iter_mut().zip(&left) {
            let (inner, hanging): (Vec<Arm>, Vec<Arm>) = fitted.arms[node].iter().partition(|arm| is_left[arm.to]);
            let mut ports: Vec<Vec<Port>> = inner.iter().map(|&arm| fitted.ports(arm).to_vec()).collect();
            ports.extend(known.iter().filter(|_| kept.contains(&node)).cloned());
            if fitted.masks[node].is_some() || !hanging.is_empty() {
                let chance = self.chance(&fitted, node, &hanging, &ports);
                *own = Node { tests: vec![Test::weighted(chance)], ..Node::default() };
            }
        }
        Ok((core, kept.iter().map(|node| left.partition_point(|other| other < node)).collect(), factor))
    }

    /// For a vertex of each class that has the ports `known`, the chance that it is `node` in one of `factor` times the
    /// rows of `motif`.
    pub(crate) fn presence(
        &mut self,
        motif: &Motif,
        node: usize,
        known: &[Vec<Port>],
        factor: f64,
    ) -> Result<Vec<f64>> {
        let (core, kept, chance) = self.reduced(motif, &[node], known)?;
        let rows = self.marginal(&core, kept[0])?.into_iter().map(|rows| rows * chance * factor.min(1.0));
        Ok(rows.map(|rows| if core.links.is_empty() { rows.min(1.0) } else { -(-rows).exp_m1() }).collect())
    }

    /// The different values of the nodes `keys` in `factor` times the rows of `motif`. Where other nodes lie between
    /// them, the rows are taken to fall on the keys' vertices independently, each by its own share of the rows.
    pub(crate) fn tuples(&mut self, motif: &Motif, keys: &[usize], factor: f64) -> Result<f64> {
        self.view.check_time()?;
        let (core, mut keys, chance) = self.reduced(motif, keys, &[])?;
        keys.sort_unstable();
        keys.dedup();
        let core_rows = self.size(&core)?;
        let rows = (core_rows * chance).min(self.size(motif)? * factor);
        if keys.len() == core.nodes.len() || rows == 0.0 {
            return Ok(rows);
        }
        // A key that hangs from another, as a name from its vertex, multiplies that one's groups by its own edges.
        let arms = core.arms();
        let hangs_from_key = |&key: &usize| matches!(arms[key][..], [arm] if keys.contains(&arm.to));
        if let Some(at) = keys.iter().position(hangs_from_key) {
            keys.remove(at);
            let (rest, _, _) = self.reduced(&core, &keys, &[])?;
            let fan_out = core_rows / self.size(&rest)?.max(f64::MIN_POSITIVE);
            let share = rows / core_rows.max(f64::MIN_POSITIVE);
            return Ok((self.tuples(&core, &keys, share)? * fan_out.max(1.0)).min(rows));
        }
        // By the rounded logarithm of a tuple's share of the rows: the number of such tuples, and their shares together.
        let binned = |entries: &mut dyn Iterator<Item = (f64, f64)>| {
            let mut bins: BTreeMap<i64, (f64, f64)> = BTreeMap::new();
            for (tuples, share) in entries.filter(|entry| entry.1 > 0.0) {
                let bin = bins.entry((2.0 * (share / tuples).log2()) as i64).or_default();
                *bin = (bin.0 + tuples, bin.1 + share);
            }
            bins.into_values().collect::<Vec<_>>()
        };
        let mut joint = vec![(1.0, 1.0)];
        for key in keys {
            let marginal = self.marginal(&core, key)?;
            let total = dot(&marginal, &self.model.sizes);
            let own =
                binned(&mut marginal.iter().zip(&self.model.sizes).map(|(rows, &size)| (size, rows * size / total)));
            joint = binned(&mut joint.iter().flat_map(|a| own.iter().map(move |b| (a.0 * b.0, a.1 * b.1))));
        }
        Ok(joint.iter().map(|(tuples, share)| -tuples * (-rows * share / tuples).exp_m1()).sum::<f64>().min(rows))
    }

    /// About how many values of a property the first node of `motif` has.
    pub(crate) fn distinct_values(&self, motif: &Motif, key: &str) -> f64 {
        filters::distinct_values(self.view, &self.fitted(motif), 0, key)
    }
}

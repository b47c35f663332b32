//! Paths of any length, as a sum of powers of the classes' matrix that is held to the sampled size of the closure.
//!
//! Where searches in both directions find no end, the label has a giant component. A vertex then reaches all of it or
//! none, which the powers cannot say.

use std::sync::Arc;

use cegstat_stats::internal::motif::{Motif, Test, reversed};
use cegstat_stats::internal::ports::Port;

use super::shares::{Shares, any_neighbour};
use crate::base::error::Result;
use crate::statistics::model::{Model, Reach, dot, multiply};
use crate::statistics::view::View;

/// The powers that are summed, and the hops after which a path is taken to go on for ever.
const POWERS: usize = 20;
const ENDLESS: usize = 12;

/// One or more hops from one node to another, with one row for each pair.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Closure {
    pub ends: [usize; 2],
    pub ports: Vec<Port>,
}

/// The sampled pairs in the closure of a port, and whether they are mostly those of a giant component.
fn sampled(view: View, port: Port) -> Option<(f64, bool)> {
    let closures = &view.sections.closures.as_ref()?.0;
    let [forward, back] = [port, port.reverse()].map(|port| closures.get(&port).copied().unwrap_or_default());
    let whole: Vec<f64> =
        [forward, back].iter().filter(|reach| reach.unbounded == 0.0).map(|reach| reach.pairs.into()).collect();
    let pairs = match whole.len() {
        0 => (f64::from(forward.unbounded) * f64::from(back.unbounded)).max(forward.pairs.max(back.pairs).into()),
        count => whole.iter().sum::<f64>() / count as f64,
    };
    Some((pairs.max(view.size(port)), whole.is_empty()))
}

/// For a vertex of each class, the chance that it starts a very long path.
fn endless(view: View, model: &Model, ports: &[Port]) -> Vec<f64> {
    (0..ENDLESS).fold(vec![1.0; model.sizes.len()], |good, _| {
        let mut chance = any_neighbour(view, model, ports, &good);
        multiply(&mut chance, &view.holders(model, ports));
        chance
    })
}

/// The factor on each further hop with which the powers of a port add up to `pairs`.
fn damping(model: &Model, port: Port, pairs: f64) -> f64 {
    let mut walks = vec![1.0; model.sizes.len()];
    let mut power = |_| {
        walks = model.send(model.side(port), None, &walks);
        dot(&walks, &model.sizes)
    };
    let totals: Vec<f64> = (0..POWERS).map(&mut power).collect();
    let (mut low, mut high) = (0.0, 1.5);
    for _ in 0..40 {
        let middle = (low + high) / 2.0;
        *(if totals.iter().rev().fold(0.0, |sum, total| total + middle * sum) < pairs {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    low
}

fn reach(view: View, model: &Model, ports: &[Port]) -> Arc<Reach> {
    let make = || {
        let samples: Option<Vec<(f64, bool)>> = ports.iter().map(|&port| sampled(view, port)).collect();
        let goes_back = ports.iter().any(|port| ports.contains(&port.reverse()));
        if let Some(samples) = samples.as_ref().filter(|samples| !goes_back && samples.iter().all(|sample| !sample.1)) {
            let chained =
                ports.iter().zip(samples).filter(|(port, sample)| ports.len() == 1 || sample.0 > view.size(**port));
            return Reach::Powers(
                chained.map(|(&port, sample)| damping(model, port, sample.0)).reduce(f64::min).unwrap_or(1.0),
            );
        }
        let [mut sources, targets] = [ports, &reversed(ports)].map(|ports| endless(view, model, ports));
        let modelled = dot(&sources, &model.sizes) * dot(&targets, &model.sizes);
        if modelled < 1.0 {
            return Reach::Powers(1.0);
        }
        let scale = if let Some([(pairs, _)]) = samples.as_deref() {
            (pairs - model.sum(ports).edges).max(0.0) / modelled
        } else {
            1.0
        };
        sources.iter_mut().for_each(|source| *source *= scale);
        Reach::Giant { sources, targets }
    };
    model.reaches.get(ports, || (Arc::new(make()), 16 * model.sizes.len()))
}

impl Shares<'_, '_> {
    /// For a vertex of each class, the expected sum of `weights` over the vertices that it reaches.
    fn reached(&mut self, ports: &[Port], weights: &[f64]) -> Vec<f64> {
        let (model, side) = (self.model, self.model.sum(ports));
        if ports.len() > 1 || self.view.sections.closures.is_none() {
            self.trace
                .note("cannot judge the closure of these hops from a sample: by default it is that of the classes");
        }
        let mut sums = model.send(&side, None, weights);
        match &*reach(self.view, model, ports) {
            Reach::Powers(damping) => {
                let mut power = sums.clone();
                for _ in 1..POWERS {
                    power = model.send(&side, None, &power);
                    power.iter_mut().for_each(|value| *value *= damping);
                    sums.iter_mut().zip(&power).for_each(|(sum, more)| *sum += more);
                }
            }
            Reach::Giant { sources, targets } => {
                let giant: f64 = targets
                    .iter()
                    .zip(weights)
                    .zip(&model.sizes)
                    .map(|((target, weight), size)| target * weight * size)
                    .sum();
                sums.iter_mut().zip(sources).for_each(|(sum, source)| *sum += source * giant);
            }
        }
        let all = dot(weights, &model.sizes);
        sums.into_iter().map(|sum| sum.min(all)).collect()
    }

    /// Takes `closures` into `motif`, and gives the factor that is left over. The part beyond a closure becomes a weight at
    /// its other end, unless it has a node that is `kept`. Those get their new numbers.
    pub(crate) fn close(&mut self, motif: &mut Motif, mut closures: Vec<Closure>, kept: &mut [usize]) -> Result<f64> {
        for Closure { ends, ports } in &closures {
            // A constant is taken to have the edge that its path starts with.
            for (&end, ports) in ends.iter().zip([ports.clone(), reversed(ports)]) {
                if motif.nodes[end].is_fixed() {
                    let lifts = self
                        .view
                        .holders(self.model, &ports)
                        .iter()
                        .map(|&share| if share > 0.0 { share.recip() } else { 0.0 })
                        .collect();
                    motif.nodes[end].tests.push(Test::weighted(lifts));
                }
            }
        }
        let parts = motif.components();
        let part = |node: usize| parts.iter().find(|part| part.contains(&node)).map_or(&[][..], Vec::as_slice);
        let mut is_gone = vec![false; motif.nodes.len()];
        let mut factor = 1.0;
        while !closures.is_empty() {
            self.view.check_time()?;
            let is_loose = |&(at, end): &(usize, usize)| {
                let nodes = part(closures[at].ends[end]);
                closures
                    .iter()
                    .flat_map(|closure| closure.ends)
                    .chain(kept.iter().copied())
                    .filter(|node| nodes.contains(node))
                    .count()
                    == 1
            };
            let loose = (0..closures.len()).flat_map(|at| [(at, 1), (at, 0)]).find(is_loose);
            let (at, end) = loose.unwrap_or((0, 1));
            let Closure { ends, ports } = closures.swap_remove(at);
            let marginal = |shares: &mut Self, node: usize| {
                shares.marginal(&motif.induced(part(node)), part(node).partition_point(|&other| other < node))
            };
            let far = marginal(self, ends[end])?;
            let reached = self.reached(&if end == 1 { ports } else { reversed(&ports) }, &far);
            if loose.is_some() {
                part(ends[end]).iter().for_each(|&node| is_gone[node] = true);
                motif.nodes[ends[1 - end]].tests.push(Test::weighted(reached));
            } else {
                // Both ends stay, so this is the chance that one row's ends are linked.
                let mut near = marginal(self, ends[0])?;
                let pairs = dot(&near, &self.model.sizes) * dot(&far, &self.model.sizes);
                multiply(&mut near, &reached);
                factor *= if pairs > 0.0 { dot(&near, &self.model.sizes) / pairs } else { 0.0 };
            }
        }
        let left: Vec<usize> = (0..is_gone.len()).filter(|&node| !is_gone[node]).collect();
        kept.iter_mut().for_each(|node| *node = left.partition_point(|other| other < node));
        *motif = motif.induced(&left);
        Ok(factor)
    }
}

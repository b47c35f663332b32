//! Counting by particles: nodes are placed one at a time, and after each step only some of the offers are kept.

use rand::SeedableRng;

use super::offers::{Lift, Offering};
use super::particle::{Particle, Place};
use super::spread::Spread;
use super::trees;
use crate::fit::fitted::Fitted;
use crate::fit::guide::{self, Visit};
use crate::shape::forest::{Rooted, core};
use crate::shape::resample::{Kept, Random, keep};
use crate::statistics::model::multiply;
use crate::statistics::view::View;

/// What one run has found.
pub(super) struct Count {
    /// It is 0 if all particles have died.
    pub rows: f64,
    /// About the variance of `rows`, over its square. It is infinite if all particles have died.
    pub variance: f64,
    /// The offers of the last step: each one's share of the rows, and the certainty of its last cycle.
    pub last: Vec<(f64, f64)>,
    /// The share of the rows in which two nodes are on one vertex.
    pub folded: f64,
}

pub(super) struct ParticleFilter<'a> {
    view: View<'a>,
    offering: Offering<'a>,
    steps: Vec<Visit>,
}

impl<'a> ParticleFilter<'a> {
    /// For a connected, pruned motif. In a join, the trees that hang from its cycles need no particles.
    pub(super) fn new(view: View<'a>, fitted: &'a Fitted<'a>, spread: &'a Spread<'a>, lift: Lift<'a>) -> Self {
        let is_core = core(&fitted.arms);
        let is_join = fitted.motif.semantics == cegstat_stats::Semantics::Join;
        let is_placed = |node: usize| !is_join || is_core[node];
        let nodes: Vec<usize> = (0..fitted.arms.len()).filter(|&node| is_placed(node)).collect();
        let hanging =
            |node| trees::weights(fitted, Some(spread), &Rooted::new(&fitted.arms, node, |arm| !is_placed(arm.to)));
        let own: Vec<_> = (0..fitted.arms.len()).map(|node| is_placed(node).then(|| hanging(node)).flatten()).collect();
        let weigh = |node: usize, weights: &mut [f64]| own[node].iter().for_each(|own| multiply(weights, own));
        let mut steps = guide::steps(fitted, &nodes, &is_core, weigh);
        steps.iter_mut().for_each(|step| weigh(step.node, &mut step.ahead));
        Self { view, offering: Offering::new(fitted, spread, lift, &steps), steps }
    }

    pub(super) fn run(&mut self, size: usize) -> Count {
        let mut random = Random::seed_from_u64(size as u64);
        let mut count = Count { rows: 1.0, variance: 0.0, last: Vec::new(), folded: 0.0 };
        let mut particles = vec![Particle::default()];
        // Each offer's particle and place, and beside them its weight.
        let mut offers: Vec<(usize, Place)> = Vec::new();
        let mut weights: Vec<f64> = Vec::new();
        for (class, (weight, size)) in (0..)
            .zip(self.steps[0].ahead.iter().zip(&self.offering.fitted.model.sizes))
            .filter(|(_, (weight, _))| **weight > 0.0)
        {
            offers.push((0, Place { vertex: 0, class }));
            weights.push(weight * size);
        }
        let mut total: f64 = weights.iter().sum();
        for (at, step) in self.steps.iter().enumerate().skip(1) {
            if total <= 0.0 || self.view.is_late() {
                break;
            }
            count.rows *= total;
            let kept = keep(&weights, size, &mut random);
            particles = kept.iter().map(|kept| particles[offers[kept.offer].0].with(offers[kept.offer].1)).collect();
            offers.clear();
            weights.clear();
            count.last.clear();
            let mut yields = Vec::with_capacity(kept.len());
            for (number, (particle, kept)) in particles.iter().zip(&kept).enumerate() {
                let guessed: f64 =
                    step.backs.iter().map(|back| back.guess[usize::from(particle.class(back.step))]).product();
                let weight = kept.weight / total / guessed;
                let first = weights.len();
                self.offering.each(particle, step, &step.ahead, |offer| {
                    offers.push((number, offer.place));
                    weights.push(weight * offer.rate);
                    count.last.extend((at + 1 == self.steps.len()).then_some((weight * offer.rate, offer.certainty)));
                });
                yields.push(weights[first..].iter().sum::<f64>());
            }
            let before = std::mem::replace(&mut total, yields.iter().sum());
            let surprise =
                |(kept, found): (&Kept, &f64)| (1.0 - kept.chance) * (found / total - kept.weight / before).powi(2);
            count.variance += kept.iter().zip(&yields).map(surprise).sum::<f64>();
        }
        if total > 0.0 {
            let is_folded = |&(particle, place): &(usize, Place)| {
                particles[particle].fold != 0 || usize::from(place.vertex) + 1 != self.steps.len()
            };
            count.folded = offers
                .iter()
                .zip(&weights)
                .filter(|(offer, _)| is_folded(offer))
                .map(|(_, weight)| weight / total)
                .sum();
            count.last.iter_mut().for_each(|(share, _)| *share /= total);
            count.rows *= total;
        } else {
            count.rows = 0.0;
            count.variance = f64::INFINITY;
        }
        count
    }
}

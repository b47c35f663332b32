//! A bound from the classes: for each class, how much its vertices can weigh together, and one alone.

use std::borrow::Cow;

use cegstat_stats::internal::motif::Arm;

use super::triangles::Triangles;
use crate::fit::fitted::Fitted;
use crate::shape::forest::Rooted;
use crate::statistics::model::dot;

struct Limits<'a> {
    sum: Cow<'a, [f64]>,
    max: Cow<'a, [f64]>,
}

/// Unlike `f64::min`, this is one instruction.
#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn send<'a>(fitted: &'a Fitted, node: usize, arm: Arm, below: Option<Limits>) -> Limits<'a> {
    let (near, far) = (fitted.side(arm), fitted.side(fitted.turned(arm)));
    let Some(below) = below else { return Limits { sum: near.total[..].into(), max: near.max[..].into() } };
    // A class's weight is counted at most once for each edge of its heaviest vertex.
    let others: Vec<[f64; 2]> =
        below.max.iter().zip(&*below.sum).zip(&far.max).map(|((&max, sum), degree)| [max, sum * degree]).collect();
    let step = |[sum, heaviest]: [f64; 2], edges: f64, [max, all]: [f64; 2]| {
        [sum + lesser(edges * max, all), if max > heaviest { max } else { heaviest }]
    };
    let limits = match Triangles::on(fitted, node, arm) {
        Some(triangles) => triangles.fold(&others, [0.0; 2], step),
        None => near.fold(fitted.alive(node), &others, [0.0; 2], step),
    };
    let max = limits.iter().zip(&near.max).map(|([sum, heaviest], degree)| lesser(heaviest * degree, *sum));
    Limits { max: max.collect(), sum: limits.iter().map(|limit| limit[0]).collect() }
}

/// The limits of a node's own conditions, in the classes that it may be in.
fn own<'a>(fitted: &Fitted, node: usize) -> Option<Limits<'a>> {
    let mut max = vec![0.0; fitted.model.sizes.len()];
    let mut sum = max.clone();
    let mask = fitted.masks[node].as_ref();
    for class in fitted.alive(node)?.iter().map(|&class| usize::from(class)) {
        // A vertex has an edge at each arm, so a class has no more vertices that count than edges there.
        let edges = fitted.arms[node].iter().map(|&arm| fitted.side(arm).total[class]).fold(f64::MAX, lesser);
        sum[class] = mask.map_or(edges, |mask| mask.sums[class]);
        max[class] = mask.map_or(1.0, |mask| mask.most);
    }
    Some(Limits { sum: sum.into(), max: max.into() })
}

/// Numbers that the rows of a pattern do not exceed, by the vertex that one of its nodes is.
pub(crate) struct ClassLimits {
    /// For all vertices of each class together.
    pub sums: Vec<f64>,
    /// For any one vertex.
    pub most: f64,
}

impl ClassLimits {
    pub(crate) fn times(mut self, factor: f64) -> Self {
        self.sums.iter_mut().for_each(|sum| *sum *= factor);
        Self { most: self.most * factor, ..self }
    }
}

fn fold<'a>(fitted: &'a Fitted, tree: &Rooted) -> Option<Limits<'a>> {
    tree.fold(
        fitted.arms.len(),
        |node| own(fitted, node),
        |node, arm, below| send(fitted, node, arm, below),
        |ours, more| {
            let (sums, maxima) = (ours.sum.to_mut().iter_mut(), ours.max.to_mut().iter_mut());
            for ((sum, max), (other_sum, other_max)) in sums.zip(maxima).zip(more.sum.iter().zip(&*more.max)) {
                (*sum, *max) = (lesser(*sum * other_max, other_sum * *max), *max * other_max);
            }
        },
    )
}

pub(super) fn at_root(fitted: &Fitted, tree: &Rooted) -> ClassLimits {
    match fold(fitted, tree) {
        Some(Limits { sum, max }) => {
            ClassLimits { sums: sum.into_owned(), most: max.iter().copied().fold(0.0, f64::max) }
        }
        None => ClassLimits { sums: fitted.model.sizes.clone(), most: 1.0 },
    }
}

pub(super) fn bound(fitted: &Fitted, tree: &Rooted) -> f64 {
    let total: f64 = fold(fitted, tree).map_or(0.0, |limits| limits.sum.iter().sum());
    if total.is_nan() { f64::INFINITY } else { total }
}

/// A number that [`bound`] is not below, from the model's `weights` at the tree's root and no pass over
/// the cells. The motif must be a tree with no masks.
///
/// A message's sum is at least the model's, and its maximum at least the model's mean times the skew of
/// its port: the largest degree over the mean one. A product takes the sum of one and the maxima of the rest.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(crate) fn floor(fitted: &Fitted, tree: &Rooted, weights: &[f64]) -> f64 {
    let (mut product, mut largest) = (fitted.model.sizes.clone(), vec![1.0; weights.len()]);
    for degrees in fitted.arms[tree.root].iter().map(|&arm| fitted.side(arm)) {
        for ((product, largest), (max, mean)) in
            product.iter_mut().zip(&mut largest).zip(degrees.max.iter().zip(&degrees.mean))
        {
            let skew = max / (mean + 1e-100);
            (*product, *largest) = (*product * skew, if skew > *largest { skew } else { *largest });
        }
    }
    product.iter_mut().zip(largest).for_each(|(product, largest)| *product /= largest);
    dot(&product, weights) * (1.0 - 1e-6)
}

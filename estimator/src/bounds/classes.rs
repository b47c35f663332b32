//! A bound from the classes: for each class, how much its vertices can weigh together, and one alone.

use std::borrow::Cow;

use cegstat_stats::internal::ports::Port;

use crate::model::{Model, dot};
use crate::shape::Tree;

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
fn send<'a>(model: &'a Model, port: Port, below: Option<Limits>) -> Limits<'a> {
    let (near, far) = (model.degrees(port), model.degrees(port.reverse()));
    let Some(below) = below else { return Limits { sum: near.total[..].into(), max: near.max[..].into() } };
    // A class's weight is counted at most once for each edge of its heaviest vertex.
    let others: Vec<[f64; 2]> =
        below.max.iter().zip(&*below.sum).zip(&far.max).map(|((&max, sum), degree)| [max, sum * degree]).collect();
    let limits = near.rows.fold(&others, [0.0; 2], |[sum, heaviest], edges, [max, all]| {
        [sum + lesser(edges * max, all), if max > heaviest { max } else { heaviest }]
    });
    let max = limits.iter().zip(&near.max).map(|([sum, heaviest], degree)| lesser(heaviest * degree, *sum));
    Limits { max: max.collect(), sum: limits.iter().map(|limit| limit[0]).collect() }
}

pub(super) fn bound(model: &Model, tree: &Tree) -> f64 {
    let root = tree.fold(
        |port, below| send(model, port, below),
        |ours, more| {
            let (sums, maxima) = (ours.sum.to_mut().iter_mut(), ours.max.to_mut().iter_mut());
            for ((sum, max), (other_sum, other_max)) in sums.zip(maxima).zip(more.sum.iter().zip(&*more.max)) {
                (*sum, *max) = (lesser(*sum * other_max, other_sum * *max), *max * other_max);
            }
        },
    );
    let total: f64 = root.map_or(0.0, |limits| limits.sum.iter().sum());
    if total.is_nan() { f64::INFINITY } else { total }
}

/// A number that [`bound`] is not below, from the model's `weights` at the tree's root and no pass over
/// the cells.
///
/// A message's sum is at least the model's, and its maximum at least the model's mean times the skew of
/// its port: the largest degree over the mean one. A product takes the sum of one and the maxima of the rest.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(crate) fn floor(model: &Model, tree: &Tree, weights: &[f64]) -> f64 {
    let (mut product, mut largest) = (model.sizes.clone(), vec![1.0; weights.len()]);
    for degrees in tree.ports_at_root().map(|port| model.degrees(port)) {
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

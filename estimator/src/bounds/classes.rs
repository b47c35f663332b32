//! A bound from the classes: for each class, how much its vertices can weigh together, and one alone.

use std::borrow::Cow;

use cegstat_stats::internal::Port;

use crate::auto::Tree;
use crate::model::Model;

struct Limits<'a> {
    sum: Cow<'a, [f64]>,
    max: Cow<'a, [f64]>,
}

/// Unlike `f64::min`, this is one instruction.
#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

fn send<'a>(model: &'a Model, port: Port, below: Option<Limits>) -> Limits<'a> {
    let (near, far) = (model.degrees(port), model.degrees(port.reverse()));
    let Some(below) = below else { return Limits { sum: near.total[..].into(), max: near.max[..].into() } };
    // A class's weight is counted at most once for each edge of its heaviest vertex.
    let others: Vec<[f64; 2]> =
        below.max.iter().zip(&*below.sum).zip(&far.max).map(|((&max, sum), degree)| [max, sum * degree]).collect();
    let mut limits = vec![[0.0; 2]; model.sizes.len()];
    for cell in model.cells(port) {
        let ([max, all], [sum, heaviest]) = (others[usize::from(cell.other)], &mut limits[usize::from(cell.own)]);
        *sum += lesser(f64::from(cell.edges) * max, all);
        *heaviest = if max > *heaviest { max } else { *heaviest };
    }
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

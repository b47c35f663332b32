//! What the exact small joins say against the classes' estimate of a tree.

use std::sync::Arc;

use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::shapes::Shape;
use cegstat_stats::{Join, Pattern};

use super::memo::Memo;
use crate::methods::ceg::Ceg;
use crate::statistics::markov::MarkovTable;
use crate::statistics::model::{Model, dot, multiply};

fn reach(memo: &mut Memo, model: &Model, port: Port, onward: Port) -> Arc<[f64]> {
    memo.reach
        .entry([port, onward])
        .or_insert_with(|| model.send(model.side(port), None, &model.side(onward).mean).into())
        .clone()
}

/// The size of a small acyclic join in the class model.
fn modelled(memo: &mut Memo, model: &Model, pattern: Pattern) -> f64 {
    if let Some(&known) = memo.small.get(&pattern) {
        return known;
    }
    let [a, b, c] = pattern.ports();
    let (total, mean) = (|port| &model.side(port).total[..], |port| &model.side(port).mean[..]);
    let size = match pattern.shape() {
        Shape::Edge => model.side(a).edges,
        Shape::Wedge => dot(total(a), mean(b)),
        Shape::Star => {
            let mut product = total(a).to_vec();
            multiply(&mut product, mean(b));
            dot(&product, mean(c))
        }
        Shape::Path if memo.reach.contains_key(&[a.reverse(), b]) => dot(total(c), &reach(memo, model, a.reverse(), b)),
        _ => dot(total(b), &reach(memo, model, a, c)),
    };
    memo.small.insert(pattern, size);
    size
}

/// The geometric mean, over the CEG's longest paths, of the exact rates over the modelled ones. There is none for a
/// large tree, or where the classes miss one of its parts.
pub(super) fn correction(memo: &mut Memo, model: &Model, join: &Join, table: &MarkovTable) -> Option<f64> {
    let ratio = |(set, exact): (_, f64)| {
        Some(exact / modelled(memo, model, join.pattern(set)?)).filter(|ratio| ratio.is_finite())
    };
    let ratios = table.iter().map(ratio).collect::<Option<_>>()?;
    Some(Ceg::acyclic(join, &table.with_counts(ratios)).logarithms().longest()?.mean_sum().exp())
}

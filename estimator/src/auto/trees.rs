//! Acyclic joins: vectors passed over the classes, and a correction from the exact small joins.

use std::borrow::Cow;
use std::rc::Rc;

use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::shapes::Shape;
use cegstat_stats::{Join, Pattern};

use super::memo::Memo;
use crate::bounds::{Guess, class_floor};
use crate::ceg::{BOUNDED, Ceg, Geometric};
use crate::markov::MarkovTable;
use crate::model::{Model, dot, multiply};
use crate::shape::Tree;
use crate::trace::{Trace, shown};
use crate::view::View;

/// For a vertex of each class, the expected rows of the tree that hangs from it.
pub(super) fn weights<'m>(model: &'m Model, tree: &Tree) -> Option<Cow<'m, [f64]>> {
    tree.fold(
        |port, below: Option<Cow<[f64]>>| {
            below.map_or(model.degrees(port).mean[..].into(), |below| model.send(port, &below).into())
        },
        |ours, more| multiply(ours.to_mut(), &more),
    )
}

fn reach(memo: &mut Memo, model: &Model, port: Port, onward: Port) -> Rc<[f64]> {
    memo.reach.entry([port, onward]).or_insert_with(|| model.send(port, &model.degrees(onward).mean).into()).clone()
}

/// The size of a small acyclic join in the class model.
pub(super) fn modelled(memo: &mut Memo, model: &Model, pattern: Pattern) -> f64 {
    if let Some(&known) = memo.small.get(&pattern) {
        return known;
    }
    let [a, b, c] = pattern.ports();
    let (total, mean) = (|port| &model.degrees(port).total[..], |port| &model.degrees(port).mean[..]);
    let size = match pattern.shape() {
        Shape::Edge => model.degrees(a).edges,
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

/// The estimate of an acyclic join with no empty part. It is not finite if the classes cannot tell.
pub(super) fn estimate(
    view: View,
    trace: &mut Trace,
    memo: &mut Memo,
    model: &Model,
    join: &Join,
    table: &MarkovTable,
) -> f64 {
    let weights = weights(model, &Tree::spanning(join, |port| view.size(port)));
    corrected(view, trace, memo, model, join, table, &weights.unwrap_or_default())
}

/// The same, with what the model says of the bound.
pub(super) fn guess(
    view: View,
    trace: &mut Trace,
    memo: &mut Memo,
    model: &Model,
    join: &Join,
    table: &MarkovTable,
) -> Guess {
    let tree = Tree::spanning(join, |port| view.size(port));
    let weights = weights(model, &tree).unwrap_or_default();
    // Updates change the classes' sizes, after which the floor may not hold.
    let floor = (view.sections.age.changes == 0).then(|| class_floor(model, &tree, &weights));
    let class_floor = floor.filter(|floor| floor.is_finite()).unwrap_or(0.0);
    Guess { value: corrected(view, trace, memo, model, join, table, &weights), class_floor }
}

fn corrected(
    view: View,
    trace: &mut Trace,
    memo: &mut Memo,
    model: &Model,
    join: &Join,
    table: &MarkovTable,
    weights: &[f64],
) -> f64 {
    let rows = dot(&model.sizes, weights);
    let ratios = table.iter().map(|(set, exact)| join.pattern(set).map_or(1.0, |p| exact / modelled(memo, model, p)));
    let ratios: Vec<f64> = ratios.collect();
    if !ratios.iter().all(|ratio| ratio.is_finite()) {
        return f64::NAN;
    }
    let ceg = Ceg::acyclic(join, &table.with_counts(ratios)).logarithms();
    let correction = ceg.longest().map(|paths| paths.mean_sum()).unwrap_or_else(|| {
        let reached = ceg.traverse(&mut Geometric, || view.is_late());
        if reached.was_bounded {
            trace.note(BOUNDED);
        }
        reached.whole().value
    });
    let correction = correction.exp();
    trace.explain(|_| format!("{} rows in the model of {} vertex classes", shown(rows), model.sizes.len()));
    trace.explain(|_| {
        format!("× {}, the geometric mean over the CEG's paths of exact rates over modelled ones", shown(correction))
    });
    rows * correction
}

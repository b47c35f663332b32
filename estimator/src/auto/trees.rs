//! Acyclic joins: vectors passed over the classes, and a correction from the exact small joins.

use std::borrow::Cow;
use std::rc::Rc;

use cegstat_stats::internal::{Port, Shape};
use cegstat_stats::{Join, Pattern};

use super::{Memo, Tree};
use crate::ceg::{BOUNDED, Ceg, Geometric, MarkovTable};
use crate::model::{Model, dot, multiply};
use crate::session::{Session, shown};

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
        Shape::Edge => dot(&model.sizes, mean(a)),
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
pub(super) fn estimate(session: &mut Session, model: &Model, join: &Join, table: &MarkovTable) -> f64 {
    let rows = weights(model, &Tree::spanning(session, join)).map_or(0.0, |weights| dot(&model.sizes, &weights));
    let ratios = table
        .iter()
        .map(|(set, exact)| join.pattern(set).map_or(1.0, |p| exact / modelled(&mut session.memo, model, p)));
    let ratios: Vec<f64> = ratios.collect();
    if !ratios.iter().all(|ratio| ratio.is_finite()) {
        return f64::NAN;
    }
    let reached = Ceg::acyclic(join, &table.with_counts(ratios)).logarithms().traverse(&mut Geometric);
    if reached.was_bounded {
        session.note(BOUNDED);
    }
    let correction = reached.whole().value.exp();
    session.explain(|_| format!("{} rows in the model of {} vertex classes", shown(rows), model.sizes.len()));
    session.explain(|_| {
        format!("× {}, the geometric mean over the CEG's paths of exact rates over modelled ones", shown(correction))
    });
    rows * correction
}

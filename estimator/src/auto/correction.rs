//! What the exact small joins say against the classes' estimate of a tree.

use std::rc::Rc;

use cegstat_stats::internal::motif::Test;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::shapes::Shape;
use cegstat_stats::{Join, Pattern};
use foldhash::HashMap;

use crate::ceg::Ceg;
use crate::markov::MarkovTable;
use crate::model::{Model, dot, multiply};

/// What the subqueries of one query share.
#[derive(Default)]
pub(crate) struct Memo {
    /// The sizes of small joins in the class model.
    small: HashMap<Pattern, f64>,
    /// The messages of two-edge paths, by their ports.
    reach: HashMap<[Port; 2], Rc<[f64]>>,
    /// The vectors over the classes that operators have given to nodes.
    pub(super) weights: Vec<Vec<f64>>,
}

impl Memo {
    /// The test by which a node weighs `weights`.
    pub(crate) fn weighted(&mut self, weights: Vec<f64>) -> Test {
        self.weights.push(weights);
        Test::Weighted(self.weights.len() - 1)
    }
}

fn reach(memo: &mut Memo, model: &Model, port: Port, onward: Port) -> Rc<[f64]> {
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

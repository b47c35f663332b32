//! Trees: vectors over the classes pass from the leaves to the root.

use std::borrow::Cow;

use cegstat_stats::internal::motif::Arm;

use super::memo::Messages;
use super::spread::Spread;
use crate::fit::fitted::Fitted;
use crate::shape::forest::Rooted;
use crate::statistics::model::multiply;

/// For a vertex of each class, the expected rows of the tree that hangs from it. Without `spread`, every vertex has its
/// class's mean degrees.
pub(super) fn weights<'f>(fitted: &'f Fitted, spread: Option<&Spread>, tree: &Rooted) -> Option<Cow<'f, [f64]>> {
    shared_weights(fitted, spread, tree, &mut Messages::default())
}

/// The same, where other trees may have sent some of the `messages`.
pub(super) fn shared_weights<'f>(
    fitted: &'f Fitted,
    spread: Option<&Spread>,
    tree: &Rooted,
    messages: &mut Messages,
) -> Option<Cow<'f, [f64]>> {
    let own = |node: usize| {
        let mut weights: Option<Cow<[f64]>> = fitted.masks[node].as_ref().map(|mask| mask.shares[..].into());
        let is_outward = |arm: &Arm| tree.steps.contains(&(node, *arm));
        if let Some(spread) = spread.filter(|_| fitted.arms[node].len() > 1 && !fitted.is_fixed(node)) {
            let (outward, inward): (Vec<Arm>, Vec<Arm>) = fitted.arms[node].iter().copied().partition(is_outward);
            if !outward.is_empty() {
                let weights = weights.get_or_insert_with(|| vec![1.0; fitted.model.sizes.len()].into());
                spread.weigh(node, &inward, &outward, weights.to_mut());
            }
        }
        weights
    };
    let send = |node, arm, below: Option<Cow<[f64]>>| match below {
        Some(below) => messages.send(fitted, node, arm, &below).into(),
        None => fitted.side(arm).mean[..].into(),
    };
    tree.fold(fitted.arms.len(), own, send, |ours, more| multiply(ours.to_mut(), &more))
}

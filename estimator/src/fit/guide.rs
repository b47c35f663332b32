//! The order in which particles place a motif's nodes, and the messages that steer them.
//!
//! A particle's weight holds a guess at the rows that lie ahead of it. Each guess is divided out again when its link is
//! placed, so a poor one costs precision and never biases.

use std::cmp::Reverse;

use cegstat_stats::internal::motif::Arm;

use crate::fit::fitted::Fitted;
use crate::statistics::model::multiply;

/// The chance that a link closes a cycle is guessed to grow with this power of the degree at each end.
const CLOSING_POWER: f64 = 0.75;

/// A link from an earlier step's node to the one that is placed.
pub(crate) struct Back {
    pub step: usize,
    pub arm: Arm,
    /// For each class of the earlier node, the guess that stood in for this link.
    pub guess: Vec<f64>,
}

pub(crate) struct Visit {
    pub node: usize,
    pub backs: Vec<Back>,
    /// For each class of the node, the product of the guesses for its links to later steps. It is 0 for a dead class.
    pub ahead: Vec<f64>,
}

/// The next node is the one with most links back, so that cycles close early; then the one that branches least.
fn order(fitted: &Fitted, nodes: &[usize], is_core: &[bool]) -> Vec<usize> {
    let sizes = &fitted.model.sizes;
    let mut candidates = vec![0.0; fitted.arms.len()];
    for &node in nodes {
        let is_tested = !fitted.motif.nodes[node].tests.is_empty();
        let share = |class: usize| {
            fitted.masks[node].as_ref().filter(|_| is_tested).map_or(1.0, |mask| mask.shares[class].min(1.0))
        };
        let count: f64 = fitted
            .alive(node)
            .into_iter()
            .flatten()
            .map(|&class| sizes[usize::from(class)] * share(class.into()))
            .sum();
        candidates[node] = if fitted.motif.nodes[node].constants.is_empty() { count } else { 0.0 };
    }
    let mut order = Vec::new();
    let mut step_of = vec![None; fitted.arms.len()];
    while order.len() < nodes.len() {
        let rank = |&node: &usize| {
            let backs = || fitted.arms[node].iter().filter_map(|arm| step_of[arm.to]);
            let degree = fitted.arms[node].iter().filter(|arm| is_core[arm.to]).count();
            // Nodes that two placed ones could then close a cycle with.
            let prospects = fitted.arms[node]
                .iter()
                .filter(|arm| {
                    step_of[arm.to].is_none() && fitted.arms[arm.to].iter().any(|next| step_of[next.to].is_some())
                })
                .count();
            let spread = (candidates[node] / (degree * degree).max(1) as f64).to_bits();
            (backs().count() > 0, candidates[node] == 0.0, is_core[node], backs().count(), prospects, Reverse(spread))
        };
        let Some(node) = nodes.iter().copied().filter(|&node| step_of[node].is_none()).max_by_key(rank) else { break };
        step_of[node] = Some(order.len());
        order.push(node);
    }
    order
}

/// Scales a guess so that no product of guesses overflows.
fn normalised(mut guess: Vec<f64>) -> Vec<f64> {
    let total: f64 = crate::statistics::model::vectors::sum(&guess);
    if total > 0.0 && !(1e-10..1e10).contains(&total) {
        guess.iter_mut().for_each(|value| *value /= total);
    }
    guess
}

/// The steps that place `nodes` of a pruned motif. `weigh` multiplies a vector by what a node weighs itself.
pub(crate) fn steps(
    fitted: &Fitted,
    nodes: &[usize],
    is_core: &[bool],
    weigh: impl Fn(usize, &mut [f64]),
) -> Vec<Visit> {
    let order = order(fitted, nodes, is_core);
    let mut steps: Vec<Visit> =
        order.iter().map(|&node| Visit { node, backs: Vec::new(), ahead: fitted.indicator(node) }).collect();
    for at in (0..steps.len()).rev() {
        let node = order[at];
        let earlier = |arm: &Arm| Some((order[..at].iter().position(|&other| other == arm.to)?, *arm));
        let mut arms: Vec<(usize, Arm)> = fitted.arms[node].iter().filter_map(earlier).collect();
        arms.sort_by_key(|&(step, _)| Reverse(step));
        let Some((&(parent, _), closing)) = arms.split_first() else { continue };

        // A link that closes a cycle does so more often between vertices that have many such edges.
        let mut weights = steps[at].ahead.clone();
        weigh(node, &mut weights);
        let indicator = if closing.is_empty() { Vec::new() } else { fitted.indicator(node) };
        for &(step, arm) in closing {
            let reach = fitted.model.send(fitted.side(arm), fitted.alive(node), &fitted.indicator(order[step]));
            for class in fitted.alive(node).into_iter().flatten().map(|&class| usize::from(class)) {
                weights[class] *= reach[class].powf(if step == parent { 0.0 } else { CLOSING_POWER });
            }
        }
        for (index, &(step, arm)) in arms.iter().enumerate() {
            let arm = fitted.turned(arm);
            let alive = fitted.alive(order[step]);
            let mut guess = fitted.model.send(fitted.side(arm), alive, if index == 0 { &weights } else { &indicator });
            if index > 0 {
                let power = if step == parent { 1e-9 } else { CLOSING_POWER };
                alive
                    .into_iter()
                    .flatten()
                    .for_each(|&class| guess[usize::from(class)] = guess[usize::from(class)].powf(power));
            }
            let guess = normalised(guess);
            multiply(&mut steps[step].ahead, &guess);
            steps[at].backs.push(Back { step, arm, guess });
        }
    }
    steps
}

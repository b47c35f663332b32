//! For estimates: the share of each class that passes a motif's tests. Within a class, tests are taken as independent.

use cegstat_stats::Label;
use cegstat_stats::internal::motif::{Arm, Link, Test};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::properties::ValueSet;

use super::histogram::{Reading, count_with_nulls, variety};
use super::placing::place;
use crate::fit::fitted::{Fitted, Mask};
use crate::statistics::model::{dot, multiply};
use crate::statistics::view::View;

struct Weighing<'a> {
    view: View<'a>,
    fitted: &'a Fitted<'a>,
    node: usize,
    /// The port of the edges that are tested, if it is not the vertices that are.
    port: Option<Port>,
}

fn ratios(mut counts: Vec<f64>, totals: &[f64]) -> Vec<f64> {
    counts.iter_mut().zip(totals).for_each(|(count, total)| *count = (*count / total.max(1.0)).min(1.0));
    counts
}

fn complement(shares: &mut [f64]) {
    shares.iter_mut().for_each(|share| *share = (1.0 - *share).max(0.0));
}

impl Weighing<'_> {
    fn label(&self) -> Option<Label> {
        self.port.map(Port::label)
    }

    fn in_set(&self, key: &str, values: &ValueSet) -> Vec<f64> {
        let model = self.fitted.model;
        let totals = self.port.map_or(&model.sizes, |port| &model.side(port).total);
        let is_target = self.port.is_some_and(|port| !port.is_outgoing());
        ratios(
            count_with_nulls(self.view.histogram(key, self.label()), values, is_target, Reading::Expected, totals),
            totals,
        )
    }

    fn shares(&self, test: &Test) -> Vec<f64> {
        let model = self.fitted.model;
        let negated = |mut shares: Vec<f64>, is_negated: bool| {
            if is_negated {
                complement(&mut shares);
            }
            shares
        };
        match test {
            Test::Property { key, values } => self.in_set(key, values),
            Test::Typical(key) => {
                let weights =
                    if self.port.is_none() { self.fitted.indicator(self.node) } else { vec![1.0; model.sizes.len()] };
                let (_, chance) = variety(self.view.histogram(key, self.label()), &weights);
                self.in_set(key, &ValueSet::present()).into_iter().map(|share| share * chance).collect()
            }
            Test::Named { ids, holds: true } => place(self.view, self.fitted, self.node, Some(ids)).shares,
            Test::Named { ids, holds: false } => {
                negated(place(self.view, self.fitted, self.node, Some(ids)).shares, true)
            }
            Test::Single => place(self.view, self.fitted, self.node, None).shares,
            Test::Kind { label, holds } => negated(ratios(model.labelled(*label), &model.sizes), !holds),
            Test::Weighted(weights) => weights.to_vec(),
            Test::All(tests) | Test::Any(tests) => {
                let is_any = matches!(test, Test::Any(_));
                let mut product = vec![1.0; model.sizes.len()];
                tests.iter().for_each(|test| multiply(&mut product, &negated(self.shares(test), is_any)));
                negated(product, is_any)
            }
        }
    }

    /// The shares of a node's own tests. Those that some vertex may pass are taken to be passed by at least one.
    fn of_node(&self, masks: &mut Vec<(usize, Vec<f64>)>) {
        let (own, model) = (&self.fitted.motif.nodes[self.node], self.fitted.model);
        let constants: Vec<Test> =
            own.constants.iter().map(|name| Test::Named { ids: vec![name.clone()], holds: true }).collect();
        let mut ids: Option<Vec<String>> = None;
        let mut filtered: Option<Vec<f64>> = None;
        for test in own.tests.iter().chain(&constants) {
            match test {
                Test::Named { ids: more, holds: true } => {
                    ids.get_or_insert_with(|| more.clone()).retain(|id| more.contains(id))
                }
                Test::Single | Test::Weighted(_) => masks.push((self.node, self.shares(test))),
                _ => match &mut filtered {
                    Some(filtered) => multiply(filtered, &self.shares(test)),
                    None => filtered = Some(self.shares(test)),
                },
            }
        }
        if let Some(ids) = ids {
            let placement = place(self.view, self.fitted, self.node, Some(&ids));
            masks.push((self.node, placement.shares));
            masks.extend(placement.beyond);
        }
        let Some(mut shares) = filtered else { return };
        let mut fitting = shares.clone();
        self.fitted.masks[self.node].iter().for_each(|mask| multiply(&mut fitting, &mask.shares));
        for &arm in &self.fitted.arms[self.node] {
            fitting
                .iter_mut()
                .zip(&self.fitted.side(arm).mean)
                .for_each(|(share, mean)| *share *= f64::from(*mean > 0.0));
        }
        let vertices = dot(&fitting, &model.sizes);
        if vertices > 0.0 && vertices < 1.0 {
            shares.iter_mut().for_each(|share| *share = (*share / vertices).min(1.0));
        }
        masks.push((self.node, shares));
    }

    /// A link's tests keep a share of the edges from each class and one of those to each class. A cell keeps their
    /// product, scaled so that the total is right.
    fn of_link(&mut self, number: usize, link: &Link, masks: &mut Vec<(usize, Vec<f64>)>) {
        let (fitted, test) = (self.fitted, Test::All(link.tests.clone()));
        let arms = [0, 1].map(|end| Arm { link: number, end, to: link.ends[1 - end] });
        let [near, mut far] = arms.map(|arm| {
            let mut edges = vec![0.0; fitted.model.sizes.len()];
            for &port in fitted.ports(arm) {
                self.port = Some(port);
                let passing = self.shares(&test).into_iter().zip(&fitted.model.side(port).total);
                edges.iter_mut().zip(passing).for_each(|(edges, (share, total))| *edges += share * total);
            }
            ratios(edges, &fitted.side(arm).total)
        });
        let mut modelled = fitted.model.send(fitted.side(arms[0]), None, &far);
        multiply(&mut modelled, &near);
        let scale =
            dot(&near, &fitted.side(arms[0]).total) / dot(&modelled, &fitted.model.sizes).max(f64::MIN_POSITIVE);
        far.iter_mut().for_each(|share| *share *= scale);
        masks.extend([(link.ends[0], near), (link.ends[1], far)]);
    }
}

/// Gives the nodes of `fitted` the masks of their tests and constants, and those of their links' tests.
pub(crate) fn weigh(view: View, fitted: &mut Fitted) {
    let mut masks = Vec::new();
    for node in 0..fitted.motif.nodes.len() {
        Weighing { view, fitted, node, port: None }.of_node(&mut masks);
    }
    for (number, link) in fitted.motif.links.iter().enumerate().filter(|(_, link)| !link.tests.is_empty()) {
        Weighing { view, fitted, node: link.ends[0], port: None }.of_link(number, link, &mut masks);
    }
    for (node, shares) in masks {
        fitted.restrict(node, Mask { shares, sums: Vec::new(), most: 1.0 });
    }
}

/// For each class, the share of its vertices that pass `test` as `node`. `fitted` has only its labels.
pub(crate) fn passing_shares(view: View, fitted: &Fitted, node: usize, test: &Test) -> Vec<f64> {
    Weighing { view, fitted, node, port: None }.shares(test)
}

/// About how many values of a property the vertices of a node have, null included.
pub(crate) fn distinct_values(view: View, fitted: &Fitted, node: usize, key: &str) -> f64 {
    let weights = fitted.masks[node].as_ref().map_or_else(|| fitted.indicator(node), |mask| mask.shares.clone());
    variety(view.histogram(key, None), &weights).0.max(1.0)
}

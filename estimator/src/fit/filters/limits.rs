//! For bounds: the most vertices of each class that can pass a motif's tests.

use cegstat_stats::Label;
use cegstat_stats::internal::classes::Listing;
use cegstat_stats::internal::degrees::name_hash;
use cegstat_stats::internal::motif::{Motif, Test};

use super::histogram::{Reading, count_with_nulls};
use super::placing::readings;
use crate::fit::fitted::{Fitted, Mask};
use crate::shape::forest::has_cycle;
use crate::statistics::model::Model;
use crate::statistics::view::View;

/// The vertices, or the edges at one port, that a test is of.
#[derive(Clone, Copy)]
struct Population<'a> {
    label: Option<Label>,
    is_target: bool,
    totals: &'a [f64],
}

fn named(view: View, model: &Model, names: impl Iterator<Item = String>) -> Vec<f64> {
    let mut most = vec![0.0; model.sizes.len()];
    let directory = view.sections.directory.as_ref();
    let mut anywhere = 0.0;
    let mut unlisted = 0.0;
    for name in names {
        unlisted += 1.0;
        match directory.map_or(Listing::Unclear, |directory| directory.find(name_hash(name.as_bytes()))) {
            Listing::In(class) => most[usize::from(class)] += 1.0,
            Listing::Unclear => anywhere += 1.0,
            Listing::Missing => {}
        }
    }
    for (class, most) in most.iter_mut().enumerate() {
        *most += if directory.is_some_and(|directory| directory.is_listed.get(class) == Some(&true)) {
            anywhere
        } else {
            unlisted
        };
    }
    most
}

fn passing(view: View, model: &Model, population: Population, test: &Test) -> Vec<f64> {
    let combined = |tests: &[Test], first: Vec<f64>, combine: fn(f64, f64) -> f64| {
        tests.iter().fold(first, |ours, test| {
            ours.into_iter().zip(passing(view, model, population, test)).map(|(a, b)| combine(a, b)).collect()
        })
    };
    match test {
        Test::Property { key, values } => count_with_nulls(
            view.histogram(key, population.label),
            values,
            population.is_target,
            Reading::Most,
            population.totals,
        ),
        Test::Named { ids, holds: true } => named(view, model, ids.iter().flat_map(|id| readings(view, id))),
        Test::Single => vec![readings(view, "").len() as f64; model.sizes.len()],
        Test::Kind { label, holds: true } => model.labelled(*label),
        Test::Weighted(sums) => sums.to_vec(),
        Test::All(tests) => combined(tests, population.totals.to_vec(), f64::min),
        Test::Any(tests) => combined(tests, vec![0.0; model.sizes.len()], |a, b| a + b),
        _ => population.totals.to_vec(),
    }
}

/// For each class, a number that its vertices which pass `test` do not exceed.
pub(crate) fn most_passing(view: View, model: &Model, test: &Test) -> Vec<f64> {
    passing(view, model, Population { label: None, is_target: false, totals: &model.sizes }, test)
}

/// Limits the nodes of `fitted`, whose classes must be current. A node has at most as many vertices as passing edges.
fn limit(view: View, fitted: &mut Fitted) {
    let (model, motif) = (fitted.model, fitted.motif);
    let mut restrict = |node: usize, mut sums: Vec<f64>| {
        sums.iter_mut().zip(&model.sizes).for_each(|(sum, size)| *sum = sum.min(*size));
        fitted.restrict(node, Mask { shares: sums.iter().map(|sum| sum.min(1.0)).collect(), sums, most: 1.0 });
    };
    for (number, node) in motif.nodes.iter().enumerate() {
        node.constants.iter().for_each(|name| restrict(number, named(view, model, [name.clone()].into_iter())));
        node.tests.iter().for_each(|test| restrict(number, most_passing(view, model, test)));
    }
    for link in motif.links.iter().filter(|link| !link.tests.is_empty()) {
        let test = Test::All(link.tests.clone());
        for end in 0..2 {
            let mut edges = vec![0.0; model.sizes.len()];
            for port in link.ports_at(end) {
                let population = Population {
                    label: Some(port.label()),
                    is_target: !port.is_outgoing(),
                    totals: &model.side(port).total,
                };
                edges.iter_mut().zip(passing(view, model, population, &test)).for_each(|(edges, more)| *edges += more);
            }
            restrict(link.ends[end], edges);
        }
    }
}

/// What `auto` and `bound` both start from, so that the one never exceeds the other.
pub(crate) fn limited<'a>(view: View, model: &'a Model, motif: &'a Motif) -> Fitted<'a> {
    let mut fitted = Fitted::new(model, motif);
    if motif.has_constants() || motif.has_tests() {
        limit(view, &mut fitted);
    }
    if has_cycle(&fitted.arms) {
        fitted.prune();
    }
    fitted
}

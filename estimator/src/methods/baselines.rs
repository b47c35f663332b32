//! Characteristic sets and SumRDF, for comparison.

use std::time::Instant;

use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::vars::vars_in;
use cegstat_stats::{EdgeSet, Join};

use crate::base::error::{Error, Result};
use crate::statistics::model::{Model, dot, multiply};
use crate::statistics::trace::{Trace, shown};
use crate::statistics::view::View;

fn note_age(view: View, trace: &mut Trace) {
    if view.sections.age.changes > 0 {
        trace.note(
            "this summary is stale: the graph has changed since it was made; `cegstat update --refresh` renews it",
        );
    }
}

/// Sizes the star that leaves each variable, and joins the stars as if they were independent.
pub(crate) fn characteristic_sets(view: View, trace: &mut Trace, join: &Join) -> Result<f64> {
    let missing = Error::NotCollected { what: "characteristic sets", flags: "--stats characteristic-sets" };
    let summary = view.sections.characteristic_sets.as_ref().ok_or(missing)?;
    note_age(view, trace);
    let mut total = 1.0;
    for var in vars_in(join.vars(join.all())) {
        let star: EdgeSet = join.all().iter().filter(|&edge| join.edges()[edge].src == var).collect();
        let ports: Vec<Port> = star.iter().map(|edge| join.edges()[edge].port_at(var)).collect();
        let (mut rows, mut centres) = (0.0, 0.0);
        for set in summary.sets.iter().filter(|_| !ports.is_empty()) {
            let mean = |port: &Port| {
                Some(
                    set.edges[set.edges.binary_search_by_key(port, |entry| entry.0).ok()?].1 as f64
                        / set.vertices as f64,
                )
            };
            if let Some(product) = ports.iter().map(mean).product::<Option<f64>>() {
                (rows, centres) = (rows + product * set.vertices as f64, centres + set.vertices as f64);
            }
        }
        let arriving = join.edges().iter().filter(|edge| edge.dst == var && !edge.is_loop());
        let mut distinct: Vec<f64> =
            arriving.map(|edge| summary.distinct.get(edge.label.0 as usize).map_or(0, |d| d[1]) as f64).collect();
        if !star.is_empty() {
            trace.explain(|s| format!("|{}| = {}", s.text(join, star), shown(rows)));
            total *= rows;
            distinct.push(centres);
        }
        distinct.sort_by(f64::total_cmp);
        for values in distinct.into_iter().skip(1) {
            trace.explain(|s| format!("/ {values} values of {}", s.var_name(var)));
            total /= values.max(1.0);
        }
    }
    Ok(total)
}

/// The expected count in a graph that has the summary's edges at random places.
pub(crate) fn sumrdf(view: View, trace: &mut Trace, join: &Join) -> Result<f64> {
    let model = view.sumrdf().ok_or(Error::NotCollected { what: "SumRDF summary", flags: "--stats sumrdf" })?;
    note_age(view, trace);
    let mut weights = vec![vec![1.0; model.sizes.len()]; join.var_count()];
    for edge in join.loops().iter().map(|edge| join.edges()[edge]) {
        multiply(&mut weights[usize::from(edge.src)], &model.side(edge.port_at(edge.src)).mean);
    }
    let search = Embeddings { view, model, join, deadline: Instant::now().checked_add(view.options.time_limit) };
    let total = search.sum(join.all() - join.loops(), join.vars(join.all()), weights);
    trace.explain(|_| format!("the sum over all placements of the variables in {} buckets", model.sizes.len()));
    view.check_time().and(total.ok_or(Error::Timeout))
}

struct Embeddings<'a> {
    view: View<'a>,
    model: &'a Model,
    join: &'a Join,
    deadline: Option<Instant>,
}

impl Embeddings<'_> {
    /// Sums leaves into their parents, and tries each bucket for a variable of what cycles remain.
    fn sum(&self, mut edges: EdgeSet, mut vars: u128, mut weights: Vec<Vec<f64>>) -> Option<f64> {
        let (join, sizes) = (self.join, &self.model.sizes);
        let at = |edges: EdgeSet, var: u8| join.touching(1 << var) & edges;
        while let Some((leaf, edge)) = vars_in(vars).map(|var| (var, at(edges, var))).find(|(_, at)| at.len() == 1) {
            let (link, rest) = (join.edges()[edge.iter().next()?], edges - edge);
            let message =
                self.model.send(self.model.side(link.port_at(link.other(leaf))), None, &weights[usize::from(leaf)]);
            multiply(&mut weights[usize::from(link.other(leaf))], &message);
            (edges, vars) = (rest, vars & !(1 << leaf));
        }
        let core = join.vars(edges);
        let rest: f64 = vars_in(vars & !core).map(|var| dot(sizes, &weights[usize::from(var)])).product();
        let Some(var) = vars_in(core).max_by_key(|&var| at(edges, var).len()).filter(|_| rest > 0.0) else {
            return Some(rest);
        };

        let mut total = 0.0;
        for (bucket, &weight) in weights[usize::from(var)].iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
            if self.view.is_late() || self.deadline.is_some_and(|deadline| Instant::now() > deadline) {
                return None;
            }
            let mut given = weights.clone();
            for link in at(edges, var).iter().map(|edge| join.edges()[edge]) {
                let mut densities = vec![0.0; sizes.len()];
                for cell in self.model.side(link.port_at(var)).row(bucket as u16) {
                    densities[usize::from(cell.other)] =
                        f64::from(cell.edges) / sizes[usize::from(cell.other)] / sizes[bucket];
                }
                multiply(&mut given[usize::from(link.other(var))], &densities);
            }
            if given.iter().all(|weights| weights.iter().any(|&weight| weight > 0.0)) {
                total += weight * sizes[bucket] * self.sum(edges - at(edges, var), core & !(1 << var), given)?;
            }
        }
        Some(rest * total)
    }
}

//! Cyclic joins with no two edges between the same variables, as if no two variables met.
//!
//! The model is a degree-corrected block model: the fine classes give each variable's degrees, and
//! the coarse classes say who links to whom. Exact wedges, stars and paths correct its degrees, and
//! each independent cycle gets a lift: an exact one for a triangle, and a sampled one otherwise.

use cegstat_stats::internal::classes::COARSE_CLASSES;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::vars::vars_in;
use cegstat_stats::{EdgeSet, Join, Pattern, Var};

use super::blocks::{Network, through};
use super::memo::Memo;
use super::trees;
use crate::ceg;
use crate::model::{Coarse, Model, dot, multiply};
use crate::shape::{Tree, core, cycle_basis};
use crate::trace::{Trace, shown};
use crate::view::View;

/// For each coarse class, the sum over its vertices of `weights` times their degrees at `ports`.
fn moments(model: &Model, ports: impl IntoIterator<Item = Port>, weights: Option<&[f64]>) -> [f64; COARSE_CLASSES] {
    let mut factors = ports.into_iter().map(|port| &model.degrees(port).mean[..]).chain(weights);
    let (mut product, last) = (model.sizes.clone(), factors.next().expect("a variable has an edge"));
    factors.for_each(|factors| multiply(&mut product, factors));
    model.members.clone().map(|classes| dot(&product[classes.clone()], &last[classes]))
}

fn wedges(memo: &mut Memo, model: &Model, a: Port, b: Port) -> Coarse {
    *memo.wedges.entry([a.min(b), a.max(b)]).or_insert_with(|| moments(model, [a, b], None).map(|sum| sum as f32))
}

/// The model's count of a join whose cycles are `core`.
fn modelled(model: &Model, join: &Join, core: EdgeSet) -> f64 {
    let mut network = Network::default();
    for var in vars_in(join.vars(core)) {
        let hanging = trees::weights(model, &Tree::below(join, join.all() - core, var));
        let ports = (join.touching(1 << var) & core).iter().map(|edge| join.edges()[edge].port_at(var));
        network.add_node(var, moments(model, ports, hanging.as_deref()));
    }
    for edge in core.iter().map(|edge| join.edges()[edge]) {
        network.add_link([edge.src, edge.dst], model.degrees(Port::outgoing(edge.label)).affinity.clone());
    }
    network.total()
}

fn mean(logs: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) =
        logs.filter(|log| log.is_finite()).fold((0.0, 0.0), |(sum, count), log| (sum + log, count + 1.0));
    if count > 0.0 { sum / count } else { 0.0 }
}

struct Corrector<'s, 'a> {
    view: View<'a>,
    memo: &'s mut Memo,
    model: &'s Model,
    join: &'s Join,
}

impl Corrector<'_, '_> {
    /// The logarithm of a small tree's exact size over its size in the fine model.
    fn excess(&mut self, pattern: Pattern) -> f64 {
        (self.view.count(pattern).unwrap_or(f64::NAN) / trees::modelled(self.memo, self.model, pattern)).ln()
    }

    fn ports(&self, var: Var, without: EdgeSet) -> Vec<Port> {
        (self.join.touching(1 << var) - without).iter().map(|edge| self.join.edges()[edge].port_at(var)).collect()
    }

    /// A star grows from a wedge, arm by arm, at the mean rate from wedges to 3-stars.
    fn at_var(&mut self, var: Var) -> f64 {
        let ports = self.ports(var, EdgeSet(0));
        let (mut pairs, mut triples) = (Vec::new(), Vec::new());
        for (i, &a) in ports.iter().enumerate() {
            for (j, &b) in ports.iter().enumerate().skip(i + 1) {
                pairs.push(self.excess(Pattern::wedge(a, b)));
                ports[j + 1..].iter().take(8).for_each(|&c| triples.push(self.excess(Pattern::star(a, b, c))));
            }
        }
        let wedge = mean(pairs.into_iter());
        let step = if triples.iter().any(|log| log.is_finite()) { mean(triples.into_iter()) - wedge } else { wedge };
        wedge + step * ports.len().saturating_sub(2) as f64
    }

    /// What the paths over an edge say beyond the wedges at its ends.
    fn at_edge(&mut self, edge: usize, is_coarse: bool) -> f64 {
        let (link, model) = (self.join.edges()[edge], self.model);
        let (port, mut logs) = (Port::outgoing(link.label), Vec::new());
        let [near, far] = [link.src, link.dst].map(|var| self.ports(var, EdgeSet::single(edge)));
        for &a in &near {
            let sent = through(&wedges(self.memo, model, a, port), &model.degrees(port).affinity);
            for &b in &far {
                let (path, ends) =
                    (Pattern::path(a, link.label, b), [Pattern::wedge(a, port), Pattern::wedge(b, port.reverse())]);
                let excess = if is_coarse {
                    let arriving = wedges(self.memo, model, b, port.reverse());
                    let rows: f64 = sent.iter().zip(arriving).map(|(&a, b)| f64::from(a) * f64::from(b)).sum();
                    (self.view.count(path).unwrap_or(f64::NAN) / rows).ln()
                } else {
                    self.excess(path)
                };
                logs.push(excess - self.excess(ends[0]) - self.excess(ends[1]));
            }
        }
        mean(logs.into_iter())
    }
}

/// The logarithm of the model's count with its degrees corrected, before any lift.
fn unlifted(view: View, memo: &mut Memo, model: &Model, join: &Join) -> f64 {
    let core = core(join);
    let mut corrector = Corrector { view, memo, model, join };
    let at_vars: f64 = vars_in(join.vars(join.all())).map(|var| corrector.at_var(var)).sum();
    let at_edges: f64 =
        (join.all() - join.loops()).iter().map(|edge| corrector.at_edge(edge, core.contains(edge))).sum();
    modelled(model, join, core).ln() + at_vars + at_edges
}

/// The logarithm of a cycle's lift.
fn lift(view: View, memo: &mut Memo, model: &Model, join: &Join, cycle: &[usize]) -> f64 {
    let set: EdgeSet = cycle.iter().copied().collect();
    if let Some(exact) = join.pattern(set).and_then(|pattern| view.count(pattern)) {
        return exact.ln() - unlifted(view, memo, model, &join.part(set));
    }
    let openings = cycle.iter().filter_map(|&edge| {
        let link = join.edges()[edge];
        Some(ceg::opening(join, edge, &join.shortest_path(set - EdgeSet::single(edge), link.src, link.dst)?))
    });
    mean(openings.map(|opening| view.sections.classes.as_ref().map_or(0.0, |classes| classes.lifts.get(opening).ln())))
}

pub(super) fn estimate(view: View, trace: &mut Trace, memo: &mut Memo, model: &Model, join: &Join) -> f64 {
    let (base, basis) = (unlifted(view, memo, model, join), cycle_basis(join));
    trace.explain(|_| format!("  {} rows in the block model, with exact wedges, stars and paths", shown(base.exp())));
    let mut total = base;
    for cycle in &basis {
        let lift = lift(view, memo, model, join, cycle);
        trace.explain(|s| {
            format!(
                "  × {}, the lift of the cycle {}",
                shown(lift.exp()),
                s.text(join, cycle.iter().copied().collect())
            )
        });
        total += lift;
    }
    total.exp()
}

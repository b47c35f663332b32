//! Matches that put two variables of a cycle on one vertex.
//!
//! Such a match uses one edge twice, or an edge and its usual companion, so there are far more of them
//! than a model of independent edges allows. Each way to fold the query is estimated apart.

use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::vars::{VarSet, vars_in};
use cegstat_stats::{EdgeSet, Join, JoinEdge, Pattern, Var};

use super::memo::Memo;
use super::{cycles, trees};
use crate::canonical::canonical;
use crate::markov::MarkovTable;
use crate::model::Model;
use crate::shape::core;
use crate::trace::{Trace, shown};
use crate::view::View;

/// The most folds that are estimated.
const MOST_FOLDS: usize = 48;
/// Two ports are companions if this share of the rarer one's edges have the other beside them.
const COMPANIONS: f64 = 0.02;

/// For each variable, the least variable on the same vertex.
type Fold = Vec<Var>;

fn folded(join: &Join, fold: &Fold) -> Join {
    let edges =
        join.edges().iter().map(|e| JoinEdge { src: fold[usize::from(e.src)], dst: fold[usize::from(e.dst)], ..*e });
    Join::new(edges.collect()).part(join.all())
}

/// The query itself and its folds, each after those that it folds further.
fn folds(view: View, join: &Join) -> Vec<Fold> {
    let on_cycles: VarSet = join.vars(core(join));
    let coincide = |a: Port, b: Port| {
        a == b
            || view.count(Pattern::pair(a, b)).is_some_and(|pairs| pairs >= COMPANIONS * view.size(a).min(view.size(b)))
    };
    let (mut folds, mut done): (Vec<Fold>, _) = (vec![(0..join.var_count() as Var).collect()], 0);
    while let Some(fold) = folds.get(done).cloned() {
        let join = folded(join, &fold);
        let links: Vec<JoinEdge> =
            join.edges().iter().copied().filter(|e| !e.is_loop() && e.vars() & !on_cycles == 0).collect();
        for (i, e) in links.iter().enumerate() {
            for f in links[..i].iter().filter(|f| (e.vars() & f.vars()).count_ones() == 1) {
                let centre = (e.vars() & f.vars()).trailing_zeros() as Var;
                let (a, b) = (e.other(centre), f.other(centre));
                let are_linked = links.iter().any(|g| g.touches(a) && g.touches(b));
                if folds.len() < MOST_FOLDS && !are_linked && coincide(e.port_at(centre), f.port_at(centre)) {
                    let further: Fold = fold.iter().map(|&var| if var == a.max(b) { a.min(b) } else { var }).collect();
                    folds.extend(Some(further).filter(|further| !folds.contains(further)));
                }
            }
        }
        done += 1;
    }
    folds
}

/// Keeps the smallest of the edges between each two variables, and gives the share of its rows that
/// have the others too.
fn simplified(view: View, join: &Join) -> (Join, f64) {
    let (mut kept, mut share) = (join.all(), 1.0);
    for edge in (join.all() - join.loops()).iter() {
        let (link, size) =
            (join.edges()[edge], |edge: usize| view.size(Port::outgoing(join.edges()[edge].label)) as u64);
        let bundle: EdgeSet = join.all().iter().filter(|&other| join.edges()[other].vars() == link.vars()).collect();
        if bundle.len() == 1 || bundle.iter().min_by_key(|&edge| size(edge)) != Some(edge) {
            continue;
        }
        let (own, count) = (EdgeSet::single(edge), |set: EdgeSet| view.count(join.pattern(set)?));
        kept = kept - (bundle - own);
        for other in (bundle - own).iter().map(EdgeSet::single) {
            let overall = count(own | other).unwrap_or(0.0) / count(own).unwrap_or(1.0);
            // At each end, the edges beside the pair say how far its share there differs from that.
            let at_end = |var: Var| {
                let arms = (join.touching(1 << var) - bundle).iter().map(EdgeSet::single);
                let shares: Vec<f64> =
                    arms.filter_map(|arm| Some(count(own | other | arm)? / count(own | arm)?)).collect();
                shares.iter().map(|share| (share / overall).powf(1.0 / shares.len() as f64)).product::<f64>()
            };
            share *= if overall > 0.0 {
                (overall * vars_in(link.vars()).map(at_end).product::<f64>()).clamp(0.0, 1.0)
            } else {
                0.0
            };
        }
    }
    (join.part(kept), share)
}

/// The estimate of one fold, and whether it takes in the matches that fold further.
fn of_fold(view: View, trace: &mut Trace, memo: &mut Memo, model: &Model, join: &Join) -> (f64, bool) {
    if let Some(exact) = join.pattern(join.all()).and_then(|pattern| view.count(pattern)) {
        trace.explain(|_| format!("  {} rows, which is stored", shown(exact)));
        return (exact, true);
    }
    let (simple, share) = simplified(view, join);
    let (form, is_tree) = (canonical(&simple), !simple.is_cyclic());
    let known = memo.joins.get(&form.join).copied().filter(|_| !trace.explains());
    let rows = known.unwrap_or_else(|| {
        let (join, table) = (&form.join, MarkovTable::new(view, trace, &form.join));
        let rows = trace.renamed(form.former, |trace| match table.get(join.all()) {
            Some(exact) => exact,
            None if table.empty_part().is_some() => 0.0,
            None if is_tree => trace.quietly(|trace| trees::estimate(view, trace, memo, model, join, &table)),
            None => cycles::estimate(view, trace, memo, model, join),
        });
        memo.joins.insert(form.join, rows);
        rows
    });
    if share != 1.0 {
        trace.explain(|_| format!("  × {}, the share of its edges that have their parallel ones", shown(share)));
    }
    (Some(rows * share).filter(|rows| rows.is_finite()).unwrap_or(0.0), is_tree)
}

pub(super) fn estimate(view: View, trace: &mut Trace, memo: &mut Memo, model: &Model, join: &Join) -> f64 {
    let folds = folds(view, join);
    let mut own = vec![0.0; folds.len()];
    for (at, fold) in folds.iter().enumerate().rev() {
        let join = folded(join, fold);
        trace.explain(|s| {
            format!("{} {}:", if at == 0 { "unfolded, as" } else { "folded onto" }, s.text(&join, join.all()))
        });
        let (rows, takes_in_further) = of_fold(view, trace, memo, model, &join);
        let is_further =
            |other: &Fold| fold.iter().zip(other).all(|(&ours, &theirs)| other[usize::from(ours)] == theirs);
        let further: f64 = (at + 1..folds.len())
            .filter(|&other| takes_in_further && is_further(&folds[other]))
            .map(|other| own[other])
            .sum();
        own[at] = (rows - further).max(0.0);
        trace.explain(|_| format!("  adds {}", shown(own[at])));
    }
    own.iter().sum()
}

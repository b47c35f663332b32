//! The optimistic estimators: paths through CEG_O and CEG_OCR.

use cegstat_stats::internal::closing::Opening;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sketch::{Rooted, Sketch};
use cegstat_stats::{EdgeSet, Join, Pattern, Var};

use super::graph::Ceg;
use super::graph::{Hop, Paths, Reached};
use super::paths::{Chosen, Every, Rule, Trail};
use crate::base::error::{Error, Result};
use crate::base::method::{Aggregate, Hops};
use crate::fit::constants;
use crate::methods::joins;
use crate::query::Conjunction;
use crate::statistics::markov::{MarkovTable, is_empty};
use crate::statistics::trace::{Trace, shown};
use crate::statistics::view::View;

pub(crate) const BOUNDED: &str = "the CEG is too large to search in full: a bounded search was used";

/// How `edge` would close `path`, which leads from its source to its target.
pub(crate) fn opening(join: &Join, edge: usize, path: &[usize]) -> Opening {
    let (edges, closing) = (join.edges(), join.edges()[edge]);
    let (at_src, at_dst) = (edges[path[0]].port_at(closing.src), edges[path[path.len() - 1]].port_at(closing.dst));
    Opening { length: path.len() + 1, label: closing.label, at_src, at_dst }
}

/// The share of an opening's paths that are closed: the chance that random edges would give, lifted.
pub(crate) fn closing_rate(view: View, opening: Opening) -> f64 {
    let onward = |port: Port, next: Port| view.count(Pattern::wedge(port, next)).unwrap_or(0.0) / view.size(port);
    let leaving = Port::outgoing(opening.label);
    let chance = onward(opening.at_src, leaving) * onward(opening.at_dst, leaving.reverse()) / view.size(leaving);
    (chance * view.sections.closing.as_ref().map_or(1.0, |lifts| lifts.get(opening))).min(1.0)
}

/// Whether the cycles of at most `h` edges fail to span all cycles.
pub(crate) fn has_large_cycle(join: &Join, h: usize) -> bool {
    crate::shape::cycles::cycle_basis(join).iter().any(|cycle| cycle.len() > h)
}

pub(super) fn traverse<P: Paths>(
    view: View,
    trace: &mut Trace,
    join: &Join,
    table: &MarkovTable,
    ocr: bool,
    paths: &mut P,
) -> Reached<P::Value> {
    let closing = |edge: usize, path: &[usize]| closing_rate(view, opening(join, edge, path));
    let reached = Ceg::new(join, table, ocr.then_some(&closing)).traverse(paths, || view.is_late());
    if reached.was_bounded {
        trace.note(BOUNDED);
    }
    reached
}

fn value(view: View, trace: &mut Trace, join: &Join, table: &MarkovTable, ocr: bool, mut rule: Rule) -> f64 {
    if let Rule(Hops::Max, aggregate @ (Aggregate::Max | Aggregate::Min)) = rule
        && join.edges().len() < join.vars(join.all()).count_ones() as usize
        && let Some(longest) = Ceg::new(join, table, None).longest()
    {
        return longest.extreme(aggregate == Aggregate::Max);
    }
    traverse(view, trace, join, table, ocr, &mut rule).whole().value
}

/// The sketch, if it may be used for `join`.
pub(crate) fn sketch<'a>(view: View<'a>, trace: &mut Trace, join: &Join) -> Option<&'a Sketch> {
    let sketch = view.sections.sketch.as_ref().filter(|_| view.options.sketch)?;
    if !view.is_fresh(join) {
        trace.note("the sketch is not used for labels that have changed since it was made");
        return None;
    }
    Some(sketch)
}

/// For each variable by which the sketch has split the join: the counts of `table`'s sets in each bucket.
pub(crate) fn partitions(sketch: &Sketch, join: &Join, table: &MarkovTable) -> Vec<(Var, Vec<(usize, MarkovTable)>)> {
    let split = |root: Var| {
        let columns = table.sets.iter().map(|&set| match join.vars(set) >> root & 1 {
            1 => sketch.counts.get(&Rooted::new(join, set, root)).map(Some),
            _ => Some(None),
        });
        let columns: Vec<Option<&Vec<u128>>> = columns.collect::<Option<_>>()?;
        let bucket = |bucket: usize| {
            let counts = columns
                .iter()
                .zip(&table.counts)
                .map(|(column, &whole)| column.map_or(whole, |counts| counts[bucket] as f64));
            (bucket, table.with_counts(counts.collect()))
        };
        Some((root, (0..sketch.buckets).map(bucket).filter(|(_, table)| table.empty_part().is_none()).collect()))
    };
    Rooted::roots(join).filter_map(split).collect()
}

pub(crate) fn estimate(
    view: View,
    trace: &mut Trace,
    join: &Join,
    hops: Hops,
    aggregate: Aggregate,
    ocr: bool,
) -> Result<f64> {
    let table = MarkovTable::for_ceg(view, trace, join)?;
    let rule = Rule(hops, aggregate);
    if ocr && view.sections.closing.is_none() && has_large_cycle(join, table.h) {
        return Err(Error::NotCollected { what: "closing rates", flags: "--stats counts,cycles" });
    }
    if is_empty(trace, join, &table) {
        return Ok(0.0);
    }
    if trace.explains() {
        explain(view, trace, join, &table, ocr, rule);
    }
    let Some(sketch) = sketch(view, trace, join).filter(|_| join.edges().len() > table.h) else {
        return Ok(value(view, trace, join, &table, ocr, rule));
    };
    let mut sums = Vec::new();
    for (root, tables) in partitions(sketch, join, &table) {
        let sum: f64 = tables.iter().map(|(_, table)| value(view, trace, join, table, ocr, rule)).sum();
        trace.explain(|s| format!("summed over the sketch's buckets of {}: {}", s.var_name(root), shown(sum)));
        sums.push(sum);
    }
    let combined = match aggregate {
        Aggregate::Max => sums.iter().copied().reduce(f64::max),
        Aggregate::Min => sums.iter().copied().reduce(f64::min),
        Aggregate::Avg => sums.iter().map(|sum| sum / sums.len() as f64).reduce(|a, b| a + b),
    };
    Ok(combined.unwrap_or_else(|| value(view, trace, join, &table, ocr, rule)))
}

/// A hop as a formula, and as its numbers.
fn formula(trace: &Trace, join: &Join, table: &MarkovTable, hop: Hop) -> (String, String) {
    let (text, count) = (|set| trace.text(join, set), |set| shown(table.get(set).unwrap_or(f64::NAN)));
    let overlap = hop.join & hop.from;
    match (hop.from.is_empty(), overlap.is_empty()) {
        (true, _) => (format!("|{}|", text(hop.join)), count(hop.join)),
        (false, true) => (format!("closing rate of {}", text(hop.join)), shown(hop.rate)),
        (false, false) => {
            (format!("|{}| / |{}|", text(hop.join), text(overlap)), format!("{} / {}", count(hop.join), count(overlap)))
        }
    }
}

fn explain(view: View, trace: &mut Trace, join: &Join, table: &MarkovTable, ocr: bool, mut rule: Rule) {
    let Chosen { paths, value, .. } = traverse(view, trace, join, table, ocr, &mut rule).whole();
    let shown_rule = if rule.1 == Aggregate::Avg { Rule(rule.0, Aggregate::Max) } else { rule };
    let (best, hops) =
        traverse(view, trace, join, table, ocr, &mut Trail { rule: shown_rule, seen: Vec::new() }).whole();
    let extreme = if rule.1 == Aggregate::Min { "smallest" } else { "largest" };
    trace.explain(|_| format!("the {extreme} of {} paths, with h = {}:", shown(paths), table.h));
    for hop in hops {
        let (symbols, numbers) = formula(trace, join, table, hop);
        trace.explain(|_| format!("{} {symbols} = {numbers}", if hop.from.is_empty() { " " } else { "×" }));
    }
    trace.explain(|_| format!("= {}", shown(best.value)));
    if rule.1 == Aggregate::Avg {
        trace.explain(|_| format!("the mean of those paths = {}", shown(value)));
    }
}

/// The paper's P*: the path nearest to the truth. In a query of several joins, each aims at its share.
pub(crate) fn best_path(view: View, trace: &mut Trace, query: &Conjunction, truth: f64) -> Result<f64> {
    let mut pieces = 0;
    let whole = joins::combine(view, trace, query, |trace, join| {
        constants::apply(view, trace, join, |view, trace, join| {
            pieces += 1;
            estimate(view, trace, join, Hops::Max, Aggregate::Max, false)
        })
    })?;
    let factor = (truth.max(1.0) / whole).powf(1.0 / f64::from(pieces.max(1)));
    joins::combine(view, trace, query, |trace, join| {
        constants::apply(view, trace, join, |view, trace, join| {
            let (aim, table) = (
                estimate(view, trace, join, Hops::Max, Aggregate::Max, false)? * factor,
                MarkovTable::new(view, trace, join),
            );
            if table.empty_part().is_some() {
                return Ok(0.0);
            }
            let distance = |value: &f64| (value / aim).ln().abs();
            let values = traverse(view, trace, join, &table, false, &mut Every).whole();
            Ok(values.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0.0))
        })
    })
}

/// Every connected subquery's estimate from one traversal. The join is a tree with no empty part.
pub(crate) fn all_subqueries(
    view: View,
    trace: &mut Trace,
    join: &Join,
    table: &MarkovTable,
    hops: Hops,
    aggregate: Aggregate,
) -> Vec<(EdgeSet, f64)> {
    let reached = traverse(view, trace, join, table, false, &mut Rule(hops, aggregate));
    let large = reached.layers.into_iter().skip(table.h + 1).flatten().map(|(set, chosen)| (set, chosen.value));
    table.iter().chain(large).collect()
}

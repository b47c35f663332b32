//! A CEG in Graphviz's language.

use std::collections::BTreeSet;
use std::fmt::Write;

use cegstat_stats::{EdgeSet, Join};

use super::optimistic::traverse;
use super::paths::{Rule, Trail};
use crate::base::error::{Error, Result};
use crate::base::method::{Aggregate, Hops, Method};
use crate::query::Conjunction;
use crate::statistics::markov::MarkovTable;
use crate::statistics::trace::{Trace, shown};
use crate::statistics::view::View;

/// `text` as the inside of a quoted label, in which it stays text.
fn quoted(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace(char::is_control, " ")
}

pub(crate) fn dot(view: View, trace: &mut Trace, query: &Conjunction) -> Result<String> {
    let (rule, ocr) = match view.options.method {
        Method::Optimistic(hops, aggregate) => (Rule(hops, aggregate), false),
        Method::ClosingRates(hops, aggregate) => (Rule(hops, aggregate), true),
        Method::Auto => (Rule(Hops::Max, Aggregate::Max), view.sections.closing.is_some()),
        other => return Err(Error::Refused(format!("{other} has no CEG_O to draw: choose an optimistic estimator"))),
    };
    let rule = if rule.1 == Aggregate::Avg { Rule(rule.0, Aggregate::Max) } else { rule };
    let parts: Vec<Join> = query.joins(&view.sections.labels)?.take(2).flat_map(|join| join.parts()).collect();
    let [join] = &parts[..] else {
        return Err(Error::Refused(
            "only a connected query with one known label and direction on each edge is drawn".into(),
        ));
    };
    let (table, mut trail) = (MarkovTable::for_ceg(view, trace, join)?, Trail { rule, seen: Vec::new() });
    if table.empty_part().is_some() {
        return Err(Error::Refused("a part of the query has no match, so there is no CEG to draw".into()));
    }
    let (chosen, path) = traverse(view, trace, join, &table, ocr, &mut trail).whole();
    let is_whole = trail.seen.len() <= Trail::MOST_HOPS;
    let hops = if is_whole { &trail.seen } else { &path };

    let method = if ocr { Method::ClosingRates(rule.0, rule.1) } else { Method::Optimistic(rule.0, rule.1) };
    let caveat = if is_whole { "" } else { " (the other paths are too many to draw)" };
    let mut dot = format!(
        "digraph ceg {{\n  label=\"{method}: {}{caveat}\";\n  rankdir=BT;\n  node [shape=box];\n",
        shown(chosen.value)
    );
    let sets: BTreeSet<EdgeSet> = hops.iter().flat_map(|hop| [hop.from, hop.from | hop.join]).collect();
    for set in sets {
        let lines: Vec<String> = set.iter().map(|edge| quoted(&trace.text(join, EdgeSet::single(edge)))).collect();
        _ = writeln!(
            dot,
            "  s{} [label=\"{}\"];",
            set.0,
            if lines.is_empty() { "∅".into() } else { lines.join("\\n") }
        );
    }
    for hop in hops {
        let style = if path.contains(hop) { "color=red, fontcolor=red, penwidth=3" } else { "color=gray" };
        _ = writeln!(
            dot,
            "  s{} -> s{} [label=\"{}\", {style}];",
            hop.from.0,
            (hop.from | hop.join).0,
            shown(hop.rate)
        );
    }
    Ok(dot + "}\n")
}

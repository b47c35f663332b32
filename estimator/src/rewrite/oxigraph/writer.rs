//! A plan as SPARQL. `LATERAL` looks a triple up for each row before it, and two subqueries make a hash join.

use std::collections::BTreeSet;

use cegstat_stats::EdgeSet;

use super::block::{Block, Piece};
use super::lookups::Lookups;
use crate::plan::Plan;

struct Writer<'a> {
    block: &'a Block,
    lookups: Lookups<'a>,
    /// The `VALUES` that are not written yet. Each is written once, since its lines may repeat.
    values: Vec<&'a Piece>,
}

fn enclosed(opening: &str, lines: Vec<String>, closing: &str) -> Vec<String> {
    match &lines[..] {
        [line] if !line.contains('#') => vec![format!("{opening} {line} {closing}")],
        _ => [opening.into()]
            .into_iter()
            .chain(lines.iter().map(|line| format!("  {line}")))
            .chain([closing.into()])
            .collect(),
    }
}

impl<'a> Writer<'a> {
    fn vars(&self, edges: EdgeSet) -> BTreeSet<String> {
        edges.iter().flat_map(|edge| self.block.edges[edge].vars.clone()).collect()
    }

    /// The classes and filters that `edges` decide, and none of `inputs` alone.
    fn conditions(&self, edges: EdgeSet, inputs: &[EdgeSet]) -> impl Iterator<Item = &'a Piece> + use<'a> {
        let bound = self.vars(edges);
        let earlier: Vec<_> = inputs.iter().filter(|input| !input.is_empty()).map(|&input| self.vars(input)).collect();
        let is_new = move |piece: &&Piece| {
            piece.vars.is_subset(&bound) && !earlier.iter().any(|vars| piece.vars.is_subset(vars))
        };
        self.block.conditions.iter().filter(|piece| !piece.is_values()).filter(is_new)
    }

    /// One edge after the edges `before` it, with the conditions that it decides.
    fn scan(&mut self, edge: EdgeSet, before: EdgeSet) -> Vec<String> {
        let bound = self.vars(edge);
        let values = self.values.extract_if(.., |values| values.vars.is_subset(&bound));
        let mut lines: Vec<String> = values.map(|values| values.text.clone()).collect();
        let mut conditions: Vec<&Piece> = self.conditions(edge | before, &[before]).collect();
        let start = edge
            .iter()
            .next()
            .filter(|_| lines.is_empty() && before.is_empty())
            .and_then(|edge| self.lookups.small_class(edge));
        let is_start = |piece: &&Piece| {
            piece.place.is_none() && piece.vars.first().map(|var| &var[1..]) == start && start.is_some()
        };
        lines.extend(conditions.iter().position(is_start).map(|at| conditions.remove(at).text.clone()));
        let triple: Vec<String> = edge.iter().map(|edge| self.block.edges[edge].text.clone()).collect();
        lines.extend(if lines.is_empty() || !before.is_empty() { triple } else { enclosed("LATERAL {", triple, "}") });
        for condition in conditions {
            let line = vec![condition.text.clone()];
            lines.extend(if condition.place.is_some() { line } else { enclosed("LATERAL {", line, "}") });
        }
        lines
    }

    /// The lines of a group whose filters come last.
    fn group(&mut self, plan: &Plan) -> Vec<String> {
        let Some([first, second]) = plan.inputs.as_deref() else { return self.scan(plan.edges, EdgeSet(0)) };
        let [small, large] = if first.rows <= second.rows { [first, second] } else { [second, first] };
        let is_lookup = |[outer, inner]: &[&Plan; 2]| self.lookups.is_cheaper(outer, inner);
        if let Some([outer, inner]) = [[small, large], [large, small]].into_iter().find(is_lookup) {
            let mut lines = self.group(outer);
            if self.conditions(outer.edges, &[]).any(|piece| piece.place.is_some()) {
                lines = enclosed("{", lines, "}");
            }
            lines.extend(enclosed("LATERAL {", self.scan(inner.edges, outer.edges), "}"));
            return lines;
        }
        let mut lines: Vec<String> =
            [small, large].into_iter().flat_map(|input| enclosed("{ SELECT * {", self.group(input), "} }")).collect();
        lines.extend(self.conditions(plan.edges, &[small.edges, large.edges]).map(|piece| piece.text.clone()));
        lines
    }
}

/// A subquery with the rows of `block`.
pub(super) fn write(block: &Block, plan: &Plan, lookups: Lookups) -> String {
    let mut writer =
        Writer { block, lookups, values: block.conditions.iter().filter(|piece| piece.is_values()).collect() };
    let shown: Vec<String> = writer.vars(plan.edges).into_iter().filter(|var| !block.hidden.contains(var)).collect();
    let shown = if block.hidden.is_empty() { "*".into() } else { shown.join(" ") };
    enclosed(&format!("{{ SELECT {shown} {{"), writer.group(plan), "} }").join("\n")
}

//! Ladybug's `HINT`, which joins named nodes and edges of one connected `MATCH`.
//!
//! The first `MATCH` clauses become one. That changes no row, since Ladybug lets a match take an edge twice.

use std::collections::BTreeMap;
use std::ops::Range;

use cegstat_stats::EdgeSet;

use crate::error::Result;
use crate::plan::{Plan, Prepared};
use crate::query::algebra::Kind;
use crate::query::cypher::layout::{Clause, Element, Layout};
use crate::query::cypher::parse_laid_out;
use crate::query::display::identifier;
use crate::query::{Parameters, Var};

/// The clauses at the start of a query that may become one.
fn leading(layout: &Layout) -> &[Clause] {
    let mut end = layout.start;
    let follows = |clause: &&Clause| {
        std::mem::replace(&mut end, clause.whole.end) == clause.whole.start && clause.is_simple && !clause.is_optional
    };
    &layout.clauses[..layout.clauses.iter().take_while(follows).count()]
}

/// The nodes and edges of the leading clauses, all with names.
struct Named<'a> {
    text: &'a str,
    nodes: BTreeMap<Var, String>,
    edges: Vec<(String, [Var; 2])>,
    /// What is put into the text, by offset.
    additions: BTreeMap<usize, String>,
}

impl<'a> Named<'a> {
    fn new(text: &'a str, layout: &Layout, within: Range<usize>) -> Self {
        let mut prefix = String::from("_j");
        while text.to_lowercase().contains(&prefix) {
            prefix.push('j');
        }
        let mut additions = BTreeMap::new();
        let mut name = |element: &Element| match &element.name {
            Some(name) if text[element.offset..].starts_with('`') => format!("`{}`", name.replace('`', "``")),
            Some(name) => identifier(name),
            None => {
                let name = format!("{prefix}{}", additions.len());
                additions.insert(element.offset, if element.is_bare { format!("[{name}]") } else { name.clone() });
                name
            }
        };
        let nodes = layout
            .nodes
            .iter()
            .filter(|(_, node)| within.contains(&node.offset))
            .map(|(var, node)| (*var, name(node)))
            .collect();
        let links = layout.links.iter().filter(|link| within.contains(&link.element.offset));
        let edges = links.map(|link| (name(&link.element), link.ends)).collect();
        Self { text, nodes, edges, additions }
    }

    fn piece(&self, range: Range<usize>) -> String {
        let mut piece = String::new();
        let mut done = range.start;
        for (&offset, addition) in self.additions.range(range.clone()) {
            piece.extend([&self.text[done..offset], addition]);
            done = offset;
        }
        piece + self.text[done..range.end].trim_end()
    }

    /// Why Ladybug would take no hint, or a wrong one.
    fn obstacle(&self, layout: &Layout, parts: usize) -> Option<&'static str> {
        let mut names: Vec<String> =
            self.nodes.values().chain(self.edges.iter().map(|edge| &edge.0)).map(|name| name.to_lowercase()).collect();
        names.sort_unstable();
        if self.edges.len() < 2 {
            Some("it does not start with a MATCH of several single edges, without a hint or EXISTS")
        } else if parts > 1 || self.nodes.keys().any(|node| !self.edges.iter().any(|edge| edge.1.contains(node))) {
            Some("its pattern is not connected")
        } else if self.edges.iter().any(|(_, [src, dst])| src == dst) {
            Some("an edge goes from a node to itself")
        } else if layout.has_star && !self.additions.is_empty() {
            Some("a hint needs names for all nodes and edges, which * would return")
        } else if names.windows(2).any(|pair| pair[0] == pair[1]) {
            Some("two names differ only in case, which Ladybug ignores")
        } else {
            None
        }
    }

    /// Each edge is followed by the node that it brings. Ladybug hashes the right side of a join, and then scans only those
    /// edges on the left that have a partner there. So the rows so far stay on the right.
    fn hint(&self, plan: &Plan, filtered: &[Var]) -> String {
        let order = plan.scans();
        let (first, ends) = &self.edges[order[0]];
        let mut placed = ends.to_vec();
        placed.sort_by_key(|end| (!filtered.contains(end), !self.edges[order[1]].1.contains(end)));
        let mut hint = format!("({} JOIN {first}) JOIN {}", self.nodes[&placed[0]], self.nodes[&placed[1]]);
        for (name, ends) in order[1..].iter().map(|&edge| &self.edges[edge]) {
            hint = format!("{name} JOIN ({hint})");
            if let Some(&new) = ends.iter().find(|end| !placed.contains(end)) {
                hint = format!("({hint}) JOIN {}", self.nodes[&new]);
                placed.push(new);
            }
        }
        hint
    }
}

pub(super) fn rewrite(prepared: &mut Prepared, text: &str) -> Result<String> {
    let (algebra, layout) = parse_laid_out(text, &Parameters::default())?;
    let clauses = leading(&layout);
    let end = clauses.last().map_or(layout.start, |clause| clause.whole.end);
    let named = Named::new(text, &layout, layout.start..end);
    let edges: EdgeSet = (0..named.edges.len()).collect();
    let rest = if layout.has_return {
        text[end..].into()
    } else {
        format!("{}\nRETURN count(*)", text[end..].trim_end().trim_end_matches(';'))
    };
    if let Some(obstacle) = named.obstacle(&layout, prepared.shape.components(edges).len()) {
        prepared.note(format!("the query stays as written: {obstacle}"));
        let keyword = if text[layout.start..].starts_with('(') { "MATCH " } else { "" };
        return Ok(format!("{}{keyword}{}{rest}", &text[..layout.start], &text[layout.start..end]));
    }
    if named.edges.len() < prepared.query.edges() {
        prepared.note("only the first MATCH clauses are reordered, and the later edges stay as written".into());
    }
    prepared.options.left_deep = true;
    let mut filtered = Vec::new();
    for step in &algebra.steps {
        match &step.kind {
            Kind::Match(pattern) => filtered.extend(pattern.constants.iter().map(|constant| constant.0)),
            Kind::Filter(condition) => condition.vars(&mut filtered),
            _ => {}
        }
    }
    let hint = named.hint(&prepared.join(edges)?, &filtered);
    // A piece may end in a comment, so what follows it starts a line.
    let patterns: Vec<String> = clauses.iter().map(|clause| named.piece(clause.patterns.clone())).collect();
    let conditions: Vec<&str> =
        clauses.iter().filter_map(|clause| Some(text[clause.condition.clone()?].trim())).collect();
    let condition = match conditions[..] {
        [] => String::new(),
        [condition] => format!("WHERE {condition}\n"),
        _ => format!("WHERE ({}\n)\n", conditions.join("\n) AND (")),
    };
    Ok(format!(
        "{}MATCH {}\n{condition}HINT {hint}\n{}",
        &text[..layout.start],
        patterns.join("\n    , "),
        rest.trim_start()
    ))
}

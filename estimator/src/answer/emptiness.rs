//! Why a query has no row, in words: the smallest part of it that the statistics prove to have none.

use cegstat_stats::internal::literal;
use cegstat_stats::internal::motif::{Link, Motif, Node, Test};
use cegstat_stats::{Label, Semantics};

use crate::methods::{bounds, parts};
use crate::query::{Conjunction, Query};
use crate::statistics::trace::{DeadEnd, Trace};
use crate::statistics::view::View;

/// The most parts of a pattern that are tried.
const MOST_TRIES: usize = 96;

struct Inquiry<'a, 'm, 't> {
    view: View<'a>,
    trace: &'m mut Trace<'t>,
    tries: usize,
}

impl Inquiry<'_, '_, '_> {
    fn is_empty(&mut self, motif: &Motif) -> bool {
        let view = self.view;
        self.tries += 1;
        let bound =
            |trace: &mut Trace| parts::product(view, trace, motif, |trace, part| bounds::tightest(view, trace, part));
        self.tries <= MOST_TRIES && self.trace.quietly(bound).is_ok_and(|rows| rows == 0.0)
    }

    fn choice(&self, labels: &[Label]) -> String {
        labels.iter().map(|&label| self.view.sections.labels.name(label).to_string()).collect::<Vec<_>>().join("|")
    }

    fn lone(node: Node) -> Motif {
        Motif { nodes: vec![node], ..Motif::default() }
    }

    fn of_test(test: &Test, owner: &str) -> String {
        match test {
            Test::Property { key, .. } if [literal::VALUE, literal::TAGGED_TEXT].contains(&key.as_str()) => {
                "no literal has such a value".into()
            }
            Test::Property { key, .. } if key == literal::LANGUAGE => "no literal has such a language".into(),
            Test::Property { key, .. } => format!("no {owner} has such a value of {key}"),
            Test::Named { ids, holds: true } if ids.len() == 1 => format!("the graph has no vertex {}", ids[0]),
            Test::Named { holds: true, .. } => "the graph has none of these vertices".into(),
            _ => format!("no {owner} meets its conditions"),
        }
    }

    fn of_node(&mut self, node: &Node) -> Option<String> {
        for (at, later) in node.kinds.iter().enumerate() {
            for earlier in &node.kinds[..at] {
                if self.is_empty(&Self::lone(Node { kinds: vec![earlier.clone(), later.clone()], ..Node::default() })) {
                    return Some(format!(
                        "no vertex has both labels {} and {}",
                        self.choice(earlier),
                        self.choice(later)
                    ));
                }
            }
        }
        let tests = node.constants.iter().map(|name| Test::named(name)).chain(node.tests.iter().cloned());
        for test in tests {
            if self.is_empty(&Self::lone(Node { tests: vec![test.clone()], ..Node::default() })) {
                return Some(Self::of_test(&test, "vertex"));
            }
        }
        let is_empty = *node != Node::default() && self.is_empty(&Self::lone(node.clone()));
        is_empty.then(|| format!("no vertex meets all conditions on {}", self.text(&Self::lone(node.clone()))))
    }

    fn text(&self, motif: &Motif) -> String {
        let names = (0..motif.nodes.len()).map(|node| format!("n{node}")).collect();
        let text = Conjunction::of_motif(motif, names, &self.view.sections.labels).to_tree().on_one_line(false);
        let shown: String = text.chars().take(240).collect();
        let filters = if motif.has_tests() { " with its filters" } else { "" };
        format!("{shown}{}{filters}", if shown.len() < text.len() { "..." } else { "" })
    }

    /// Some links with their own nodes.
    fn part(motif: &Motif, links: &[&Link]) -> Motif {
        let mut nodes: Vec<usize> = links.iter().flat_map(|link| link.ends).collect();
        nodes.sort_unstable();
        nodes.dedup();
        Motif { links: links.iter().copied().cloned().collect(), semantics: Semantics::Join, ..motif.clone() }
            .induced(&nodes)
    }

    fn of_pattern(&mut self, motif: &Motif) -> String {
        if let Some(reason) = motif.nodes.iter().find_map(|node| self.of_node(node)) {
            return reason;
        }
        for link in &motif.links {
            for test in &link.tests {
                let alone = Link { ends: [0, 1], tests: vec![test.clone()], ..link.clone() };
                if self.is_empty(&Motif { nodes: vec![Node::default(); 2], links: vec![alone], ..Motif::default() }) {
                    return Self::of_test(test, "such edge");
                }
            }
        }
        let links = &motif.links;
        let meet = |pair: &Vec<&Link>| pair[0].ends.iter().any(|end| pair[1].ends.contains(end));
        let pairs =
            (0..links.len()).flat_map(|later| (0..later).map(move |earlier| vec![&links[earlier], &links[later]]));
        let small = links.iter().map(|link| vec![link]).chain(pairs.filter(meet)).take(MOST_TRIES);
        let empty = small.map(|links| Self::part(motif, &links)).find(|part| self.is_empty(part));
        format!("nothing matches {}", self.text(empty.as_ref().unwrap_or(motif)))
    }
}

/// Notes why a query whose answer is 0 has no row.
pub(super) fn explain(view: View, trace: &mut Trace, query: &Query) {
    let labels = &view.sections.labels;
    let dead_end = match query.has_operators() {
        true => trace.first_dead_end.take(),
        false => Some(DeadEnd::Pattern(query.motif(labels, view.options.semantics))),
    };
    let is_void = !matches!(&dead_end, Some(DeadEnd::Pattern(motif)) if !motif.is_void());
    let reason = match (query.missing_labels(labels).next().filter(|_| is_void), dead_end) {
        (Some(label), _) => {
            format!("the graph has no {} {label}", if label.is_vertex() { "vertex label" } else { "label" })
        }
        (None, Some(DeadEnd::Pattern(motif))) if !motif.is_void() => {
            Inquiry { view, trace, tries: 0 }.of_pattern(&motif)
        }
        (None, Some(DeadEnd::Other(reason))) => reason,
        (None, _) => "one of its parts has none".into(),
    };
    trace.note(&format!("the query has no row, since {reason}"));
}
